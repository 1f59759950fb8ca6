"""Derivatives under an integral. The fractional derivative of a power is a power, which gives the
closed forms."""
import pytest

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
