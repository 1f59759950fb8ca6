"""Faults that drawn problems revealed, each reduced to a plain problem."""
import numpy as np
import pytest


def error(result, exact, tolerance):
    """In units of what the tolerance allows."""
    x, t, computed = (np.array(result.column(key)) for key in ("x", "t", "u"))
    return np.abs(computed - exact(x, t)).max() / (tolerance * (1 + np.abs(exact(x, t)).max()))


@pytest.mark.parametrize("scheme, tolerance", [("cn", 1e-5), ("gauss", 1e-9),
                                               ("gauss -ts_gauss_stages 2", 1e-7)])
def test_equal_steps_meet_the_tolerance_between_the_steps_too(mora, scheme, tolerance):
    result = mora("solve", """
        equation: u_t = 100*(u_xx - u) + 100*cos(9*t) - 9*sin(9*t)
        domain: [0, 1]
        boundary: {all: u_n = 0}
        initial: 1
        time: 1
        """, f"-ts_type {scheme} -tol {tolerance} -at_x 0:1:5 -at_t 0:1:212")
    assert error(result, lambda x, t: np.cos(9 * t), tolerance) < 1.1


@pytest.mark.parametrize("speed, eps", [(1, 1e-6), (-1, 1e-8)])
def test_a_slope_may_be_given_where_a_fast_flow_enters(mora, speed, eps):
    result = mora("solve", """
        equation: u_t + b*u_x = eps*u_xx
        domain: [0, 1]
        boundary: {all: u_x = cos(x - b*t)*exp(-eps*t)}
        initial: sin(x)
        time: 1
        let: {b: 1, eps: 1}
        """, f"b={speed} eps={eps} -ts_max_steps 100")
    assert error(result, lambda x, t: np.sin(x - speed * t) * np.exp(-eps * t), 1e-6) < 1.1


def test_newtons_method_starts_on_a_mesh_that_resolves_a_narrow_source(mora):
    result = mora("solve", """
        equation: 4*u - ((1 + u^2/8)*u_x)_x = 4*g - ((1 + g^2/8)*g_x)_x
        domain: [0, 1]
        boundary: periodic
        let: {g: 0.6 + 0.6*sin(4*pi*x) - 0.8*exp(-((x - c)/3e-4)^2), c: 0.3}
        """, "-at_x 0:1:21,0.299:0.301:21")
    x = np.array(result.column("x"))
    exact = 0.6 + 0.6 * np.sin(4 * np.pi * x) - 0.8 * np.exp(-((x - 0.3) / 3e-4)**2)
    assert result.column("u") == pytest.approx(exact, abs=2.2e-6)


def test_a_known_integral_is_as_accurate_as_the_rounding_in_its_integrand_allows(mora):
    result = mora("solve", """
        equation: u = integral(exp(-((sqrt(s) - 1.2)/1e-9)^2), s, 1, 2)/(2.4e-9*sqrt(pi))
        domain: [0, 1]
        """, "-at_x 0.5")
    assert result.column("u") == pytest.approx([1], abs=2e-7)  # rounding over the width
