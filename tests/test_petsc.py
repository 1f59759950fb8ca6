"""PETSc's options mean the same on every version and build, and its views tell the truth."""
import math
import re
import subprocess

import pytest

from conftest import Result

HEAT = """
    equation: u_t = u_xx
    domain: [0, pi]
    boundary: {all: u = 0}
    initial: sin(x)
    exact: exp(-t)*sin(x)
    time: 1
    let: {h: 1/4}
    options: {degree: 7, elements: 8, ts_type: cn%s}
    """
# No flux and no gradient: u follows the logistic law.
LOGISTIC = """
    equation: u_t = u_xx + u*(1 - u)
    domain: [0, 1]
    boundary: {all: u_x = 0}
    initial: 1/4
    time: 1
    options: {degree: 2, elements: 4, steps: 8, at_x: 1/2, at_t: 1}
    """
LOGISTIC_END = 1 / (1 + 3 / math.e)
NAMES = ["ts_dt", "ts_time_step"]


def trapezoidal(dt):
    """The factor by which a step of the trapezoidal rule shrinks the solution of u' = -u."""
    return (1 - dt / 2) / (1 + dt / 2)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("in_file, typed", [
    ("", "-NAME h"), (", NAME: h", ""), (", steps: 3", "-NAME h"), (", ts_dt: 1", "-NAME h"),
    (", ts_time_step: 1", "-NAME h"), (", NAME: 1", "-steps 4")])
def test_the_step_has_two_names_and_the_typed_one_wins(mora, name, in_file, typed):
    result = mora("solve", HEAT % in_file.replace("NAME", name),
                  typed.replace("NAME", name) + " -at_x pi/2 -at_t 1")
    assert result.column("u") == pytest.approx([trapezoidal(1 / 4) ** 4], abs=1e-8)
    assert not result.stderr and "DEPRECAT" not in result.stdout


@pytest.mark.parametrize("name, other", [NAMES, NAMES[::-1]])
def test_a_sweep_over_either_name_replaces_the_other_and_shows_order_two(mora, name, other):
    result = mora("sweep", HEAT % f", {other}: 1", f"{name}=1/10,1/20")
    assert float(result.rows("table.csv")[1]["order_max"]) == pytest.approx(2, abs=0.01)
    assert not result.stderr


@pytest.mark.parametrize("name", NAMES)
def test_stability_takes_either_name(mora, name):
    summary = mora("stability", HEAT % "", f"-elements 2 -degree 1 -{name} 0.1").summary
    # One hat function on (0, pi): stiffness against mass is 12/pi^2.
    assert summary["spectral_radius"] == pytest.approx(trapezoidal(0.1 * 12 / math.pi**2))


@pytest.mark.parametrize("options, phrase", [
    ("-ts_dt 1/2 -ts_time_step 1/4", "keep one"), ("-steps 2 -ts_time_step 1/4", "keep one"),
    ("-steps 2 -ts_final_time 0.5", "use that"),
    ("-steps 2 -ts_type radau -snes_type newtonsl", "newtonsl"),
    ("-steps -1 -ksp_type gmres", "whole number")])
def test_a_refusal_gives_its_reason_and_no_list_of_unused_options(mora, options, phrase):
    result = mora("solve", HEAT % "", options, status=2)
    assert phrase in result.stderr and "unused" not in result.stdout + result.stderr


def test_options_left_still_lists_them(mora):
    result = mora("solve", HEAT % "", "-steps 2 -pc_sor_omega 1 -options_left")
    assert "Option left: name:-pc_sor_omega" in result.stdout


def test_a_long_list_of_roots_is_found(mora):
    summary = mora("stability", HEAT % "", "-elements 64 -roots 14").summary
    assert [root["re"] for root in summary["roots"]] == pytest.approx(
        [-k * k for k in range(1, 15)], rel=1e-7)


@pytest.mark.parametrize("scheme", ["radau", "gauss"])
@pytest.mark.parametrize("options, shown, ranks", [
    ("", "simplified Newton", 1), ("-snes_type newtonls", "type: newtonls", 2),
    ("-snes_linesearch_type bt", "type: bt", 1),
    ("-snes_lag_jacobian 2", "rebuilt every 2", 1), ("-snes_mf_operator", "matrix-free", 1)])
def test_collocation_runs_the_snes_that_it_shows(mora, scheme, options, shown, ranks):
    result = mora("solve", LOGISTIC, f"-ts_type {scheme} {options} -ts_view -snes_monitor "
                  "-snes_converged_reason -malloc_dump", ranks)
    assert result.column("u") == pytest.approx([LOGISTIC_END], abs=1e-9)
    assert shown in result.stdout and "bytes" not in result.stdout and not result.stderr
    iterations = [int(n) for n in re.findall(r"solve converged .* iterations (\d+)", result.stdout)]
    assert len(iterations) == result.stdout.count("  0 SNES Function norm") == 8
    assert f"nonlinear solver iterations={sum(iterations)}\n" in result.stdout


@pytest.mark.parametrize("options, shown", [
    ("-snes_fd", "simplified"), ("-snes_fd_color -snes_type newtonls", "newtonls"),
    ("-snes_grid_sequence 1", "simplified"), ("-npc_snes_type qn -snes_mf_operator", "newtonls"),
    ("-snes_type fas", "simplified"), ("-snes_type shell -snes_lag_jacobian 2", "newtonls"),
    ("-snes_type nasm", "simplified"), ("-snes_type qn", "simplified")])
