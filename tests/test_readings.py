"""Text with two readings, what the report says of the input, and what `mora check` refuses."""
import re

import pytest

# The result is the value of f at x = 1, t = 1.
SHOW = """
    equation: u = f
    domain: [0, 1]
    initial: 0
    time: 1
    let: {f: 0, g: x + 10*t, h: x^2, p: t^2, q: x*t}
    options: {elements: 1, degree: 3, steps: 1, at_x: 1, at_t: 1}
    """


def show(mora, formula):
    result = mora("solve", SHOW, f'"f={formula}"')
    return result.column("u")[0], result


@pytest.mark.parametrize("formula, value, spellings", [
    ("h(x - t)", 1, {"h(x, x - t)": 1, "h(x - t, t)": 0}),
    ("g(x - t/2)", 6, {"g(x, x - t/2)": 6, "g(x - t/2, t)": 10.5}),
    ("g'(t - 1)", 1, {"g_x(t - 1)": 1, "g_t(t - 1)": 10}),
    ("g(t, 0)", 10, {"g(0, t)": 10, "g(t, 0 + 0*t)": 1}),
    ("g(0, x)", 10, {"g(x, 0)": 1, "g(0, x + 0*t)": 10}),
    ("g(x + t, 0)", 2, {"g(0, x + t)": 20, "g(x + t, 0 + 0*t)": 2}),
])
def test_each_spelling_that_a_warning_offers_works_without_one(mora, formula, value, spellings):
    read, result = show(mora, formula)
    assert read == pytest.approx(value)
    assert re.search(rf"^reading +{re.escape(formula)} is read as", result.stdout, re.MULTILINE)
    for spelling, meaning in spellings.items():
        assert spelling in result.stderr
        read, plain = show(mora, spelling)
        assert read == pytest.approx(meaning, abs=1e-12) and not plain.stderr


@pytest.mark.parametrize("formula, value, warning", [
    ("integral(g(s), s, 0, t)", 6, "write g(x, s) for a time, or g(s, t) for a place"),
    ("integral(g(s), s, 0, t/2)", 5.125, "is read as a value at a place"),
    ("integral(g(x, s) - g(s, t), s, 0, t)", -4.5, ""),
    ("integral(h(s), s, 0, t) + integral(p(s), s, 0, t)", 2 / 3, ""),
    ("p'", 0, "which is 0; write dx(...) for that, or dt(...)"),
    ("g'", 1, "or dt(...)"),
    ("g(t - 0.5, x/2)", 5.5, ""),
    ("g(t, x) + g(0, 0.5)", 16, "write g(0.5, 0) if 0 is the time"),
    ("g(0, 0.5)", 5, ""),
    ("q_x(0.5)", 1, ""),
    ("g(0, t - x/2)", 5, ""),
])
def test_the_time_is_the_argument_that_holds_t(mora, formula, value, warning):
    read, result = show(mora, formula)
    assert read == pytest.approx(value, abs=1e-12)
    assert warning in result.stderr and bool(warning) == bool(result.stderr)


# The solution is x + t if `known` is the value that f has for it.
MOVED = """
    equation: u_t = u_xx + 1 + f - known
    domain: [0, 1]
    boundary: ["u(t, 0) = t", "u(t, 1) = 1 + t"]
    time: 1
    let: {f: 0, known: 0}
    exact: x + t
    options: {elements: 2, degree: 3, steps: 2}
    """


@pytest.mark.parametrize("formula, known, warning", [
    ("u(t - 1, x)", "x + t - 1", ""), ("u(t - 1, 1 - x)", "t - x", ""),
    ("integral(u(t - 1, s), s, 0, 1)", "t - 0.5", ""),
    ("u'(t - 1)", "1", "write u_x(t - 1) for that"), ("u(t - 1)'", "1", "write dx(...) for that"),
    ("u_x(t - 1)", "1", ""),
    ("integral(u(s), s, 0, t/2)", "5*t^2/8", "write u(s, t) for that"),
    ("integral(u(s, t), s, 0, t)", "3*t^2/2", ""),
])
def test_the_arguments_of_an_unknown_are_read_in_either_order(mora, formula, known, warning):
    result = mora("solve", MOVED, f'"f={formula}" "known={known}"')
    assert result.summary["error_max"] < 1e-10
    assert warning in result.stderr and bool(warning) == bool(result.stderr)


