"""Integrals over the past and fractional derivatives, against closed forms and transforms."""
import cmath
import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.special import erfcx


def invert(transform, t, points=24):
    """The inverse Laplace transform on Talbot's contour, to about 12 digits."""
    angle = np.pi * (2 * np.arange(points) + 1 - points) / points
    cot = 1 / np.tan(0.6407 * angle)
    s = points / t * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slope = points / t * (0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j)
    return complex(np.sum(np.exp(s * t) * transform(s) * slope) / (1j * points))


def mittag_leffler(alpha, z, beta=1):
    return sum(z**k / math.gamma(alpha * k + beta) for k in range(int(160 / alpha / 2)))


def on_interval(equation, time=1, boundary="{all: u = 0}", initial="sin(x)", more=""):
    return (f"equation: {equation}\ndomain: [0, pi]\nboundary: {boundary}\ninitial: {initial}\n"
            f"time: {time}\n{more}\n")


def ordinary(equation, time=1, initial=1, more=""):
    return f"equation: {equation}\ninitial: {initial}\ntime: {time}\n{more}\n"


SUBDIFFUSION = on_interval("caputo(u, alpha) = u_xx", more="let: {alpha: 0.5}")


@pytest.mark.parametrize("alpha, tolerance", [(0.1, 1e-6), (0.3, 1e-8), (0.5, 1e-10), (0.9, 1e-6),
                                              (0.999, 1e-6), (1, 1e-6)])
def test_subdiffusion_meets_the_tolerance_from_its_first_instants(mora, alpha, tolerance):
    times = [10**(-k / 4) for k in range(120, -1, -1)]
    result = mora("solve", SUBDIFFUSION,
                  f"alpha={alpha} -tol {tolerance} -at_x pi/2 -at_t {','.join(map(str, times))}")
    assert result.column("u") == approx([mittag_leffler(alpha, -t**alpha) for t in times],
                                        abs=2 * tolerance)


@pytest.mark.parametrize("stages", [4, 5, 7])
@pytest.mark.parametrize("equation, transform", [
    ("caputo(u, 0.8) = u_xx", lambda s: s**-0.2 / (s**0.8 + 1)),
    ("caputo(u, 0.8) + caputo(u, 0.4) = u_xx", lambda s: (1 - 1 / (s**0.8 + s**0.4 + 1)) / s)])
def test_many_stages_take_few_steps_and_keep_the_first_accurate(mora, stages, equation, transform):
    times = [10**(-k / 8) for k in range(80, -1, -1)]
    result = mora("solve", on_interval(equation),
                  f"-ts_radau_stages {stages} -at_x pi/2 -at_t {','.join(map(str, times))}")
    assert result.column("u") == approx([invert(transform, t).real for t in times], abs=1e-6)
    assert result.summary["steps"] < 50


def test_a_linear_fractional_step_is_one_solve(mora):
    result = mora("solve", SUBDIFFUSION, "-elements 8 -steps 5 -ts_radau_stages 4 "
                  "-snes_converged_reason")
    assert re.findall(r"iterations (\d+)", result.stdout) == ["1"] * 5


@pytest.mark.parametrize("options", ["", "-elements 200 -steps 100"])
def test_heat_waves_whose_whole_flux_is_remembered_are_stable(mora, options):
    problem = on_interval("u_t = 10*integral(exp(s - t)*u_xx(s), s, 0, t)", 5)
    omega = math.sqrt(9.75)
    assert mora("solve", problem, f"{options} -at_x pi/2 -at_t 5").column("u") == approx(
        [math.exp(-2.5) * (math.cos(5 * omega) + math.sin(5 * omega) / (2 * omega))], abs=2e-6)


def test_a_kernel_that_oscillates_for_ever_keeps_few_pieces(mora):
    result = mora("solve", ordinary("u' = -integral(cos(t - s)*u(s), s, 0, t)", 100),
                  "-ts_dt 0.05 -at_t 100 -info :sys")
    assert result.column("u") == approx([(1 + math.cos(100 * math.sqrt(2))) / 2], abs=1e-7)
    assert max(map(int, re.findall(r"(\d+) pieces", result.stdout))) < 10


