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


def test_the_aggregation_equation_damps_a_small_wave_at_its_linear_rate(mora):
    problem = ("equation: u_t = u_xx - (u*integral(sign(s)*u(x + s), s, -1, 1))_x\n"
               f"{RING}initial: 1 + 1e-5*cos(2*x)\ntime: 1\n")
    u = mora("solve", problem, "-tol 1e-10 -at_x 0 -at_t 1").column("u")
    assert (u[0] - 1) / 1e-5 == approx(math.exp(-4 + 2 * (1 - math.cos(2))), rel=1e-3)


@pytest.mark.parametrize("equation, exact", [
    ("i*u_t = -u_xx + u*integral(exp(-s^2)*abs(u(x - s))^2, s, -7, 7)",
     "exp(i*(2*x - (4 + sqrt(pi))*t))"),
    ("u_t = -integral(exp(-s^2)*u(x + s, t - pi/2), s, -7, 7)*exp(1/4)/sqrt(pi)", "cos(x)*sin(t)"),
    ("u_t = -integral(integral(exp(-s^2)*u(x + s, r), s, -7, 7), r, 0, t)*exp(1/4)/sqrt(pi)",
     "cos(x)*cos(t)")], ids=["complex", "delay", "memory"])
def test_a_convolution_combines_with_other_terms(mora, equation, exact):
    problem = f"equation: {equation}\n{RING}time: 2\nexact: {exact}\n"
    assert mora("solve", problem).summary["error_max"] < 2e-6


def test_a_nonlinear_delayed_field_on_a_torus_meets_the_tolerance(mora):
    """The square of a cosine is a constant and a wave of twice the number."""
    problem = ("equation: u_t = -u + integral(integral(exp(-r^2 - s^2)/pi*u(x + r, y + s, t - 1)^2,"
               " r, -7, 7), s, -7, 7) - exp(2 - 2*t)*(1 + exp(-2)*cos(2*x + 2*y))/2\n"
               f"{TORUS}time: 0.5\nexact: exp(-t)*cos(x + y)\n")
    assert mora("solve", problem, "-tol 1e-4", ranks=2).summary["error_max"] < 4e-4


def test_the_nonlocal_fisher_equation_has_the_roots_of_its_dispersion_relation(mora):
    problem = ("equation: u_t = u_xx/1000 + u*(1 - integral(u(x - s), s, -1, 1)/2)\n"
               f"{RING}initial: 1\ntime: 1\n")
    result = mora("stability", problem, "-elements 32 -degree 5")
    rate = max(-k**2 / 1000 - math.sin(k) / k for k in range(1, 9))
    assert result.summary["verdict"] == "unstable"
    assert result.summary["growth_rate"] == approx(rate, abs=1e-6)


@pytest.mark.parametrize("kernel, second, fourth", [
    ("1", "2*d^3/3", "2*d^5/5"), ("1/abs(s)", "d^2", "d^4/2"),
    ("abs(s)^-1.5", "4*d^1.5/3", "4*d^3.5/7")])
def test_a_peridynamic_bar_reads_outside_and_keeps_order_four(mora, kernel, second, fourth):
    """Taylor's series of x^4 ends, and leaves two moments of the kernel."""
    problem = (f"equation: integral({kernel}*(u(x + s) - u(x)), s, -d, d) = 6*x^2*{second} + "
               f"{fourth}\ndomain: [0, 1]\noutside: x^4\nlet: {{d: 0.25}}\nexact: x^4\n")
    assert order(mora, problem, "-degree 3", "-elements", 16) == approx(4, abs=0.3)


def test_each_side_has_its_own_outside(mora):
    """The mean of a constant is that constant; the rest is the part of the window beyond."""
    problem = ("equation: 2*u = integral(u(s), s, x - 0.5, x + 0.5) + 2 - (min(x + 0.5, 1) - "
               "max(x - 0.5, 0)) - 3*max(0.5 - x, 0) - 5*max(x - 0.5, 0)\n"
               "domain: [0, 1]\noutside: {left: 3, right: 5}\nexact: 1\n")
    assert mora("solve", problem).summary["error_max"] < 1e-10


def test_a_window_that_leaves_the_domain_asks_for_outside(mora):
    problem = "equation: u = 1 + integral(u(x + s), s, -0.1, 0.1)\ndomain: [0, 1]\n"
    assert "'outside: 0'" in mora("solve", problem, status=2).stderr
    assert mora("solve", problem + "outside: 1.25\n", "-at_x 0").column("u") == approx([1.25])


@pytest.mark.parametrize("integral, domain, words", [
    ("integral(u(s)*u(x - s), s, 0, x)", "domain: [0, 1]\n", "at one place"),
    ("integral(s*u(s), s, x - 1, x + 1)", RING, "any other factor periodic"),
    ("integral((u(x + s) - u(x))/abs(s)^2.5, s, -1, 1)", RING, "too strongly singular"),
    ("integral(integral(exp(-hypot(x - r, y - s))*u(r, s), r, 0, 1), s, 0, 1)",
     "domain: {x: [0, 1], y: [0, 1]}\n", "a factor for each axis"),
    (f"integral(integral(sqrt(r^2 + s^2 - 0.01)*{PLANE_WAVE}, r, -1, 1), s, -1, 1)", TORUS,
     "cannot be integrated")])
def test_what_cannot_be_convolved_is_refused(mora, integral, domain, words):
    assert words in mora("solve", f"equation: u = 1 + {integral}\n{domain}", status=2).stderr
