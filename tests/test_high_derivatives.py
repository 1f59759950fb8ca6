"""Third to sixth derivatives: orders of convergence under every kind of condition, and refusals."""
import re

import pytest
from measures import manufactured, order
from pytest import approx

SMOOTH, MOVING = "exp(x)*cos(5*x)", "exp(x)*cos(5*x + t)"
CLAMPED, HINGED = "[u = 0, u_x = 0]", "[u = 0, u_xx = 0]"
FREE, NO_FLUX = "[u_xx = 0, u_xxx = 0]", "[u_x = 0, u_xxx = 0]"


def plate(equation, exact, **sides):
    conditions = "".join(f"  {side}: {text}\n" for side, text in sides.items())
    return (f"equation: {equation}\ndomain: {{x: [0, 1], y: [0, 1.5]}}\nboundary:\n{conditions}"
            f"exact: {exact}\nmanufacture: true\n")


@pytest.mark.parametrize("degree", [3, 4])
@pytest.mark.parametrize("equation, left, right", [
    ("u'''' = 0", CLAMPED, FREE), ("u'''' + u = 0", NO_FLUX, HINGED),
    ("((1 + x)*u'')'' + u^3 = 0", HINGED, "[u_x = 0, ((1 + x)*u'')' = 0]"),
    ("(2 + x)*u'''' - u''' = 0", CLAMPED, FREE),
    ("((1 + x)*u'')'' + u''' + u = 0", CLAMPED, NO_FLUX),
    ("u'''' = 0", "[u = 0, u_xxx = 0]", "[u_x + u = 0, u_xxx = u]"),
    ("u'''' = 0", "[u = 0, u_xx = u_x]", "[u_xx = 0, u_xxx = u^3/10]"),
    ("u'''' = 0", "[u = integral(u), u_x = u(0.5)]", "[integral(x*u) = 0, u_xx = 0]"),
    ("u'''' = u", "[u = 0, u_x = 0, u_xx = 0]", "u = 0"),
    ("u'''' = u", "[u = 0, u_x = 0, u_xx = 0, u_xxx = 0]", None),
    ("u'''' + u''^2/100 = 0", CLAMPED, HINGED),
    ("u''' + u*u''/10 = 0", CLAMPED, "u_x = 0"), ("u''' = u", "u = 0", "[u_x = 0, u_xx = 0]")])
def test_steady_equations_of_order_three_and_four_have_the_order_of_their_splines(
        mora, equation, left, right, degree):
    problem = manufactured(equation, SMOOTH, left, right)
    assert order(mora, problem, f"-degree {degree}", "-elements", 24) == approx(degree + 1, abs=0.3)


@pytest.mark.parametrize("equation, left, right", [
    ("u_xxxxx = u", "[u = 0, u_x = 0, u_xx = 0]", CLAMPED),
    ("u_xxxxx = u", HINGED, "[u = 0, u_xx = 0, u_xxxx = 0]"),
    ("u_xxxxxx = u", "[u = 0, u_x = 0, u_xx = 0]", "[u = 0, u_xx = 0, u_xxxx = 0]"),
    ("u_xxxxxx = u", "[u_x = 0, u_xxx = 0, u_xxxxx = 0]", "[u = 0, u_x = 0, u_xxx = 0]"),
    ("u_xxxxxx = u", "[u = 0, u_xx = 0, u_xxxx = 0]", "[u_xx = 0, u_xxxx = 0, u_xxxxx = 0]"),
    ("u_xxxxxx = u", "[u_x = 0, u_xx = 0, u_xxxxx = 0]", "[u = 0, u_x = 0, u_xx = 0]")])
def test_quintic_splines_have_order_six_on_equations_of_order_five_and_six(
        mora, equation, left, right):
    problem = manufactured(equation, SMOOTH, left, right)
    assert order(mora, problem, "-degree 5", "-elements", 12) == approx(6, abs=0.35)


def test_quadratic_splines_have_order_two_on_a_beam(mora):
    """The order is at most 2 (p + 1 - m) for an equation of order 2m."""
    problem = manufactured("u'''' = 0", SMOOTH, CLAMPED, HINGED)
    assert order(mora, problem, "-degree 2", "-elements", 32) == approx(2, abs=0.1)


