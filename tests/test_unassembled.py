"""Rectangles and boxes without a stored matrix: the modes, the steps, and the way back to one."""
import math
import re
import subprocess

import pytest
from pytest import approx

SQUARE, CUBE = "{x: [0, 1], y: [0, 2]}", "{x: [0, 1], y: [0, 2], z: [-1, 0]}"
CHANNEL = "{left: periodic, right: periodic, bottom: u = 0, top: u_n = 0}"
QUIET = "-vtk 0 -log_view"


def box(equation, exact, boundary="{all: u = 0}", domain=SQUARE, more=""):
    return (f"equation: {equation}\ndomain: {domain}\nboundary: {boundary}\nexact: {exact}\n"
            f"manufacture: true\n{more}")


def calls(result, event):
    found = re.search(rf"^{event} +(\d+)", result.stdout, re.MULTILINE)
    return int(found.group(1)) if found else 0


def stores(result):
    """Each product with the entries of a large matrix is logged."""
    return calls(result, "MoraMultRuns") > 0


@pytest.mark.parametrize("problem, options, ranks", [
    (box("-laplace(u) = 0", "1 + x^3*y - y^2"), "-degree 5 -elements 30x23", 1),
    (box("-dx((1 + x^2)*u_x) - 3*u_yy + y*u = 0", "1 + x^3*y - y^2",
         "{left: u = 0, right: u_n + 2*u = 0, bottom: u_n = 0, top: u = 0}"),
     "-degree 4 -elements 41x38", 4),
    (box("-laplace(u) + u = 0", "x*y^2*z - z^3", "{left: u_n = 0, all: u = 0}", CUBE),
     "-degree 3 -elements 9x12x10", 3),
    (box("-laplace(u) + 40*u_x + u = 0", "y^2*sin(2*pi*x)", CHANNEL),
     "-degree 7 -elements 53x12", 2),
    (box("[-laplace(u) = w, -laplace(w) = 0]", "{u: x^3*y^2, w: 1 - x*y}", "{all: [u = 0, w = 0]}",
         more="unknowns: [u, w]\n"), "-degree 4 -elements 30", 1),
], ids=["Dirichlet", "Robin", "cube", "convection", "system"])
def test_a_separable_problem_is_one_solve_in_the_modes(mora, problem, options, ranks):
    result = mora("solve", problem, f"{options} {QUIET} -ksp_converged_reason -malloc_dump", ranks)
    assert re.findall(r"Linear solve converged .* (\d+)", result.stdout)[0] == "1"
    assert calls(result, "MoraModalSolve") > 0 and not stores(result)
    assert result.summary["error_max"] < 1e-10
    assert not re.search(r"\d+ bytes", result.stdout + result.stderr)


@pytest.mark.parametrize("elements, modes", [(60, "Fourier"), (59, "dense"), (24, "dense")])
def test_a_periodic_axis_takes_the_faster_transform(mora, elements, modes):
    result = mora("solve", box("-laplace(u) = 0", "y^2*sin(2*pi*x)", CHANNEL),
                  f"-degree 7 -elements {elements}x20 -vtk 0 -ksp_view")
    assert f"{modes} modes along x" in result.stdout and "dense modes along y" in result.stdout
    assert result.summary["error_max"] < 1e-9


@pytest.mark.parametrize("domain, elements, ranks", [
    ("{x: [0, 1], y: [0, 1]}", "48x25", 1), ("{x: [0, 1], y: [0, 1]}", "48x50", 3),
    ("{x: [0, 1], y: [0, 1], z: [0, 1]}", "48x20x9", 2)])
def test_a_semilinear_system_with_a_delay_needs_no_krylov_method(mora, domain, elements, ranks):
    problem = box("[u_t = laplace(u)/9 + u*(1 - v(t - 0.3)), v_t = laplace(v) + v_x + u^2*v]",
                  "{u: (1 + t^2)*sin(2*pi*(x + y)), v: (1 - t)*cos(2*pi*x)}", "periodic", domain,
                  "unknowns: [u, v]\ntime: 0.4\n")
    result = mora("solve", problem, f"-degree 5 -elements {elements} -steps 2 {QUIET}", ranks)
    assert calls(result, "MoraFourier") > 0 and calls(result, "KSPSolve") == 0
    assert calls(result, "MoraFit") == 2  # the start, and the one factor in space of the history
    assert result.summary["error_max"] < 2e-7


