"""Error control in rectangles and boxes: meshes that change during a run, and singularities."""
import math
import re

import pytest
from pytest import approx
from test_checkpoints import interrupt, resume
from test_samples import sample

SQUARE = "domain: {x: [0, 1], y: [0, 1]}\n"
SHARPENING = """
    equation: u_t = laplace(u)/50 - u(t - 0.3)
    domain: {x: [0, 2*pi], y: [0, 2*pi]}
    boundary: periodic
    exact: exp((1 + 20*max(t, 0)^4)*(cos(x) - 1))*(2 + sin(y))/3
    manufacture: true
    time: 1
    monitor: {mass: integral(u)}
    options: {tol: 1e-4}
    """
LID = SQUARE + "boundary: {top: u = 1, all: u = 0}\n"


def assert_honest(summary, tolerance):
    """The error is measured at the ends of the steps, and estimated between them too."""
    assert summary["error_max"] <= tolerance * (1 + summary["max_abs_u"])
    assert 0.7 <= summary["error_estimate"] / summary["error_max"] <= 10


def bessel_i0(k):
    return sum((k / 2)**(2 * n) / math.factorial(n)**2 for n in range(60))


def quenched(x, t):
    """A rod at 1 whose ends are held at 0."""
    return sum(4 / (n * math.pi) * math.sin(n * math.pi * x) * math.exp(-(n * math.pi)**2 * t)
               for n in range(1, 400, 2))


def below_lid(x, y):
    return sum(4 / (n * math.pi) * math.sin(n * math.pi * x) * math.sinh(n * math.pi * y)
               / math.sinh(n * math.pi) for n in range(1, 200, 2))


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_sharpening_pattern_never_starts_over(mora, ranks):
    result = mora("solve", SHARPENING, "-at_t 0.1,1", ranks=ranks)
    assert result.summary["attempts"] == 1 and result.summary["mesh_changes"] >= 3
    assert_honest(result.summary, 1e-4)
    sharpness = [1 + 20 * t**4 for t in result.column("t", "monitors.csv")]
    assert result.column("mass", "monitors.csv") == approx(
        [8 * math.pi**2 / 3 * bessel_i0(k) * math.exp(-k) for k in sharpness], abs=1e-3)
    assert {"solution-0000.vtr", "solution-0001.vtr"} <= set(result.summary["files"])


def test_a_box_resumes_with_a_history_on_several_meshes(mora):
    step = mora("solve", SHARPENING, "-vtk 0").summary["steps"] - 2
    folder = interrupt(mora, SHARPENING, "-vtk 0", step=step)
    result = resume(mora, SHARPENING, "-vtk 0", folder, ranks=2)
    assert result.summary["attempts"] == 1 and result.summary["mesh_changes"] >= 3
    assert_honest(result.summary, 1e-4)


def test_a_checkpoint_of_format_1_goes_on_with_a_mesh_that_changes(mora):
    folder = sample(mora, "checkpoint-1-box")
    result = mora("solve", folder / "problem.yaml", out=folder)
    assert 0.01 < result.summary["resumed_at"] < 0.5 and result.summary["attempts"] == 1
    still = math.sin(0.3 * math.pi) * math.sin(math.pi / 4)
    assert result.column("u") == approx([still, still, still - 0.5], abs=2e-3)


def test_a_cube_needs_few_unknowns(mora):
    result = mora("solve", """
        equation: u_t = laplace(u)
        domain: {x: [0, 1], y: [0, 1], z: [0, 1]}
        boundary: {all: u = 0}
        exact: exp(-3*pi^2*t)*sin(pi*x)*sin(pi*y)*sin(pi*z)
        time: 0.01
        """, "-tol 1e-3 -vtk 0")
    assert result.summary["unknowns"] <= 1000
    assert_honest(result.summary, 1e-3)


def test_a_quenched_plate_meets_the_tolerance_once_it_has_settled(mora):
    result = mora("solve", f"equation: u_t = laplace(u)\n{SQUARE}boundary: {{all: u = 0}}\n"
                  "initial: 1\ntime: 0.1", "-tol 1e-4 -at_x 0.02,0.5 -at_y 0.05 -at_t 0.001,0.1")
    assert result.summary["attempts"] == 1
    assert result.column("u") == approx(
        [quenched(x, t) * quenched(0.05, t) for t in (0.001, 0.1) for x in (0.02, 0.5)], abs=2e-4)


def test_a_straight_jump_of_the_start_keeps_its_mass(mora):
    result = mora("solve", f"equation: u_t = laplace(u)\n{SQUARE}boundary: {{all: u_n = 0}}\n"
                  "initial: (x < 0.37)*(2 + cos(pi*y))\ntime: 0.1\nmonitor: {mass: integral(u)}",
                  "-tol 1e-4 -at_x 0.4 -at_y 0 -at_t 0.001")
    assert result.summary["monitor_last"]["mass"] == approx(0.74, abs=1e-7)
    assert result.column("u") == approx(
        [math.erfc(0.03 / math.sqrt(0.004)) / 2 * (2 + math.exp(-0.001 * math.pi**2))], abs=5e-4)


