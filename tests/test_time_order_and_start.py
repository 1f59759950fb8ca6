"""Derivatives of a higher order in time, and a start other than 0."""
import cmath
import math

import pytest

STRING = """
    equation: u_tt = u_xx
    domain: [0, pi]
    boundary: {all: u = 0}
    time: 2
    """
FORCED = """
    equation: u' = -u(t - 1) + log(t - 1) + 1/t
    initial: log(t)
    time: [2, 5.3]
    monitor: {miss: u - log(t)}
    """


@pytest.mark.parametrize("start", [
    "initial: {u: sin(x), u_t: 2*sin(x)}", "initial: (1 + 2*t)*sin(x)",
    "initial: sin(x)\n    exact: (cos(t) + 2*sin(t))*sin(x)"])
def test_the_rate_comes_from_its_entry_or_from_a_formula_in_time(mora, start):
    result = mora("solve", STRING + start, "-at_x pi/2 -at_t 2")
    assert result.column("u") == pytest.approx([math.cos(2) + 2 * math.sin(2)], abs=5e-6)
    assert result.column("u_t") == pytest.approx([2 * math.cos(2) - math.sin(2)], abs=5e-6)


def test_a_dispersive_string_has_its_lower_frequency(mora):
    problem = STRING.replace("u_tt", "u_tt - u_xxtt") + "initial: {u: sin(x), u_t: 0}"
    result = mora("solve", problem, "-at_x pi/2 -at_t 2")
    assert result.column("u") == pytest.approx([math.cos(2 / math.sqrt(2))], abs=5e-6)


def test_a_complex_equation_of_the_third_order_needs_no_domain(mora):
    result = mora("solve", "equation: u''' = -i*u\ninitial: {u: 1, u': i, u'': -1}\ntime: 3\n",
                  "-at_t 3")
    found = complex(result.column("u_re")[0], result.column("u_im")[0])
    assert found == pytest.approx(cmath.exp(3j), abs=5e-6)


def test_a_mass_on_a_string_is_a_scalar_of_the_second_order(mora):
    result = mora("solve", """
        equation: [u_tt = u_xx, p_tt = -k*u_x(1)]
        scalars: [p]
        domain: [0, 1]
        boundary: [u(0) = 0, u(1) = p]
        initial: {u: sin(x), u_t: 0, p: sin(1), p_t: 0}
        let: {k: tan(1)}
        time: 1
        """, "-at_x 0.5 -at_t 1")
    assert result.column("p") == pytest.approx([math.sin(1) * math.cos(1)], abs=5e-6)


def test_a_damped_oscillator_has_the_roots_of_its_polynomial(mora):
    root = mora("stability", "equation: u'' + u' + 2*u = 0\n").summary["roots"][0]
    assert (root["re"], abs(root["im"])) == pytest.approx((-0.5, math.sqrt(7) / 2))


@pytest.mark.parametrize("problem, words", [
    (STRING + "initial: sin(x)", "problem.yaml:1:11: an equation of order 2 in time needs the"),
    ("equation: u' = -u\ninitial: {u: 1, u_t: 1}\ntime: 1\n", "2:17: the equations are of order 1"),
    ("equation: u' = -u\ninitial: 1\ntime: 1\nmonitor: {a: u''}\n", "4:14: this has a derivative"),
    ("equation: u' = -u\ninitial: 1\ntime: [2, 1]\n", "3:11: the end must come after")])
def test_a_missing_or_surplus_rate_is_refused_at_its_place(mora, problem, words):
    assert words in mora("solve", problem, status=2).stderr


def test_results_bear_the_times_of_a_late_start(mora):
    result = mora("solve", FORCED)
    times = result.column("t")
    assert (times[0], times[-1], result.summary["time"]) == (2, 5.3, 5.3)
    assert result.column("u") == pytest.approx([math.log(t) for t in times], abs=3e-6)
    assert result.column("t", "monitors.csv")[0] == 2
    assert max(map(abs, result.column("miss", "monitors.csv"))) < 3e-6


