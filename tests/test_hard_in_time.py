"""Constraints, jumps and drifts that a plain run must get through, and the causes of failures."""
import cmath
import math
import re

import numpy as np
import pytest
from pytest import approx


def columns(result, *names):
    return [np.array(result.column(name)) for name in names]


def test_kdv_is_solved_as_a_system_between_boundaries(mora):
    """Its w has index 2 at the left end."""
    result = mora("solve", """
        equation: [u_t + u*u_x + mu*w_x = 0, w = u_xx]
        unknowns: [u, w]
        domain: [0, 2]
        boundary: {left: u = U, right: [u = U, u_x = U_x]}
        initial: {u: U, w: U_xx}
        time: 0.5
        let: {mu: 4.84e-4, U: 0.9*sech(sqrt(0.3/mu)/2*(x - 0.3*t) - 6)^2}
        """, "-tol 1e-5 -move_knots 0")
    t, x, u = columns(result, "t", "x", "u")
    assert result.summary["mesh_changes"] > 2
    phase = math.sqrt(0.3 / 4.84e-4) / 2 * (x - 0.3 * t) - 6
    assert u == approx(0.9 / np.cosh(phase) ** 2, abs=2e-5)


def test_an_unknown_of_index_two_is_found_from_the_start_on(mora):
    result = mora("solve", """
        equation: [u_t = w - u, u = sin(3*t + x)]
        unknowns: [u, w]
        domain: [0, 1]
        initial: {u: sin(x), w: 0}
        time: 1
        """, "-tol 1e-5 -at_t 0:1:38 -at_x 0:1:5")
    t, x, w = columns(result, "t", "x", "w")
    assert w == approx(3 * np.cos(3 * t + x) + np.sin(3 * t + x), abs=5e-5)


@pytest.mark.parametrize("factor, switch", [(-1, 0), (0.5, 0), (-0.9, 0.033)])
def test_a_neutral_system_repeats_its_jump_many_times(mora, factor, switch):
    """v is constant between its jumps, and u is its integral."""
    result = mora("solve", f"""
        equation: [u_t = v, v = (t > {switch}) + {factor}*v(t - 0.1)]
        unknowns: [u, v]
        domain: [0, 1]
        initial: {{u: 0, v: 0}}
        time: 6
        """, "-at_x 0.5 -at_t 0.0401:5.9901:120")
    t, u, v = columns(result, "t", "u", "v")
    age = t[:, None] - switch - 0.1 * np.arange(60)
    assert v == approx((age > 0) @ factor ** np.arange(60.0), abs=2e-6)
    assert u == approx(np.maximum(age, 0) @ factor ** np.arange(60.0), abs=2e-6)
    assert result.summary["steps"] < 200


def outside_bands(result, t, x, period=math.inf):
    """The points at which the summary says that the estimate counts. Its rays are straight here."""
    counts = np.ones(len(t), dtype=bool)
    for ray in result.summary["carried_jumps"]:
        distance = x - np.interp(t, ray["t"], ray["x"])
        if period < math.inf:
            distance = (distance + period / 2) % period - period / 2
        counts &= (abs(distance) > ray["reach"]) | (t < ray["t"][0]) | (t > ray["t"][1])
    assert counts.mean() > 0.6
    return counts


@pytest.mark.parametrize("problem, solution, period", [
    ("equation: u_t + 30*u_x = 0\nboundary: {left: u = 5}\ninitial: 0\ntime: 0.02",
     lambda t, x: 5.0 * (x < 30 * t), math.inf),
    ("equation: u_t + u_x = u*(1 - u)\nboundary: {left: u = 0.9}\ninitial: 0.1\ntime: 0.8",
     lambda t, x: 1 / (1 + np.where(x < t, np.exp(-x) / 9, 9 * np.exp(-t))), math.inf),
    ("equation: u_t + 5*u_x = 0\nboundary: {left: 'u = -u(1, t - 0.1)/2'}\ninitial: 1\ntime: 0.4",
     lambda t, x: (-0.5) ** np.ceil((t - x / 5) / 0.3), math.inf),
    ("equation: u_t - u_x/50 = 0\nboundary: {right: 'u = min(t/10, 1)'}\ninitial: 0\ntime: 30",
     lambda t, x: np.clip((t - 50 * (1 - x)) / 10, 0, 1), math.inf),
    ("equation: u_t - 2*u_x = -u\nboundary: periodic\ninitial: (x > 0.2)*(x < 0.5)\ntime: 0.3",
     lambda t, x: np.exp(-t) * (abs((x + 2 * t) % 1 - 0.35) < 0.15), 1),
    ("equation: [u_t + v_x = 0, v_t + 4*u_x = 0]\nunknowns: [u, v]\nboundary: {all: v = 0}\n"
     "initial: {u: x < 0.3, v: 0}\ntime: 0.3",
     lambda t, x: 0.5 * (abs(x - 2 * t) < 0.3) + 0.5 * (x + 2 * t < 0.3), math.inf)],
    ids=["inflow", "logistic", "delayed", "kinks", "start", "reflected"])
