"""Rectangles and boxes: orders, every kind of term and side, the solvers, and the ranks."""
import re

import pytest
from measures import order
from pytest import approx

SQUARE, CUBE = "{x: [0, 1], y: [0, 2]}", "{x: [0, 1], y: [0, 2], z: [-1, 0]}"
MIXED = "{left: u = 0, right: u_n + u^3 = 0, bottom: u_n = 0, all: u_n + 2*u = 0}"
# Quadratic splines hold this solution at every time, so any error is that of the steps.
IN_TIME = "(1 + x - x^2*y + x*y^2/4)*cos(2*t)"


def box(equation, exact, boundary="{all: u = 0}", domain=SQUARE, more=""):
    return (f"equation: {equation}\ndomain: {domain}\nboundary: {boundary}\nexact: {exact}\n"
            f"manufacture: true\n{more}")


def iterations(result):
    counts = re.findall(r"^ *Linear solve converged due to \w+ iterations (\d+)", result.stdout,
                        re.MULTILINE)
    return max(map(int, counts))


@pytest.mark.parametrize("domain, exact, degree, continuity, elements", [
    *((SQUARE, "sin(3*x + 2*y + x*y)", p, p - 1, 12) for p in (1, 2, 3, 5)),
    (SQUARE, "sin(3*x + 2*y + x*y)", 2, 0, 12),
    *((CUBE, "sin(2*x + y - z + x*z)", p, p - 1, 5) for p in (1, 2, 3))])
def test_the_order_in_space_is_the_degree_plus_one(mora, domain, exact, degree, continuity,
                                                   elements):
    problem = box("-dx((1 + x*y)*u_x) - laplace(u) + u_xy/2 + y*u_x + u = 0", exact, MIXED, domain)
    assert order(mora, problem, f"-degree {degree} -continuity {continuity} -vtk 0", "-elements",
                 elements) == approx(degree + 1, abs=0.3)


def test_a_channel_is_periodic_along_one_axis(mora):
    problem = box("-laplace(u) + u_x + u = 0", "exp(y*sin(2*pi*x)/2)",
                  "{left: periodic, right: periodic, bottom: u = 0, top: u_n = 0}")
    assert order(mora, problem, "-degree 3", "-elements", 24) == approx(4, abs=0.3)


@pytest.mark.parametrize("scheme, expected, steps", [
    ("cn", 2, 16), ("theta", 2, 16), ("rothe", 1, 32), ("radau -ts_radau_stages 2", 3, 16),
    ("gauss -ts_gauss_stages 1", 2, 16)])
def test_delay_integrals_and_nonlinearity_combine_under_each_scheme(mora, scheme, expected, steps):
    problem = box("u_t = laplace(u) - u*u(t - 0.25) + x*integral(y*u)/9", IN_TIME,
                  "{left: u_n = 0, all: -u_n = u + integral(exp(-x)*u)/5}", more="time: 1\n")
    assert order(mora, problem, f"-degree 2 -elements 3x4 -ts_type {scheme} -vtk 0", "-steps",
                 steps, key="final_error_l2") == approx(expected, abs=0.3)


@pytest.mark.parametrize("domain, elements, ranks", [(SQUARE, "48x40", 3), (CUBE, "10x12x9", 2)])
def test_a_system_is_solved_alike_on_one_rank_and_on_several(mora, domain, elements, ranks):
    """The splines hold the solution, and the trapezoid rule is exact for it."""
    problem = box("[u_t = laplace(u) - u*v, v_t = laplace(v(t - 0.1))/2 + laplace(v) + u]",
                  "{u: (1 + t)*x*y^2, v: (2 - t)*(x^2 - y)}",
                  "{left: [u = integral(v)/4, v_n = 0], all: [u_n + u = 0, v = 0]}", domain,
                  "unknowns: [u, v]\ntime: 0.2\n")
    for n in (1, ranks):
        result = mora("solve", problem,
                      f"-degree 2 -elements {elements} -ts_type cn -steps 2 -vtk 0 -malloc_dump",
                      ranks=n)
        assert result.summary["error_max"] < 1e-9
        assert "bytes" not in result.stdout + result.stderr