def test_options_take_the_times_of_an_early_start(mora):
    problem = STRING.replace("time: 2", "time: [-3, 2]") + "exact: cos(t)*sin(x)"
    result = mora("solve", problem, "-ts_max_time -1 -at_t -2,-1 -at_x pi/2")
    assert result.column("u") == pytest.approx([math.cos(2), math.cos(1)], abs=3e-6)
    assert result.summary["time"] == -1


def test_a_failure_names_the_time_by_the_clock_of_the_problem(mora):
    result = mora("solve", "equation: u' = u^2\ninitial: 1\ntime: [10, 12]\n", status=1)
    assert "blows up at t = 11" in result.stderr or "blows up at t = 10.99999" in result.stderr


def test_an_unseen_pulse_is_named_by_the_clock_of_the_problem(mora):
    problem = "equation: u' = exp(-(1000*(t - 10.3))^2)\ninitial: 1\ntime: [10, 12]\n"
    result = mora("solve", problem, "-steps 2")
    assert "near t = 10." in result.stdout + result.stderr


@pytest.mark.parametrize("equation, columns", [
    ("y'' = -k'*y", ["y", "y_t"]), ("[dt(b) = a, (a)' = -k_t*b]", ["b", "a"])])
def test_the_unknowns_are_the_names_that_carry_a_derivative(mora, equation, columns):
    exact = "sin(t)" if "y" in columns else "{a: cos(t), b: sin(t)}"
    result = mora("solve", f"equation: {equation}\nexact: {exact}\ntime: 1\nlet: {{k: t}}\n")
    assert list(result.rows()[0]) == ["t", *columns]
    assert result.summary["error_max"] < 2e-6


@pytest.mark.parametrize("left", ["u_tt", "u_tt + u_t", "caputo(u, 1.5)"])
def test_a_wave_speed_that_is_not_real_is_refused(mora, left):
    problem = (f"equation: {left} = c*u_xx\ndomain: [0, 1]\nboundary: {{all: u = 0}}\n"
               "initial: {u: x*(1 - x), u_t: 0}\ntime: 1\nlet: {c: -1}\n")
    assert "ill-posed" in mora("solve", problem, "-elements 8 -steps 8", status=2).stderr
    mora("solve", problem, "c=1 -elements 8 -steps 8")


PLUCKED = """
    equation: u_tt = u_xx
    domain: [0, 1]
    boundary: {all: u = 0}
    initial: {u: x*(1 - x), u_t: 0}
    time: 0.3
    """


def test_a_plucked_string_meets_the_tolerance_though_its_rate_has_kinks(mora):
    """D'Alembert's solution is x (1 - x) - t^2 between the fronts, and x (1 - 2 t) behind one."""
    result = mora("solve", PLUCKED, "-tol 1e-4 -at_x 0.1,0.3,0.5 -at_t 0.3")
    assert result.column("u") == pytest.approx([0.04, 0.12, 0.16], abs=4e-5)
    assert result.column("u_t") == pytest.approx([-0.2, -0.6, -0.6], abs=0.012)


def test_a_damper_on_a_part_of_a_string_does_not_stop_the_run(mora, tmp_path):
    problem = """
        equation: u_tt = u_xx - if(x > 0.3, u_t, 0)
        domain: [0, 1]
        boundary: {all: u = sin(3*x)*cos(t)}
        exact: sin(3*x)*cos(t)
        manufacture: true
        time: 1
        """
    whole = mora("solve", problem, "-at_x 0.3 -at_t 1")
    assert whole.column("u") == pytest.approx([math.sin(0.9) * math.cos(1)], abs=1.5e-6)
    options = "-at_x 0.3 -at_t 1 -checkpoint_steps 5"
    mora("solve", problem, f"{options} -ts_max_steps 6", status=1, out=tmp_path / "cut")
    resumed = mora("solve", problem, options, out=tmp_path / "cut")
    assert resumed.summary["resumed_at"] > 0
    assert resumed.column("u_t") == pytest.approx(whole.column("u_t"), abs=1e-11)
