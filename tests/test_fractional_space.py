"""Derivatives under an integral. The fractional derivative of a power is a power, which gives the
closed forms."""
import math

import pytest
from measures import order
from pytest import approx

LEFT = "integral(u(s)*(x - s)^(1 - alpha), s, 0, x)/gamma(2 - alpha)"
CAPUTO = "integral(u''(s)*(x - s)^(1 - alpha), s, 0, x)/gamma(2 - alpha)"
SLOPE = "integral(u'(s)*(x - s)^(-alpha), s, 0, x)/gamma(1 - alpha)"
RIESZ = "dx(dx(integral(u(s)*abs(x - s)^(1 - alpha), s, 0, 1)))/gamma(2 - alpha)/cos(pi*alpha/2)/2"


def problem(equation, boundary, alpha, exact):
    return (f"equation: {equation}\ndomain: [0, 1]\nboundary: [{boundary}]\n"
            f"let: {{alpha: {alpha}}}\nexact: {exact}\n")


@pytest.mark.parametrize("equation, boundary, alpha, exact", [
    (f"-{CAPUTO} = gamma(1 + alpha)", "u = 0", 1.5, "x - x^alpha"),
    (f"{SLOPE} + u = 0", "u(0) = 1", 0.5, "exp(x)*erfc(sqrt(x))"),
    (f"-dx(dx({LEFT})) = gamma(1 + alpha)", "u = 0", 1.6, "x^(alpha - 1) - x^alpha"),
    (f"{RIESZ} = gamma(1 + alpha)", "u = 0", 1.5, "(x*(1 - x))^(alpha/2)")],
    ids=["Caputo", "relaxation", "Riemann-Liouville", "Riesz"])
def test_an_end_singularity_is_resolved_to_the_tolerance(mora, equation, boundary, alpha, exact):
    result = mora("solve", problem(equation, boundary, alpha, exact))
    assert result.summary["error_max"] < 2e-6


@pytest.mark.parametrize("equation, boundary, alpha, exact", [
    (f"{CAPUTO} = gamma(1 + alpha)", "u(0) = 1, u'(0) = 2", 1.3, "1 + 2*x + x^alpha"),
    (f"{CAPUTO} = gamma(1 + alpha)", "u(0) = 0, u'(1) = alpha", 1.7, "x^alpha"),
    (f"{SLOPE} + u = 0", "u(1) = e*erfc(1)", 0.5, "exp(x)*erfc(sqrt(x))"),
    ("-integral(u'(s)*(s - x)^(-alpha), s, x, 1)/gamma(1 - alpha) = gamma(2 + alpha)*(1 - x)",
     "u(1) = 1", 0.99, "1 + (1 - x)^(1 + alpha)"),
    (f"u'' + {CAPUTO} + u = 2 + 4*sqrt(x/pi) + x^2", "u(0) = 0, u'(0) = 0", 1.5, "x^2"),
    ("integral(u'''(x - s)/sqrt(pi*s), s, 0, x) + u^2 = 24*x^1.5/gamma(2.5) + (x^4 + x + 1)^2",
     "u(0) = 1, u'(0) = 1, u''(0) = 0", 2.5, "x^4 + x + 1"),
    ("integral((x - s + 1)*u'(s), s, 0, x) = exp(x) + x^2/2 - 1", "u(0) = 1", 1, "cosh(x) + x"),
    ("integral((x - s + 1)*u''(s), s, 0, x) = cos(x) - sin(x) - 1", "u(0) = 1, u'(0) = 0", 2,
     "cos(x)")],
    ids=["initial values", "slope", "terminal value", "from the right", "Bagley-Torvik",
         "third order", "first kind", "first kind of order 2"])
def test_derivatives_under_an_integral_take_conditions(mora, equation, boundary, alpha, exact):
    result = mora("solve", problem(equation, boundary, alpha, exact))
    assert result.summary["error_max"] < 4e-6


@pytest.mark.parametrize("boundary, words", [
    ("u(0) = 0", "missing: the order in x is 2"), ("u = 0, u'(0) = 0", "surplus")])
