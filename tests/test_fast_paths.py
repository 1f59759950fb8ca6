"""Each fast path gives the numbers of the general one."""
import re

import pytest

PROBLEMS = {
    "delays": """
        equation: u_t = (1 + x)*u_xx + 0.3*u_xx(t - 0.13) - t*u(t - 0.004) + exp(-t)*sin(x)/(2 + t)
        domain: [0, 1]
        boundary: {left: u = sin(t), right: u_x + 2*u = 1 + t}
        initial: x*cos(t)
        time: 0.3
        """,
    "timeless": """
        equation: u_t - 0.1*u_xxt = u_xx - 3*u_x + 0.5*u_xx(t - 0.07) + x
        domain: [0, 1]
        boundary: {left: u = t^2, right: u = integral(x*u) + u(0.3)/4}
        initial: 0
        time: 0.3
        """,
    "periodic system": """
        equation: [u_t = u_xx - v_x + cos(t)*v - u*v, v_xx - v = u + sin(x - t)]
        unknowns: [u, v]
        domain: [0, 2*pi]
        boundary: periodic
        initial: {u: sin(x), v: -sin(x)}
        time: 0.3
        """,
    "complex integrals": """
        equation: u_t = i*u_xx + (1 + t)*x*integral(u(t - 0.1)) - integral(u(s), s, 0, x)
        domain: [0, 1]
        boundary: {all: u_x = 0}
        initial: cos(pi*x)^2
        time: 0.3
        """,
    "moving weights": """
        equation: u_t = u_xx + integral(if(t > 0.1, x, 2)*u) + integral(u(s, t - 0.1), s, t, 1)
        domain: [0, 1]
        boundary: {left: u = integral(x*cos(t)*u), right: u_x = integral(exp(-x*t)*u)}
        initial: 1 + x^2
        time: 0.3
        """,
    "moving kernels": """
        equation: u_t = u_xx + x*integral(exp(-100*(x - t)^2)*u) + cos(t)*integral(sin(x*t)*u_x)
        domain: [0, 1]
        boundary:
          left: u = integral((abs(x - 0.3 - t) < 0.001)*100*u)
          right: u_x = exp(-t)*integral(exp(-x*t)*u) + integral((sin(90*x + t) > 0.9999)*u)
        initial: 1 + x^2
        time: 0.3
        """,
    "turning kernel": """
        equation: u_t = (1 + i)*u_xx + sin(x)*integral(exp(i*x*t)*u)/9 - abs(integral(u))^2/99
        domain: [0, 2*pi]
        boundary: periodic
        initial: 1 + sin(x)
        time: 0.3
        """,
    "box": """
        equation: u_t = laplace(u) + t*x*y - u^3
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {left: u = t*y, all: u_n = exp(-t)}
        initial: 0
        time: 0.3
        """,
}


def numbers(result):
    return [float(value) for row in result.rows() for value in row.values()]


def calls(result, event):
    found = re.search(rf"^{event} +(\d+)", result.stdout, re.MULTILINE)
    return int(found.group(1)) if found else 0


@pytest.mark.parametrize("name, options, ranks", [
    ("delays", "-ts_type cn -degree 1 -elements 1500", 1),
    ("delays", "-ts_type radau -degree 4 -continuity 1 -elements 9", 2),
    ("timeless", "-ts_type theta -degree 2 -elements 1100", 1),
    ("timeless", "-ts_type gauss -degree 3 -elements 20", 3),
    ("periodic system", "-ts_type cn -degree 3 -elements 600", 2),
    ("periodic system", "-ts_type radau -degree 3 -elements 5", 1),
    ("complex integrals", "-ts_type beuler -degree 2 -elements 30", 1),
    ("moving weights", "-ts_type cn -degree 3 -elements 12", 2),
    ("moving weights", "-ts_type radau -degree 2 -elements 7", 1),
    ("moving kernels", "-ts_type cn -degree 3 -elements 1000", 2),
    ("moving kernels", "-ts_type radau -degree 2 -continuity 0 -elements 700", 1),
    ("turning kernel", "-ts_type cn -degree 3 -elements 600", 2),
    ("box", "-ts_type cn -degree 2 -elements 6", 2),
])
def test_a_stored_affine_part_gives_the_residual_of_quadrature(mora, name, options, ranks):
    general, fast = (mora("solve", PROBLEMS[name],
                          f"{options} -steps 30 -precompute {choice} -log_view", ranks)
                     for choice in (0, 1))
    assert calls(general, "MoraAffine") == 0 < calls(fast, "MoraAffine")
    assert numbers(fast) == pytest.approx(numbers(general), abs=1e-9)


