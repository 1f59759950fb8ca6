"""Formulas whose parts overflow or underflow, though their value is modest. Expected values come
from SymPy, whose numbers have no limit on the exponent."""
import math

import pytest
import sympy
from pytest import approx

X = sympy.Symbol("x")
PLACES = [0.0, 0.01, 0.3, 0.4998, 0.5, 0.5002, 0.71, 0.999, 1.0]
FORMULAS = [
    "log(cosh(1e5*(x - 0.5)))/1e5", "log(1 + exp(4000*(x - 0.5)))/4000",
    "log1p(exp(4000*(x - 0.5)))/4000", "sinh(2000*x)/sinh(2000)", "exp(1000*x)/exp(1000)",
    "exp(1000*x - 1)/exp(1000*x)", "exp(-1050*x)/exp(1 - 1050*x)",
    "(exp(2000*x) + 3*exp(3000*x - 500))/(exp(2000*x) + exp(3000*x - 500))",
    "(exp(-2000*x) + 3*exp(500 - 3000*x))/(exp(-2000*x) + exp(500 - 3000*x))",
    "exp(1600*x^2)*erfc(40*x)", "log(erfc(100*x))/1e4", "sech(4000*x - 2000)^0.001",
    "gamma(300*x + 2)/gamma(300*x + 1)/300", "asinh(sinh(3000*x - 1500))/1500",
    "expm1(2000*x)/expm1(2000)", "(1 + x)^3000/(1 + (1 + x)^3000)",
    "sqrt(cosh(2000*x))/exp(1000*x)",
    "tanh(exp(-2000*x))*exp(2000*x)", "log(max(exp(2000*x), exp(1000)))/2000",
    "cosh(60*x)^14/cosh(60*x - 0.1)^14",
    "log(abs(cosh((2000 + i)*x)))/2000", "re(sinh((2000 + 50*i)*x)/sinh(2000 + 50*i))"]


def symbolic(formula):
    names = {"x": X, "i": sympy.I, "max": sympy.Max, "log1p": lambda a: sympy.log(1 + a),
             "expm1": lambda a: sympy.exp(a) - 1}
    return sympy.sympify(formula, names, rational=True)


def value(formula, x):
    return float(sympy.re(formula.evalf(30, subs={X: sympy.Rational(x)})))


def monitors(mora, formulas):
    lines = "".join(f"  m{k}: {formula}\n" for k, formula in enumerate(formulas))
    result = mora("solve", f"equation: u_t = 1\ndomain: [0, 1]\ninitial: 0\ntime: 1\n"
                  f"monitor:\n{lines}", "-elements 1 -degree 1 -steps 1")
    return [result.column(f"m{k}", "monitors.csv")[-1] for k in range(len(formulas))]


def at_places(mora, formula):
    """The places are knots, at which the linear spline interpolates."""
    result = mora("solve", f"equation: u_t = 0\ndomain: [0, 1]\ntime: 1\ninitial: {formula}\n",
                  "-elements 5000 -degree 1 -initial_fit interpolate -steps 1 -at_t 0 "
                  f"-at_x {','.join(map(str, PLACES))}")
    return result.column("u_re" if "i)" in formula else "u")


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_is_evaluated_right(mora, formula):
    expected = [value(symbolic(formula), x) for x in PLACES]
    assert at_places(mora, formula) == approx(expected, rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("formula", FORMULAS[:12])
def test_its_derivative_is_too(mora, formula):
    expected = [value(symbolic(formula).diff(X), x) for x in PLACES]
    assert at_places(mora, f"dx({formula})") == approx(expected, rel=1e-10, abs=1e-9)


def test_constants_are_folded_right(mora):
    formulas = [formula.replace("exp", "EXP").replace("max", "MAX").replace("x", "0.999").lower()
                for formula in FORMULAS] + ["1e200*1e200/1e300/1e100", "2^5000/2^4999"]
    expected = [value(symbolic(formula), 0) for formula in formulas]
    assert monitors(mora, formulas) == approx(expected, rel=1e-11, abs=1e-14)


@pytest.mark.parametrize("source, mass", [
    ("1e6*sinh(1e6*x)/sinh(1e6)", 1), ("1e6*exp(1e6*x + 3e5)/(exp(1e6*x) + exp(3e5))^2", 1),
    ("1e6*cosh(1e6*x)/exp(1e6)*2*t", 1)])
def test_a_pulse_is_found_where_its_parts_overflow(mora, source, mass):
    assert monitors(mora, [f"integral({source}*u)"]) == approx([mass], rel=1e-8)


@pytest.mark.parametrize("term", ["exp(-t)*sinh(1e3*x)/sinh(1e3)", "u*exp(1e3*x)/exp(1e3)"])
def test_a_term_is_not_taken_apart_into_factors_that_overflow(mora, term):
    result = mora("solve", f"equation: u_t = {term}\ndomain: [0, 1]\ninitial: 1\ntime: 1\n",
                  "-at_x 0.999 -at_t 1")
    layer = math.exp(-1)
    expected = math.exp(layer) if term[0] == "u" else 1 + layer * (1 - math.exp(-1))
    assert result.column("u") == approx([expected], abs=4e-6)


@pytest.mark.parametrize("term", ["exp(1000)", "exp(1000*x)", "u*cosh(1000*x)", "log(-exp(1000))"])
def test_a_value_that_is_itself_out_of_range_is_refused(mora, term):
    problem = f"equation: u'' = {term}\ndomain: [0, 1]\nboundary: {{all: u = 1}}\n"
    assert "a term of this is" in mora("solve", problem, status=2).stderr


def test_an_integral_whose_integrand_overflows_on_a_stretch_is_refused(mora):
    problem = ("equation: u'' = integral(gamma(gamma(s)), s, 0, x)\ndomain: [0, 1]\n"
               "boundary: {all: u = 0}\n")
    assert "a term of this is" in mora("solve", problem, status=2).stderr
