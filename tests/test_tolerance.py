"""-tol: what is left open is chosen to give that error, or the run fails and says why."""
import math

import pytest
from conftest import ROOT

UNIT = "domain: [0, 1]\nboundary: {all: u = 0}\n"
SQUARE = "domain: {x: [0, 1], y: [0, 1]}\n"
CLAIMED = 1.6  # the README's bound on the true error, in units of the one allowed


def allowed(result):
    """Where the estimate came nearest to it. test_tolerance_by_unknown.py checks this."""
    return min(figures["error_allowed"] for figures in result.summary["by_unknown"].values())


def worst(result, solution):
    rows = result.rows()
    assert rows
    return max(abs(float(row["u"]) - solution(float(row["x"]), float(row.get("t", 0))))
               for row in rows)


def cooling_rod(x, t):
    """u_t = u_xx from u = 1, with both ends at 0."""
    return sum(4 / (k * math.pi) * math.exp(-(k * math.pi) ** 2 * t) * math.sin(k * math.pi * x)
               for k in range(1, 2000, 2))


def test_the_readme_and_the_benchmark_claim_the_bound_that_is_tested():
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert f"the true error is at most {CLAIMED} times" in readme
    assert f"CLAIMED = {CLAIMED} " in (ROOT / "scripts/bench/tolerance.py").read_text("utf-8")


@pytest.mark.parametrize("name, tolerance", [
    ("all-terms", 1e-8), ("box-delay", 1e-6), ("delay-front", 1e-4), ("delay-kinks", 1e-10),
    ("delay-short", 1e-8), ("front-burgers", 1e-4), ("front-fisher", 1e-4),
    ("layers-convection", 1e-10), ("layers-delay", 1e-6), ("layers-interior", 1e-8),
    ("layers-nonlinear", 1e-6), ("nonlocal-mass", 1e-8), ("steady-interface", 1e-8),
    ("volterra-abel", 1e-4), ("wave-schroedinger", 1e-6), ("wave-soliton", 1e-6)])
def test_the_error_is_within_the_tolerance_and_the_estimate_is_honest(mora, name, tolerance):
    result = mora("solve", f"tolerance/{name}.yaml", f"-tol {tolerance}")
    error = result.summary["error_max"]
    estimate = result.summary.get("error_estimate_at_steps", result.summary["error_estimate"])
    assert error <= CLAIMED * allowed(result)
    assert error / 10 <= estimate <= 10 * error or max(error, estimate) < allowed(result) / 100


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_moving_mesh_meets_the_tolerance_on_several_ranks(mora, ranks):
    result = mora("solve", "tolerance/delay-front.yaml", "-tol 1e-3 -malloc_dump", ranks=ranks)
    assert result.summary["mesh_changes"] > 1
    assert result.summary["error_max"] <= CLAIMED * allowed(result)
    assert "bytes" not in result.stdout + result.stderr


def test_radau_has_order_five(mora):
    problem = """
        equation: u_t = u_xx - 3*u
        domain: [0, 1]
        boundary: {all: u_x = 0}
        exact: exp(-3*t)
        time: 2
        """
    errors = [mora("solve", problem, f"-elements 2 -steps {n}").summary["final_error_max"]
              for n in (16, 32)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.15)


def test_adaptive_steps_end_at_the_kinks_of_a_delay(mora):
    problem = """
        equation: u_t = u_xx - u(t - 0.7)
        domain: [0, 1]
        boundary: {all: u_x = 0}
        initial: 1
        time: 2
        monitor: {u0: u(0)}
        """
    result = mora("solve", problem)
    times = result.column("t", "monitors.csv")
    for kink in (0.7, 1.4):
        assert min(abs(t - kink) for t in times) < 1e-12
    assert result.summary["monitor_last"]["u0"] == pytest.approx(
        1 - 2 + 1.3 ** 2 / 2 - 0.6 ** 3 / 6, abs=1e-10)


def test_steps_may_be_much_longer_than_the_delay(mora):
    problem = """
        equation: u_t = u_xx - u(t - 0.001)
        domain: [0, pi]
        boundary: {all: u = 0}
        exact: cos(t)*sin(x)
        manufacture: true
        time: 5
        """
    result = mora("solve", problem)
    assert result.summary["steps"] < 200
    assert result.summary["error_max"] <= allowed(result)


def test_ts_rtol_steers_the_steps_on_a_fixed_mesh(mora):
    runs = {tolerance: mora("solve", "tolerance/delay-kinks.yaml",
                            f"-elements 16 -degree 7 -ts_rtol {tolerance} -ts_atol {tolerance}")
            for tolerance in (1e-4, 1e-8)}
    assert runs[1e-8].summary["steps"] > 2 * runs[1e-4].summary["steps"]
    for tolerance, result in runs.items():
        assert result.summary["error_max"] < 10 * tolerance