@pytest.mark.parametrize("scheme, ranks", [("radau", 1), ("gauss", 2)])
def test_one_update_solves_a_linear_collocation_step_whose_kernels_move(mora, scheme, ranks):
    """The splines hold the solution, and so does the polynomial of a step."""
    result = mora("solve", """
        equation: u_t = u_xx + t*x*integral(sin(5*x*t)*u)
        domain: [0, 1]
        boundary: {left: u = integral(cos(4*t)*u)/2, right: u_x = exp(-t)*u(0.4)}
        exact: (1 + x - x^2)*(1 + t - t^2)
        manufacture: true
        time: 1
        """, f"-ts_type {scheme} -degree 2 -elements 400 -steps 5 -snes_monitor", ranks)
    assert result.summary["error_max"] < 1e-10
    assert len(re.findall(r"^ *1 SNES", result.stdout, re.MULTILINE)) == 1


def test_patches_of_a_graded_mesh_have_their_own_tables(mora):
    result = mora("solve", """
        equation: u_t = 1e-4*u_xx - u_x + integral(exp(-x*t)*u)
        domain: [0, 1]
        boundary: {all: u = 0}
        exact: (1 + x - x^2)*(1 + t)
        manufacture: true
        time: 1
        """, "-ts_type cn -degree 2 -elements 900 -mesh bakhvalov -steps 3 -log_view")
    assert calls(result, "MoraPatches") > 0 and result.summary["error_max"] < 1e-10


@pytest.mark.parametrize("name, scheme", [
    ("delays", "cn"), ("delays", "theta"), ("timeless", "cn"), ("timeless", "beuler"),
    ("timeless", "theta -ts_theta_theta 0.7 -ts_theta_endpoint"), ("box", "rothe"),
])
def test_a_direct_linear_step_is_the_step_of_petsc(mora, name, scheme):
    general, fast = (mora("solve", PROBLEMS[name],
                          f"-ts_type {scheme} -elements 8 -steps 30 -log_view {extra}")
                     for extra in ("-snes_type ksponly", ""))
    assert calls(general, "SNESSolve") - calls(fast, "SNESSolve") == 30
    assert numbers(fast) == pytest.approx(numbers(general), abs=1e-12)


@pytest.mark.parametrize("general, chosen, event", [
    ("-kronecker 0", "", "MoraKronecker"), ("-pc_type tensor", "", "MoraModalSolve"),
    ("-mat_type aij", "-pc_type tensor", "MoraMultRuns")])
@pytest.mark.parametrize("sides, ranks", [("", 1), ("bottom: periodic, top: periodic,", 2),
                                          ("left: periodic, right: periodic,", 1)])
def test_a_box_gives_the_same_without_its_fast_paths(mora, general, chosen, event, sides, ranks):
    problem = f"""
        equation: u_t = dx((2 + x*y)*u_x) + exp(y)*u_yy + cos(t)*u_x - u(t - 0.1)
        domain: {{x: [0, 1], y: [0, 1]}}
        boundary: {{{sides} all: u = t}}
        initial: sin(2*pi*x)*sin(2*pi*y)
        time: 0.2
        """
    options = "-degree 4 -elements 30 -steps 2 -vtk 0 -log_view"
    slow, fast = (mora("solve", problem, f"{options} {extra}", ranks)
                  for extra in (general, chosen))
    assert calls(slow, event) == 0 < calls(fast, event)
    assert numbers(fast) == pytest.approx(numbers(slow), abs=1e-9)


def test_a_stored_stiffness_matrix_loses_no_digits_on_a_fine_mesh(mora):
    """Row sums that miss 0 by a rounding would leave an error of about 1e-16 N^2."""
    result = mora("solve", """
        equation: u_t = dx((1 + x)*u_x)
        domain: [0, 1]
        boundary: {all: u_x = 0}
        exact: 1
        time: 1
        """, "-ts_type beuler -degree 3 -elements 100000 -steps 2 -precompute 1")
    assert result.summary["error_max"] < 1e-13


@pytest.mark.parametrize("name", ["delays", "timeless", "periodic system"])
def test_tiles_solve_adaptive_steps_as_the_band_does(mora, name):
    options = "-tol 1e-3 -at_x 0:1:5 -at_t 0.3 -log_view"
    tiled, banded = (mora("solve", PROBLEMS[name], f"{options} {more}")
                     for more in ("", "-ksp_type preonly"))
    assert calls(tiled, "MoraTiledLU") > 0
    assert calls(banded, "MoraTiledLU") == 0
    assert 3 * calls(tiled, "KSPSolve") < calls(banded, "KSPSolve")
    assert numbers(tiled) == pytest.approx(numbers(banded), abs=1e-9)
