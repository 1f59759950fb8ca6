"""Each linear solver runs where it should, and solves the problem."""
import math

import pytest

LINE = 'equation: "{}"\ndomain: [0, 1]\nboundary: {}\nexact: "{}"\n'


@pytest.mark.parametrize("equation, exact, options, words", [
    ("-u_xx = 0", "1 + x", "-degree 1", "half bandwidth 1, tridiagonal kernel"),
    ("-u_xx = -6*x", "x^3", "-degree 3", "half bandwidth 3, Crout kernel"),
    # With linear elements of h = 1/11, the diagonal entries 2/h - 363 (2h/3) vanish.
    ("-u_xx - 363*u = -363*x", "x", "-degree 1 -elements 11", "half bandwidth 1, pivoting kernel")])
def test_the_kernel_follows_from_the_matrix(mora, equation, exact, options, words):
    problem = LINE.format(equation, f"{{all: u = {exact}}}", exact)
    result = mora("solve", problem, f"{options} -ksp_view")
    assert words in result.stdout and result.summary["error_max"] < 1e-11


def test_a_ring_is_folded_into_a_band(mora):
    problem = LINE.format("u - u_xx = 2", "periodic", "2")
    result = mora("solve", problem, "-degree 2 -elements 30 -ksp_view")
    assert "half bandwidth 4, folded" in result.stdout and result.summary["error_max"] < 1e-11


def test_fast_diagonalisation_factors_its_lines_as_a_batch(mora):
    problem = ("equation: u - laplace(u) = x*y\ndomain: {x: [0, 1], y: [0, 1]}\n"
               "boundary: {all: u = x*y}\nexact: x*y\n")
    result = mora("solve", problem, "-degree 2 -elements 8 -vtk 0 -pc_type tensor -ksp_view")
    assert "half bandwidth 2, batch kernel" in result.stdout and result.summary["error_max"] < 1e-11


@pytest.mark.parametrize("options, words", [("", "type: woodbury"),
                                            ("-roots_pc_type lu", "type: gmres")])
def test_roots_with_an_integral_are_found_under_either_solver(mora, options, words):
    """The mode sin(kx) meets the condition where tan(k/2) = k, and has the root -k²."""
    problem = ("equation: u_t = u_xx\ndomain: [0, 1]\n"
               "boundary: {left: u = 0, right: u = integral(u)}\n")
    result = mora("stability", problem, f"-roots 1 -elements 24 -roots_ksp_view {options}")
    k = math.sqrt(-result.summary["roots"][0]["re"])
    assert words in result.stdout and math.tan(k / 2) == pytest.approx(k, rel=1e-7) and 2 < k < 3
