"""Steady problems that are hard to start, singular in part, or ill-conditioned."""
import math

import pytest
from pytest import approx

CIRCLE = "domain: [0, 2*pi]\nboundary: periodic\n"
UNIT = "domain: [0, 1]\n"


@pytest.mark.parametrize("problem, options, ranks", [
    (f"equation: u' + integral(exp(-sin(x - y))*u(y), y, 0, 2*pi) = 0\n{CIRCLE}", "", 1),
    (f"equation: u' + integral(exp(-sin(x - y))*u(y), y, 0, 2*pi) = 0\n{CIRCLE}", "", 2),
    (f"equation: u'' + u + integral(cos(x - y)*u(y), y, 0, 2*pi) = 0\n{CIRCLE}", "", 1),
    (f"equation: u'' + u + integral(cos(x - y)*u(y), y, 0, 2*pi) = 0\n{CIRCLE}", "", 2),
    (f"equation: u'' + integral(u) = 0\n{UNIT}boundary: {{left: u' = u, right: 2*u' = u}}\n",
     "-woodbury_pc_type lu", 1),
    (f"equation: u'' - 60*u' + integral(u) = 0\n{UNIT}boundary: {{all: u' = 0}}\n", "", 1),
    (f"equation: u'' + 60*u' + integral(u) = 0\n{UNIT}boundary: {{all: u' = 0}}\n", "", 1),
    ("equation: laplace(u) = integral(u)\ndomain: {x: [0, 1], y: [0, 1]}\n"
     "boundary: {all: u_n = 0}\n", "", 1)],
    ids=["kernel", "kernel on 2", "resonance", "resonance on 2", "Robin", "drift", "against", "box"])
def test_an_equation_that_is_singular_without_its_integral_is_solved(mora, problem, options, ranks):
    result = mora("solve", f"{problem}exact: 2 + sin(x) + cos(2*x)\ninitial: 0\nmanufacture: true\n",
                  f"-degree 6 -elements 47 -ksp_view {options}", ranks)
    assert result.summary["error_max"] < 1e-7
    assert "pinned rows" in result.stdout
