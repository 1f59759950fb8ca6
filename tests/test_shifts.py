"""Shifts in space, u(x - delta), and the key `outside`."""
import math

import pytest

# By the method of steps, u' = -u(x - 1) with u = 1 for x <= 0 is a polynomial on each [k, k + 1].
STEPS = """
    equation: u' = -u(x - 1)
    domain: [0, 3]
    boundary: [u(0) = 1]
    outside: 1
"""


def by_steps(x):
    return sum((-1)**k * (x - k + 1)**k / math.factorial(k) for k in range(int(x) + 2))


def test_a_shift_reads_outside_beyond_the_domain(mora):
    result = mora("solve", STEPS, "-at_x 0.5,1.5,2.5,3")
    assert result.column("u") == pytest.approx([by_steps(x) for x in (0.5, 1.5, 2.5, 3)], abs=2e-6)
    assert "linear, shifted values" in result.stdout


def test_a_shift_that_leaves_the_domain_is_refused_with_the_key(mora):
    result = mora("solve", STEPS.replace("outside: 1", "outside: {right: 1}"), status=2)
    assert "problem.yaml:1:11" in result.stderr and "'outside: {left: 0}'" in result.stderr


def orders(result, norm="error_max"):
    errors = result.column(norm, "table.csv")
    return [math.log2(coarse / fine) for coarse, fine in zip(errors, errors[1:])]


INTERVAL = "domain: [0, 1]\nboundary: {all: u = known}\n"
RING = "domain: [0, 1]\nboundary: periodic\n"
SQUARE = "domain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = known}\n"
WAVE = "sin(2*pi*x)*exp(-t)"
# `outside` disagrees with the solution, and no shift is a multiple of the elements' width.
MANUFACTURED = {
    "value": ("-u'' + 3*u(x - 0.3) = 0", INTERVAL + "outside: 5", "sin(3*x)"),
    "slope": ("-u'' + 3*u'(x + 0.23) - u(x - 0.41) = 0", INTERVAL + "outside: x^2", "sin(3*x)"),
    "flux": ("-dx(u' + u'(x - 0.3)/2) = 0", INTERVAL + "outside: known", "sin(3*x)"),
    "varying": ("-u'' + 3*u(x - 0.1 - x^2) = 0", INTERVAL + "outside: 2", "sin(3*x)"),
    "nonlinear": ("-u'' + u*exp(u(x - 0.3)) = 0", INTERVAL + "outside: 2", "sin(3*x)"),
    "beside an integral": ("-u'' + (integral(u) + integral(u(s), s, 0, x))*u(x - 0.3) = 0",
                           INTERVAL + "outside: 2", "sin(3*x)"),
    "in a condition": ("-u'' + u = 0", "domain: [0, 1]\noutside: 2\n"
                       "boundary: {all: u' = u(x - 0.25)}", "sin(3*x)"),
    "moving end": ("u_t = u_xx + 3*u(x - 0.3)", "domain: [0, 1 + t]\nboundary: {all: u = known}\n"
                   "time: 0.25\noutside: 1", "sin(3*x)*exp(-t)"),
    "complex": ("-u'' + i*u(x - 0.3) = 0", INTERVAL + "outside: 2 + i", "exp(3*i*x)"),
    "periodic": ("-u'' + u(x - 2.37) + u'(x + 0.1) = 0", RING, "sin(2*pi*x)"),
    "delayed": ("u_t = u_xx + 3*u(x - 0.3, t - 0.1)", INTERVAL + "time: 0.25\noutside: t", WAVE),
    "rate": ("u_t + u_t(x - 0.3)/2 = u_xx", INTERVAL + "time: 0.25\noutside: t^2", WAVE),
    "box": ("-laplace(u) + 3*u(x - 0.3, y + 0.41) + u*u_x(1 - x, y) = 0", SQUARE + "outside: 2",
            "sin(3*x)*cos(2*y)"),
}


def manufactured(kind):
    equation, rest, known = MANUFACTURED[kind]
    return f"equation: {equation}\n{rest}\nexact: known\nmanufacture: true\nlet:\n  known: {known}"


