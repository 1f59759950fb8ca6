"""Delays that depend on time, on the place and on the solution, and neutral terms."""
import math

import numpy as np
import pytest

from test_checkpoints import assert_same_results, interrupt, resume

# The problems with closed forms from W. H. Enright and H. Hayashi, The evaluation of numerical
# software for delay differential equations (1997), by their names there. Where the history is not
# given, it is the solution.
ALPHA = "t*(1 - cos(2*pi*t))/2"
F345 = f"u' = exp(-u) + L*(sin(u'({ALPHA})) - sin(1/(3 + {ALPHA})))"
H234 = ("u' = cos(t)*(1 + u(t*u^2)) + L*u*u'(t*u^2) + (1 - L)*sin(t)*cos(t*sin(t)^2)"
        " - sin(t + t*sin(t)^2)")
ENRIGHT_HAYASHI = {
    "B1": ("u' = 1 - u(exp(1 - 1/t))", "[0.1, 10]", "log(t)", ""),
    "B2": ("u' = -1 - u + 2*(u(t/2) < 0)", "2*log(66)",
           "if(t < 2*log(2), 2*exp(-t) - 1, if(t < 2*log(6), 1 - 6*exp(-t), 66*exp(-t) - 1))", ""),
    "D1": ("u'' = -u'(exp(1 - u'))*u'^2*exp(1 - u')", "[0.1, 5]", "log(t)", ""),
    "F3": (F345, "10", "log(t + 3)", "let: {L: 0.2}"),
    "F4": (F345, "10", "log(t + 3)", "let: {L: 0.4}"),
    "F5": (F345, "10", "log(t + 3)", "let: {L: 0.6}"),
    "G1": ("u' = -u'(t - u^2/4)", "1", "1 + t", "initial: 1 - t"),
    "G2": ("u' = -u'(u - 2)", "1", "1 + t", "initial: 1 - t"),
    "H1": ("u' = -4*t*u^2/(4 + log(cos(2*t))^2) + tan(2*t) + atan(u'(t*u^2/(1 + u^2)))/2",
           "0.225*pi", "-log(cos(2*t))/2", ""),
    "H2": (H234, "pi", "sin(t)", "let: {L: 0.1}"),
    "H3": (H234, "pi", "sin(t)", "let: {L: 0.3}"),
    "H4": (H234, "pi", "sin(t)", "let: {L: 0.5}"),
}

# Its breaking points, e and e², depend on the solution.
SOLVED = """
    equation: u' = u*u(log(u))/t
    initial: 1
    exact: if(t < 1, 1, if(t < e, t, if(t < e^2, exp(t/e), (e/(3 - log(t)))^e)))
    time: [1, 10]
    """
# The history jumps, so the rate does at t = 2 and its slope at t = 6.
KNOWN = """
    equation: u' = u(t/2 - 1)
    initial: if(t < 0, 0, 1)
    exact: if(t < 0, 0, if(t < 2, 1, if(t < 6, t - 1, t^2/4 - 2*t + 8)))
    time: 7.1
    """
# By the method of steps, u' = -2^-k in the kth unit of time, and u tends to 0.
NEUTRAL = "equation: u' = u'(t - 1)/2\ninitial: 1 - t\ntime: 12.5\n"
HEAT = """
    domain: [0, 1]
    boundary: {all: u = 0}
    exact: (1 + sin(2*t)/2)*sin(pi*x)
    manufacture: true
    time: 1
    """


@pytest.mark.parametrize("name", ENRIGHT_HAYASHI)
def test_the_problems_of_enright_and_hayashi_meet_the_tolerance(mora, name):
    equation, time, exact, more = ENRIGHT_HAYASHI[name]
    result = mora("solve", f"equation: {equation}\ntime: {time}\nexact: {exact}\n{more}\n",
                  "-tol 1e-7")
    size = max(abs(float(row[key])) for row in result.rows() for key in row if key != "t")
    assert result.summary["error_max"] < 1e-7 * (1 + size)


