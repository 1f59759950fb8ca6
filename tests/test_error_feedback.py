"""Error control spends little: it chooses the stages, keeps to one attempt, and starts cheaply."""
import math
import re
from statistics import mean

import pytest
from test_tolerance import CLAIMED, allowed, cooling_rod, worst

SWING = """
    equation: u_t = u_xx - u^3
    domain: [0, pi]
    boundary: {all: u = 0}
    exact: cos(5*t)*sin(x)
    manufacture: true
    time: 10
    """


def test_a_smooth_solution_gets_more_stages_unless_they_are_given(mora):
    free, given = (mora("solve", SWING, options) for options in ("", "-ts_radau_stages 3"))
    assert "(order 13)" in free.stdout and "(order 5)" in given.stdout
    assert free.summary["steps"] < given.summary["steps"] / 4
    for result in (free, given):
        assert result.summary["error_max"] <= CLAIMED * allowed(result)


def test_steps_that_the_data_cut_short_keep_few_stages(mora):
    problem = """
        equation: u_t = u_xx + floor(20*t)
        domain: [0, 1]
        boundary: {all: u_x = 0}
        initial: 0
        time: 5
        """
    result = mora("solve", problem, "-at_t 5")
    assert "(order 5)" in result.stdout
    assert result.column("u")[0] == pytest.approx(99 * 100 / 2 / 20)


def test_the_companion_starts_from_the_step_of_the_run(mora):
    log = mora("solve", SWING, "-snes_converged_reason -estimate_snes_converged_reason").stdout
    own, companion = (mean(map(int, re.findall(rf"Nonlinear {prefix}solve .* (\d+)$", log, re.M)))
                      for prefix in ("", "estimate_ "))
    assert companion < 0.75 * own


def test_errors_that_add_up_tighten_the_steps_within_one_attempt(mora):
    """The phase error of order 5 grows in proportion to the time."""
    problem = """
        equation: [u_t = v, v_t = -u]
        unknowns: [u, v]
        domain: [0, 1]
        exact: {u: cos(t), v: -sin(t)}
        time: 250
        """
    result = mora("solve", problem, "-ts_type radau -tol 1e-4 -degree 1")
    assert result.summary["attempts"] == 1
    assert 0.4 < result.summary["error_max"] / allowed(result) <= CLAIMED


def test_a_large_unknown_is_right_where_it_passes_through_zero(mora):
    problem = SWING.replace("cos(5*t)", "1000*cos(5*t)").replace(" - u^3", "")
    result = mora("solve", problem, "-at_t pi/2,10")
    assert max(abs(u) for u, t in zip(result.column("u"), result.column("t")) if t < 2) < 1.6e-6


def test_the_first_mesh_is_found_without_setting_up_equations(mora):
    problem = """
        equation: u_t = 0
        domain: [0, 1]
        exact: tanh(1e5*(x - 0.3))
        time: 1
        """
    result = mora("solve", problem, "-log_view")
    assert int(re.search(r"^MoraRemesh +(\d+)", result.stdout, re.M)[1]) <= 3
    assert result.summary["error_max"] <= CLAIMED * allowed(result)


def test_the_elements_of_a_rough_start_go_once_it_has_smoothed(mora):
    problem = "equation: u_t = u_xx\ndomain: [0, 1]\nboundary: {all: u = 0}\ninitial: 1\ntime: 0.5"
    result = mora("solve", problem, "-at_t 0.05,0.5")
    assert result.summary["elements"] < 25
    assert worst(result, cooling_rod) <= allowed(result)


@pytest.mark.parametrize("start", ["0", "1e-30", "1e-14*cos(pi*x)"])
@pytest.mark.parametrize("source, gain", [("(t > 0.3)", 0.7), ("max(t - 0.3, 0)^3", 0.7 ** 4 / 4)])
def test_a_source_may_set_in_on_next_to_nothing(mora, start, source, gain):
    problem = f"""
        equation: u_t = u_xx + {source}*2*sin(3*pi*x)^2
        domain: [0, 1]
        boundary: {{all: u_x = 0}}
        initial: {start}
        time: 1
        monitor: {{mass: integral(u)}}
        """
    result = mora("solve", problem)
    assert math.isclose(result.summary["monitor_last"]["mass"], gain, rel_tol=2e-6)
    assert result.summary["steps"] < 200


@pytest.mark.parametrize("tolerance", [1e-8, 1e-9])
def test_steps_do_not_chase_the_fast_waves_that_a_mesh_leaves(mora, tolerance):
    problem = """
        equation: [u_t + w_x = 6*u*u_x, w = u_xx]
        unknowns: [u, w]
        domain: [-30, 30]
        boundary: periodic
        initial: {u: -2*sech(x)^2, w: 0}
        time: 3
        """
    result = mora("solve", problem, f"-tol {tolerance} -ts_max_steps 150")
    assert worst(result, lambda x, t: -2 / math.cosh(x - 4 * t) ** 2) <= CLAIMED * 3 * tolerance
