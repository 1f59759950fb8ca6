"""Narrow features of the data are found wherever they are, by every part of Mora."""
import math

import pytest
from pytest import approx

UNIT = "domain: [0, 1]\n"
SQUARE = "domain: {x: [0, 1], y: [0, 1]}\n"
MASS = "monitor: {m: integral(u)}"
FIXED = "boundary: {all: u = 0}"
FREE = "boundary: {all: u_n = 0}\n"
INSULATED = FREE + "initial: 0\n"

# Each has the area 1, and its centre of mass where its argument is 0.
SHAPES = {
    "Gauss": "exp(-({0}/{1})^2)/({1}*sqrt(pi))",
    "sech": "sech({0}/{1})^2/(2*{1})",
    "logistic": "1/(4*{1}*cosh({0}/(2*{1}))^2)",
    "cusp": "exp(-abs({0})/{1})/(2*{1})",
    "tent": "max(0, 1 - abs({0})/{1})/{1}",
    "window": "({0} > -{1})*({0} < {1})/(2*{1})",
    "two steps": "(heaviside({0} + {1}) - heaviside({0} - {1}))/(2*{1})",
    "two fronts": "(tanh({0}/{1} + 2) - tanh({0}/{1} - 2))/(8*{1})",
    "rational": "2/(pi*{1})/(1 + ({0}/{1})^2)^2",
    "branch": "if(abs({0}) < {1}, cos(pi*{0}/(2*{1}))^2/{1}, 0)",
}


def pulse(variable, centre, width, shape="Gauss"):
    return "(" + SHAPES[shape].format(f"({variable} - {centre})", width) + ")"


def value_of(mora, formula, rest=UNIT):
    result = mora("solve", f"equation: u = {formula}\n{rest}", "-elements 1 -degree 1 -at_x 0.5")
    return result.column("u")[0]


@pytest.mark.parametrize("shape", SHAPES)
def test_an_integral_of_known_functions_finds_a_pulse(mora, shape):
    formula = f"integral(1 + x*{pulse('x', 0.33, 1e-7, shape)})"
    assert value_of(mora, formula) == approx(1.33, abs=1e-8)