def test_a_solve_that_is_right_but_for_its_size_is_not_taken_for_exact(mora):
    """The two unknowns have different modes, which leave out the exchange between them."""
    problem = """
        equation:
          - u_t = dx((1 + x)*u_x) + u_yy + 50*(v - u) - u
          - v_t = laplace(v) + 50*(u - v) - v
        unknowns: [u, v]
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {all: [u_n = 0, v_n = 0]}
        initial: {u: 1, v: 1}
        time: 1
        """
    result = mora("solve", problem, f"-degree 2 -elements 2 -steps 20 {QUIET} -at_t 1")
    assert calls(result, "MoraModalSolve") > 0
    assert result.column("u") == approx(len(result.rows()) * [math.exp(-1)], abs=1e-9)


def test_a_stiff_and_uneven_reaction_gets_krylov_solves(mora):
    """Its mean is 1e4 times what it is near x = 0, where updates would be too small to notice."""
    problem = box("u_t = laplace(u)/100 - 1e5*x^4*u^3", "(1 + t)*(1 + x*y^2)", more="time: 1\n")
    result = mora("solve", problem, f"-degree 3 -elements 12 -steps 5 {QUIET}")
    assert calls(result, "KSPSolve") > 5 and result.summary["error_max"] < 1e-9


@pytest.mark.parametrize("scheme", ["radau", "cn"])
@pytest.mark.parametrize("equation", [
    "u_t = dx(exp(8*x*y)*u_x) + dy(exp(8*x*y)*u_y)", "u_t + 90*(u_x + x*u_y) = laplace(u)/100",
    "u_t = dx(exp(8*x*y)*u_x) + u_yy + integral(u)"])
def test_what_the_modes_do_not_suit_gets_its_matrix(mora, equation, scheme):
    problem = box(equation, "(1 + t)*(1 + x*y^2)", more="time: 1\n")
    result = mora("solve", problem,
                  f"-degree 2 -elements 46 -quadrature 6 -steps 2 -ts_type {scheme} {QUIET}")
    assert stores(result) and result.summary["error_max"] < 1e-8


def test_a_long_strip_finds_no_dense_modes_along_its_length(mora):
    result = mora("solve", box("-laplace(u) = 0", "x^2*y"), f"-degree 2 -elements 5000x4 {QUIET}")
    assert calls(result, "MoraModes") == 0 and result.summary["error_max"] < 1e-8


def run_within(mora, mebibytes, problem, arguments):
    line = mora.command_line("solve", problem, arguments, 1, mora.folder / "limited")
    return subprocess.run(["sh", "-c", f'ulimit -d {1024 * mebibytes} && exec "$@"', "sh", *line],
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300)


def test_memory_is_asked_for_what_is_stored(mora):
    """The matrix of degree 7 would have 3375 entries in a row, and take 0.9 GB."""
    problem = box("-laplace(u) = 0", "x*y*z", domain=CUBE)
    options = "-degree 7 -vtk 0 -at_x 0.5 -at_y 1 -at_z 0"
    refused = run_within(mora, 600, problem, f"{options} -elements 21 -pc_type ilu")
    assert refused.returncode == 2 and "a matrix of this mesh" in refused.stderr
    refused = run_within(mora, 600, problem, f"{options} -elements 135")
    assert refused.returncode == 2 and "a solve on this mesh" in refused.stderr
    assert run_within(mora, 600, problem, f"{options} -elements 21").returncode == 0


@pytest.mark.parametrize("degree, boundary, ranks", [
    (3, "{all: u_n = 0}", 1), (4, "periodic", 2), (7, "{all: u = 0}", 1),
    (5, "{all: u_n = 0}", 3)])
def test_weighted_quadrature_keeps_the_order_and_the_error(mora, degree, boundary, ranks):
    """Without diffusion to speak of, the reaction alone decides the error."""
    problem = box("u_t = laplace(u)/1e4 + u - u^3", "(1 + t)*sin(2*pi*x + 1)*cos(pi*y)", boundary,
                  more="time: 0.5\n")
    options = f"-degree {degree} -ts_adapt_type basic -ts_atol 1e-9 -ts_rtol 1e-9 -vtk 0"
    coarse, fine, gauss = (
        mora("solve", problem, f"{options} {extra}", ranks).summary["error_l2"]
        for extra in ("-elements 12", "-elements 24", f"-elements 12 -quadrature {degree + 1}"))
    assert math.log2(coarse / fine) == approx(degree + 1, abs=0.5)
    assert coarse == approx(gauss, rel=0.2) and coarse != approx(gauss, rel=1e-9, abs=0)
