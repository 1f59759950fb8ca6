"""Steady problems that are hard to start, singular in part, or ill-conditioned."""
import math
import re

import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import erfi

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
    ids=["kernel", "kernel on 2", "resonance", "resonance on 2", "Robin",
         "drift", "against", "box"])
def test_an_equation_that_is_singular_without_its_integral_is_solved(mora, problem, options, ranks):
    problem += "exact: 2 + sin(x) + cos(2*x)\ninitial: 0\nmanufacture: true\n"
    result = mora("solve", problem, f"-degree 6 -elements 48 -ksp_view {options}", ranks)
    assert result.summary["error_max"] < 1e-7
    assert "pinned rows" in result.stdout


def interval(equation, left=0, right=0, domain="[0, 1]"):
    return (f"equation: {equation}\ndomain: {domain}\n"
            f"boundary: {{left: u = {left}, right: u = {right}}}\n")


SQUARE = "domain: {x: [0, 1], y: [0, 1]}\n"


@pytest.mark.parametrize("problem, expected", [
    (interval("(u*u')' = 0", 1, 2), math.sqrt(2.5)),
    (interval("(abs(u')*u')' = -1"), math.sqrt(2) / 6),
    (interval("u''*integral(u^2) = -1"), 120**(1 / 3) / 8),
    (f"equation: u^2 = 1 + x\n{UNIT}", math.sqrt(1.5)),
    (f"equation: u*u' = 1\n{UNIT}boundary: {{left: u = 1}}\n", math.sqrt(2)),
    (f"equation: u'' = log(u/3)\n{UNIT}boundary: periodic\n", 3),
    (f"equation: u'' = log(-u/3)\n{UNIT}boundary: {{all: u' = 0}}\n", -3),
    (interval("(u*u')' = 0", 1, 2) + "initial: 0\n", math.sqrt(2.5))])
