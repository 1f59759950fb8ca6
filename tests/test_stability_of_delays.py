"""Characteristic roots with neutral terms, and with delays that depend on the solution."""
import cmath
import math

import pytest
from scipy.special import lambertw

ROD = "domain: [0, pi]\nboundary: {all: u = 0}\n"


def newton(f, s):
    for _ in range(40):
        s -= f(s) * 2e-6 / (f(s + 1e-6) - f(s - 1e-6))
    return s


def roots(result):
    return [complex(root["re"], root["im"]) for root in result.summary["roots"]]


def test_neutral_roots_solve_their_characteristic_equation(mora):
    result = mora("stability", "equation: u' + u'(t - 1)/2 = -u\n")

    def characteristic(s):
        return s * (1 + cmath.exp(-s) / 2) + 1

    expected = [newton(characteristic, complex(-0.5, k * math.pi)) for k in (0, 1, 3)]
    assert result.summary["verdict"] == "stable"
    assert result.summary["high_mode_limit"] == pytest.approx(-math.log(2))
    assert roots(result)[:3] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("problem, gain", [
    ("equation: u' = 1.5*u'(t - 2) - 3*u\n", math.sqrt(1.5)),
    ("equation: (u - 1.5*u(t - 1))_t = u_xx\n" + ROD, 1.5),
    ("equation: [u' = 3*v'(t - 1) - u, v' = -u'(t - 1)/2 - v]\n", math.sqrt(1.5))])
def test_a_neutral_gain_above_one_is_unstable(mora, problem, gain):
    summary = mora("stability", problem).summary
    assert summary["verdict"] == "unstable"
    assert summary["high_mode_limit"] == pytest.approx(math.log(gain))


def test_neutral_diffusion_decays_like_its_first_mode(mora):
    summary = mora("stability", "equation: (u - u(t - 1)/2)_t = u_xx/10\n" + ROD).summary
    slowest = newton(lambda s: s * (1 - cmath.exp(-s) / 2) + 0.1, -0.3 + 0.1j)
    assert summary["verdict"] == "stable"
    assert summary["growth_rate"] == pytest.approx(slowest.real, abs=1e-6)


def test_the_critical_delay_of_a_neutral_equation_has_its_closed_form(mora):
    """At s = iω, exp(-sτ) = -s/(1 + cs) gives ω² = 1/(1 - c²), and cos ωτ = -c."""
    result = mora("stability", "equation: u' + u'(t - tau)/2 = -u(t - tau)\nlet: {tau: 1}\n",
                  "-critical tau:0.5:3")
    assert result.summary["critical"] == pytest.approx(math.acos(-0.5) * math.sqrt(0.75), abs=1e-8)


@pytest.mark.parametrize("problem", [
    "equation: u' = 2 - u(t - k*u^2/4)\ninitial: 1\n",
    "equation: u_t = u_xx + u*(1 - u(t - k*integral(u)/2)/2)\ninitial: 1.8\n"
    "domain: [0, 1]\nboundary: {all: u_x = 0}\n"], ids=["ordinary", "integral"])
def test_a_delay_is_taken_at_the_steady_state(mora, problem):
    """At u = 2 the delay is k, and the linearisation is v' = -v(t - k)."""
    result = mora("stability", problem + "let: {k: 1}\n", "-critical k:1:2")
    assert roots(result)[0] == pytest.approx(lambertw(-1), abs=1e-7)
    assert result.summary["critical"] == pytest.approx(math.pi / 2, abs=1e-7)


@pytest.mark.parametrize("problem, words", [
    ("equation: u' = -u(t/2)\n", "a delay depends on t"),
    ("equation: u_t = u_xx - u(t - x, x)\n" + ROD, "depends on the place"),
    ("equation: u_t = u_xx + 1 - u(t - u(1))\n" + ROD, "a steady state that does"),
    ("equation: u' = -1 - u(t - u)\n", "reads the future"),
    ("equation: u_t = u_xx + u_t(1, t - 1)/2\n" + ROD, "a neutral term in a condition"),
    ("equation: u' = -u(t - 1 - u) - integral(u(s), s, t - 2, t)\n", "beside an integral"),
    ("equation: [u' = v'(t - 1)/2 - u, v' = u'(t - 2)/2 - v]\n", "at several delays")])
def test_what_cannot_be_decided_is_refused_by_name(mora, problem, words):
    assert words in mora("stability", problem, status=2).stderr