def test_collocation_warns_of_an_option_that_it_cannot_follow_and_goes_on(mora, options, shown):
    result = mora("solve", LOGISTIC, f"{options} -ts_view")
    assert result.column("u") == pytest.approx([LOGISTIC_END], abs=1e-9)
    assert f"{options.split()[0]} is not used" in result.stderr
    assert result.stderr.count("warning") == 1 and result.stdout.count("SNES Object") == 1
    assert f"type: {shown}" in result.stdout


@pytest.mark.parametrize("scheme", ["radau", "gauss"])
def test_one_newton_step_of_one_stage_is_the_linearly_implicit_scheme(mora, scheme):
    """So -snes_type is not merely shown: iterated, these give 0.6 and more."""
    result = mora("solve", LOGISTIC, f"-ts_type {scheme} -ts_{scheme}_stages 1 -steps 1 "
                  "-snes_type ksponly")
    rate, slope, reach = 3 / 16, 1 / 2, {"radau": 1, "gauss": 1 / 2}[scheme]
    assert result.column("u") == pytest.approx([1 / 4 + rate / (1 - reach * slope)], abs=1e-6)


def test_another_snes_serves_a_tolerance_and_a_delay_inside_the_step(mora):
    result = mora("solve", """
        equation: u_t = u_xx - u*u(t - 1/100) + integral(u)
        domain: [0, 1]
        boundary: {all: u = 0}
        exact: cos(t)*sin(pi*x)
        manufacture: true
        time: 1
        """, "-tol 1e-5 -snes_type newtonls")
    assert result.summary["error_max"] < 2e-5


@pytest.mark.parametrize("snes", ["qn", "anderson", "ncg"])
def test_an_iteration_that_is_stuck_does_not_pass_for_converged(mora, snes):
    """The scheme is exact for a solution that is linear in t, and the splines for a parabola."""
    problem = mora.file("""
        equation: u_t = u_xx + u*(1 - u)
        domain: [0, 1]
        boundary: {all: u = 0}
        exact: (1 - t/2)*x*(1 - x)
        manufacture: true
        time: 1
        """)
    options = f"-degree 2 -elements 8 -steps 8 -ts_type cn -snes_type {snes}"
    process = subprocess.run(mora.command_line("solve", problem, options, 1, mora.folder / "out"),
                             capture_output=True, text=True)
    summary = Result(process, mora.folder / "out").summary
    assert summary["error_max"] < 1e-7 if process.returncode == 0 else "diverged" in process.stderr


@pytest.mark.parametrize("scheme", ["cn", "radau -ts_radau_stages 1"])
def test_a_view_counts_one_solve_for_each_linear_step(mora, scheme):
    text = mora("solve", HEAT % "", f"-ts_type {scheme} -steps 7 -ts_view").stdout
    assert "of nonlinear solver iterations=7\n" in text
    assert "of linear solver iterations=7\n" in text


# PETSc's own factorisations, as where it has no MUMPS. The rows of these matrices are below 1e-18.
OWN_LU = "-ksp_ladder_first direct -direct_pc_factor_mat_solver_type petsc"
TINY = """
    equation: laplace(u) = 0
    domain: {x: [0, 1], y: [0, 1]}
    boundary: {all: u = x*y}
    exact: x*y
    """.replace("laplace", "1e-20*laplace")


@pytest.mark.parametrize("options, ranks", [
    (OWN_LU, 1), ("-pc_type lu -pc_factor_mat_solver_type petsc", 1), ("-pc_type ilu", 1),
    ("-pc_type redundant -redundant_pc_type lu", 2), ("-pc_type asm", 2), ("-pc_type bjacobi", 2)])
def test_small_rows_are_not_zero_pivots(mora, options, ranks):
    result = mora("solve", TINY, f"-degree 2 -elements 48 {options}", ranks)
    assert result.summary["error_max"] < 1e-9


@pytest.mark.parametrize("scale", ["1", "1e-20"])
@pytest.mark.parametrize("source", ["1", "cos(pi*x)"])
def test_a_singular_problem_is_reported_at_any_scale(mora, scale, source):
    """Any multiple of 1 + x may be added."""
    result = mora("solve", f"""
        equation: {scale}*laplace(u) = {scale}*{source}
        domain: {{x: [0, 1], y: [0, 1]}}
        boundary: {{left: u_x = u, right: 2*u_x = u, bottom: u_y = 0, top: u_y = 0}}
        """, f"-degree 2 -elements 48 {OWN_LU}", status=1)
    assert "singular" in result.stderr


@pytest.mark.parametrize("scale", ["1", "1e-20"])
def test_a_singular_step_is_reported_at_any_scale(mora, scale):
    """Backward Euler with dt = 1/3 leaves u_xx alone, with no flux."""
    result = mora("solve", f"""
        equation: {scale}*u_t = {scale}*(u_xx + 3*u)
        domain: [0, 1]
        boundary: {{all: u_x = 0}}
        initial: x
        time: 1
        """, "-degree 1 -elements 7 -ts_type beuler -steps 3 -pc_type lu", status=1)
    assert "singular" in result.stderr
