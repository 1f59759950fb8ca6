"""Conditions that name no end of an interval, and t as the variable of an integral."""
import pytest


@pytest.mark.parametrize("equation, boundary, exact", [
    ("u_t = u_xx", "u(0) = exp(t), integral(u) = (e - 1)*exp(t)", "exp(x + t)"),
    ("u_t = u_xx", "integral(u) = (e - 1)*exp(t), u_x(1) = exp(1 + t)", "exp(x + t)"),
    ("u_t = u_xx", "integral(u) = (e - 1)*exp(t), integral(x*u) = exp(t)", "exp(x + t)"),
    ("u_t + u_x = 0", "integral(u) = (e - 1)*exp(-t)", "exp(x - t)"),
    ("u_t = u_x", "integral(u) = (e - 1)*exp(t)", "exp(x + t)"),
    ("u_t = i*u_xx", "u(1) = exp(1 + i*t), integral(u) = (e - 1)*exp(i*t)", "exp(x + i*t)"),
    ("u' = u", "u(0.5) = exp(0.5)", "exp(x)"),
    ("u'' = u - (1 + 4*pi^2)*sin(2*pi*x)", "u(0) = u(1), u'(0) = u'(1)", "sin(2*pi*x)"),
    ("u'''' = u", "u(0) = 1, u'(0) = 1, u(1) = e, integral(u) = e - 1", "exp(x)"),
    ("u'' + u'/x = 4", "integral(x*u) = 1/4", "x^2")])
def test_a_condition_that_names_no_end_takes_the_one_that_lacks_it(mora, equation, boundary, exact):
    time = "time: 0.5\n" if "u_t" in equation else ""
    problem = (f"equation: {equation}\ndomain: [0, 1]\nboundary: [{boundary}]\n{time}"
               f"exact: {exact}\n")
    assert mora("solve", problem).summary["error_max"] < 6e-6


@pytest.mark.parametrize("equation, exact", [
    ("u = 1 - integral((x - t)*u(t), t, 0, x)", "cos(x)"),
    ("u = 2*x/3 + integral(K*u(t), t, 0, 1)", "x"),
    ("u = 2*x/3 + integral(K(x, t)*u(t), t, 0, 1)", "x")])
def test_t_may_be_the_variable_of_a_steady_integral(mora, equation, exact):
    problem = f"equation: {equation}\ndomain: [0, 1]\nlet: {{K: x*t}}\nexact: {exact}\n"
    assert mora("solve", problem).summary["error_max"] < 2e-6


@pytest.mark.parametrize("equation, rest, words", [
    ("u_t = integral(u(t), t, 0, 1)", "time: 1\ninitial: 1\n", "t is the time"),
    ("u = 1 + integral(K(t, x)*u(t), t, 0, 1)", "let: {K: x - t}\n", "t is the variable")])
def test_t_is_not_both_a_time_and_the_variable_of_an_integral(mora, equation, rest, words):
    problem = f"equation: {equation}\ndomain: [0, 1]\n{rest}"
    assert words in mora("solve", problem, status=2).stderr