@pytest.mark.parametrize("scheme, tolerance", [("cn", 1e-5), ("gauss", 1e-8), ("beuler", 1e-3)])
def test_schemes_with_equal_steps_meet_the_tolerance(mora, scheme, tolerance):
    result = mora("solve", "tolerance/delay-kinks.yaml", f"-ts_type {scheme} -tol {tolerance}")
    assert result.summary["ts_type"] == scheme
    assert result.summary["error_max"] <= CLAIMED * allowed(result)


def test_what_the_user_fixes_stays_fixed(mora):
    on_mesh = mora("solve", "tolerance/delay-kinks.yaml", "-elements 40 -tol 1e-6").summary
    assert (on_mesh["elements"], on_mesh["degree"]) == (40, 3)
    with_steps = mora("solve", "tolerance/delay-kinks.yaml", "-steps 60 -tol 1e-6").summary
    assert with_steps["steps"] == 60
    assert max(on_mesh["error_max"], with_steps["error_max"]) < 2e-6


def test_too_coarse_a_choice_is_a_warning_by_default_and_a_failure_with_tol(mora):
    assert "too coarse" in mora("solve", "tolerance/delay-kinks.yaml", "-steps 6").stderr
    failed = mora("solve", "tolerance/delay-kinks.yaml", "-steps 6 -tol 1e-6", status=1)
    assert "cannot be met" in failed.stderr
    assert failed.summary["error_estimate_at_steps"] == pytest.approx(failed.summary["error_max"],
                                                                      rel=0.2)


def test_a_layer_mesh_gets_no_more_elements_than_it_needs(mora):
    result = mora("solve", "tolerance/layers-convection.yaml", "-mesh bakhvalov")
    assert result.summary["elements"] <= 256
    assert result.summary["error_max"] <= CLAIMED * allowed(result)


def test_a_kind_of_mesh_means_the_same_in_capitals(mora):
    small, capital = (mora("solve", "tolerance/delay-kinks.yaml", f"-mesh {kind} -tol 1e-8").summary
                      for kind in ("uniform", "Uniform"))
    assert capital["elements"] == small["elements"]


def test_initial_data_need_not_fit_the_boundary(mora):
    problem = f"equation: u_t = u_xx\n{UNIT}initial: 1\ntime: 0.5"
    result = mora("solve", problem, "-at_t 1e-4,0.01,0.5 -at_x 0.005,0.02,0.5")
    assert result.summary["error_estimate_from"] == 1e-4
    assert worst(result, cooling_rod) <= allowed(result)


def test_a_boundary_value_may_be_switched_on(mora):
    problem = """
        equation: u_t = u_xx
        domain: [0, 1]
        boundary: {all: u = 50*(t > 0.3)}
        initial: 0
        time: 1
        """
    result = mora("solve", problem, "-at_t 0.301,0.4,1 -at_x 0.01,0.1,0.5")
    assert worst(result, lambda x, t: 50 * (1 - cooling_rod(x, t - 0.3))) <= allowed(result)


def test_a_delay_may_repeat_a_rough_start(mora):
    def solution(x, t):
        def mode(rate):
            echo = rate / 2 * (t - 0.3) * math.exp(-rate * (t - 0.3)) if t > 0.3 else 0
            return math.exp(-rate * t) - echo
        return sum(4 / (k * math.pi) * mode((k * math.pi) ** 2) * math.sin(k * math.pi * x)
                   for k in range(1, 400, 2))

    problem = f"equation: u_t = u_xx + u_xx(t - 0.3)/2\n{UNIT}initial: t >= 0\ntime: 0.55"
    result = mora("solve", problem, "-at_t 0.2,0.31,0.55 -at_x 0.05,0.5")
    assert worst(result, solution) <= allowed(result)


@pytest.mark.parametrize("problem", [
    """
    equation: u_t = u_xx
    domain: [-10, 10]
    boundary: {all: u = 0}
    exact: exp(-(x - 0.37)^2/(1e-4 + 4*t))/sqrt(1 + 4e4*t)
    time: 0.5
    """, """
    equation: u_t = u_xx + 100*exp(-((t - 3.3)/0.01)^2)
    domain: [0, 1]
    boundary: {all: u_x = 0}
    exact: sqrt(pi)/2*(1 + erf((t - 3.3)/0.01))
    time: 10
    """, """
    equation: 1e-18*u'' + u' = 0
    domain: [0, 1]
    boundary: {left: u = 1, right: u = 0}
    exact: exp(-1e18*x)
    """, f"""
    equation: u = 1e-4*laplace(u)
    {SQUARE}
    boundary: {{all: u = exp(-100*x) + exp(100*(y - 1))}}
    exact: exp(-100*x) + exp(100*(y - 1))
    """], ids=["pulse in x", "pulse in t", "layer", "layers in a box"])
