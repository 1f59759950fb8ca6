"""The 35 singularly perturbed problems of Cash and Mazzia's test set for boundary value solvers, at
hard parameters and with no guess. The statements are those in the vignette bvpTests of the R
package bvpSolve. Problems 32 and 33, of fourth order, are written as systems."""
from typing import Callable, NamedTuple

import numpy as np
import pytest
from numpy import cos, exp, log, pi, sin, sqrt
from scipy import integrate, optimize, special
from scipy.special import erf


class Problem(NamedTuple):
    equation: str
    domain: tuple
    ends: tuple | str  # the values of y; or all conditions
    eps: float
    solution: Callable  # y(x, eps)
    inner: bool = True  # the solution holds within the layers too
    unknowns: str = "y"

    def text(self):
        (a, b), ends = self.domain, self.ends
        boundary = ends if isinstance(ends, str) else f"y({a}) = {ends[0]}, y({b}) = {ends[1]}"
        return (f"equation: {self.equation}\nunknowns: [{self.unknowns}]\ndomain: [{a}, {b}]\n"
                f"boundary: [{boundary}]\nlet: {{eps: {self.eps}}}\n")


def corner(x, e):
    return x * erf(x / sqrt(2 * e)) + sqrt(2 * e / pi) * exp(-x * x / (2 * e))


def airy(x, e):
    """Bi is scaled by its value at 1. Ai is 0 there, and the scaled Bi at -1, to all digits."""
    z, end = x / e**(1 / 3), 1 / e**(1 / 3)
    grows = special.airye(abs(z))[2] / special.airye(end)[2] * exp(2 / 3 * (abs(z)**1.5 - end**1.5))
    return special.airy(z)[0] / special.airy(-end)[0] + np.where(z > 0, grows, 0)


def nozzle(x, _):
    """Without viscosity, A y (1 - y²/5)^(5/2) is constant on either side of the shock, at 0.634."""
    def flow(x, y):
        return (1 + x * x) * y * (1 - y * y / 5)**2.5
    sonic = sqrt(5 / 6)
    return [optimize.brentq(lambda y: flow(p, y) - flow(0, sonic), sonic, 2) if p < 0.63 else
            optimize.brentq(lambda y: flow(p, y) - flow(1, 0.375), 0, sonic) for p in x]


def bratu(x, e):
    theta = optimize.brentq(lambda z: z - sqrt(2 * e) * np.cosh(z / 4), 0, 4.7987)
    return -2 * log(np.cosh((x - 0.5) * theta / 2) / np.cosh(theta / 4))


def collocated(slopes, conditions, size, first):
    """By SciPy's collocation, with eps lowered in stages from 1."""
    def solution(x, e):
        mesh, y = np.linspace(0, 1, 50), np.zeros((size, 50))
        for stage in np.geomspace(1, e, 14):
            found = integrate.solve_bvp(lambda _, y: np.array(slopes(stage, *y)), conditions, mesh,
                                        y, tol=1e-6 if stage == e else 1e-2, max_nodes=50000)
            assert found.success
            mesh, y = found.x, found.y
        return found.sol(x)[first]
    return solution


BEAM = collocated(
    lambda e, y, a, m, q: [sin(a), m, -q / e,
                           ((y - 1) * cos(a) - m * (1 / cos(a) + e * q * np.tan(a))) / e],
    lambda a, b: [a[0], b[0], a[2], b[2]], 4, 0)
CHANNEL = collocated(lambda e, y, p, q, r: [p, q, r, (p * q - y * r) / e],
                     lambda a, b: [a[0], a[1], b[0] - 1, b[1]], 4, 0)
SWIRL = collocated(
    lambda e, z, p, q, r, y, s: [p, q, r, -(z * r + y * s) / e, s, (y * p - z * s) / e],
    lambda a, b: [a[0], a[1], b[0], b[1], a[4] + 1, b[4] - 1], 6, 4)