def test_transport_carries_a_jump_within_the_band_that_is_reported(mora, problem, solution, period):
    result = mora("solve", f"domain: [0, 1]\n{problem}", "-tol 1e-4 -at_x 0:1:301")
    t, x, u = columns(result, "t", "x", "u")
    counts = outside_bands(result, t, x, period)
    assert u[counts] == approx(solution(t, x)[counts], abs=1e-4 * (1 + max(abs(u[counts]))))
    assert "of a jump" in result.stdout


def test_smooth_transport_has_an_estimate_everywhere(mora):
    result = mora("solve", "equation: u_t + u_x = 0\ndomain: [0, 1]\n"
                  "boundary: {left: u = -sin(t)}\ninitial: sin(x)\ntime: 2")
    assert result.summary["carried_jumps"] == []


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_integral_counts_all_of_a_jump(mora, ranks):
    """The total N of u_t + u_x = 0 with the births N/2 grows as exp(t/2), until any leave."""
    result = mora("solve", """
        equation: u_t + u_x = 0
        domain: [0, 2]
        boundary: {left: u = integral(u)/2}
        initial: x < 0.7
        time: 1
        monitor: {N: integral(u)}
        """, "-tol 1e-4", ranks=ranks)
    assert result.summary["monitor_last"]["N"] == approx(0.7 * math.exp(0.5), abs=1e-6)


@pytest.mark.parametrize("options", [
    "-tol 1e-4", "-elements 200 -degree 5 -ts_type gauss -steps 200"])
def test_a_drift_into_a_neumann_end_excites_no_growing_mode(mora, options):
    """Without a cure in the weak form, a mode at the right end grows as exp(7 t / h)."""
    result = mora("solve", """
        equation: i*(u_t - u_x) + u_xx/2 + abs(u)^2*u = 0
        domain: [-20, 20]
        boundary: {all: u_x = 0}
        initial: sech(x)*exp(i*x)
        time: 4
        """, f"{options} -at_t 4 -at_x -20:20:21")
    x, re_u, im_u = columns(result, "x", "u_re", "u_im")
    assert re_u + 1j * im_u == approx(np.exp(1j * x) / np.cosh(x) * cmath.exp(4j), abs=2e-4)


@pytest.mark.parametrize("options", [
    "-elements 40 -degree 5 -steps 200", "-elements 64 -mesh shishkin -degree 5 -steps 200",
    "-ts_type gauss"])
def test_a_slope_at_an_inflow_holds_on_any_mesh(mora, options):
    result = mora("solve", """
        equation: u_t + u_x = 1e-7*u_xx
        domain: [0, 1]
        boundary: {all: u_x = cos(x - t)*exp(-1e-7*t)}
        initial: sin(x)
        time: 2
        """, options)
    t, x, u = columns(result, "t", "x", "u")
    assert u == approx(np.sin(x - t) * np.exp(-1e-7 * t), abs=2e-6)


def test_a_slope_at_an_inflow_holds_in_a_box(mora):
    result = mora("solve", """
        equation: u_t - u_y = 1e-6*laplace(u)
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {left: u_x = U_x, right: u_x = U_x, bottom: u_y = U_y, top: u_y = U_y}
        exact: U
        time: 4
        let: {U: sin(x + y + t)*exp(-2e-6*t)}
        """, "-elements 10 -degree 5 -steps 100")
    assert result.summary["error_max"] < 1e-6


@pytest.mark.parametrize("equation", ["u_t = u_xx + 2*u_x/x", "u_t = (x^2*u_x)_x/x^2",
                                      "x^2*u_t = (x^2*u_x)_x"])
def test_the_centre_of_a_sphere_is_no_inflow(mora, equation):
    result = mora("solve", f"""
        equation: {equation}
        domain: [0, 1]
        boundary: {{left: u_x = 0, right: u_x = 2}}
        exact: x^2 + 6*t
        time: 1
        """, "-elements 8 -steps 4")
    assert result.summary["error_max"] < 1e-10


def test_a_wall_against_a_drift_keeps_the_mass(mora):
    result = mora("solve", """
        equation: u_t + u_x = 0.001*u_xx
        domain: [0, 1]
        boundary: {left: u = 0.001*u_x, right: u = 0.001*u_x}
        initial: 1 - x
        time: 0.1
        monitor: {mass: integral(u)}
        """, "-elements 16 -steps 10")
    assert result.summary["monitor_last"]["mass"] == approx(0.5, abs=1e-12)


def test_an_epidemic_with_a_scalar_carries_its_jump(mora):
    """Until any leave, S and the total N of I obey Kermack and McKendrick's equations, which keep
    S + N - log(S)/2. The start has only the young."""
    result = mora("solve", """
        equation: [S_t = -S*integral(I), I_t + I_x = -I/2]
        unknowns: [I]
        scalars: [S]
        domain: [0, 2]
        boundary: {left: I = S*integral(I)}
        initial: {S: 1, I: exp(-50*x^2)/sqrt(pi/2)}
        time: 0.5
        monitor: {kept: S + integral(I) - log(S)/2}
        """, "-tol 1e-4")
    assert result.summary["carried_jumps"]
    assert result.summary["monitor_last"]["kept"] == approx(1.1, abs=1e-5)


