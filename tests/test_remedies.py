"""The tables of refusals in docs/problem-files.md: each problem is refused with its reason, and
is solved once it is written as the table says."""
import pytest

STEADY = "domain: [0, 1]\nboundary: {all: u = 0}\n"
HEAT = STEADY + "initial: sin(pi*x)\ntime: 0.1\n"
BARE = "domain: [0, 1]\n"
SQUARE = "domain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = 0}\n"
ODE = "initial: 1\ntime: 1\n"
PAIR = "unknowns: [u, w]\n"

# The words of the message; the refused equation and its other keys; the same for the remedy,
# which keeps those keys if it gives none.
ROWS = [
    ("seventh derivative", "u_xxxxxxxx + u = 1", BARE + "boundary: periodic",
     "[w = u_xxxx, w_xxxx + u = 1]", PAIR + BARE + "boundary: periodic"),
    ("fifth derivative in space", "-laplace(laplace(laplace(u))) + u = 1",
     "domain: {x: [0, 1], y: [0, 1]}\nboundary: periodic",
     "[-laplace(laplace(w)) + u = 1, w = laplace(u)]", None),
    ("fifth derivative in time", "u_ttttt = -u", "initial: exp(-t)\ntime: 1",
     "[u_t = w, w_tttt = -u]", "initial: {u: exp(-t), w: -exp(-t)}\ntime: 1"),
    ("nonlinear in", "u_xx + u_xx^3 = x", STEADY, "[w = u_xx, w + w^3 = x]", PAIR + STEADY),
    ("more than half", "((1 + (x > 0.5))*u)_xxxx + u = 1", BARE + "boundary: periodic",
     "w_xxxx + w/(1 + (x > 0.5)) = 1", None),
    ("in a boundary condition", "-u'' + u = 1", BARE + "boundary: [u(0) = 0, u''(1) = 1]",
     "-u'' + u = 1", BARE + "boundary: [u(0) = 0, u(1) - 1 = 1]"),
    ("three coordinates", "u_xx = 1", "domain: {x: [0, 1], y: [0, 1], z: [0, 1], w: [0, 1]}",
     None, None),
    ("infinite", "-u'' + u = 0", "domain: [0, inf]\nboundary: {left: u = 1, right: u = 0}",
     "-u'' + u = 0", "domain: [0, 20]\nboundary: {left: u = 1, right: u = 0}"),

    ("outside the domain", "-u'' + u(x - 0.3) = 1", STEADY,
     "-u'' + u(x - 0.3) = 1", STEADY + "outside: 0"),
    ("outside the domain", "-u'' + integral(u(s), s, x - 0.1, x) = 1", STEADY,
     "-u'' + integral(u(s), s, x - 0.1, x) = 1", STEADY + "outside: 0"),
    ("place that depends on the solution", "-u'' + u(u(x)) = 1", STEADY, None, None),
    ("limit that depends on the solution", "-u'' + integral(u(s), s, 0, u) = 1", STEADY,
     "-u'' + integral(u(s)*(1 + tanh(20*(u - s)))/2, s, 0, 1) = 1", None),
    ("moves in time", "u_t = u_xx + u(t, t)", HEAT,
     "u_t = u_xx + integral(u*exp(-((x - t)/0.05)^2))/(0.05*sqrt(pi))", None),
    ("shifted place alone", "-u''(x - 0.1) + u = x", STEADY + "outside: 0",
     "-u'' + u(x + 0.1) = x + 0.1", None),
    ("mixes the coordinates", "-laplace(u) + u(y, x) = x", SQUARE,
     "[-laplace(u) + w = x, -laplace(w) + u = y]",
     "domain: {x: [0, 1], y: [0, 1]}\nboundary: {all: [u = 0, w = 0]}"),
    ("a shifted value in one term", "-laplace(u) + u(1 - x, y)*integral(u) = 1", SQUARE,
     "[-laplace(u) + w*integral(u) = 1, w = u(1 - x, y)]", PAIR + SQUARE),

    ("fixed time", "u_t = -u(0.5)", ODE, "u_t = -u(min(t, 0.5))", None),
    ("future time", "u_t = -u(t + 1)", ODE, None, None),
    ("past rate", "u_t = -u + u_t(t - 0.4)/2", "initial: t >= 0\ntime: 1",
     "[w_t = -u, w = u - u(t - 0.4)/2]", "initial: {w: 1, u: t >= 0}\ntime: 1"),
    ("second derivative at a time", "u_t = u_xx + u_xx(x, t - 1 - x)/4", HEAT,
     "[u_t = u_xx + w(x, t - 1 - x)/4, w = u_xx]", PAIR + STEADY
     + "initial: {u: sin(pi*x), w: -pi^2*sin(pi*x)}\ntime: 0.1"),
    ("inside a kernel", "u_t = u_xx + integral(u(s, t - 1 - u(0.5)), s, 0, 1)", HEAT,
     "[u_t = u_xx + integral(u(s, t - 1 - w(s)), s, 0, 1), w = u(0.5)]",
     PAIR + STEADY + "initial: {u: sin(pi*x), w: 1}\ntime: 0.1"),

    ("first kind", "integral(exp(x - s)*u(s), s, 0, x) = x", BARE,
     "u + integral(exp(x - s)*u(s), s, 0, x) = 1", None),
    ("first kind", "integral(exp(x*s)*u(s), s, 0, 1) = exp(x)", BARE,
     "1e-3*u + integral(exp(x*s)*u(s), s, 0, 1) = exp(x)", None),
    ("singular at a limit", "u + integral(u(s)/sqrt(s), s, 0, 1) = x", BARE,
     "[u + integral(2*w(r), r, 0, 1) = x, w = u(x^2)]", PAIR + BARE),
    ("singular inside", "u + integral(u(s)*log(abs(s - 0.5)), s, 0, 1) = x", BARE,
     "u + integral(u(s)*log((s - 0.5)^2 + 1e-12)/2, s, 0, 1) = x", None),
    ("singular", "u + integral(u(s)/(x - s), s, 0, 1) = x", BARE,
     "u + integral((u(s) - u(x))/(x - s), s, 0, 1)/9 = x", None),
    ("one place", "u + integral(u(s)*u(x - s), s, 0, x) = 1", BARE, None, None),
    ("one place", "u + integral(u(s/2), s, 0, x) = 1", BARE,
     "u + integral(2*u(r), r, 0, x/2) = 1", None),
    ("inside another", "u + integral(integral(u(r), r, 0, s)^2, s, 0, x) = 1", BARE,
     "[u + integral(w(s)^2, s, 0, x) = 1, w = integral(u(r), r, 0, x)]", PAIR + BARE),
    ("inside a kernel", "u + integral(exp(-x*s*u(0.5))*u(s), s, 0, 1) = 1", BARE,
     "[u + integral(exp(-x*s*w(x))*u(s), s, 0, 1) = 1, w = u(0.5)]", PAIR + BARE),
    ("sum of products",
     "-laplace(u) + integral(integral(u(r, s)/(1 + (x - r)^2 + (y - s)^2), r, 0, 1), s, 0, 1) = 1",
     SQUARE,
     "-laplace(u) + integral(integral(u(r, s)*exp(-(x - r)^2 - (y - s)^2), r, 0, 1), s, 0, 1) = 1",
     None),
    ("no box", "-laplace(u) + integral(integral(u(r, s), r, 0, s), s, 0, 1) = 1", SQUARE,
     "-laplace(u) + integral(u*(x < y)) = 1", None),
    ("another axis", "-laplace(u) + integral(u(s, y), s, 0, y) = 1", SQUARE, None, None),
    ("along a line", "-laplace(u) + integral(u(s, 1 - y), s, 0, 1) = 1", SQUARE,
     "[-laplace(u) + w(x, 1 - y) = 1, w = integral(u(s, y), s, 0, 1)]", PAIR + SQUARE),

    ("not integrable", "integral(u(s)*(t - s)^(-1.5), s, 0, t) = u_t", ODE,
     "caputo(u, 0.5) = -u", None),
    ("only at s = t", "u_t = integral(u(s)/sqrt(abs(t - s - 0.5)), s, 0, t)", ODE,
     "u_t = integral(u(s)/((t - s - 0.5)^2 + 1e-4)^0.25, s, 0, t)", None),
    ("sum of products", "u_t = u_xx + integral((t - s)^x*u(x, s), s, 0, t)", HEAT, None, None),
    ("order that varies", "caputo(u, 0.5 + t/4) = -u", ODE, None, None),
    ("sum of products", "u_t = integral(u(s)*u(t - s), s, 0, t)", ODE, None, None),
    ("inside another", "u_t = -u + caputo(caputo(u, 0.3), 0.3)", ODE,
     "[u_t = -u + caputo(w, 0.3), w = caputo(u, 0.3)]", "initial: {u: 1, w: 0}\ntime: 1"),
    ("first kind", "integral(exp(t - s)*u(s), s, 0, t) = t", ODE,
     "u + integral(exp(t - s)*u(s), s, 0, t) = 1", None),
    ("cannot depend on the place", "u_t = u_xx + integral(u(x, s), s, t - x, t)", HEAT,
     "[u_t = u_xx + w, w_t = u - u(x, t - x)]",
     STEADY + "initial: {u: sin(pi*x), w: x*sin(pi*x)}\ntime: 0.1"),
    ("substitute the variable", "u_t = integral(2*s*u(s^2), s, 0, t)", ODE,
     "u_t = integral(u(r), r, 0, t^2)", None),
    ("may be infinite", "u_t = -integral(u_t(s), s, t - 1, t)",
     "initial: if(t < -0.5, 0, t + 0.5)\ntime: 1",
     "u_t = -integral(u_t(s), s, t - 1, t)", "initial: max(0, t + 0.5)\ntime: 1"),

    ("determines a scalar", "[u_t = u_xx, u(0.5) = 1]",
     "scalars: [p]\n" + BARE + "boundary: [u(0) = 0, u(1) = p]\ninitial: 2*x\ntime: 0.1",
     "u_t = u_xx", "scalars: [p]\n" + BARE
     + "boundary: [u(0) = 0, u(1) = p, integral(u) = 1]\ninitial: 2*x\ntime: 0.1"),
]