def test_breaking_points_that_accumulate_are_followed(mora):
    """Problem F2 of the same set: u'(t) is the rate of the history at 1/2 - 2^k (1/2 - t)."""
    result = mora("solve", "equation: u' = u'(2*t - 0.5)\ninitial: exp(-t^2)\n"
                  "time: [0.25, 0.499]\n", "-at_t 0.499 -tol 1e-9")
    change = math.exp(-1 / 16) - 1
    last = (math.exp(-(0.5 - 2**8 * 0.001)**2) - 1) / 2**8
    assert result.column("u") == pytest.approx(
        [math.exp(-1 / 16) + change * (1 - 2**-7) + last], abs=2e-9)


@pytest.mark.parametrize("stages, order", [(2, 3), (3, 4)])
def test_fixed_steps_keep_their_order_across_points_that_depend_on_the_solution(
        mora, stages, order):
    errors = [mora("solve", SOLVED, f"-steps {n} -ts_radau_stages {stages}").summary["error_max"]
              for n in (25, 200)]
    assert math.log2(errors[0] / errors[1]) / 3 > order - 0.2


def test_a_solution_in_polynomial_pieces_is_exact_since_steps_end_at_their_joints(mora):
    assert mora("solve", KNOWN, "-steps 3").summary["error_max"] < 1e-12


def test_a_jump_in_the_history_is_met_where_the_solution_brings_it(mora):
    """u = 1 + t until t - 1 - u/4 = 0 at t = 5/3. With s = t - 5/3 and w = u - 8/3, the equation is
    then w' = 2 + s - w/4."""
    result = mora("solve", "equation: u' = 1 + u(t - 1 - u/4)\ninitial: if(t < 0, 0, 1)\n"
                  "time: 8/3\n", "-at_t 8/3 -tol 1e-9")
    assert result.column("u") == pytest.approx([8 / 3 - 4 + 8 * math.exp(-1 / 4)], abs=6e-9)
    assert result.summary["steps"] < 40


@pytest.mark.parametrize("options", ["", "-steps 7", "-steps 40 -ts_type cn"])
def test_the_jumps_of_a_neutral_term_are_all_met(mora, options):
    result = mora("solve", NEUTRAL, f"-at_t 12.5 {options}")
    assert result.column("u") == pytest.approx([2**-12 - 2**-14], abs=1e-10)


def test_a_piecewise_constant_argument_gives_a_recurrence(mora):
    result = mora("solve", "equation: u' = -u(floor(t))/2\ninitial: 1\ntime: 5\n", "-at_t 5")
    assert result.column("u") == pytest.approx([2**-5], abs=1e-9)


@pytest.mark.parametrize("equation", [
    "u_t = u_xx/2 + u_xx(t/2)/4",
    "u_t = u_xx - 2*u(t - sin(3*t)^2/4, x)",
    "u_t = u_xx - 2*u(t - u(0.5)/3)",
    "u_t = u_xx - 2*u(t - integral(u))",
    "u_t = u_xx - 2*u(t - u^2/3)",
    "u_t = u_xx + u_x(t - x/2, x)",
    "u_t = u_xx + u(0.3, t - x)",
    "u_t = u_xx + integral(u(y, t - (x - y)), y, 0, x)",
    "u_t = u_xx + integral(u(y, t - y)^2, y, 0, 1)",
    "(u - u(t - 0.3)/2)_t = u_xx",
    "u_t - u_xxt/9 = u_xx + u_xxt(t - 0.3)/20",
    "u_t = u_xx + u_t(t - 0.2 - x/4)/3",
    "u_tt = u_xx - u_t(t - 0.3) + u_tt(t - 0.4)/4"])
def test_each_kind_of_delay_meets_the_tolerance_on_an_interval(mora, equation):
    result = mora("solve", HEAT + f"equation: {equation}", "-tol 1e-5")
    assert result.summary["error_max"] < 2.5e-5