@pytest.mark.parametrize("problem, options", [
    (f"equation: laplace(u) = 0\n{LID}", ""),
    (f"equation: u_t = laplace(u)\n{LID}initial: 0\ntime: 1\n", "-at_t 1")],
    ids=["steady", "in time"])
def test_a_singular_corner_is_named_and_the_results_are_kept(mora, problem, options):
    options += " -at_x 0.1,0.5 -at_y 0.9 -vtk 0"
    expected = [below_lid(0.1, 0.9), below_lid(0.5, 0.9)]
    result = mora("solve", problem, f"{options} -tol 1e-4", status=1)
    assert re.search("largest at x = [01], y = 1, where the solution is singular", result.stderr)
    assert float(re.search(r"such places, it is (\S+)\. ", result.stderr)[1]) < 1e-3
    assert result.summary["attempts"] == 1 and result.summary["unknowns"] < 10000
    assert result.column("u") == approx(expected, abs=2e-4)
    assert "give -elements, without -tol" in result.stderr and "use -tol" not in result.stderr
    fixed = mora("solve", problem, f"{options} -elements 32")
    assert fixed.column("u") == approx(expected, abs=5e-3)


def test_data_that_are_smoothed_at_the_corners_meet_the_tolerance(mora):
    problem = f"equation: laplace(u) = 0\n{LID}".replace("u = 1", "u = tanh(1e4*x*(1 - x))")
    result = mora("solve", problem, "-tol 1e-4 -at_x 0.5 -at_y 0.5")
    assert result.column("u") == approx([0.25], abs=2e-4)


def test_the_tolerance_that_a_weak_singularity_offers_is_met(mora):
    power = "(x^2 + y^2)^0.2*cos(0.4*atan2(y, x))"
    problem = f"equation: laplace(u) = 0\n{SQUARE}boundary: {{all: 'u = {power}'}}\nexact: {power}"
    message = mora("solve", problem, "-tol 1e-8", status=1).stderr
    assert "largest at x = 0, y = 0," in message
    offer = float(re.search(r"use -tol (\S+)", message)[1])
    assert mora("solve", problem, f"-tol {offer}").summary["error_max"] <= 2.2 * offer


@pytest.mark.parametrize("equation, rest, amplitude", [
    ("u_t = laplace(u)/3600", "initial: 1 + cos(60*x)\ntime: 1", math.exp(-1)),
    ("u - laplace(u)/3600 = 1 + cos(60*x)", "", 0.5)], ids=["start", "source"])
def test_a_wave_that_the_first_mesh_cannot_see_is_found(mora, equation, rest, amplitude):
    domain = "domain: {x: [0, 2*pi], y: [0, 1]}\nboundary: periodic"
    result = mora("solve", f"equation: {equation}\n{domain}\n{rest}", "-tol 1e-4 -at_x 0 -vtk 0")
    assert result.column("u")[-1] == approx(1 + amplitude, abs=2e-4)


def test_the_degree_rises_where_the_solution_is_smooth(mora):
    """The first mesh has degree 7 at this tolerance."""
    result = mora("solve", f"equation: -laplace(u) + u = 0\n{SQUARE}boundary: {{all: u = 0}}\n"
                  "exact: sin(8*pi*x)*sin(7*pi*y)\nmanufacture: true")
    assert result.summary["degree"] == 9 and result.summary["unknowns"] < 2000
    assert_honest(result.summary, 1e-6)


def test_a_high_degree_does_not_shorten_the_steps(mora):
    """Its coefficients carry rounding errors above this tolerance; its values do not."""
    result = mora("solve", f"equation: u_t = laplace(u)/100 - u^3\n{SQUARE}"
                  "boundary: {all: u_n = 0}\nexact: cos(pi*x)*cos(2*pi*y)/(2 + t)\n"
                  "manufacture: true\ntime: 1", "-tol 1e-9 -vtk 0")
    assert result.summary["degree"] == 9 and result.summary["steps"] < 30
    assert_honest(result.summary, 1e-9)


def test_a_start_that_misses_a_slope_takes_one_attempt(mora):
    """Near a corner, the plate cools like the product of two half-spaces."""
    result = mora("solve", f"equation: u_t = laplace(u)\n{SQUARE}boundary: {{all: -u_n = u}}\n"
                  "initial: 1\ntime: 0.1", "-at_x 0 -at_y 0 -at_t 0.001 -vtk 0")
    assert result.summary["attempts"] == 1
    assert result.column("u") == approx([(math.exp(0.001) * math.erfc(0.001**0.5))**2], abs=2e-6)
