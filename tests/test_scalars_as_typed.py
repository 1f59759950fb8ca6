"""Eigenvalues, controls and compartments, typed as papers print them."""
import math

import pytest

CONTROLLED = """
    equation: {equation}
    scalars: [p]
    domain: [0, 1]
    boundary: [{conditions}]
    initial: {{u: exp(x), p: 1}}
    time: 1
    """
MASS = "integral(u) = exp(t)*(e - 1)"


def eigenvalue(mora, equation, domain, conditions, guess, name="p"):
    return mora("solve", f"""
        equation: {equation}
        scalars: [p]
        domain: {domain}
        boundary: [{conditions}]
        initial: {{{guess}}}
        """, "-at_x 0").column(name)[0]


@pytest.mark.parametrize("equation, domain, conditions, guess, value", [
    ("u'''' = p^4*u", "[0, 1]", "u(0) = 0, u'(0) = 0, u''(1) = 0, u'''(1) = 0, u(1) = 1",
     "u: x^2, p: 2", 1.875104069),
    ("u'''' + p*u'' = 0", "[0, 1]", "u(0) = 0, u'(0) = 0, u(1) = 0, u'(1) = 0, u(0.5) = 1",
     "u: 16*x^2*(1 - x)^2, p: 30", 4 * math.pi ** 2),
    ("u'' + (p - 10*cos(2*x))*u = 0", "[0, pi]", "u(0) = 1, u'(0) = 0, u'(pi) = 0",
     "u: cos(4*x), p: 15", 17.09658168),
    ("u'' + p*u' + u*(1 - u)*(u - 1/4) = 0", "[-30, 30]", "u(-30) = 1, u(30) = 0, u(0) = 0.5",
     "u: 1/(1 + exp(x))", math.sqrt(2) / 4)], ids=["cantilever", "Euler", "Mathieu", "Nagumo"])
def test_classical_eigenvalues_and_speeds_are_found(mora, equation, domain, conditions, guess,
                                                    value):
    assert eigenvalue(mora, equation, domain, conditions, guess) == pytest.approx(value, rel=2e-6)


def test_the_orr_sommerfeld_equation_has_orszags_unstable_mode(mora):
    growth = eigenvalue(mora, "(u'''' - 2*u'' + u)/(i*10000) = (1 - x^2 - p)*(u'' - u) + 2*u",
                        "[-1, 1]", "u(-1) = 0, u'(-1) = 0, u(1) = 0, u'(1) = 0, u(0) = 1",
                        "u: (1 - x^2)^2, p: 0.24", "p_im")
    assert growth == pytest.approx(0.00373967, abs=2e-8)


@pytest.mark.parametrize("unit", [1e-13, 1e13])
def test_the_unit_of_a_scalar_does_not_matter(mora, unit):
    """u = 6 x (1 - x)"""
    found = eigenvalue(mora, f"[-u'' = {unit}*p, integral(u) = 1]", "[0, 1]", "u(0) = 0, u(1) = 0",
                       "u: 0")
    assert found * unit == pytest.approx(12, rel=1e-6)


def test_a_scalar_may_stand_inside_an_integral(mora):
    """u = 1"""
    assert eigenvalue(mora, "[u'' = 0, integral(exp(p*x)*u) = (e^2 - 1)/2]", "[0, 1]",
                      "u(0) = 1, u(1) = 1", "u: 1, p: 1") == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("equation, conditions, value", [
    (f"[u_t = u_xx, {MASS}]", "u(0) = exp(t), u_x(1) = p", math.e ** 2),
    ("u_t = u_xx", f"u(0) = exp(t), u(1) = p, {MASS}", math.e ** 2),
    ("u_t = p*u_xx - t*u", "u(0) = exp(t), u(1) = exp(1 + t), p*u_x(0) = (1 + t)*exp(t)", 2),
    ("u_t = u_xx", "u(0) = exp(t), u(1) = exp(1 + t), u_x(1) = p*u(1)/(1 + t)", 2)],
    ids=["flux", "value", "diffusivity", "transfer"])
def test_a_control_is_found_from_a_measurement(mora, equation, conditions, value):
    """u = exp(x + t)"""
    result = mora("solve", CONTROLLED.format(equation=equation, conditions=conditions),
                  "-at_x 0.5 -at_t 1")
    assert result.column("p") == pytest.approx([value], rel=2e-6)
    assert result.column("u") == pytest.approx([math.exp(1.5)], rel=2e-6)


def test_a_prime_on_a_scalar_is_its_rate(mora):
    problem = CONTROLLED.format(equation="[u_t = u_xx, p' = u_x(0) + p(t - 1) - 1]",
                                conditions="u(0) = p, u(1) = exp(1 + t)")
    result = mora("solve", problem, "-at_x 0 -at_t 1")
    assert result.column("p") == pytest.approx([math.e], rel=2e-6) and not result.stderr
