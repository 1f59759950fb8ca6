"""Convolutions in space. A kernel multiplies each wave by its Fourier transform, which gives the
closed forms; manufactured sources come from a rule that shares nothing with the assembly."""
import math

import pytest
from measures import order
from pytest import approx

RING = "domain: [0, 2*pi]\nboundary: periodic\n"
TORUS = "domain: {x: [0, 2*pi], y: [0, 2*pi]}\nboundary: periodic\n"
PLANE_WAVE = "u(x + r, y + s)"


def wave(integral, symbol, domain=RING, phase="2*x"):
    """The steady problem whose solution is a wave, on which the integral acts as its symbol."""
    return (f"equation: 3*u - {integral} = (3 - ({symbol}))*cos({phase})\n{domain}"
            f"exact: cos({phase})\n")


@pytest.mark.parametrize("integral, symbol, tabulated", [
    ("integral(exp(-s^2)*u(x + s), s, -7, 7)", "sqrt(pi)/e", False),
    ("integral(exp(-s^2/900)/30*u(x - s), s, -200, 200)", "0", False),
    ("integral(exp(-s^2)*cos(40*s)*u(x + s), s, -7, 7)", "0", False),
    ("integral(exp(-abs(x - s))*u(s), s, x - 30, x + 30)", "2/5", True),
    ("integral((abs(s) < 0.7)*u(x - s), s, -1, 1)", "sin(1.4)", True),
    ("integral(cos(s)*u(x + s), s, -pi/2, pi/2)", "2/3", True),
    ("integral(u(x + s) + u(x - s), s, 0, 20)", "sin(40)", False),
    ("dx(integral(sign(s)*u(x + s), s, -1, 1))", "2*(cos(2) - 1)", True)])
def test_a_convolution_wraps_round_and_keeps_order_four(mora, integral, symbol, tabulated):
    problem = wave(integral, symbol)
    coarse, fine = (mora("solve", problem, f"-degree 3 -elements {n} -log_view") for n in (16, 32))
    assert math.log2(coarse.summary["error_l2"] / fine.summary["error_l2"]) == approx(4, abs=0.35)
    assert ("MoraKernel" in fine.stdout) == tabulated


def test_an_odd_kernel_makes_a_wave_travel(mora):
    problem = (f"equation: u_t = integral(s*exp(-s^2)*u(x + s), s, -7, 7)\n{RING}time: 1\n"
               "exact: sin(2*x + sqrt(pi)/e*t)\n")
    assert mora("solve", problem, ranks=2).summary["error_max"] < 2e-6


@pytest.mark.parametrize("kernel, limit, symbol", [
    ("exp(-r^2 - s^2)", 7, "pi*exp(-5/4)"),
    ("(1 - r^2 - s^2)*exp(-r^2 - s^2)", 7, "5/4*pi*exp(-5/4)"),
    ("(r^2 + s^2 < 1)", 1, "2*pi*j1(sqrt(5))/sqrt(5)"),
    ("exp(-abs(r) - 2*abs(s))", 25, "1/2"),
    ("exp(-4*sqrt(r^2 + s^2))", 7, "8*pi/21^1.5")])
def test_a_convolution_on_a_torus_keeps_order_four(mora, kernel, limit, symbol):
    integral = (f"integral(integral({kernel}*{PLANE_WAVE}, r, -{limit}, {limit}), "
                f"s, -{limit}, {limit})")
    problem = wave(integral, symbol, TORUS, "x + 2*y")
    assert order(mora, problem, "-degree 3", "-elements", 16) == approx(4, abs=0.35)
