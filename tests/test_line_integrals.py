"""Integrals along some axes of a box, against closed forms."""
import math

import pytest
from measures import order
from pytest import approx

SQUARE = "domain: {x: [0, 1], y: [0, 1]}\n"


@pytest.mark.parametrize("integral, value", [
    ("integral(u(s, y), s, 0, 1)", "(e - 1)*exp(2*y)"),
    ("integral((s < 0.3)*u(x, s)^2, s, 0.1, 1)/9", "exp(2*x)*(exp(1.2) - exp(0.4))/36"),
    ("integral((x - s)*u(s, y), s, 0, x)", "(exp(x) - 1 - x)*exp(2*y)"),
    ("integral(integral(u(r, s), r, 0, x), s, 0, y)", "(exp(x) - 1)*(exp(2*y) - 1)/2"),
    ("integral(exp(y*s)*u(0.5, s), s, 0, 1)", "exp(0.5)*(exp(y + 2) - 1)/(y + 2)")])
def test_an_equation_with_an_integral_along_lines_has_order_four(mora, integral, value):
    problem = (f"equation: -laplace(u) + {integral} = -5*exp(x + 2*y) + {value}\n{SQUARE}"
               "boundary: u = exp(x + 2*y)\nexact: exp(x + 2*y)\n")
    assert order(mora, problem, "-degree 3", "-elements", 8) == approx(4, abs=0.2)


@pytest.mark.parametrize("condition, ranks", [
    ("u = integral(u(s, y), s, 0, 1)/(e - 1)", 1),
    ("u_x = integral(s*u(s, y), s, 0, 1)", 1),
    ("integral(u(s, y), s, 0, 1) = (e - 1)*exp(y + 2*t)", 2)])
def test_a_condition_along_lines_meets_the_tolerance(mora, condition, ranks):
    problem = (f"equation: u_t = laplace(u)\n{SQUARE}time: 0.5\nexact: exp(x + y + 2*t)\n"
               f"boundary: {{left: '{condition}', all: u = exp(x + y + 2*t)}}\n"
               "monitor: {m: 'integral(u(s, 0.5), s, 0, 1)'}\n")
    result = mora("solve", problem, ranks=ranks)
    assert result.summary["error_max"] < 2e-5
    assert result.column("m", "monitors.csv")[-1] == approx((math.e - 1) * math.exp(1.5), rel=1e-6)


def test_lines_and_planes_in_three_dimensions_have_order_three(mora):
    problem = ("equation: -laplace(u) + integral(u(x, s, z), s, 0, y) + "
               "integral(integral(u(r, s, z), r, 0, 1), s, 0, 1) = "
               "-2*E - exp(x + z) + (e - 1)^2*exp(z)\n"
               "domain: {x: [0, 1], y: [0, 1], z: [0, 1]}\nlet: {E: exp(x + y + z)}\nexact: E\n"
               "boundary: {back: 'u = integral(s*u(x, y, s), s, 0, 1)', all: u = E}\n")
    assert order(mora, problem, "-degree 2", "-elements", 5, ranks=2) == approx(3, abs=0.2)


def test_a_fractional_derivative_along_each_axis_takes_two_conditions(mora):
    problem = ("equation: (integral(u_xx(s, y)/sqrt(x - s), s, 0, x) + integral(u_yy(x, s)/"
               "sqrt(y - s), s, 0, y))/sqrt(pi) = 120*(x^3.5*y^5 + x^5*y^3.5)/gamma(4.5)\n"
               f"{SQUARE}boundary: u = x^5*y^5\nexact: x^5*y^5\n")
    assert order(mora, problem, "-degree 3", "-elements", 8) == approx(4, abs=0.3)


@pytest.mark.parametrize("integral, words", [
    ("integral(u(s, y), s, 0, y)", "coordinate of another axis"),
    ("integral(u(s, x), s, 0, 1)", "its own coordinate"),
    ("integral(sin(x*u(s, y)), s, 0, 1)", "known kernels"),
    ("integral(integral(u(r, s), r, 0, s), s, 0, 1)", "no box")])
def test_an_integral_that_mixes_the_axes_is_refused(mora, integral, words):
    assert words in mora("solve", f"equation: u = 1 + {integral}\n{SQUARE}", status=2).stderr