def test_a_wrong_number_of_conditions_is_refused(mora, boundary, words):
    assert words in mora("solve", problem(f"{CAPUTO} = 1", boundary, 1.5, 0), status=2).stderr


@pytest.mark.parametrize("boundary", ["", "u(0) = 0"])
def test_a_bounded_kernel_leaves_its_condition_optional(mora, boundary):
    equation = "u + integral(exp(s - x)*u'(s), s, 0, x) = x + 1 - exp(-x)"
    assert mora("solve", problem(equation, boundary, 1, "x")).summary["error_max"] < 1e-9


def test_in_time_the_odd_condition_belongs_where_the_integral_starts(mora):
    text = (f"equation: u_t + {SLOPE} = x + t*sqrt(x)/gamma(1.5)\ndomain: [0, 1]\ntime: 1\n"
            "let: {alpha: 0.5}\nexact: t*x\nboundary: ")
    assert "where the integral starts" in mora("solve", text + "u(1) = t", status=2).stderr
    assert mora("solve", text + "u(0) = 0").summary["error_max"] < 1e-8


@pytest.mark.parametrize("operator, degree", [(CAPUTO, 3), (f"dx(dx({LEFT}))", 1)])
def test_a_smooth_solution_converges_with_the_order_of_the_splines(mora, operator, degree):
    text = problem(f"{operator} = 720*x^(6 - alpha)/gamma(7 - alpha)", "u(0) = 0, u(1) = 1", 1.5,
                   "x^6")
    assert order(mora, text, f"-degree {degree}", "-elements", 32) == approx(degree + 1, abs=0.3)


def test_on_a_uniform_mesh_the_order_is_the_power_of_the_singularity(mora):
    text = problem(f"{RIESZ} = gamma(1 + alpha)", "u = 0", 1.5, "(x*(1 - x))^(alpha/2)")
    rate = order(mora, text, "-degree 2", "-elements", 32, key="error_max", ranks=2)
    assert rate == approx(0.75, abs=0.05)


def test_a_singularity_too_steep_for_double_precision_is_reported(mora):
    text = ("equation: integral(u'(s)*(x - s)^(-0.1), s, 1, x) = 1\ndomain: [1, 2]\n"
            "boundary: u(1) = 0\n")
    assert "cannot be met" in mora("solve", text, "-tol 1e-3", status=1).stderr


def test_tadjeran_and_meerschaerts_diffusion_meets_the_tolerance(mora):
    text = (f"equation: u_t = gamma(2.2)*x^2.8/6*dx(dx({LEFT})) - (1 + x)*exp(-t)*x^3\n"
            "domain: [0, 1]\nboundary: {left: u = 0, right: u = exp(-t)}\ntime: 1\n"
            "let: {alpha: 1.8}\nexact: exp(-t)*x^3\n")
    result = mora("solve", text, "-log_view")
    assert result.summary["error_max"] < 2e-6 and "MoraDenseLU" in result.stdout
    assert mora("check", text).summary["residual"] < 1e-9


def test_the_fractional_laplacian_has_its_known_first_eigenvalue(mora):
    """It is 1.5975 on (-1, 1) at the order 1.5, and scales with that power of the length."""
    text = (f"equation: u_t = -{RIESZ}\ndomain: [0, 1]\nboundary: u = 0\nlet: {{alpha: 1.5}}\n"
            "initial: 0\ntime: 1\n")
    result = mora("stability", text)
    assert result.summary["growth_rate"] == approx(-1.5975 * math.sqrt(8), rel=1e-3)
    assert result.summary["verdict"] == "undecided"  # there is no symbol for its high modes


def test_a_value_at_the_start_cancels_its_singular_source(mora):
    equation = "dx(integral(u(s)/sqrt(x - s), s, 0, x)) = 1/sqrt(x) + 2*sqrt(x)"
    assert mora("solve", problem(equation, "u(0) = 1", 0.5, "1 + x")).summary["error_max"] < 1e-10