def test_a_kernel_in_place_and_time_comes_apart(mora):
    equation = ("u_t = u_xx + integral(integral(exp(s - t - x - y)*u(y, s)^2, s, 0, t), y, 0, pi)"
                " - exp(-x)*(1 - exp(-t))*(1 - exp(-pi))")
    result = mora("solve", on_interval(equation, boundary="{all: u_x = 0}", initial=1))
    assert result.column("u") == approx([1] * len(result.rows()), abs=2e-6)


def test_a_table_under_a_memory_must_cover_the_solution(mora):
    (mora.folder / "k.csv").write_text("u,k\n0,1\n1,1\n2,1\n")
    problem = ordinary("u' = integral(k(u(s)), s, 0, t)", 3, more="let: {k: k.csv}")
    assert "k.csv" in mora("solve", problem, status=1).stderr


def test_a_diffusion_wave_takes_its_first_rate(mora):
    problem = on_interval("caputo(u, 1.5) = u_xx", 2, initial="{u: sin(x), u_t: 3*sin(x)}")
    z = -2**1.5
    assert mora("solve", problem, "-at_x pi/2 -at_t 2").column("u") == approx(
        [mittag_leffler(1.5, z) + 6 * mittag_leffler(1.5, z, 2)], abs=5e-6)


def test_subdiffusion_from_a_start_that_misses_its_conditions(mora):
    problem = on_interval("caputo(u, 0.5) = u_xx", initial=1)
    exact = invert(lambda s: (1 - 1 / np.cosh(s**0.25 * np.pi / 2)) / s, 1).real
    assert mora("solve", problem, "-at_x pi/2 -at_t 1").column("u") == approx([exact], abs=2e-6)


@pytest.mark.parametrize("equation, transform", [
    ("u_t = u_xx - integral(exp(s - t)*u(s), s, 0, t)", lambda s: 1 / (s + 1 + 1 / (s + 1))),
    ("u_t = integral((t - s)^(-0.5)*u_xx(x, s), s, 0, t)", lambda s: 1 / (s + np.sqrt(np.pi / s))),
    ("u_t = u_xx + integral(log(s)*u(x, t - s), s, 0, t)",
     lambda s: 1 / (s + 1 + (np.euler_gamma + np.log(s)) / s)),
    ("u_t = u_xx + integral(exp(s - t)/sqrt(t - s)*u_xxt(s, x), s, 0, t)",
     lambda s: (1 + np.sqrt(np.pi / (s + 1))) / (s + 1 + s * np.sqrt(np.pi / (s + 1)))),
    ("u_t + caputo(u, 0.7) + 2*caputo(u, 0.2) = u_xx",
     lambda s: (1 - 1 / (s + s**0.7 + 2 * s**0.2 + 1)) / s),
    ("u_t = dt(integral((t - s)^(-0.25)*u_xx(s), s, 0, t))/gamma(0.75)",
     lambda s: 1 / (s + s**0.25)),
    ("u_t = u_xx - sin(x)*integral(integral(sin(r)*u(r, s), r, 0, pi), s, 0, t)",
     lambda s: 1 / (s + 1 + np.pi / 2 / s)),
    ("u_t = u_xx + integral(exp(s - t)*(u(s) - u(t)), s, 0, t) + (1 - exp(-t))*u",
     lambda s: 1 / (s + 1 - 1 / (s + 1))),
])
def test_a_mode_follows_its_laplace_transform(mora, equation, transform):
    result = mora("solve", on_interval(equation), "-at_x pi/2 -at_t 0.1,1")
    assert result.column("u") == approx([invert(transform, t).real for t in (0.1, 1)], abs=2e-6)