@pytest.mark.parametrize("equation, options", [
    ("-laplace(u) + u = 0", ""),
    ("-dx((2 + sin(3*x*y))*u_x) - dy((2 + sin(3*x*y))*u_y) + (x - y)*u_x = 0", ""),
    ("-laplace(u) + u = 0", "-ksp_ladder_first multigrid")])
def test_iterations_stay_flat_as_the_mesh_is_refined(mora, equation, options):
    problem = box(equation, "sin(3*x + y)")
    coarse, fine = (mora("solve", problem, f"-elements {n} -ksp_converged_reason -vtk 0 {options}")
                    for n in (48, 144))
    assert iterations(fine) <= 1.3 * iterations(coarse) + 1 and iterations(fine) < 30
    assert coarse.summary["error_l2"] / fine.summary["error_l2"] == approx(3 ** 4, rel=0.1)


@pytest.mark.parametrize("options, words", [
    ("-pc_type lu", "type: lu"), ("-ksp_type gmres -pc_type gamg", "type: gamg"),
    ("-ksp_type bcgs -pc_type ilu", "type: bcgs"), ("-kronecker 0", "type: tensor")])
def test_petsc_options_choose_the_solver(mora, options, words):
    problem = box("-laplace(u) + x*u_x = 0", "x^2*y - y^2", MIXED.replace("^3", ""))
    result = mora("solve", problem, f"-degree 2 -elements 48 -ksp_view -vtk 0 {options}")
    assert words in result.stdout and result.summary["error_max"] < 1e-8


def test_an_indefinite_problem_is_solved_too(mora):
    problem = box("laplace(u) + 900*(1 + sin(9*x*y)/2)*u = 0", "x^2*y - y^2")
    assert mora("solve", problem, "-degree 2 -elements 48 -vtk 0").summary["error_max"] < 1e-8


def test_layers_along_two_sides_leave_the_error_uniform(mora):
    result = mora("sweep", "box-layers.yaml", "eps=1e-4,1e-10 -elements 16 -refine 2")
    rows = result.rows("table.csv")
    assert float(rows[3]["error_max"]) == approx(float(rows[1]["error_max"]), rel=0.3)
    assert float(rows[3]["order_max"]) > 3


def test_a_thin_convection_layer_gets_its_mesh_unasked(mora):
    problem = box("-1e-8*laplace(u) - u_x + u = 0", "(1 - x)*(1 - exp(-1e8*x))*y*(2 - y)")
    summary = mora("solve", problem, "-tol 1e-4 -vtk 0").summary
    assert summary["error_max"] < 2e-4 and summary["unknowns"] < 10000


def test_the_conditions_of_a_large_box_hold(mora):
    """Beyond 20,000 rows they are solved iteratively. Linear splines hold this solution."""
    problem = box("laplace(u) = 0", "1 + x*y*z - 2*y", domain=CUBE)
    result = mora("solve", problem, "-degree 1 -elements 100x100x4 -vtk 0 -rim_ksp_view", ranks=2)
    assert "type: asm" in result.stdout and result.summary["error_max"] < 1e-10


@pytest.mark.parametrize("equation, options, words", [
    ("u_t = laplace(u) + integral(u(s, y), s, 0, y)", "", "another axis"),
    ("u_t + u_x + u*u_x - laplace(u_t) = 0", "-ts_type lsq", "dimension"),
    ("u_t = laplace(u)", "-elements 4x4x4", "2 directions"),
    ("u_t = laplace(u)", "-elements 40000", "memory")])
def test_what_a_box_cannot_do_is_refused_by_name(mora, equation, options, words):
    problem = (f"equation: '{equation}'\ndomain: {SQUARE}\nboundary: {{all: u = 0}}\n"
               "initial: 0\ntime: 1\n")
    assert words in mora("solve", problem, options, status=2).stderr