def test_narrow_features_are_found(mora, problem):
    result = mora("solve", problem)
    assert result.summary["error_max"] <= CLAIMED * allowed(result)


PULSE = "exp(-(({} - 0.3)/1e-7)^2)/(1e-7*sqrt(pi))"
SPOT = "exp(-1e10*((x - 0.3)^2 + (y - 0.7)^2))*1e10/pi"


@pytest.mark.parametrize("equation, rest, options, expected", [
    (f"-u'' = {PULSE.format('x')}", "boundary: {all: u = 0}", "", 0.3 * 0.4),
    ("-u'' = (x > 0.3)*(x < 0.300001)*1e6", "boundary: {all: u = 0}", "", 0.3000005 * 0.4),
    (f"u = 1 + integral({PULSE.format('s')}*u(s), s, 0, x)", "", "", math.e),
    (f"u_t = u_xx + {PULSE.format('t')}", "boundary: {all: u_x = 0}\ninitial: 0\ntime: 1", "", 1),
    ("u_t = u_xx", f"boundary: {{all: u_x = 0}}\ninitial: {PULSE.format('x')}\ntime: 3", "", 1),
    (f"u - 1e4*laplace(u) = {SPOT}", "boundary: {all: u_n = 0}", "-tol 1e-4 -vtk 0", 1),
], ids=["source", "window", "Volterra", "in time", "initial", "in a box"])
def test_a_pulse_between_the_samples_acts_as_a_delta_function(mora, equation, rest, options,
                                                              expected):
    domain = SQUARE if "laplace" in equation else "domain: [0, 1]"
    result = mora("solve", f"equation: {equation}\n{domain}\n{rest}", f"-at_x 0.6 {options}")
    assert result.column("u")[-1] == pytest.approx(expected, abs=2e-4 if options else 1e-5)


def test_a_source_that_jumps_is_solved_to_a_tight_tolerance(mora):
    """Beyond the source, u is its first moment times 1 - x."""
    problem = "equation: -u'' = 10*(x > 0.3)*(x < 0.4)\ndomain: [0, 1]\nboundary: {all: u = 0}"
    result = mora("solve", problem, "-tol 1e-10 -at_x 0.6")
    assert result.column("u") == pytest.approx([0.35 * 0.4], abs=1e-10)


@pytest.mark.parametrize("options, status", [
    ("-mesh shishkin", 1), ("-elements 50 -tol 1e-4", 1), ("-elements 50", 0)])
def test_a_mesh_that_cannot_see_a_pulse_is_told_of_it(mora, options, status):
    problem = f"""
        equation: u_t + u_x = 1e-6*u_xx + {PULSE.format('x')}
        domain: [0, 1]
        boundary: {{all: u = 0}}
        initial: 0
        time: 0.01
        """
    result = mora("solve", problem, options, status=status)
    assert "pulse of width" in result.stdout + result.stderr


def test_troesch_is_solved_without_a_guess(mora):
    """For large m, u = 4/m artanh(tanh(m/4) exp(m (x - 1))), but for terms of size exp(-m)."""
    problem = "equation: u'' = 20*sinh(20*u)\ndomain: [0, 1]\nboundary: {all: u = x}"
    result = mora("solve", problem, "-at_x 0.5,0.9,0.999,0.99999")
    assert worst(result, lambda x, _: math.atanh(math.tanh(5) * math.exp(20 * (x - 1))) / 5) < 2e-6


@pytest.mark.parametrize("problem, options, words", [
    (f"equation: u'' + 4*exp(u) = 0\n{UNIT}", "", "1.14 times as large"),
    (f"equation: u_t = u_xx + u^2\n{UNIT}initial: 20*sin(pi*x)\ntime: 1", "-tol 1e-4", "blows up"),
    ("equation: u_t + u*u_x = 0\ndomain: [0, 2*pi]\nboundary: periodic\ninitial: sin(x)\ntime: 2",
     "-tol 1e-3", "shock"),
    ("equation: 1e-18*u'' = u'\ndomain: [0, 1]\nboundary: {all: u = x}", "", "too thin"),
    (f"equation: u_t = u_xx\n{UNIT}initial: 1\ntime: 0.5", "-ts_type cn", "does not damp"),
    ("equation: [a_t = 10*(b - a), b_t = a*(28 - c) - b, c_t = a*b - 8/3*c]\nunknowns: [a, b, c]\n"
     "domain: [0, 1]\ninitial: {a: 1, b: 1, c: 20}\ntime: 300", "-tol 1e-4", "chaotic")],
    ids=["no solution", "blow-up", "shock", "layer at 1", "undamped", "chaos"])
def test_what_cannot_be_solved_fails_with_the_reason(mora, problem, options, words):
    assert words in mora("solve", problem, options, status=1).stderr