def test_a_fractional_schroedinger_equation_is_complex(mora):
    result = mora("solve", on_interval("i*caputo(u, 0.8) = -u_xx"), "-at_x pi/2 -at_t 1")
    found = complex(result.column("u_re")[0], result.column("u_im")[0])
    assert found == approx(mittag_leffler(0.8, -1j), abs=3e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_subdiffusion_in_a_square(mora, ranks):
    result = mora("solve", """
        equation: 2*caputo(u, 0.5) = laplace(u)
        domain: {x: [0, pi], y: [0, pi]}
        boundary: {all: u = 0}
        initial: sin(x)*sin(y)
        time: 1
        """, "-tol 1e-4 -at_x pi/2 -at_y pi/2 -at_t 1", ranks)
    assert result.column("u") == approx([erfcx(1)], abs=2e-4)


def test_the_derivative_counts_from_the_start(mora):
    result = mora("solve", ordinary("caputo(u, 0.5) = -u", "[0.3, 4.3]"), "-at_t 4.3")
    assert result.column("u") == approx([erfcx(2)], abs=2e-6)


def test_a_volterra_equation_needs_no_rate(mora):
    problem = ordinary("u = 1 - integral(u(s)/sqrt(pi*(t - s)), s, 0, t)")
    assert mora("solve", problem, "-at_t 1").column("u") == approx([erfcx(1)], abs=2e-6)


@pytest.mark.parametrize("term, rate", [
    ("integral(u(s), s, t - 1, t)", math.e - 1),
    ("integral(u(t - s), s, 2, 0.5)", math.exp(0.5) - math.exp(2)),
    ("integral(u(t + s/2), s, -2, 0)", 2 * (math.e - 1)),
    ("integral(u(s) + u(s - 1), s, t - 1, t)", math.e**2 - 1),
    ("integral(u'(t - s), s, 0, 1)", 1 - math.e),
    ("integral(if(s < 0.3, 1, 2)*u(t - s), s, 0, 1)", 2 * math.e - 1 - math.exp(0.3)),
    ("integral(exp(-((s - 1)/1e-3)^2)*u(t - s), s, 0, 2)/1e-3",
     math.sqrt(math.pi) * math.exp(1 + 0.25e-6)),
    ("integral(u(t - s)^2, s, 0, 1)/u", (math.e**2 - 1) / 2),
])
def test_a_window_reads_the_history_and_then_the_solution(mora, term, rate):
    problem = ordinary(f"u' = -u - 0.1*({term} - ({rate!r})*u)", 3, "exp(-t)")
    assert mora("solve", problem, "-at_t 0.7,3").column("u") == approx(
        [math.exp(-0.7), math.exp(-3)], abs=2e-6)


def test_a_kernel_need_not_be_a_convolution(mora):
    problem = ordinary("u' = integral(cos(t*s)*u(s)/sqrt(t - s), s, t/2, t) + 1 - f", initial=0,
                       more="let: {f: 'integral(cos(t*s)*s/sqrt(t - s), s, t/2, t)'}")
    assert mora("solve", problem, "-at_t 1").column("u") == approx([1], abs=2e-6)


def test_a_nonlinear_memory_is_the_ordinary_system_that_it_stands_for(mora):
    problem = ordinary("u' = u*(2 - integral(exp(s - t)*u(s)^2, s, 0, t))", 10, 0.1)
    exact = solve_ivp(lambda t, y: [y[0] * (2 - y[1]), y[0]**2 - y[1]], (0, 10), [0.1, 0],
                      rtol=1e-11, atol=1e-12).y[0, -1]
    assert mora("solve", problem, "-at_t 10").column("u") == approx([exact], abs=4e-6)


# u = exp(-t) (2 + x), whose square fades as exp(-2 s).
@pytest.mark.parametrize("integrand, value", [
    ("dx(u(s)*u_x(s))", "1"), ("u(s)*u_xx(s) + u_x(s)^2", "1"), ("u(s)*u_t(s)", "-(2 + x)^2"),
    ("u(0, s)*u(s)", "2*(2 + x)"), ("integral(u(r, s)^2, r, 0, 1)", "19/3")])
@pytest.mark.parametrize("boundary", ["{all: u = (2 + x)*exp(-t)}", "{all: (2 + x)*u_x = u}"])
def test_nonlinear_memories_hold_derivatives_and_places(mora, integrand, value, boundary):
    equation = (f"u_t = 0.1*u_xx - u + integral(exp(s - t)*({integrand}), s, 0, t) "
                f"- ({value})*(exp(-t) - exp(-2*t))")
    result = mora("solve", on_interval(equation, 0.5, boundary, "2 + x"), "-at_x 0.2,3 -at_t 0.5")
    assert result.column("u") == approx([2.2 * math.exp(-0.5), 5 * math.exp(-0.5)], abs=5e-6)


@pytest.mark.parametrize("boundary, slope", [
    ("u_x = 1", lambda s, k: 1 / s / (k * np.sinh(k * np.pi))),
    ("u_x = 1 - u", lambda s, k: 1 / s / (k * np.sinh(k * np.pi) + np.cosh(k * np.pi))),
    ("u_x + integral(exp(s - t)*u_x(s), s, 0, t) = 1",
     lambda s, k: (s + 1) / (s + 2) / s / (k * np.sinh(k * np.pi))),
    ("u_x = 1 - caputo(u, 0.5)",
     lambda s, k: 1 / s / (k * np.sinh(k * np.pi) + np.sqrt(s) * np.cosh(k * np.pi))),
    ("u = t - integral(u(s), s, 0, t)", lambda s, k: 1 / s / (s + 1) / np.cosh(k * np.pi))])
def test_conditions_hold_beside_and_with_memory(mora, boundary, slope):
    problem = on_interval("u_t = u_xx + integral(exp(s - t)*u_xx(s), s, 0, t)",
                          boundary=f"\n  left: u_x = 0\n  right: {boundary}", initial=0)

    def transform(s):
        k = np.sqrt(s * (s + 1) / (s + 2))
        return slope(s, k) * np.cosh(3 * k)
    result = mora("solve", problem, "-tol 1e-5 -at_x 3 -at_t 1")
    assert result.column("u") == approx([invert(transform, 1).real], abs=2e-5)


def test_monitors_integrate_over_the_past(mora):
    result = mora("solve", on_interval("u_t = u_xx", more="""monitor:
  dose: integral(u(pi/2, s), s, 0, t)
  loss: integral(integral(u_x(r, s)^2, r, 0, pi), s, 0, t)
  mean: integral(u(pi/2, t - s), s, 0, 2)
  wiggle: integral(sin(100*s)*u(pi/2, s), s, 0, t)
  half: caputo(integral(u), 0.5)"""))
    last = {name: float(value) for name, value in result.rows("monitors.csv")[-1].items()}
    half = quad(lambda s: -2 * math.exp(-s), 0, 1, weight="alg", wvar=(0, -0.5))[0]
    assert last == approx({
        "t": 1, "dose": 1 - 1 / math.e, "loss": math.pi / 4 * (1 - math.exp(-2)),
        "mean": 2 - 1 / math.e, "wiggle": ((cmath.exp(100j - 1) - 1) / (100j - 1)).imag,
        "half": half / math.sqrt(math.pi)}, abs=1e-5)


def test_a_front_keeps_its_memory_as_the_mesh_follows_it(mora):
    shared = """
        domain: [0, 30]
        time: 6
        """
    start = "1/(1 + exp(2*(x - 4)))"
    mean = "integral(4*exp(4*(s - t))*u(s), s, 0, t)"
    with_memory = mora("solve", shared + f"""equation: u_t = u_xx + 3*u*(1 - {mean})
        boundary: {{all: u_x = 0}}
        initial: {start}""", "-tol 1e-5 -at_x 5,15,20 -at_t 6")
    as_system = mora("solve", shared + f"""equation: [u_t = u_xx + 3*u*(1 - w), w_t = 4*(u - w)]
        unknowns: [u, w]
        boundary: {{all: u_x = 0}}
        initial: {{u: {start}, w: 0}}""", "-tol 1e-7 -at_x 5,15,20 -at_t 6")
    assert "adapted" in with_memory.stdout
    assert with_memory.column("u") == approx(as_system.column("u"), abs=3e-5)


MANUFACTURED = """
    equation: caputo(u, alpha) = u_xx - u^2
    domain: [0, 1]
    boundary: {all: u = 0}
    exact: (1 + t^alpha)*x*(1 - x)
    manufacture: true
    time: 1
    let: {alpha: 0.6}
    """


def test_a_source_is_manufactured_for_a_singular_solution(mora):
    assert mora("solve", MANUFACTURED).summary["error_max"] < 1e-6


def test_check_confirms_a_fractional_solution_and_finds_a_wrong_one(mora):
    problem = ordinary("caputo(u, 0.5) = c*sqrt(t)", initial=0,
                       more="exact: t\nlet: {c: 2/sqrt(pi)}")
    mora("check", problem)
    mora("check", problem, "c=1.128", status=1)


@pytest.mark.parametrize("alpha, grading, order", [(0.4, 4.5, 1.6), (0.6, 3, 1.4), (0.6, 1, 0.6)])
def test_the_l1_scheme_has_order_two_less_alpha_on_graded_steps(mora, alpha, grading, order):
    problem = ordinary("caputo(u, alpha) = -u + gamma(1 + alpha) + t^alpha", initial=0,
                       more="exact: t^alpha\nlet: {alpha: 0.5}")
    result = mora("sweep", problem, f"alpha={alpha} -ts_type l1 -step_grading {grading} "
                  "steps=512,1024")
    coarse, fine = result.column("error_max", "table.csv")
    assert math.log2(coarse / fine) == approx(order, abs=0.06)


def test_the_l1_scheme_is_the_one_in_the_literature(mora):
    alpha, t, u = 0.4, (np.arange(201) / 200)**3, [1.0]
    for n in range(1, len(t)):
        weight = -np.diff((t[n] - t[:n + 1])**(1 - alpha)) / np.diff(t[:n + 1])
        weight /= math.gamma(2 - alpha)
        u.append((weight[-1] * u[-1] - weight[:-1] @ np.diff(u)) / (weight[-1] + 1))
    result = mora("solve", ordinary("caputo(u, 0.4) = -u"),
                  "-ts_type l1 -steps 200 -step_grading 3 -at_t 1")
    assert result.column("u") == approx([u[-1]], abs=1e-11)


@pytest.mark.parametrize("scheme, order", [("cn", 2), ("theta", 2), ("beuler", 1), ("gauss", 6)])
def test_other_schemes_keep_their_order_beside_a_memory(mora, scheme, order):
    problem = ordinary("u' = -integral(u(s), s, 0, t)", 3)
    errors = [mora("solve", problem, f"-ts_type {scheme} -steps {n} -at_t 3").column("u")[0]
              - math.cos(3) for n in ((6, 12) if order > 2 else (100, 200))]
    assert math.log2(errors[0] / errors[1]) == approx(order, abs=0.15)


@pytest.mark.parametrize("term", ["caputo(u, 0.5)", "integral(exp(s - t)*cos(t - s)*u(s), s, 0, t)",
                                  "integral(u(s)/(1 + t - s), s, 0, t)"])
def test_ten_times_the_steps_add_few_pieces_to_the_past(mora, term):
    def pieces(end):
        result = mora("solve", ordinary(f"u' = -u - {term}", end),
                      "-ts_type beuler -ts_dt 0.25 -info :sys")
        return int(re.findall(r"(\d+) pieces", result.stdout)[-1])
    assert pieces(1000) <= pieces(100) + 10 < 50


@pytest.mark.parametrize("equation, words", [
    ("u_t = u_xx + integral(u(s)/(t - s), s, 0, t)", "not integrable"),
    ("u_t = u_xx + integral(u(t - s)/s^1.5, s, 0, 1)", "not integrable"),
    ("u_t = u_xx + integral(u(t - s)/sqrt(abs(s - 0.3)), s, 0, 1)", "singular at t - s = 0.3"),
    ("u_t = u_xx + integral(u(s)*sqrt(s - t), s, 0, t)", "NaN"),
    ("u_t = u_xx + integral(u(s), s, t, t + 1)", "future time"),
    ("u_t = u_xx + integral(u(x, s), s, 0, 1)", "future time"),
    ("u_t = u_xx + integral(u(s)*u(t - s), s, 0, t)", "at the one time s"),
    ("u_t = u_xx + integral(u(s)*(t - s)^x, s, 0, t)", "of t and s alone"),
    ("u_t = u_xx + integral(u(t - s^2), s, 0, 1)", "substitute the variable"),
    ("u_t = u_xx + integral(u(t - s), s, 0, x)", "cannot depend on the place"),
    ("u_t = u_xx + integral(integral(u(r), r, 0, s), s, 0, t)", "inside another"),
    ("u_t = u_xx + integral(u, s, 0, t)", "say when"),
    ("caputo(caputo(u, 0.3), 0.3) = u_xx", "inside another"),
    ("caputo(u, 2.5) = u_xx", "between 0 and 2"), ("caputo(u, x/4) = u_xx", "order that varies"),
    ("caputo(u) = u_xx", "a formula and an order"), ("caputo(u, 1.5) = u_xx", "the start of u_t"),
    ("integral(u_xx(s), s, 0, t) = t", "first kind")])
def test_a_fault_is_named_with_its_place(mora, equation, words):
    result = mora("solve", on_interval(equation), status=2)
    assert words in result.stderr and "problem.yaml:1:" in result.stderr


def test_a_window_takes_the_curvature_of_a_kink_and_refuses_that_of_a_jump(mora):
    equation = "u_t = u_xx + integral(u_xx(t - s), s, 0, 1)"
    result = mora("solve", on_interval(equation, 0.5, initial="min(x, pi - x)"),
                  "-tol 1e-4 -at_x 1 -at_t 0.5")

    def mode(k):
        """Up to t = 1, y'' + k² y' + k² y = k², with y = 1 and y' = -2 k² at first."""
        root = cmath.sqrt(k**4 - 4 * k**2)
        slow, fast = (root - k**2) / 2, (-root - k**2) / 2
        return 1 - 2 * k**2 * ((cmath.exp(slow / 2) - cmath.exp(fast / 2)) / root).real
    exact = sum(4 / math.pi * math.sin(k * math.pi / 2) / k**2 * math.sin(k) * mode(k)
                for k in range(1, 4001, 2))
    assert result.column("u") == approx([exact], abs=2e-4)
    refused = mora("solve", on_interval(equation, initial="x < 1"), status=2)
    assert "derivative of 'initial'" in refused.stderr


def test_a_history_must_reach_back_as_far_as_a_window(mora):
    (mora.folder / "past.csv").write_text("t,u\n-1,1\n-0.5,1\n0,1\n")
    result = mora("solve", ordinary("u' = -integral(u(s), s, t - 2, t)", initial="past.csv"),
                  status=2)
    assert "covers t from -1 to 0" in result.stderr and "problem.yaml:2:" in result.stderr


@pytest.mark.parametrize("problem, options, words", [
    (SUBDIFFUSION, "-ts_type cn", "use radau, or l1"),
    (SUBDIFFUSION, "-step_grading 2", "add -steps"),
    (SUBDIFFUSION, "-steps 10 -step_grading 0.5", "at least 1"),
    (on_interval("u_t = u_xx + integral(sin(t*s)*u(s), s, 0, t)"),
     "-steps 1000000000 -elements 1000", "the past that an integral reads needs")])
def test_options_that_do_not_suit_a_memory_are_refused_beforehand(mora, problem, options, words):
    assert words in mora("solve", problem, options, status=2).stderr


REMEMBERED = """
    equation: caputo(u, 0.6) = u_xx/50 + 4*u*(1 - integral(u(s)^2, s, t - 0.1, t)/0.1)
    domain: [0, 1]
    boundary: {all: u_x = 0}
    initial: exp(-(8*x)^2)
    time: 1
    monitor: {dose: 'integral(u(0.5, s), s, 0, t)'}
    """


@pytest.mark.parametrize("options, ranks", [("-elements 16 -steps 60 -step_grading 2", 2),
                                            ("-tol 1e-3", 1)])
def test_a_checkpoint_holds_the_past(mora, options, ranks):
    whole = mora("solve", REMEMBERED, options)
    step = whole.summary["steps"] - 4
    folder = mora("solve", REMEMBERED, f"{options} -checkpoint_steps {step} "
                  f"-ts_max_steps {step + 1}", status=1).folder
    resumed = mora("solve", REMEMBERED, f"{options} -malloc_dump", ranks, out=folder)
    assert resumed.summary["resumed_at"] > 0 and "bytes" not in resumed.stdout + resumed.stderr
    assert resumed.column("u") == approx(whole.column("u"), abs=1e-5 if ranks == 1 else 1e-10)
    assert resumed.column("dose", "monitors.csv") == approx(whole.column("dose", "monitors.csv"),
                                                            abs=1e-5)


def test_the_operand_of_caputo_is_an_unknown(mora):
    problem = "equation: caputo(y, alpha) = -y\ninitial: 1\ntime: 4\nlet: {alpha: 0.5}\n"
    result = mora("solve", problem, "-at_t 4")
    assert result.column("y") == pytest.approx([math.exp(4) * math.erfc(2)], abs=2e-6)


@pytest.mark.parametrize("options", ["", "-elements 8 -steps 8"])
def test_backward_fractional_diffusion_is_refused(mora, options):
    problem = ("equation: caputo(u, 0.5) = -u_xx\ndomain: [0, 1]\nboundary: {all: u = 0}\n"
               "initial: x*(1 - x)\ntime: 1\n")
    assert "backward diffusion" in mora("solve", problem, options, status=2).stderr