def test_a_name_for_the_solution_is_not_taken_for_its_past_in_silence(mora):
    problem = MOVED.replace("known: 0", "known: t*(x + t), v: u")
    result = mora("solve", problem, "'f=integral(v, s, 0, t)'")
    assert result.summary["error_max"] < 1e-10
    assert "v is read as its value at the time t; write v(t)" in result.stderr
    assert not mora("solve", problem, "'f=integral(v(t), s, 0, t)'").stderr


REPORTED = """
    equation: u_t = k*u_xx + r*u'(t - 1)
    domain: [0, 1]
    boundary: {all: u = 0}
    initial: sin(pi*x)
    time: 1
    let: {a: 2, r: 1/a, two: 1 + 1, k: k.csv}
    options: {elements: 4, steps: 2}
    """


@pytest.fixture
def tables(mora):
    (mora.folder / "k.csv").write_text("# x (m),k\n0,1\n0.5,1\n1,1\n")
    (mora.folder / "other.csv").write_text("0 2\n1 2\n")


@pytest.mark.parametrize("command", ["solve", "sweep", "stability", "check"])
def test_every_command_reports_values_tables_and_warnings(mora, tables, command):
    result = mora(command, REPORTED, "a=4")
    summary = result.summary
    assert re.search(r"^let +a = 4, r = (0.25|1/a), two = 2, k = k.csv$", result.stdout, re.M)
    assert "k(x) is column 2 ('k') of" in result.stdout
    assert "x is column 1 ('x (m)'): 3 values from 0 to 1" in result.stdout
    assert result.stderr.count("problem.yaml:1:28: u'(t - 1) is read as a derivative by x") == 1
    assert (summary["let"]["a"], summary["let"]["two"]) == (4, 2)
    assert summary["tables"][0]["arguments"] == [
        {"name": "x", "column": 1, "heading": "x (m)", "count": 3, "from": 0, "to": 1}]
    assert summary["ambiguities"][0]["warning"] in result.stderr


@pytest.mark.parametrize("command", ["sweep", "stability"])
def test_lists_of_values_report_each_table_and_no_value_that_varies(mora, tables, command):
    result = mora(command, REPORTED, "a=2,4 k=k.csv,other.csv", ranks=2)
    assert "a = [2, 4], r = 1/a, two = 2, k = [k.csv, other.csv]" in result.stdout
    assert sorted(table["file"] for table in result.summary["tables"]) == ["k.csv", "other.csv"]
    assert result.stderr.count("is read as a derivative by x") == 1


ROD = """
    equation: u_t = u_xx + f
    domain: [0, 1]
    boundary: {left: u = 0, right: u_x = g}
    initial: sin(pi*x)
    time: 2
    let: {f: 0, g: 0, m: 0}
    monitor: {watched: m}
    """


@pytest.mark.parametrize("arguments, message", [
    ("'f=u(x - 0.25)'", "problem.yaml:1:11: the place of an unknown reaches x = -0.25 from x = 0,"),
    ("'g=u(x + 0.5)'", "reaches x = 1.5"),
    ("'f=integral(u(s), s, x, x + 0.5)'", "reaches x = 1.5 from x = 1"),
    ("'f=integral(u(s, t), s, 0, t)'", "reaches x = 2 from t = 2"),
    ("'m=integral(u(s, t), s, 0, t)'", "reaches x = 2 from t = 2"),
    ("'m=integral(u(s/2), s, 0, 1)'", "substitute the variable"),
    ("'f=integral(u(s)/abs(x - s), s, 0, 1)'", "too strongly singular"),
    ("'f=integral(u_xx^2)' -degree 1", "needs smoother splines"),
    ("-ts_type lsq", "-ts_type lsq"), ("-mesh knots.txt", "no mesh file"), ("-at_x 2", "-at_x"),
    ("-checkpoint_interval -1", "takes seconds")])
def test_check_refuses_what_solve_refuses(mora, arguments, message):
    refusal = mora("solve", ROD, arguments, status=2).stderr
    assert message in refusal and "min and max" not in refusal
    assert mora("check", ROD, arguments, status=2).stderr == refusal


def test_check_passes_monitors_of_rates_and_of_the_past(mora):
    result = mora("check", ROD, "'m=u_t(0.5) + u(0.5, t - 1)' -malloc_dump", ranks=2)
    assert not result.stderr and "bytes" not in result.stdout


def test_a_shift_wraps_round_a_periodic_domain(mora):
    result = mora("check", """
        equation: u_t = u(x + pi)
        domain: [0, 2*pi]
        boundary: periodic
        time: 1
        exact: exp(-t)*sin(x)
        """)
    assert result.summary["residual"] < 1e-14