@pytest.mark.parametrize("kind", MANUFACTURED)
def test_cubic_splines_converge_at_order_four_with_shifts(mora, kind):
    steps = "-steps 20 -ts_type radau" if "time" in MANUFACTURED[kind][1] else ""
    result = mora("sweep", manufactured(kind), f"-degree 3 -elements 16 -refine 2 {steps}")
    assert min(orders(result, "error_l2")) > 3.7


@pytest.mark.parametrize("kind", ["slope", "periodic", "rate", "beside an integral", "box",
                                  "in a condition"])
def test_shifts_reach_across_ranks(mora, kind):
    steps = "-steps 5 -ts_type radau" if "time" in MANUFACTURED[kind][1] else ""
    one, two = (mora("solve", manufactured(kind), f"-degree 3 -elements 16 {steps}", ranks=ranks)
                for ranks in (1, 2))
    assert two.column("u") == pytest.approx(one.column("u"), abs=1e-9)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_knots_on_the_echoes_of_a_kink_keep_the_order(mora, degree):
    """On [k d, (k + 1) d] the method of steps adds a multiple of (x - k d)^(2k + 2)."""
    problem = """
        equation: u'' = 40*u(x - d) + 9*cos(3*x) - 40*if(x > d, 1 - cos(3*(x - d)), 0)
        domain: [0, 1]
        boundary: {all: u = known}
        outside: 1
        exact: known
        let:
          d: 0.29
          first: 20*x^2 - 20*max(x - d, 0)^2
          second: 200/3*(max(x - d, 0)^4 - max(x - 2*d, 0)^4)
          third: 800/9*(max(x - 2*d, 0)^6 - max(x - 3*d, 0)^6) + 4000/63*max(x - 3*d, 0)^8
          known: 1 - cos(3*x) + first + second + third
    """
    mora("check", problem)
    result = mora("sweep", problem, f"-degree {degree} -elements 31 -refine 3")
    assert result.column("elements", "table.csv") == [31, 62, 124]
    assert min(orders(result, "error_l2")) > degree + 0.8


def kinks(result):
    return {round(float(row["x"]), 12): int(row["continuity"]) for row in result.rows("mesh-x.csv")
            if int(row["continuity"]) < 5}


@pytest.mark.parametrize("options", ["", "-elements 20 -degree 5"])
@pytest.mark.parametrize("term, expected", [
    ("u(x - 0.29)", {0.29: 1, 0.58: 3}),
    ("u'(x + 0.23)", {0.77: 1, 0.54: 2, 0.31: 3, 0.08: 4}),
    ("u''(x - 0.29)/2", {0.29: 1, 0.58: 1, 0.87: 1}),
    ("u(2*x - 0.5)", {0.25: 1, 0.75: 1, 0.375: 3, 0.625: 3})])
def test_the_mesh_has_knots_of_the_right_continuity_where_shifts_carry_kinks(
        mora, term, expected, options):
    result = mora("solve", f"equation: u'' = {term}\ndomain: [0, 1]\nboundary: {{all: u = 1}}\n"
                  "outside: x^2\n", options)
    assert kinks(result) == expected


def test_a_shifted_second_derivative_is_solved(mora):
    """u'' is -1, -1.5 and -1.75 on the three unit intervals, so u'(0) = 15/8."""
    result = mora("solve", "equation: -u'' + u''(x - 1)/2 = 1\ndomain: [0, 3]\n"
                  "boundary: {all: u = 0}\noutside: 0\n", "-at_x 0.5,1.5,2.5")
    assert result.column("u") == pytest.approx([0.8125, 1.625, 0.96875], abs=1e-9)


def by_epsilon(result):
    table = {}
    for row in result.rows("table.csv"):
        table.setdefault(row["eps"], []).append(float(row["error_max"]))
    return list(table.values())