def test_an_equation_that_is_singular_or_undefined_at_zero_needs_no_guess(mora, problem, expected):
    assert mora("solve", problem, "-at_x 0.5").column("u") == approx([expected], abs=2e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_so_it_is_in_a_box_whose_estimate_starts_from_the_solution(mora, ranks):
    problem = f"equation: laplace(u) = log(u/(1 + x*y))\n{SQUARE}boundary: {{all: u = 1 + x*y}}\n"
    result = mora("solve", problem, "-at_x 0.5 -at_y 0.5", ranks)
    assert result.column("u") == approx([1.25], abs=2e-6)


def test_slopes_at_both_ends_give_the_guess(mora):
    """u = 2 k tan(k (x - c)) solves u u' = u'', with the slope 2 k² + u²/2."""
    slopes = [2 / math.cos(x + 0.54)**2 for x in (0, 1)]
    problem = f"equation: u*u' = u''\n{UNIT}boundary: [u'(0) = {slopes[0]}, u'(1) = {slopes[1]}]\n"
    result = mora("solve", problem, "-at_x 0,1")
    assert result.column("u") == approx([2 * math.tan(x + 0.54) for x in (0, 1)], abs=7e-5)


def test_the_hot_branch_is_reached_beyond_the_fold_of_the_cold_one(mora):
    """The energy integral gives the half length from the height of the middle."""
    def heat(u):
        return 6 * math.exp(u / (1 + 0.2 * u))

    def slope(u):
        return math.sqrt(2 * quad(heat, u, top)[0])

    top, = mora("solve", interval("u'' + 6*exp(u/(1 + 0.2*u)) = 0"), "-at_x 0.5").column("u")
    assert quad(lambda s: 2 * s / slope(top - s * s), 0, math.sqrt(top))[0] == approx(0.5, abs=1e-6)


def test_carriers_problem_gives_its_stable_solution(mora):
    problem = interval("1e-7*u'' + 2*(1 - x^2)*u + u^2 = 1", domain="[-1, 1]")
    expected = [-b - math.hypot(b, 1) for b in (1, 0.75)]
    assert mora("solve", problem, "-at_x 0,0.5").column("u") == approx(expected, abs=4e-6)


def test_of_several_solutions_the_one_from_zero_comes_first(mora):
    """From the harmonic lift, u = 1, Newton's method would stay there. The other solution dips to
    the least value m for which the energy integral gives the half length."""
    least, = mora("solve", interval("u'' = 30*u*(1 - u)", 1, 1), "-at_x 0.5").column("u")

    def slope(s):
        u = least + s * s
        return math.sqrt(30 * (u + least) - 20 * (u * u + u * least + least * least))

    assert quad(lambda s: 2 / slope(s), 0, math.sqrt(1 - least))[0] == approx(0.5, abs=1e-5)


@pytest.mark.parametrize("problem, options", [
    (interval("1e-3*u'' = x*u' - u", 1, 2, "[-1, 1]"), ""),
    (interval("1e-2*u'' = x*u' - u", 1, 2, "[-1, 1]"), "-elements 200"),
    (interval("u'' + 4*pi^2*u = x"), ""), (interval("u'' + (pi^2 - 1e-9)*u = 1"), ""),
    (f"equation: laplace(u) + 2*pi^2*u = 1\n{SQUARE}boundary: {{all: u = 0}}\n", ""),
    (f"equation: u'' = 1\n{UNIT}boundary: {{left: u' = u, right: 2*u' = u}}\n", ""),
    (interval("1e-2*u'' = u*u'", 1, -1), ""), (interval("1e-4*u'' = u^3 - u", 1, -1), "")])
def test_an_ill_conditioned_problem_is_called_singular(mora, problem, options):
    message = mora("solve", problem, options, status=1).stderr
    assert "singular" in message and "guess" not in message


@pytest.mark.parametrize("unit", [1e-18, 1e18])
def test_the_units_of_an_unknown_do_not_decide_what_is_singular(mora, unit):
    rest = f"unknowns: [u, w]\n{UNIT}boundary: {{all: [u = 0, w = 0]}}\n"
    result = mora("solve", f"equation: [u'' = 2, w'' = {unit}*u]\n{rest}", "-at_x 0.5")
    assert result.column("w") == approx([unit * 5 / 192], rel=2e-6, abs=0)
    resonant = f"equation: [u'' = 2, w'' + pi^2*w = {unit}*u]\n{rest}"
    assert "singular" in mora("solve", resonant, status=1).stderr


def test_a_linear_problem_gets_no_advice_about_a_guess(mora):
    message = mora("solve", interval("u'' = 1"), "-snes_type nrichardson", status=1).stderr
    assert "leave out any -snes_" in message and "guess" not in message


def test_the_tolerance_that_a_nearly_singular_problem_is_offered_is_met(mora):
    problem = interval("u'' + (pi^2 - 1e-7)*u = 1")
    message = mora("solve", problem, "-tol 1e-10", status=1).stderr
    offered = re.search(r"nearly singular.*-tol (\S+\d)", message)[1]
    square = math.pi**2 - 1e-7
    middle = (1 - 1 / math.sin(1e-7 / (2 * (math.pi + math.sqrt(square))))) / square
    result = mora("solve", problem, f"-tol {offered} -at_x 0.5")
    assert result.column("u") == approx([middle], rel=float(offered))


def test_a_turning_point_that_no_tolerance_mends_is_offered_none(mora):
    message = mora("solve", interval("0.015*u'' = x*u' - u", 1, 2, "[-1, 1]"), status=1).stderr
    assert "turning point" in message and "-tol" not in message


def test_a_mesh_does_not_decide_which_side_of_a_turning_point_gets_the_layer(mora):
    """The middle has the value 1 + 1/(1 + e), and a mesh with one layer gives 1 or 2."""
    equation = "1e-5*u'' = (x - 0.49999)*u'"
    message = mora("solve", interval(equation, 1, 2), status=1).stderr
    assert "singular" in message and "on each side" in message
    result = mora("solve", interval(equation, 1, 1.5, "[0, 0.49999]"), "-at_x 0.25")
    assert result.column("u") == approx([1.5], abs=2e-6)
    wider = mora("solve", interval(equation.replace("1e-5", "1e-2"), 1, 2), "-at_x 0.5")
    weights = [erfi(end / math.sqrt(0.02)) for end in (0.49999, 1e-5, 0.50001)]
    share = (weights[0] + weights[1]) / (weights[0] + weights[2])
    assert wider.column("u") == approx([1 + share], abs=3e-6)


def test_a_metastable_shock_is_solved_on_a_part_of_the_domain(mora):
    message = mora("solve", interval("1e-2*u'' = u*u'", 1, -1), status=1).stderr
    assert "a part of the domain" in message
    result = mora("solve", interval("1e-2*u'' = u*u'", 1, 0, "[0, 0.5]"), "-at_x 0.49")
    assert result.column("u") == approx([math.tanh(0.5)], abs=2e-6)


def test_a_layer_that_is_too_thin_is_solved_at_zero(mora):
    assert "x = 0" in mora("solve", interval("1e-18*u'' = u'", 0, 1), status=1).stderr
    result = mora("solve", interval("1e-18*u'' = u'", 0, 1, "[-1, 0]"), "-at_x -1e-18")
    assert result.column("u") == approx([math.exp(-1)], abs=2e-6)


def test_so_is_that_of_troeschs_problem(mora):
    equation = "u'' = 70*sinh(70*u)"
    assert "too thin" in mora("solve", interval(equation, 0, 1), status=1).stderr
    result = mora("solve", interval(equation, 0, 1, "[-1, 0]"), "-at_x -1e-9")
    assert result.column("u") == approx([4 / 70 * math.atanh(math.exp(-7e-8))], abs=2e-6)


def test_a_solution_that_no_plan_finds_is_found_from_a_closer_guess(mora):
    problem = f"equation: u'' = log(u - 10)\n{UNIT}boundary: periodic\n"
    message = mora("solve", problem, status=1).stderr
    assert "no solution was found" in message and "'initial'" in message
    assert mora("solve", f"{problem}initial: 12\n", "-at_x 0").column("u") == approx([11])
