"""The roots of equations with distributed delays and fading memory."""
import cmath
import math

import numpy as np
import pytest
from pytest import approx


def heat(terms, boundary="u = 0", more=""):
    return f"equation: u_t = {terms}\ndomain: [0, pi]\nboundary: {{all: {boundary}}}\n{more}\n"


def roots(result):
    return [complex(root["re"], root["im"]) for root in result.summary["roots"]]


def test_a_uniform_window_loses_stability_at_half_pi_squared(mora):
    problem = heat("u_xx - a*integral(u(x, t - s), s, 0, 1)", "u_x = 0", "let: {a: 1}")
    summary = mora("stability", problem, "-critical a:1:8 -elements 8").summary
    assert summary["verdict"] == "stable" and summary["delay_independent"] is None
    assert summary["critical"] == approx(math.pi**2 / 2, abs=1e-8)
    assert summary["critical_frequency"] == approx(math.pi, abs=1e-8)


@pytest.mark.parametrize("term, transform", [
    ("integral(u(s), s, t - 2, t - 1)", lambda s: (cmath.exp(-s) - cmath.exp(-2 * s)) / s),
    ("integral(cos(pi*s)*u(t - s), s, 0, 2)",
     lambda s: s * (1 - cmath.exp(-2 * s)) / (s**2 + math.pi**2)),
    ("integral(u(t - s), s, 0, 1) + u(t - 1)", lambda s: (1 - cmath.exp(-s)) / s + cmath.exp(-s))])
def test_the_roots_of_a_window_solve_its_characteristic_equation(mora, term, transform):
    found = roots(mora("stability", f"equation: u' = -u - 3*({term})\n", "-roots 4"))
    assert len(found) == 4
    assert [abs(s + 1 + 3 * transform(s)) for s in found] == approx([0] * 4, abs=1e-8)


@pytest.mark.parametrize("term, polynomial", [
    ("integral(exp(s - t)*u(s), s, 0, t)", [1, 2, 2]),
    ("integral(u(s), s, 0, t)", [1, 1, 1]),
    ("integral((t - s)*exp(2*(s - t))*u(s), s, 0, t)", [1, 5, 8, 5]),
    ("integral(exp(-s)*cos(3*s)*u(t - s), s, 0, t)", [1, 3, 13, 11]),
    ("integral((exp(-s) + exp(-10*s))*u'(t - s), s, 0, t)", [1, 14, 32, 10])])
def test_an_exponential_memory_has_the_roots_of_a_polynomial(mora, term, polynomial):
    expected = sorted((s for s in np.roots(polynomial) if s.imag >= 0), key=lambda s: -s.real)
    assert roots(mora("stability", f"equation: u' = -u - {term}\n")) == approx(expected, rel=1e-8)


def test_a_strong_kernel_makes_logistic_growth_oscillate_from_the_rate_two(mora):
    summary = mora("stability", """
        equation: u' = r*u*(1 - integral((t - s)*exp(s - t)*u(s)^2, s, 0, t))
        initial: 0.9
        let: {r: 0.5}
        """, "-critical r:0.3:3").summary
    assert summary["verdict"] == "stable"
    assert summary["critical"] == approx(1, abs=1e-8)  # the square doubles the slope


@pytest.mark.parametrize("ranks", [1, 2])
def test_diffusion_with_a_fading_memory_has_no_root_at_the_pole(mora, ranks):
    result = mora("stability", heat("u_xx + integral(exp(s - t)*u_xx(s), s, 0, t)"),
                  "-roots 3 -elements 32", ranks)
    assert result.summary["verdict"] == "stable"
    assert roots(result)[0] == approx(-1 + 1j, abs=1e-6)  # (s + k²)(s + 1) + k² = 0
    assert all(abs(s + 1) > 0.1 for s in roots(result))


def test_a_memory_can_make_diffusion_unstable(mora):
    result = mora("stability", heat("u_xx + 4*integral(exp(s - t)*u(s), s, 0, t)"), "-roots 1")
    assert result.summary["verdict"] == "unstable" and roots(result) == approx([1], abs=1e-7)


def test_a_window_on_the_diffusion_is_not_taken_for_a_delay(mora):
    """As a delay of the same size, the term would make the high modes grow."""
    result = mora("stability", heat("u_xx + 1.5*integral(u_xx(t - s), s, 0, 1)"),
                  "-roots 1 -elements 8")
    assert result.summary["verdict"] in ("stable", "undecided")
    assert roots(result)[0].real < 0


@pytest.mark.parametrize("terms, options, words", [
    ("u_xx - caputo(u, 0.5)", "", "fractional derivative"),
    ("u_xx - integral(u(s)/(1 + t - s)^2, s, 0, t)", "", "cut a fading kernel off"),
    ("u_xx - integral(if(s < 1, 1, 0)*u(t - s), s, 0, t)", "", "cut a fading kernel off"),
    ("u_xx - integral(u(s), s, 0, t)", "", "does not fade"),
    ("u_xx - integral(s*u(s), s, t - 1, t)", "", "changes with t"),
    ("u_xx - integral(s*u_t(t - s), s, 0, 1)", "", "holds a rate"),
    ("u_xx - integral(u(t - s), s, 0, 1)", "-ts_dt 0.1", "spectral radius")])
def test_what_is_not_decided_is_refused_by_name(mora, terms, options, words):
    assert words in mora("stability", heat(terms), options, status=2).stderr