@pytest.mark.parametrize("mesh, degree, logarithm", [("shishkin", 2, 1), ("bakhvalov", 3, 0)])
def test_the_error_under_a_large_shift_is_uniform_in_epsilon(mora, mesh, degree, logarithm):
    """It is of order degree + 1 in ln N / N on Shishkin's mesh, and in 1 / N on Bakhvalov's."""
    rows = by_epsilon(mora("sweep", "shift-layers.yaml",
                           f"-mesh {mesh} -degree {degree} -elements 512 -refine 2"))
    coarse, fine = (max(column) for column in zip(*rows))
    assert len(rows) == 4 and min(row[1] for row in rows) > 0.8 * fine
    assert math.log(coarse / fine, 2 * 0.9**logarithm) == pytest.approx(degree + 1, abs=0.1)


SMALL = "domain: [0, 1]\nboundary: [y(0) = 1, y(1) = 1]\noutside: 1\nlet: {eps: 0.01}\n"


@pytest.mark.parametrize("equation, elements", [
    ("eps*y'' + y'(x - 0.3*eps) - y = 0", 64),
    ("eps*y'' + y'(x - eps) - y = 0", 256),
    ("eps^2*y'' - 2*y(x - 0.7*eps) - y - 2*y(x + 0.5*eps) = 1", 64),
    ("-eps*y'' + 3*y' - y(x - 0.4) = 0", 128),
    ("-eps^2*y'' + (3 + x)*y - y(x - 0.3) - y(x + 0.2) = x", 512)])
def test_layers_of_small_and_repeated_shifts_are_resolved_for_any_epsilon(mora, equation, elements):
    result = mora("sweep", f"equation: {equation}\n{SMALL}",
                  f"eps=1e-4,1e-8 -mesh bakhvalov -degree 3 -elements {elements} -refine 2")
    wide, thin = by_epsilon(result)
    assert "warning" not in result.stderr
    assert thin == pytest.approx(wide, rel=0.2) and thin[0] > 10 * thin[1] and thin[1] < 1e-4


# The values are from central differences on meshes that the shifts fit, with 8000 cells or more
# (2000 in time), extrapolated once.
UNIT = "domain: [0, 1]\n"
BOTH_WAYS = (UNIT + "boundary: [y(0) = 1, y(1) = 0]\noutside: {left: 1, right: 0}\n"
             "let: {eps: 0.01, delta: 0.7*eps, eta: 0.5*eps}")
PRINTED = {
    "layers": ("eps^2*y''(x) - 2*y(x - delta) - y(x) - 2*y(x + eta) = 1", BOTH_WAYS,
               {0.005: 0.0601019, 0.02: -0.2048172, 0.99: -0.1899473}),
    "oscillation": ("eps^2*y''(x) + 0.25*y(x - delta) + y(x) + 0.25*y(x + eta) = 1", BOTH_WAYS,
                    {0.1: 0.9498641, 0.5: 0.1938593, 0.9: 1.3971752}),
    "oscillating layer": ("eps*y''(x) + exp(-x)*y'(x - 1.5*eps) - x*y(x) = 0", SMALL,
                          {0.02: -0.1576707, 0.1: 0.2255816, 0.5: 0.4491658}),
    "convection": ("-0.01*y''(x) + 3*y'(x) - y(x - 1) = 0",
                   "domain: [0, 2]\nboundary: [y(0) = 1, y(2) = 2]\noutside: 1",
                   {0.5: 1.1666667, 1: 1.3333346, 1.99: 1.7319625}),
    "nonlinear": ("eps*y''(x) + y(x)*y'(x - eps/2) - y(x) = 0", SMALL.replace("1]\no", "1.5]\no"),
                  {0.01: 0.7072747, 0.03: 0.5609538, 0.5: 1.0}),
    "parabolic": ("y_t - 0.01*y_xx - (2 - x^2)*y_x + 2*y(x - 0.03, t) + (3 - x)*y + y(x + 0.02, t)"
                  " = 10*t^2*exp(-t)*x*(1 - x)",
                  UNIT + "boundary: {all: y = 0}\noutside: 0\ninitial: 0\ntime: 1\n"
                  "options: {at_t: 1}", {0.01: 0.0667646, 0.1: 0.0943679, 0.5: 0.1004491}),
}


