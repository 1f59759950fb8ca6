"""Knots that travel with a front: few steps, and the same accuracy at every time."""
import math

import pytest
from test_checkpoints import interrupt, resume

FRONT = """
    equation: u_t + u*u_x = eps*u_xx
    domain: [0, 1]
    boundary: {all: u = w}
    initial: w
    time: 1
    let: {eps: 1e-3, w: (1 - tanh((x - t/2 - 0.25)/(4*eps)))/2}
    """
MERGING = """
    equation: u_t + u*u_x = eps*u_xx
    domain: [0, 1]
    boundary: {all: u = w}
    exact: w
    time: 1
    let:
      eps: 1e-3
      a: -0.05/eps*(x - 0.5 + 4.95*t)
      b: -0.25/eps*(x - 0.5 + 0.75*t)
      c: -0.5/eps*(x - 0.375)
      m: max(a, max(b, c))
      w: (0.1*exp(a - m) + 0.5*exp(b - m) + exp(c - m))/(exp(a - m) + exp(b - m) + exp(c - m))
    """
SOLITON = """
    equation: [u_t + w_x = 6*u*u_x, w = u_xx]
    unknowns: [u, w]
    domain: [-15, 15]
    boundary: periodic
    initial: {u: -2*sech(x)^2, w: 0}
    time: 7.5
    """
REGULARISED = """
    equation: u_t + u_x + 6*u^2*u_x - u_xxt = 0
    domain: [0, 200]
    boundary: {all: u = 0}
    exact: sech(sqrt(1/2)*(x - 2*t - 40))
    time: 50
    """
TIMES = "-at_t 0.13,0.37,0.5,0.81,1 -at_x 0.2:0.8:601"


def front(x, t, eps=1e-3):
    return (1 - math.tanh((x - t / 2 - 0.25) / (4 * eps))) / 2


def largest_error(result, exact):
    return max(abs(float(row["u"]) - exact(float(row["x"]), float(row["t"])))
               for row in result.rows())


def moved(result):
    return "MoraMoveKnots" in result.stdout


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_front_takes_few_steps_and_is_right_between_them(mora, ranks):
    result = mora("solve", FRONT, f"{TIMES} -log_view -malloc_dump", ranks=ranks)
    assert moved(result) and result.summary["steps"] < 30
    assert "bytes " not in result.stderr
    error = largest_error(result, front)
    assert error < 2e-6
    assert error / 3 < result.summary["error_estimate"] < 2e-6


def test_the_steps_do_not_depend_on_the_width_of_a_front(mora):
    result = mora("solve", FRONT, "eps=1e-6 -at_t 0.7 -at_x 0.59995:0.60005:201")
    assert result.summary["steps"] < 60
    assert largest_error(result, lambda x, t: front(x, t, 1e-6)) < 2e-6


def test_knots_stay_at_rest_on_request(mora):
    result = mora("solve", FRONT, f"{TIMES} eps=1e-2 -tol 1e-4 -move_knots 0 -log_view")
    assert not moved(result)
    assert largest_error(result, lambda x, t: front(x, t, 1e-2)) < 2e-4


def test_two_fronts_merge(mora):
    summary = mora("solve", MERGING, "-tol 1e-8").summary
    assert summary["steps"] < 100
    assert summary["error_max"] / 2 < summary["error_estimate"] < 2e-8


def test_a_front_leaves_through_a_side(mora):
    result = mora("solve", FRONT, "eps=4e-3 -ts_max_time 1.8 -at_t 1.45,1.5,1.55,1.8 "
                                  "-at_x 0.9:1:101 -log_view")
    assert moved(result)
    assert largest_error(result, lambda x, t: front(x, t, 4e-3)) < 2e-6


def test_a_soliton_goes_round_a_periodic_domain(mora):
    result = mora("solve", SOLITON, "-tol 1e-4 -at_t 7.5 -at_x -4:4:33 -log_view")
    assert moved(result)
    assert largest_error(result, lambda x, t: -2 / math.cosh(x) ** 2) < 3e-4


def test_the_rate_of_a_slope_follows_the_knots_too(mora):
    summary = mora("solve", REGULARISED).summary
    assert summary["steps"] < 100
    assert summary["error_max"] < 2e-6


def test_a_monitor_is_taken_on_the_knots_of_its_time(mora):
    result = mora("solve", FRONT + "monitor: {mass: integral(u)}", "-log_view")
    assert moved(result)
    masses = [0.25 + t / 2 for t in result.column("t", "monitors.csv")]
    assert result.column("mass", "monitors.csv") == pytest.approx(masses, abs=1e-6)


def test_a_monitor_of_the_rate_is_that_at_a_fixed_place(mora):
    result = mora("solve", FRONT + "monitor: {flow: integral(u_t)}", "eps=1e-2")
    assert result.column("flow", "monitors.csv")[1:] == pytest.approx(
        [0.5] * result.summary["steps"], abs=1e-4)


@pytest.mark.parametrize("ranks", [1, 2])
def test_moving_knots_resume_from_a_checkpoint(mora, ranks):
    result = resume(mora, FRONT, TIMES, interrupt(mora, FRONT, TIMES, step=6), ranks=ranks)
    assert result.summary["steps"] < 30
    assert largest_error(result, front) < 2e-6