@pytest.mark.parametrize("formula, expected", [
    ("integral(exp(-1e8*(x*x - 0.6*x + 0.09)))*1e4/sqrt(pi)", 1),
    (f"integral(integral({pulse('s', 0.3, 1e-5)}*{pulse('r', 0.8, 1e-5)}, r, 0, 1), s, 0, 1)", 1),
    (f"integral({pulse('s', 1000.7, 1e-6)}, s, 2000, 0)", -1),
    ("integral(exp(-1e8*sin(50*pi*x)^2))*1e4*sqrt(pi)", 1),
    (f"integral({pulse('s', 0.25, 1e-7)}/sqrt(s), s, 0, 1)", 2),
], ids=["multiplied out", "nested", "far and reversed", "comb", "beside a singularity"])
def test_a_pulse_is_found_however_it_is_written(mora, formula, expected):
    assert value_of(mora, formula) == approx(expected, abs=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_narrow_source_acts_as_a_point_mass(mora, shape):
    problem = f"equation: -u'' = {pulse('x', 0.3, 1e-7, shape)}\n{UNIT}{FIXED}"
    assert mora("solve", problem, "-at_x 0.6").column("u") == approx([0.3 * 0.4], abs=2e-6)


@pytest.mark.parametrize("source", [
    "exp(-((x - 0.3)/1e-7)^2 - ((t - 0.45)/0.003)^2)/(3e-10*pi)",
    "((abs(x - 0.3) < 1e-6) && (abs(t - 0.45) < 1e-4))/4e-10",
    "2/(pi*1e-8)/(1 + ((x - 0.3)/1e-5)^2 + ((t - 0.45)/1e-3)^2)^3",
], ids=["Gauss", "window", "rational"])
def test_a_source_that_is_narrow_and_brief_leaves_its_mass(mora, source):
    result = mora("solve", f"equation: u_t = u_xx + {source}\n{UNIT}{INSULATED}time: 3",
                  "-tol 1e-5 -at_x 0.5 -at_t 3")
    assert result.column("u") == approx([1], abs=1e-4)


def test_a_spot_in_a_box_may_be_brief_too(mora):
    source = "exp(-1e6*((x - 0.3)^2 + (y - 0.6)^2) - 1e4*(t - 0.4)^2)*1e8/pi^1.5"
    result = mora("solve", f"equation: u_t = 100*laplace(u) + {source}\n{SQUARE}{INSULATED}time: 1",
                  "-tol 1e-2 -at_x 0.5 -at_y 0.5 -at_t 1 -vtk 0")
    assert result.column("u") == approx([1], abs=1e-2)


def test_a_narrow_source_may_move(mora):
    source = pulse("x - t/100", 0.3, 1e-4)
    problem = f"equation: u_t = u_xx + {source}\n{UNIT}{INSULATED}time: 1\n{MASS}"
    assert mora("solve", problem, "-tol 1e-4").summary["monitor_last"]["m"] == approx(1, abs=2e-4)


def test_a_source_that_moves_too_fast_for_its_width_is_refused(mora):
    problem = f"equation: u_t = u_xx + {pulse('x - t/2', 0.2, 1e-9)}\n{UNIT}{INSULATED}time: 1"
    assert "steps to follow" in mora("solve", problem, status=2).stderr


def test_each_of_many_pulses_is_found(mora):
    centres = [(k + 0.37) / 70 for k in range(70)]
    source = " + ".join(pulse("x", centre, 1e-7) for centre in centres)
    problem = f"equation: -u'' = ({source})/70\n{UNIT}{FIXED}"
    expected = sum(min(centre, 1 - centre) / 2 for centre in centres) / 70
    assert mora("solve", problem, "-tol 1e-5 -at_x 0.5").column("u") == approx([expected], abs=1e-5)


def test_each_of_many_switches_is_met(mora):
    source = " + ".join(f"(t > {k}/100)*(t < {k}/100 + 1e-6)" for k in range(1, 81))
    result = mora("solve", f"equation: u_t = u_xx + 1e4*({source})\n{UNIT}{INSULATED}time: 1",
                  "-at_x 0.5 -at_t 1")
    assert result.column("u") == approx([0.8], abs=2e-6)


def test_a_small_bump_is_not_lost_beside_a_large_term(mora):
    problem = f"equation: -u'' = 8 + 1e-6*{pulse('x', 0.3, 1e-3)}\n{UNIT}{FIXED}"
    result = mora("solve", problem, "-tol 1e-10 -at_x 0.5")
    assert result.column("u") == approx([1 + 1.5e-7], abs=2e-10)


@pytest.mark.parametrize("problem, expected", [
    (f"equation: u_t = u_xx + u(t - 1)\n{FREE}initial: {pulse('t', -0.4, 1e-5)}", 1),
    (f"equation: u_t = u_xx\nboundary: {{left: u_n = {pulse('t', 0.2, 1e-4)}, right: u_n = 0}}\n"
     "initial: 0", 1),
    (f"equation: u_t = u_xx + {pulse('t', 0.3, 1e-5)}*u\n{FREE}initial: 1", math.e),
    ("equation: u_t = u_xx + integral(exp(-1e8*(x - 0.3)^2 - 1e8*(t - 0.5)^2)*u)*1e8/pi\n"
     "boundary: {all: u_n = 0}\ninitial: 1", math.e),
], ids=["history", "boundary", "coefficient", "weight"])
def test_a_brief_pulse_is_met_wherever_it_stands(mora, problem, expected):
    result = mora("solve", f"{problem}\n{UNIT}time: 1\n{MASS}", "-tol 1e-5")
    assert result.summary["monitor_last"]["m"] == approx(expected, abs=1e-4)


def test_a_spike_in_a_long_table_is_found(mora):
    """The interpolant of one raised row, with flat slopes, has the area of one interval."""
    rows = "".join(f"{k / 20000},{20000 * (k == 6001)}\n" for k in range(20001))
    (mora.folder / "f.csv").write_text("x,f\n" + rows)
    problem = f"equation: -u'' = f\n{UNIT}{FIXED}\nlet: {{f: f.csv}}"
    assert mora("solve", problem, "-at_x 0.6").column("u") == approx([0.30005 * 0.4], abs=2e-6)
    assert value_of(mora, "integral(f)", UNIT + "let: {f: f.csv}") == approx(1, abs=1e-10)


@pytest.mark.parametrize("integrand, expected", [
    (pulse("s", "(1 - x)", 1e-6), 1 + 1 / 3),
    (f"exp(x*s)/exp(0.3*x)*{pulse('s', 0.3, 1e-6)}", 1.7),
], ids=["along a diagonal", "at one place"])
def test_a_narrow_kernel_takes_the_value_at_its_place(mora, integrand, expected):
    """v = 1 - x, and u is wanted at x = 1/3."""
    problem = (f"equation:\n- v = 1 - x\n- u = 1 + integral({integrand}*v(s), s, 0, 1)\n"
               f"unknowns: [v, u]\n{UNIT}")
    assert mora("solve", problem, "-tol 1e-5 -at_x 1/3").column("u") == approx([expected], abs=5e-5)


def test_a_thin_ring_in_a_box_is_not_passed_over(mora):
    ring = "(hypot(x - 0.5, y - 0.5) > 0.3)*(hypot(x - 0.5, y - 0.5) < 0.3000001)*1e7"
    problem = f"equation: -laplace(u) = {ring}\n{SQUARE}{FIXED}"
    assert "pulse of width" in mora("solve", problem, "-elements 16 -tol 1e-3", status=1).stderr


@pytest.mark.parametrize("equation, options", [
    (f"-u'' = {pulse('x', 0.3, 1e-7)}", "-elements 50"),
    (f"u_t = u_xx + {pulse('t', 0.3123, 1e-7)}\ninitial: 0\ntime: 1", "-elements 4 -steps 10")])
def test_a_run_without_an_estimate_warns_of_a_pulse_that_it_misses(mora, equation, options):
    problem = f"equation: {equation}\n{UNIT}{FIXED}"
    assert "pulse of width" in mora("solve", problem, options).stderr
    assert mora("solve", problem, "-tol 1e-3").stderr == ""


@pytest.mark.parametrize("coefficient", ["1/x", "1/(x - x^2)", "log(x)", "x^0.1", "cot(pi*x)",
                                         "abs(x - 0.3)", "tanh(1e6*(x - 0.3))", "sin(300*x)"])
def test_singularities_kinks_steps_and_waves_are_not_taken_for_pulses(mora, coefficient):
    problem = f"equation: -u'' + {coefficient}*u = 1\n{UNIT}{FIXED}"
    assert "pulse" not in mora("solve", problem, "-elements 4").stderr


@pytest.mark.parametrize("source, initial", [
    ("0", "if(x < 1, 0, 1)"), ("(x <= 0) + (t <= 0) + (t >= 3)", "0"),
    ("(x < 0.5) + (x > 0.5) - 1", "0"), ("0", "x == 0.5")])
def test_a_value_at_a_single_point_is_no_pulse(mora, source, initial):
    problem = f"equation: u_t = u_xx + {source}\n{UNIT}{FREE}initial: {initial}\ntime: 3"
    result = mora("solve", problem, "-at_x 0.5 -at_t 3")
    assert result.column("u") == approx([0], abs=1e-6) and result.stderr == ""


def test_the_tail_of_a_layer_is_no_pulse_that_a_layer_mesh_must_see(mora):
    problem = f"equation: -1e-8*u'' - u' = 1 + exp(-1e8*x)\n{UNIT}{FIXED}"
    result = mora("solve", problem, "-mesh bakhvalov -elements 16 -degree 5 -at_x 0.5")
    assert "pulse" not in result.stderr and result.column("u") == approx([0.5], abs=1e-4)


@pytest.mark.parametrize("extra", [
    pulse("x", 0.3, 1e-8), "exp(-1e12*(x - 0.3)^2 - 1e8*(t - 0.45)^2)",
    pulse("x - t/2", 0.2, 1e-6)],
    ids=["narrow", "narrow and brief", "moving"])
def test_check_sees_a_narrow_source_that_the_exact_solution_lacks(mora, extra):
    problem = (f"equation: u_t = u_xx + {extra}\n{UNIT}{FIXED}\n"
               "exact: exp(-pi^2*t)*sin(pi*x)\ntime: 1")
    assert mora("check", problem, status=1).summary["residual"] > 0.01


def test_check_accepts_an_exact_solution_that_is_narrow(mora):
    problem = (f"equation: u'' = (4e14*(x - 0.3)^2 - 2)*1e14*exp(-(1e7*x - 3e6)^2)\n{UNIT}"
               "boundary: {all: u = 0}\nexact: exp(-1e14*(x - 0.3)^2)")
    assert "equation" in mora("check", problem).stdout


def test_stability_sees_a_narrow_coefficient_and_its_remedy_works(mora):
    """With a point mass m at the centre, sinh(k x) grows at the rate k^2 if m tanh(k/2) = 2 k."""
    problem = (f"equation: u_t = u_xx + {4 / math.tanh(1)}*{pulse('x', 0.5, 1e-7)}*u\n{UNIT}"
               "boundary: {all: u = 0}")
    blind = mora("stability", problem, "-elements 15")
    assert blind.summary["verdict"] == "undecided" and "file of knots" in blind.stdout
    offsets = [1e-7 * k for k in range(1, 7)] + [6e-7 * 2 ** k for k in range(1, 20)] + [0.4, 0.5]
    knots = sorted([0.5] + [0.5 + sign * offset for offset in offsets for sign in (-1, 1)])
    (mora.folder / "knots.txt").write_text("".join(f"{knot!r}\n" for knot in knots))
    seeing = mora("stability", problem, "-mesh knots.txt -degree 5").summary
    assert seeing["verdict"] == "unstable" and seeing["growth_rate"] == approx(4, abs=1e-3)