@pytest.mark.parametrize("kind", PRINTED)
def test_differential_difference_equations_meet_the_tolerance_as_printed(mora, kind):
    equation, rest, values = PRINTED[kind]
    result = mora("solve", f"equation: {equation}\n{rest}\n", f"-at_x {','.join(map(str, values))}")
    assert result.column("y") == pytest.approx(list(values.values()), abs=2.5e-6)


def test_a_shifted_derivative_is_factored_with_the_local_terms(mora):
    """GMRES has nothing left to do, though the local terms alone are a useless preconditioner."""
    result = mora("solve", f"equation: eps*y'' + y'(x - 0.3*eps) - y = 0\n{SMALL}",
                  "eps=1e-8 -mesh bakhvalov -degree 3 -elements 256 -ksp_max_it 3 -at_x 0.5")
    assert result.column("y") == pytest.approx([math.exp(-0.5)], abs=1e-7)


@pytest.mark.parametrize("equation, past", [
    ("u_t = u_xx + integral(exp(s - t)*u(x - 0.3, s), s, 0, t)", "memory"),
    ("caputo(u, 0.5) = u_xx + u(x - 0.3)", "fractional"),
    ("u_t = u_xx + u(x - 0.3, t - 0.2 - x/10)", "varying delay")])
def test_shifts_combine_with_the_past(mora, equation, past):
    result = mora("solve", f"equation: {equation}\n{INTERVAL}outside: 1 + t\ntime: 0.5\n"
                  "exact: known\nmanufacture: true\nlet: {known: sin(3*x)*(1 + t^2)}\n")
    assert result.summary["error_max"] < 2.3e-6, past


def test_outside_is_read_at_the_shifted_place_and_the_delayed_time(mora):
    """Both shifts pass the whole domain, so the source is (t - 1)^2 + x - 2."""
    result = mora("solve", """
        equation: u_t = u_xx + u_x(x - 2, t - 1) + u(x + 2)
        domain: [0, 1]
        boundary: {all: u_x = t - 1}
        outside: {left: x*t^2, right: x - 4}
        initial: 0
        time: [1, 2]
    """, "-at_x 0.5 -at_t 2")
    assert result.column("u") == pytest.approx([1 / 3 - 1.5], abs=1e-6)


@pytest.mark.parametrize("outside, u, v", [
    ("3", 3, 3), ("{left: 1, right: 2}", 1, 2), ("{u: 4, v: 5}", 4, 5), ("{all: 1, v: 5}", 1, 5),
    ("{u: {left: 6, right: 7}, v: {left: 8, right: 9}}", 6, 9),
    ("{left: {u: 6, v: 8}, right: {u: 7, v: 9}}", 6, 9)])
def test_outside_goes_by_side_and_by_unknown(mora, outside, u, v):
    result = mora("solve", "equation: [u = u(x - 2), v = v(x + 2)]\nunknowns: [u, v]\n"
                  f"domain: [0, 1]\noutside: {outside}\n", "-at_x 0.5")
    assert result.column("u") + result.column("v") == pytest.approx([u, v], abs=1e-12)


def test_a_sweep_over_the_shift_reads_outside_with_its_parameters(mora):
    """Up to x = d, u = 1 - a x; and then a (x - d)^2 / 2 + (a - 1) (x - d) is added."""
    problem = ("equation: u' = -u(x - d)\ndomain: [0, 1]\nboundary: [u(0) = 1]\noutside: a\n"
               "let: {a: 1, d: 1, s: \"max(x - d, 0)\"}\nexact: 1 - a*x + a*s^2/2 + (a - 1)*s\n")
    result = mora("sweep", problem, "a=2,3 d=0.55,0.7,1.5 -degree 2 -elements 8")
    assert max(result.column("error_max", "table.csv")) < 1e-12