def test_a_delay_may_stand_in_a_condition_and_in_monitors(mora):
    result = mora("solve", """
        equation: u_t = u_xx
        domain: [0, 1]
        boundary: {left: "u_x = u(t - u/2) + u(t/2)/4", right: "u = u(0.5, t/3)"}
        exact: exp(-t)*cos(x)
        manufacture: true
        time: 1
        monitor: {half: "u(0, t/2)", rate: "u_t(0, t - 0.5)", own: "u(0, t - u(0))"}
        """)
    t = np.array(result.column("t", "monitors.csv"))
    assert result.summary["error_max"] < 2e-6
    assert result.column("half", "monitors.csv") == pytest.approx(np.exp(-t / 2), abs=2e-6)
    assert result.column("rate", "monitors.csv") == pytest.approx(-np.exp(0.5 - t), abs=1e-3)
    assert result.column("own", "monitors.csv") == pytest.approx(np.exp(np.exp(-t) - t), abs=1e-5)


def test_a_complex_pantograph_has_its_power_series(mora):
    result = mora("solve", "equation: u' = i*u(t/2)\ninitial: 1\ntime: 5\n", "-at_t 5")
    value = sum(5j**k / math.factorial(k) / 2**(k * (k - 1) // 2) for k in range(20))
    assert complex(*result.column("u_re"), *result.column("u_im")) == pytest.approx(value, abs=1e-5)


def test_an_algebraic_unknown_jumps_where_a_varying_delay_brings_a_jump(mora):
    """v is 1 up to t = 2, 3/2 up to t = 6, and then 7/4."""
    result = mora("solve", "equation: [u' = v, v = 1 + v(t/2 - 1)/2]\nunknowns: [u, v]\n"
                  "initial: {u: 0, v: 0}\ntime: 8\n", "-at_t 8")
    assert result.column("u") == pytest.approx([11.5], abs=1e-8)


def test_a_box_on_two_ranks_reads_its_past_point_by_point(mora):
    problem = """
        equation: u_t = laplace(u) - 3*u(t - (1 + x)*u^2/4)
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {left: u = 0, right: u_x = 0, bottom: periodic, top: periodic}
        exact: (1 + t)*x^2*(2 + cos(2*pi*y))/6
        manufacture: true
        time: 0.5
        """
    one, two = (mora("solve", problem, "-elements 8x16 -steps 4", ranks=n) for n in (1, 2))
    assert one.summary["error_max"] < 1e-4
    assert two.column("u") == pytest.approx(one.column("u"), abs=1e-9)


def test_check_reads_the_history_as_far_back_as_the_exact_solution_does(mora):
    assert "depends on the solution" in mora("check", SOLVED).stdout
    wrong = mora("check", SOLVED.replace("initial: 1", "initial: t"), status=1)
    assert "'history'" in wrong.stderr


def test_a_sweep_on_a_double_mesh_shows_the_order(mora):
    problem = "equation: u' = -k*u(t - 1 - u/4)\ninitial: 1\ntime: 4\nlet: {k: 1}\n"
    result = mora("sweep", problem, "k=1,1.2 steps=40,160 -ts_type cn")
    assert [float(row["order_max"]) for row in result.rows("table.csv")[1::2]] == pytest.approx(
        [2, 2], abs=0.3)


@pytest.mark.parametrize("equation, initial, status, words", [
    ("u' = u(2*t - 1)", "1", 2, "problem.yaml:1:11: at t = 1"),
    ("u' = u(t + u - 2)", "1", 1, "problem.yaml:1:11 reads u at the future time"),
    ("u' = u(-t)", "past.csv", 2, "problem.yaml:2:10: the table"),
    ("u' = u(t - u^2)", "past.csv", 1, "'initial' does not reach back so far"),
    ("u' = u'(t - 1)", "if(t < 0, 0, 1)", 2, "problem.yaml:1:11: this reads the past rate")])
def test_a_time_that_does_not_exist_is_named_with_its_place(
        mora, tmp_path, equation, initial, status, words):
    (tmp_path / "past.csv").write_text("t,u\n-1.5,1\n0,1\n")
    problem = f"equation: {equation}\ninitial: {initial}\ntime: 3\n"
    assert words in mora("solve", problem, status=status).stderr


@pytest.mark.parametrize("problem", [SOLVED, NEUTRAL], ids=["solved", "neutral"])
def test_a_resumed_run_knows_its_breaking_points(mora, problem):
    options = "-steps 23"
    resumed = resume(mora, problem, options, interrupt(mora, problem, options))
    assert_same_results(resumed, mora("solve", problem, options), 1e-12)
