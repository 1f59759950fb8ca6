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