def test_a_scalar_may_multiply_a_shifted_value(mora):
    """u = x - x^2 up to 1/2; then u'' = -2 u(x - 1/2), which makes u(1) = 1/4 - 1/24 + 1/96."""
    result = mora("solve", "equation: u'' = p*u(x - 0.5)\nscalars: [p]\ndomain: [0, 1]\n"
                  "outside: 1\nboundary: [u(0) = 0, u'(0) = 1, u(1) = 21/96]\n", "-at_x 0.5")
    assert result.column("p") + result.column("u") == pytest.approx([-2, 0.25], abs=1e-6)


def test_a_box_meets_the_tolerance_where_outside_disagrees(mora):
    """The mode cos(2 pi y) obeys the equation of shift-layers.yaml, and k = 40 as there."""
    result = mora("solve", """
        equation: -u_xx/320 - u_yy/(4*pi^2) + 4*u - u(x - 1, y) = cos(2*pi*y)
        domain: {x: [0, 2], y: [0, 1]}
        boundary: {left: u = cos(2*pi*y), right: u = 0, all: periodic}
        outside: cos(2*pi*y)
    """, "-at_x 1,1.5 -at_y 0 -tol 1e-4")
    assert result.column("u") == pytest.approx([0.37, 0.28], abs=2e-4)


def test_the_roots_of_a_shift_on_a_ring_are_those_of_its_waves(mora):
    """exp(ikx) has the root -k^2/100 - 2 exp(-ik/4) about u = 1."""
    result = mora("stability", "equation: u_t = u_xx/100 + 2*u*(1 - u(x - 0.25))\n" + RING +
                  "initial: 1\n", "-roots 2")
    roots = [complex(root["re"], root["im"]) for root in result.summary["roots"]]
    assert roots == pytest.approx([2 - 0.16 * math.pi**2, 2j - 0.04 * math.pi**2], abs=1e-6)
    assert result.summary["verdict"] == "unstable"


def test_stability_is_decided_with_outside_and_a_delay(mora):
    """By the maximum principle, the shifted term adds a rate between 0 and exp(-0.1 s) < 3."""
    result = mora("stability", "equation: u_t = u_xx + u(x - 0.5, t - 0.1)\n" + UNIT +
                  "boundary: {all: u = 0}\noutside: 1\n", "-roots 1")
    assert result.summary["verdict"] == "stable"
    assert -math.pi**2 < result.summary["growth_rate"] < 3 - math.pi**2


def test_a_shift_of_the_highest_order_leaves_the_short_waves_undecided(mora):
    result = mora("stability", "equation: u_t = u_xx - u + u_xx(x - 0.25, t - 1)/2\n" + RING,
                  "-roots 1 -elements 8")
    assert result.summary["verdict"] == "undecided"


def test_a_checkpoint_belongs_to_its_outside(mora, tmp_path):
    problem = ("equation: u_t = u_xx + u(x - 0.3, t - 0.1)\n" + UNIT +
               "boundary: {all: u = 0}\ninitial: 0\ntime: 0.4\noutside: ")
    options = "-elements 8 -ts_dt 0.05 -at_x 0.5 -at_t 0.4"
    whole = mora("solve", problem + "1\n", options)
    out = tmp_path / "resumed"
    mora("solve", problem + "1\n", options + " -ts_max_steps 3 -checkpoint_steps 1", out=out,
         status=1)
    assert "boundary" in mora("solve", problem + "2\n", options, out=out, status=2).stderr
    resumed = mora("solve", problem + "1\n", options, out=out)
    assert "resum" in resumed.stdout and resumed.column("u") == whole.column("u")


HEAT = UNIT + "boundary: {all: u = 0}\ninitial: 0\ntime: 1\n"
BOX = "domain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = 0}\n"