def test_a_jump_is_carried_beside_a_field_that_diffuses(mora):
    result = mora("solve", """
        equation: [u_t + u_x = 0, v_t = v_xx + u]
        unknowns: [u, v]
        domain: [0, 1]
        boundary: {left: [u = 1, v_x = 0], right: v_x = 0}
        initial: {u: 0, v: 0}
        time: 0.5
        monitor: {heat: integral(v)}
        """, "-tol 1e-4")
    assert result.summary["monitor_last"]["heat"] == approx(0.5 ** 2 / 2, abs=1e-5)


def follow_remedy(mora, problem, options, failed):
    remedy = re.search(r"use (-\w+ \S+)$", failed.stderr.strip()).group(1)
    return mora("solve", problem, f"{options} {remedy}")


@pytest.mark.parametrize("problem, words, time", [
    ("equation: u_t = u^2\ninitial: 1", "blows up", 1),
    ("equation: u_t = exp(u)\ninitial: 0", "blows up", 1),
    ("equation: u_t = u_xx + u^3\ndomain: [0, 1]\nboundary: periodic\ninitial: 1", "blows up", 0.5),
    ("equation: u_t = -1/u\ninitial: 1", "equation is nearly singular", 0.5),
    ("equation: [u_t = -1, w^2 = u]\nunknowns: [u, w]\ninitial: {u: 1, w: 1}",
     "constraints are nearly singular", 1)], ids=["square", "exp", "cube", "quench", "impasse"])
def test_a_singularity_is_named_with_its_time_and_an_end_that_works(mora, problem, words, time):
    problem += "\ntime: 2\n"
    failed = mora("solve", problem, status=1)
    assert words in failed.stderr and "guess" not in failed.stderr
    assert float(re.search(r"at t = ([\d.]+)", failed.stderr).group(1)) == approx(time, abs=1e-5)
    assert follow_remedy(mora, problem, "", failed).summary["time"] > 0.9 * time


def test_an_unstable_run_keeps_only_the_results_that_hold(mora):
    problem = "equation: u_t = 10*(u - sin(t)) + cos(t)\ninitial: 0\ntime: 10\n"
    failed = mora("solve", problem, "-at_t 0:10:501", status=1)
    assert "is unstable" in failed.stderr
    t, u = columns(failed, "t", "u")
    assert t[-1] > 1 and u == approx(np.sin(t), abs=2e-6)
    follow_remedy(mora, problem, "", failed)


def test_chaos_is_named_and_the_bar_shows_each_attempt(mora):
    problem = ("equation: [a_t = 10*(b - a), b_t = a*(28 - c) - b, c_t = a*b - 8/3*c]\n"
               "unknowns: [a, b, c]\ninitial: {a: 1, b: 1, c: 20}\ntime: 100\n")
    failed = mora("solve", problem, "-progress", status=1)
    assert "chaotic" in failed.stderr and "attempt 2" in failed.stderr
    assert failed.summary["tolerance_used"] <= 1
    follow_remedy(mora, problem, "", failed)


@pytest.mark.parametrize("problem", [
    "equation: u_t = cos(t)*u\ninitial: 1\ntime: 10\n",
    "equation: u_t = u_xx\ndomain: [0, pi]\nboundary: {all: u = 0}\ninitial: sin(x)\ntime: 0.1\n"])
def test_a_tolerance_below_rounding_is_named_with_one_that_works(mora, problem):
    failed = mora("solve", problem, "-tol 2e-16", status=1)
    assert "rounding errors" in failed.stderr
    follow_remedy(mora, problem, "", failed)


def test_an_unseen_pulse_is_told_beside_an_unresolved_layer(mora):
    result = mora("solve", """
        equation: u_t + u_x = 1e-6*u_xx + exp(-((x - 0.3)/1e-5)^2)
        domain: [0, 1]
        boundary: {all: u = 0}
        initial: 0
        time: 0.01
        """, "-elements 20 -steps 2")
    assert "pulse of width" in result.stderr and "allow a layer" in result.stderr


@pytest.mark.parametrize("problem", [
    "equation: [u_t = u_xx + p, integral(u) = sin(3*t)]\nunknowns: [u]\nscalars: [p]\n"
    "domain: [0, 1]\nboundary: {all: u_x = 0}\ninitial: {u: cos(pi*x), p: 0}",
    "equation: [u_t = p, u = sin(3*t)]\nunknowns: [u, p]\ninitial: {u: 0, p: 0}"],
    ids=["scalar", "no domain"])
def test_a_multiplier_is_found_from_the_start_on(mora, problem):
    t, p = columns(mora("solve", f"{problem}\ntime: 1\n", "-at_t 0:1:38"), "t", "p")
    assert p == approx(3 * np.cos(3 * t), abs=6e-6)