@pytest.mark.parametrize("equation, left, right", [
    ("u_t + u*u_x + u_xxx = 0", "u = 0", CLAMPED),
    ("u_t + u_xxxxt + u_x + u*u_x = 0", HINGED, HINGED),
    ("u_t = (u^3 - u - u_xx/10)_xx", NO_FLUX, "[u_x = 0, (u^3 - u - u_xx/10)_x = 0]"),
    ("u_t + ((9 + u^2)*u_xxx)_x = 0", NO_FLUX, CLAMPED),
    ("u_t + u_xxxx + u_xxxx(t - 0.07)/2 = 0", HINGED, FREE),
    ("u_t + u_xxxx + integral(exp(s - t)*u_xxxx(x, s), s, 0, t) = 0", HINGED, NO_FLUX),
    ("caputo(u, 0.5) + u_xxxx = 0", HINGED, NO_FLUX),
    ("i*u_t = u_xxxx + abs(u)^2*u", CLAMPED, HINGED),
    ("u_tt + u_xxxx = 0", CLAMPED, FREE), ("u_tt + u_xxxx = 0", NO_FLUX, HINGED),
    ("u_tt + u_xxxx + u_xxxxt/10 = 0", CLAMPED, FREE),
    ("u_tt + u_xxxx + u_xxxxt/10 = 0", HINGED, NO_FLUX)])
def test_evolution_equations_have_order_four_in_space(mora, equation, left, right):
    problem = manufactured(equation, MOVING, left, right, time=0.2)
    errors = [mora("solve", problem, f"-degree 3 -elements {n} -steps 40").summary["error_l2"]
              for n in (12, 24)]
    assert errors[0] / errors[1] == approx(16, rel=0.35)


FREE_X = "[u_xx + 0.3*u_yy = 0, u_xxx + 1.7*u_xyy = 0]"
FREE_Y = "[u_yy + 0.3*u_xx = 0, u_yyy + 1.7*u_xxy = 0]"


@pytest.mark.parametrize("equation, sides", [
    ("laplace(laplace(u)) = 0", {"all": "[u = 0, u_n = 0]"}),
    ("laplace(laplace(u)) + u = 0", {"all": "[u_n = 0, dn(laplace(u)) = 0]"}),
    ("laplace(laplace(u)) = 0", {"all": "[u = 0, laplace(u) = 0]", "left": NO_FLUX}),
    ("laplace(laplace(u)) = 0", {"all": "[u = 0, u_n = 0]", "right": FREE_X, "top": FREE_Y}),
    ("u_xxxx + 2*u_xxyy + u_yyyy = 0", {"left": CLAMPED, "right": FREE_X, "all": FREE_Y})])
def test_plates_have_order_four(mora, equation, sides):
    problem = plate(equation, "exp(x - y)*cos(4*x + 3*y)", **sides)
    assert order(mora, problem, "-degree 3", "-elements", 12) == approx(4, abs=0.3)


@pytest.mark.parametrize("equation, left, right, given, degree, continuity", [
    ("u''' = u", CLAMPED, "u = 0", "-degree 1", 2, 1),
    ("u'''' = u", CLAMPED, FREE, "-degree 3 -continuity 0", 2, 1),
    ("if(x < 0.5, 1, 2)*u'''' = u", CLAMPED, HINGED, "-degree 3", 4, 3),
    ("u_xxxxx = u", "[u = 0, u_x = 0, u_xx = 0]", CLAMPED, "-degree 2", 3, 2),
    ("u_xxxxxx = u", "[u = 0, u_x = 0, u_xx = 0]", "[u = 0, u_x = 0, u_xx = 0]",
     "-continuity 1", 3, 2)])
def test_rough_splines_are_refused_with_the_least_that_will_do(
        mora, equation, left, right, given, degree, continuity):
    problem = manufactured(equation, "exp(x)", left, right)
    message = mora("solve", problem, f"-elements 32 {given}", status=2).stderr
    advice = re.search(r"(-degree \d) or more with (-continuity \d) or more", message).groups()
    assert advice == (f"-degree {degree}", f"-continuity {continuity}")
    assert mora("solve", problem, "-elements 32 " + " ".join(advice)).summary["error_max"] < 1e-3