@pytest.mark.parametrize("words, equation, keys, remedy, its_keys", ROWS,
                         ids=[row[1] for row in ROWS])
def test_a_problem_is_refused_and_its_remedy_solved(mora, words, equation, keys, remedy, its_keys):
    assert words in mora("check", f"equation: {equation}\n{keys}\n", status=2).stderr
    if remedy:
        result = mora("solve", f"equation: {remedy}\n{its_keys or keys}\n", "-tol 1e-3")
        assert result.summary["tolerance_used"] <= 1


def test_an_option_named_after_a_coordinate_is_told_which_to_use(mora):
    disc = "equation: u_rr + u_r/r = 1\ndomain: {r: [0, 1]}\nboundary: {right: u = 0}\n"
    assert "-at_x, -at_y and -at_z" in mora("solve", disc, "-at_r 0", status=2).stderr
    assert mora("solve", disc, "-at_x 0").column("u") == pytest.approx([-1/4])


@pytest.mark.parametrize("start, first", [("sin(pi*x)", 1), ("1", 1.01)])
def test_the_first_time_of_the_estimate_is_on_the_clock_of_the_problem(mora, start, first):
    problem = f"equation: u_t = u_xx\n{STEADY}initial: {start}\ntime: [1, 2]\n"
    summary = mora("solve", problem, "-tol 1e-3").summary
    assert summary["error_estimate_from"] == pytest.approx(first)
