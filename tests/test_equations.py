"""The breadth of the equation class: what is solved at its order, and what is refused by name."""
import math

import pytest
from measures import manufactured, order
from pytest import approx

SMOOTH, MOVING = "exp(x)*cos(2*x)", "exp(x)*cos(2*x + t)"
STIFF_DELAY = manufactured("u_t = u_xx + 0.9*u_xx(t - tau)", MOVING, time=40) + "let: {tau: 0.31}\n"


@pytest.mark.parametrize("equation, left, right", [
    ("-(1 + u_x^2)*u_xx + u = 0", "u = 0", "u_x + u = 0"), ("u' = u^2/10", None, "u = 0"),
    ("x*u = integral(u(s), s, 0, x)/2", None, None),
    ("-u'' = integral(u_x(s)/sqrt(x - s), s, 0, x)", "u_n = 0", "u = 0")])
def test_steady_equations_have_order_four(mora, equation, left, right):
    problem = manufactured(equation, SMOOTH, left, right)
    assert order(mora, problem, "-degree 3", "-elements", 16) == approx(4, abs=0.15)


@pytest.mark.parametrize("equation, left, right", [
    ("u_t + u_x = 0", "u = 0", None), ("u_t = -u + u(t - 0.3)", None, None),
    ("u_t = u_xx", "u_t = u_x", "u_x = -u(t - 0.2)"),
    ("u_t = u_xx", "u = u(1, t - 0.2)/2", "u_x = integral(u(t - 0.3))"),
    ("u_t - u_xxt = u_xx + integral(u_t(s), s, 0, x)/2", "u_x = 0", "u_x + u^2 = 0"),
    ("u_t = (1 + integral(u_x^2))*u_xx + integral(s*u_xx(s), s, 0, x)", "u = 0", "u = 0"),
    ("i*u_t = -u_xx + abs(u)^2*u", "u = 0", "u_x = i*integral(conj(u))")])
def test_evolution_equations_have_order_two(mora, equation, left, right):
    problem = manufactured(equation, MOVING, left, right, time=1)
    assert order(mora, problem, "-degree 6 -elements 10 -ts_type cn", "-steps",
                 40) == approx(2, abs=0.1)


@pytest.mark.parametrize("scheme", ["cn", "theta", "beuler", "rothe", "radau"])
def test_a_delayed_second_derivative_off_the_steps_stays_stable(mora, scheme):
    """Over 130 delays, any growth of the stiff modes would swamp the error of the steps."""
    result = mora("solve", STIFF_DELAY, f"-degree 3 -elements 30 -ts_type {scheme} -steps 350")
    assert result.summary["error_max"] < (1e-6 if scheme == "radau" else 1e-2)


def test_gauss_shortens_its_step_to_divide_a_stiff_delay_or_refuses(mora):
    arguments = "-degree 3 -elements 30 -ts_type gauss -steps 350"
    result = mora("solve", STIFF_DELAY, arguments)
    assert f"the step is {0.31 / 3:g}" in result.stderr and result.summary["error_max"] < 1e-6
    assert "radau" in mora("solve", STIFF_DELAY, arguments + " tau=0.01", status=2).stderr


@pytest.mark.parametrize("scheme", ["cn", "theta", "gauss", "radau"])
def test_boundary_values_hold_at_the_end_of_each_step(mora, scheme):
    problem = """
        equation: u_t = u_xx
        domain: [0, 1]
        boundary: {left: u = sin(5*t), right: u = 0}
        initial: 1
        time: 1
    """
    result = mora("solve", problem, f"-elements 8 -ts_type {scheme} -steps 4 "
                  "-at_x 0 -at_t 0.25,0.5,1")
    assert result.column("u") == approx([math.sin(5 * t) for t in (0.25, 0.5, 1)], abs=1e-12)


@pytest.mark.parametrize("equation, words", [
    ("u_t = u_xx^3", "nonlinear in a second derivative"),
    ("u_t = (1 + u_x^2)*u_xx", "smoother splines"),
    ("u_t = if(x < 0.5, 1, 2)*u_xx", "smoother splines"),
    ("u_t = u_xx + integral(u(s), s, 0, 2*x)", "domain")])
def test_what_cannot_be_solved_is_refused_by_name(mora, equation, words):
    problem = manufactured(equation, MOVING, time=1)
    assert words in mora("solve", problem, "-degree 1 -elements 8 -steps 8", status=2).stderr


def test_an_integral_equation_of_the_first_kind_is_refused(mora):
    problem = "equation: integral(exp(x*s)*u(s), s, 0, x) = x\ndomain: [0, 1]\n"
    assert "first kind" in mora("solve", problem, "-elements 8", status=2).stderr
