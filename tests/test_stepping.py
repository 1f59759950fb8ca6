"""The theta methods and their options, and what a time scheme may know."""
import math
import re

import pytest

from conftest import ROOT

# No flux and no gradient, so these are ordinary differential equations.
FLAT = """
    equation: %s
    domain: [0, 1]
    boundary: {all: u_x = 0}
    initial: 1/4
    time: 1
    options: {degree: 1, elements: 2, at_x: 1/2, at_t: 1}
    """
DECAY, LOGISTIC = FLAT % "u_t = u_xx - u", FLAT % "u_t = u_xx + u*(1 - u)"


@pytest.mark.parametrize("options, solves", [
    ("", 0), ("-snes_rtol 1e-3", 0), ("-snes_converged_reason", 4), ("-snes_monitor", 4),
    ("-snes_lag_jacobian 2", 4), ("-snes_error_if_not_converged", 4), ("-snes_view_solution", 4),
    ("-ts_theta_initial_guess_extrapolate", 4)])
def test_a_linear_step_calls_snes_only_if_that_would_show(mora, options, solves):
    result = mora("solve", DECAY, f"-ts_type cn -steps 4 {options} -log_view")
    counted = re.search(r"^SNESSolve +(\d+)", result.stdout, re.MULTILINE)
    assert (int(counted.group(1)) if counted else 0) == solves
    assert result.column("u") == pytest.approx([(7 / 9) ** 4 / 4], abs=1e-13)


def test_extrapolation_moves_the_state_that_a_single_solve_linearises_about(mora):
    u, last = 1 / 4, 1 / 4
    for _ in range(4):
        guess = 2 * u - last
        residual, slope = 4 * (guess - u) - guess * (1 - guess), 4 - (1 - 2 * guess)
        u, last = guess - residual / slope, u
    result = mora("solve", LOGISTIC, "-ts_type beuler -steps 4 -snes_type ksponly "
                  "-ts_theta_initial_guess_extrapolate")
    assert result.column("u") == pytest.approx([u], abs=1e-13)


@pytest.mark.parametrize("scheme, order", [("cn", 2), ("theta", 2), ("beuler", 1)])
def test_adaptive_theta_steps_follow_the_root_of_the_tolerance(mora, scheme, order):
    """The estimate is of order 2 in the step, so a 16th of the tolerance quarters the steps."""
    errors = [abs(mora("solve", DECAY, f"-ts_type {scheme} -ts_dt 1e-4 -ts_rtol 0 -ts_atol {tol}")
                  .column("u")[0] - math.exp(-1) / 4) for tol in (16e-7, 1e-7)]
    assert math.log(errors[0] / errors[1], 4) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("scheme, option", [
    ("cn", "-ts_theta_theta 0.7"), ("beuler", "-ts_theta_endpoint"),
    ("rothe", "-ts_theta_theta 0.7")])
def test_only_theta_takes_the_options_of_theta(mora, scheme, option):
    refused = mora("solve", DECAY, f"-steps 1 -ts_type {scheme} {option}", status=2)
    assert "use -ts_type theta" in refused.stderr
    theta = 0.7 if "0.7" in option else 0.5
    assert mora("solve", DECAY, f"-steps 1 -ts_type theta {option}").column("u") == pytest.approx(
        [theta / (1 + theta) / 4], abs=1e-13)


def test_a_scheme_sees_only_the_system():
    """But for lsq, which is a discretisation in space as well."""
    source = ROOT / "src"
    for path in [*source.glob("time/irk/*.[ch]"), *(source / name for name in (
            "time/theta.c", "time/ts_type.c", "time/consistent.c", "stability/polish.c",
            "stability/schemes/recurrence.c", "stability/schemes/stepmap.c"))]:
        assert not re.search(r"->(form|assembler|space)\b|MoraAssemble", path.read_text()), path