@pytest.mark.parametrize("problem, message", [
    ("u_t = u_xx + u(x - 1)\n" + HEAT + "outside: {lft: 1}", "did you mean 'left'?"),
    ("u_t = u_xx + u(x - 1)\n" + HEAT + "outside: u(0)", "cannot hold an unknown"),
    ("u_t = u_xx + u(x - 1)\n" + HEAT + "outside: [1, 2]", "not a list"),
    ("u = u(x - 0.1)/2\n" + RING + "outside: 1", "wraps round"),
    ("u_t = u_x(x - 0.3)\n" + RING + "initial: 0\ntime: 1", "ill-posed"),
    ("u_t = u_xx + 2*u_xx(x - 0.3)\n" + HEAT + "outside: 0", "ill-posed"),
    ("u''(x - 0.3) = u\n" + UNIT + "boundary: {all: u = 0}\noutside: 1", "shifted place alone"),
    ("laplace(u) = u(x, y + 0.5)\n" + BOX, "'outside: {top: 0}'"),
    ("laplace(u) = u(y, x) + 1\n" + BOX, "mixes the coordinates"),
    ("laplace(u) = integral(u)*u(1 - x, y) + 1\n" + BOX, "an unknown of its own")])
def test_bad_shifts_are_refused_with_their_place(mora, problem, message):
    result = mora("solve", f"equation: {problem}\n", status=2)
    assert message in result.stderr and "problem.yaml:" in result.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_shift_is_factored_where_the_local_terms_are_singular(mora, ranks):
    result = mora("solve", "equation: -u'' + u(x - 0.25) = 1 + 4*pi^2*sin(2*pi*x) - cos(2*pi*x)\n"
                  + RING, "-elements 32 -degree 5 -at_x 0.25 -ksp_max_it 3", ranks=ranks)
    assert result.column("u") == pytest.approx([2], abs=1e-7)


def test_a_weak_shift_leaves_the_band_as_it_is(mora):
    result = mora("solve", "shift-layers.yaml", "-ksp_view -ksp_max_it 4")
    assert "type: band" in result.stdout and "type: lu" not in result.stdout


def test_a_layer_mesh_under_a_tolerance_has_room_for_many_echoes(mora):
    """Far from the layers, 5 u = 1 + u(x - 0.09), so the plateaus fall as 1/4 + (3/4) / 5^k."""
    result = mora("solve", f"equation: -1e-10*y'' + 5*y - y(x - 0.09) = 1\n{SMALL}",
                  "-mesh bakhvalov -tol 1e-4 -at_x 0.04,0.13,0.22")
    assert result.column("y") == pytest.approx([0.25 + 0.75 / 5**k for k in (1, 2, 3)], abs=2e-4)
    assert result.stdout.count("inner layer at") == 11


def test_a_point_mass_may_weigh_a_shifted_value(mora):
    """Up to 1/2, u = x (1 - x - q) / 2 for the mass q = 2 + u(1/4), so q = 67/36."""
    result = mora("solve", "equation: -u'' + delta(x - 0.5)*(u(x - 0.7) + u(x - 0.25)) = 1\n" +
                  UNIT + "boundary: {all: u = 0}\noutside: 2\n", "-at_x 0.5")
    assert result.column("u") == pytest.approx([1 / 8 - 67 / 144], abs=1e-9)


def test_in_a_box_an_unknown_of_its_own_lets_a_shift_meet_an_integral(mora):
    """u = x + y has the integral 1."""
    result = mora("solve", """
        equation: ["-laplace(u) + integral(u)*w = 1 - x + y", "w = u(1 - x, y)"]
        unknowns: [u, w]
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {all: u = x + y}
    """, "-elements 4 -degree 2 -at_x 0.25 -at_y 0.5")
    assert result.column("u") + result.column("w") == pytest.approx([0.75, 1.25], abs=1e-8)


def test_the_equation_of_cell_division_keeps_the_number_that_it_should(mora):
    """The integral of 4 u(2x) is twice that of u, so the integral of u stays 4!/4^5."""
    result = mora("solve", """
        equation: u_t + u_x = -2*u + 4*u(2*x, t)
        domain: [0, 12]
        boundary: {left: u = 0}
        outside: 0
        initial: x^4*exp(-4*x)
        time: 1
        monitor: {n: integral(u)}
    """, "-elements 720 -degree 5 -steps 10 -ts_type radau")
    assert result.column("n", "monitors.csv")[-1] == pytest.approx(24 / 4**5, rel=1e-5)
