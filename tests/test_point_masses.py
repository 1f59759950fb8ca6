"""delta: point masses in `initial` and in sources, and impulses, against Green's functions."""
import math

import pytest

KERNEL = """
    equation: u_t = u_xx
    domain: [-10, 10]
    boundary: {all: u = 0}
    initial: delta(x - 0.3)
    exact: exp(-(x - 0.3)^2/(4*t))/sqrt(4*pi*t)
    time: 1
    """


def honest(result):
    error, summary = result.summary["error_max"], result.summary
    allowed = min(u["error_allowed"] for u in summary["by_unknown"].values())
    return error < 1.5 * allowed and error < 5 * summary["error_estimate"] + 1e-12


@pytest.mark.parametrize("options, ranks", [("", 1), ("", 2), ("-tol 1e-9", 1)])
def test_a_point_mass_spreads_as_the_heat_kernel(mora, options, ranks):
    result = mora("solve", KERNEL, options, ranks=ranks)
    assert honest(result) and "from t = 0.01 on" in result.stdout
    assert result.summary["max_abs_u"] < 1.01 / math.sqrt(4 * math.pi * 0.01)


def test_the_hump_of_burgers_from_a_point_mass(mora):
    """Whitham's single hump, at the Reynolds number 5."""
    assert honest(mora("solve", """
        equation: u_t + u*u_x = 0.1*u_xx
        domain: [-5, 6]
        boundary: {all: u = 0}
        initial: delta(x)
        exact: sqrt(0.1/(pi*t))*R*exp(-x^2/(0.4*t))/(1 + R/2*erfc(x/sqrt(0.4*t)))
        time: 1
        let: {R: exp(5) - 1}
        """, "-tol 1e-4"))


def test_a_scaled_mass_on_a_periodic_end(mora):
    result = mora("solve", """
        equation: u_t = u_xx
        domain: [0, 2*pi]
        boundary: periodic
        initial: delta(2*x)
        time: 1
        """, "-at_x 1 -at_t 1")
    series = 1 + 2 * sum(math.exp(-k * k) * math.cos(k) for k in range(1, 9))
    assert result.column("u") == pytest.approx([series / (4 * math.pi)], abs=1e-6)


@pytest.mark.parametrize("options", ["", "-steps 15"])
def test_an_impulse_sets_an_oscillator_going(mora, options):
    result = mora("solve", "equation: u_tt + u = delta(t - 1)\ninitial: {u: 0, u_t: 0}\ntime: 3",
                  f"-at_t 3 {options}")
    assert result.column("u") == pytest.approx([math.sin(2)], abs=1e-5)


def test_an_impulse_on_a_rod(mora):
    result = mora("solve", """
        equation: u_t = u_xx + sin(x)*delta(t - 0.5)
        domain: [0, pi]
        boundary: {all: u = 0}
        initial: 0
        time: 1
        """, "-at_x 1 -at_t 1")
    assert result.column("u") == pytest.approx([math.exp(-0.5) * math.sin(1)], abs=2e-6)


def test_delta_is_still_a_name_for_a_parameter(mora):
    result = mora("solve", "equation: u_t = -delta*u\ninitial: 1\ntime: 1\nlet: {delta: 2}",
                  "-at_t 1")
    assert result.column("u") == pytest.approx([math.exp(-2)], abs=1e-6)


@pytest.mark.parametrize("equation, initial, words", [
    ("u_t = u_xx", "delta(x - 0.5)^2", "no meaning"),
    ("u_t = u_xx + sin(delta(x - 0.5))", "0", "no meaning"),
    ("u_t = u_xx", "delta(x - 2)", "outside the domain"),
    ("u_t = u_xx + u*delta(t - 0.5)", "1", "no meaning"),
    ("u_t = u_xx + u_x*delta(x - 0.5)", "0", "no meaning"),
    ("u_t = u_xx + (x < 0.5)*delta(x - 0.5)", "0", "jumps at its place")])
def test_what_has_no_meaning_is_refused(mora, equation, initial, words):
    result = mora("solve", f"""
        equation: {equation}
        domain: [0, 1]
        boundary: {{all: u = 0}}
        initial: {initial}
        time: 1
        """, status=2)
    assert words in result.stderr and "^^^" in result.stderr