UNIT, BOTH = (0, 1), (-1, 1)
WAVE = "-(1 + eps*pi^2)*cos(pi*x)"
COLE = "eps*y'' + y*y' - y = 0"
PROBLEMS = {
    1: Problem("eps*y'' = y", UNIT, (1, 0), 1e-14, lambda x, e: exp(-x / sqrt(e))),
    2: Problem("eps*y'' = y'", UNIT, (1, 0), 1e-8, lambda x, e: 1 - exp((x - 1) / e)),
    3: Problem(f"eps*y'' + (2 + cos(pi*x))*y' - y = {WAVE} - (2 + cos(pi*x))*pi*sin(pi*x)",
               BOTH, (-1, -1), 1e-8, lambda x, e: cos(pi * x)),
    4: Problem("eps*y'' + y' = (1 + eps)*y", BOTH, ("1 + exp(-2)", "1 + exp(-2*(1 + eps)/eps)"),
               1e-8, lambda x, e: exp(x - 1) + exp(-(1 + e) * (1 + x) / e)),
    5: Problem(f"eps*y'' - x*y' - y = {WAVE} + pi*x*sin(pi*x)", BOTH, (-1, -1), 1e-8,
               lambda x, e: cos(pi * x)),
    6: Problem("eps*y'' + x*y' = -eps*pi^2*cos(pi*x) - pi*x*sin(pi*x)", BOTH, (-2, 0), 1e-12,
               lambda x, e: cos(pi * x) + erf(x / sqrt(2 * e))),
    7: Problem(f"eps*y'' + x*y' - y = {WAVE} - pi*x*sin(pi*x)", BOTH, (-1, 1), 1e-12,
               lambda x, e: cos(pi * x) + x + corner(x, e) / corner(1, e)),
    8: Problem("eps*y'' + y' = 0", UNIT, (1, 2), 1e-8, lambda x, e: 2 - exp(-x / e)),
    9: Problem("(eps + x^2)*y'' + 4*x*y' + 2*y = 0", BOTH, ("1/(1 + eps)", "1/(1 + eps)"), 1e-5,
               lambda x, e: 1 / (e + x * x)),
    10: Problem("eps*y'' + x*y' = 0", BOTH, (0, 2), 1e-12, lambda x, e: 1 + erf(x / sqrt(2 * e))),
    11: Problem(f"eps*y'' - y = {WAVE}", BOTH, (-1, -1), 1e-14, lambda x, e: cos(pi * x)),
    12: Problem(f"eps*y'' - y = {WAVE}", BOTH, (-1, 0), 1e-14,
                lambda x, e: cos(pi * x) + exp((x - 1) / sqrt(e))),
    13: Problem(f"eps*y'' - y = {WAVE}", BOTH, (0, -1), 1e-14,
                lambda x, e: cos(pi * x) + exp(-(x + 1) / sqrt(e))),
    14: Problem(f"eps*y'' - y = {WAVE}", BOTH, (0, 0), 1e-14,
                lambda x, e: cos(pi * x) + exp((abs(x) - 1) / sqrt(e))),
    15: Problem("eps*y'' = x*y", BOTH, (1, 1), 1e-6, airy),
    16: Problem("eps^2*y'' + pi^2/4*y = 0", UNIT, (0, "sin(pi/(2*eps))"), 1 / 1001,
                lambda x, e: sin(pi * x / (2 * e))),
    17: Problem("y'' = -3*eps*y/(eps + x^2)^2", (-0.1, 0.1),
                ("-0.1/sqrt(eps + 0.01)", "0.1/sqrt(eps + 0.01)"), 1e-8,
                lambda x, e: x / sqrt(e + x * x)),
    18: Problem("eps*y'' = -y'", UNIT, (1, "exp(-1/eps)"), 1e-8, lambda x, e: exp(-x / e)),
    19: Problem("eps*y'' + exp(y)*y' = pi/2*sin(pi*x/2)*exp(2*y)", UNIT, (0, 0), 1e-8,
                lambda x, e: -log((1 + cos(pi * x / 2)) * (1 - exp(-x / (2 * e)) / 2))),
    20: Problem("eps*y'' + y'^2 = 1", UNIT,
                ("1 + eps*log(cosh(0.745/eps))", "1 + eps*log(cosh(0.255/eps))"), 1e-8,
                lambda x, e: 1 + np.logaddexp((x - 0.745) / e, (0.745 - x) / e) * e - e * log(2)),
    21: Problem("eps*y'' = y + y^2 - exp(-2*x/sqrt(eps))", UNIT, (1, "exp(-1/sqrt(eps))"), 1e-14,
                lambda x, e: exp(-x / sqrt(e))),
    22: Problem("eps*y'' + y' + y^2 = 0", UNIT, (0, 0.5), 1e-8,
                lambda x, e: 1 / (1 + x) - exp(-x / e)),
    23: Problem("y'' = sinh(y/eps)/eps", UNIT, (0, 1), 1 / 40,
                lambda x, e: 4 * e * np.arctanh(np.tanh(0.25 / e) * exp((x - 1) / e))),
    24: Problem("eps*(1 + x^2)*y*y'' - (1.2 - 2*eps*x)*y*y' + y'/y + 2*x/(1 + x^2)*(1 - y^2/5) = 0",
                UNIT, (0.9129, 0.375), 1e-7, nozzle, inner=False),
    25: Problem(COLE, UNIT, ("-1/3", "1/3"), 1e-8,
                lambda x, e: x - np.clip(x, 1 / 3, 2 / 3), inner=False),
    26: Problem(COLE, UNIT, (1, "-1/3"), 1e-8, lambda x, e: 0 * x, inner=False),
    27: Problem(COLE, UNIT, (1, "1/3"), 1e-8, lambda x, e: np.maximum(x - 2 / 3, 0), inner=False),
    28: Problem(COLE, UNIT, (1, 1.5), 1e-8, lambda x, e: x + 0.5, inner=False),
    29: Problem(COLE, UNIT, (0, 1.5), 1e-8, lambda x, e: x + 0.5 * np.tanh(x / (4 * e))),
    30: Problem(COLE, UNIT, ("-7/6", 1.5), 1e-8,
                lambda x, e: np.where(x < 1 / 3, x - 7 / 6, x + 0.5), inner=False),
    31: Problem("[y' = sin(a), a' = M, eps*M' = -Q, "
                "eps*Q' = (y - 1)*cos(a) - M*(1/cos(a) + eps*Q*tan(a))]", UNIT,
                "y(0) = 0, y(1) = 0, M(0) = 0, M(1) = 0", 1e-4, BEAM, unknowns="y, a, M, Q"),
    32: Problem("[w = y'', eps*w'' = y'*w - y*w']", UNIT,
                "y(0) = 0, y'(0) = 0, y(1) = 1, y'(1) = 0", 1e-4, CHANNEL, unknowns="y, w"),
    33: Problem("[eps*y'' = y*z' - z*y', w = z'', eps*w'' = -z*w' - y*y']", UNIT,
                "y(0) = -1, y(1) = 1, z(0) = 0, z'(0) = 0, z(1) = 0, z'(1) = 0", 1e-4, SWIRL,
                unknowns="y, z, w"),
    34: Problem("y'' + eps*exp(y) = 0", UNIT, (0, 0), 3.5138, bratu),
    35: Problem("eps*y'' = x*y' - y", BOTH, (1, 2), 0.03,
                lambda x, e: x / 2 + 1.5 * special.hyp1f1(-0.5, 0.5, x * x / (2 * e))
                / special.hyp1f1(-0.5, 0.5, 1 / (2 * e))),
}


def places(problem):
    a, b = problem.domain
    x = a + (b - a) * np.array([0.1, 0.3, 0.45, 0.6, 0.745, 0.9])
    near = np.array([problem.eps, sqrt(problem.eps)])
    near = near[near < (b - a) / 10]
    return np.unique([*x, *(a + near), *(b - near), *((a + b) / 2 + near)]) if problem.inner else x


@pytest.mark.parametrize("number", PROBLEMS)
def test_the_problem_is_solved_without_a_guess(mora, number):
    """Asymptotic solutions are right but for terms of order eps. The bound is the tolerance's."""
    problem = PROBLEMS[number]
    x = places(problem)
    result = mora("solve", problem.text(), "-at_x " + ",".join(f"{p:.17g}" for p in x))
    expected = np.array(problem.solution(x, problem.eps))
    assert result.column("y") == pytest.approx(expected, abs=1e-6 * (1 + max(*abs(expected), 1)))
