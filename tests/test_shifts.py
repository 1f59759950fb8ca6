"""Shifts in space, u(x - delta), and the key `outside`."""
import math

import pytest

# By the method of steps, u' = -u(x - 1) with u = 1 for x <= 0 is a polynomial on each [k, k + 1].
STEPS = """
    equation: u' = -u(x - 1)
    domain: [0, 3]
    boundary: [u(0) = 1]
    outside: 1
"""


def by_steps(x):
    return sum((-1)**k * (x - k + 1)**k / math.factorial(k) for k in range(int(x) + 2))


def test_a_shift_reads_outside_beyond_the_domain(mora):
    result = mora("solve", STEPS, "-at_x 0.5,1.5,2.5,3")
    assert result.column("u") == pytest.approx([by_steps(x) for x in (0.5, 1.5, 2.5, 3)], abs=2e-6)


def test_a_shift_that_leaves_the_domain_is_refused_with_the_key(mora):
    result = mora("solve", STEPS.replace("outside: 1", "outside: {right: 1}"), status=2)
    assert "problem.yaml:1:11" in result.stderr and "'outside: {left: 0}'" in result.stderr


def orders(result, norm="error_max"):
    errors = result.column(norm, "table.csv")
    return [math.log2(coarse / fine) for coarse, fine in zip(errors, errors[1:])]


INTERVAL = "domain: [0, 1]\nboundary: {all: u = known}\n"
RING = "domain: [0, 1]\nboundary: periodic\n"
SQUARE = "domain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = known}\n"
WAVE = "sin(2*pi*x)*exp(-t)"
# `outside` disagrees with the solution, and no shift is a multiple of the elements' width.
MANUFACTURED = {
    "value": ("-u'' + 3*u(x - 0.3) = 0", INTERVAL + "outside: 5", "sin(3*x)"),
    "slope": ("-u'' + 3*u'(x + 0.23) - u(x - 0.41) = 0", INTERVAL + "outside: x^2", "sin(3*x)"),
    "flux": ("-dx(u' + u'(x - 0.3)/2) = 0", INTERVAL + "outside: known", "sin(3*x)"),
    "varying": ("-u'' + 3*u(x - 0.1 - x^2) = 0", INTERVAL + "outside: 2", "sin(3*x)"),
    "nonlinear": ("-u'' + u*exp(u(x - 0.3)) = 0", INTERVAL + "outside: 2", "sin(3*x)"),
    "beside an integral": ("-u'' + (integral(u) + integral(u(s), s, 0, x))*u(x - 0.3) = 0",
                           INTERVAL + "outside: 2", "sin(3*x)"),
    "in a condition": ("-u'' + u = 0", "domain: [0, 1]\noutside: 2\n"
                       "boundary: {all: u' = u(x - 0.25)}", "sin(3*x)"),
    "complex": ("-u'' + i*u(x - 0.3) = 0", INTERVAL + "outside: 2 + i", "exp(3*i*x)"),
    "periodic": ("-u'' + u(x - 2.37) + u'(x + 0.1) = 0", RING, "sin(2*pi*x)"),
    "delayed": ("u_t = u_xx + 3*u(x - 0.3, t - 0.1)", INTERVAL + "time: 0.25\noutside: t", WAVE),
    "rate": ("u_t + u_t(x - 0.3)/2 = u_xx", INTERVAL + "time: 0.25\noutside: t^2", WAVE),
    "box": ("-laplace(u) + 3*u(x - 0.3, y + 0.41) + u*u_x(1 - x, y) = 0", SQUARE + "outside: 2",
            "sin(3*x)*cos(2*y)"),
}


def manufactured(kind):
    equation, rest, known = MANUFACTURED[kind]
    return f"equation: {equation}\n{rest}\nexact: known\nmanufacture: true\nlet:\n  known: {known}\n"


@pytest.mark.parametrize("kind", MANUFACTURED)
def test_cubic_splines_converge_at_order_four_with_shifts(mora, kind):
    steps = "-steps 20 -ts_type radau" if "time" in MANUFACTURED[kind][1] else ""
    result = mora("sweep", manufactured(kind), f"-degree 3 -elements 16 -refine 2 {steps}")
    assert min(orders(result, "error_l2")) > 3.7


@pytest.mark.parametrize("kind", ["slope", "periodic", "rate", "beside an integral", "box"])
def test_shifts_reach_across_ranks(mora, kind):
    steps = "-steps 5 -ts_type radau" if "time" in MANUFACTURED[kind][1] else ""
    one, two = (mora("solve", manufactured(kind), f"-degree 3 -elements 16 {steps}", ranks=ranks)
                for ranks in (1, 2))
    assert two.column("u") == pytest.approx(one.column("u"), abs=1e-9)
