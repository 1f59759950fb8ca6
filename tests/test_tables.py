"""Initial values and coefficients from tables of measured data."""
import math

import pytest

SHOW = """
    equation: u = k
    domain: [0, 1]
    let: {k: k.csv}
    options: {elements: 4, degree: 3}
    """
ROWS = [(x / 4, 1000 * (x / 4) ** 3 - 2) for x in range(5)]


def table(mora, content, name="k.csv"):
    (mora.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def lines(pattern, rows=ROWS):
    return "".join(pattern.format(*row) + "\n" for row in rows)


@pytest.mark.parametrize("content", [
    lines("{},{}"),
    ("Run 7\n\nX (m);K;\n" + lines('"{}";{};') + ";;\n").replace("\n", "\r\n").encode("utf-8-sig"),
    ("k\tx\nW/K\tm\n" + lines("{1}\t{0}", ROWS[::-1])).replace("-", "−").encode("utf-16"),
    "# x k\n" + lines("  {:.6e}   {:.6e}").replace("e", "D"),
    "label,x,other,k\n" + lines("probe,{},0,{}"),
    "x;k\n" + lines("{};{}").replace(".", ","),
    "Run 7\nx [m]  k [W / (m K)]\n" + lines("{} {}"),
    "# time series\nx,T,k\n" + lines("{},7,{}"),
], ids=["bare", "spreadsheet", "reversed", "fortran", "columns", "german", "units", "remark"])
def test_a_cubic_is_reproduced_however_its_table_was_saved(mora, content):
    table(mora, content)
    result = mora("solve", SHOW, "-at_x 0.1,0.6")
    assert result.column("u") == pytest.approx([-1, 214])
    assert not result.stderr


RAMP = """
    equation: u_t = g
    domain: [0, 1]
    initial: 0
    time: 1
    let: {g: g.csv}
    options: {elements: 1, steps: 2, at_x: 1, at_t: 1}
    """


def ramp(mora, header, separator):
    """The table is 6 times its first column, so u(1, 1) is 3 if that is t, and 6 if it is x."""
    table(mora, header + "\n" + lines(f"{{}}{separator}{{}}", [(0, 0), (1, 6), (2, 12)]), "g.csv")
    return mora("solve", RAMP)


@pytest.mark.parametrize("header, separator", [
    ("# time,value", ","), ("% time value", " "), ("time (s)  value (K)", " "),
    ("t [s]  g [K]", " "), ("## Time, value", "\t"), ("#t/s;g/K", ";"), ("time in s,g in K", ","),
    ("# Run 7 of May\n# time (s)  heat flux (W m-2)", " "), ("t [s]  g [K]", ","),
    ("# x values\ntime,g\ns,K", ",")])
def test_a_header_is_understood_behind_a_comment_sign_and_with_units(mora, header, separator):
    result = ramp(mora, header, separator)
    assert result.column("u") == pytest.approx([3])
    assert not result.stderr


@pytest.mark.parametrize("header, separator, value, warning", [
    ("# Zeit,Wert", ",", 6, "'# Zeit,Wert' in"), ("Zeit (s)  Wert (K)", " ", 6, "is read as x"),
    ("% the flux against time", " ", 6, "not understood as a header"),
    ("T,g", ",", 3, "is read as the time"), ("# time series", ",", 3, "is read as the header"),
    ("# t,g\nplace,g", ",", 3, "'place,g' in")])
def test_a_doubtful_header_draws_a_warning(mora, header, separator, value, warning):
    result = ramp(mora, header, separator)
    assert result.column("u") == pytest.approx([value])
    assert warning in result.stderr


@pytest.mark.parametrize("header, value", [("x,value", 6), ("t,value", 3)])
def test_the_headers_that_the_warning_offers_settle_the_doubt(mora, header, value):
    result = ramp(mora, "# Zeit,Wert\n" + header, ",")
    assert result.column("u") == pytest.approx([value])
    assert not result.stderr


def test_points_that_may_group_thousands_draw_a_warning(mora):
    table(mora, "x;k\n0;1.500\n1;2.500\n")
    result = mora("solve", SHOW, "-at_x 0.5")
    assert result.column("u") == pytest.approx([2])
    assert "could group thousands" in result.stderr


CONDUCTION = """
    equation: (flux)_x = 0
    unknowns: [T]
    domain: [0, 1]
    boundary: {left: T = hot, right: T = 300}
    let: {k: k.csv, flux: k*T_x, hot: 400}
    """
CONDUCTIVITY = "T (K),k\n300,1\n350,2\n400,3\n"


@pytest.mark.parametrize("flux", ["k*T_x", "k(T)*T_x"])
def test_a_column_named_like_an_unknown_is_that_unknown(mora, flux):
    """With v = T - 300, Kirchhoff's v + v²/100 is linear in x. The first guess, 0, lies outside."""
    table(mora, CONDUCTIVITY)
    result = mora("solve", CONDUCTION, f"flux={flux} -at_x 0.5 -tol 1e-9")
    assert result.column("T") == pytest.approx([250 + 50 * math.sqrt(5)], abs=1e-6)
    assert not result.stderr


REACTION = """
    equation: u_t = u_xx + f
    domain: [0, 1]
    boundary: {all: u_n = 0}
    initial: 0.9
    time: 1
    let: {f: f.csv}
    """


def test_a_table_of_the_unknown_has_the_jacobian_of_its_formula(mora):
    """f = u (1 - u) has the slope -1 at the state 1, so the roots are -1 - (n pi)²."""
    table(mora, "u,f\n" + lines("{},{}", [(u, u * (1 - u)) for u in (0, 0.3, 0.6, 1)]), "f.csv")
    roots = mora("stability", REACTION, "-roots 2").summary["roots"]
    assert [root["re"] for root in roots] == pytest.approx([-1, -1 - math.pi ** 2])


@pytest.mark.parametrize("formula, gain, warning", [
    ("f(0.5)", 1.5, "write u(0.5) as the argument"), ("f(2)", 6, ""),
    ("f(u(0.5))", 0.9 * (math.e ** 3 - 1), "")])
def test_the_argument_of_a_table_of_the_unknown_is_no_place(mora, formula, gain, warning):
    table(mora, "u,f\n0,0\n20,60\n", "f.csv")
    result = mora("solve", REACTION.replace("+ f", f"+ {formula}"), "-at_x 0 -at_t 1")
    assert result.column("u") == pytest.approx([0.9 + gain], rel=2e-6)
    assert warning in result.stderr and bool(warning) == bool(result.stderr)


def test_a_table_may_hold_the_time_and_an_unknown(mora):
    table(mora, "u,t,f\n" + lines("{},{},{}", [(u, t, -2 * t * u) for u in (0, 1) for t in (0, 1)]),
          "f.csv")
    result = mora("solve", REACTION, "-at_x 0.5 -at_t 1 -malloc_dump", ranks=2)
    assert result.column("u") == pytest.approx([0.9 / math.e], abs=2e-6)
    assert "bytes" not in result.stdout + result.stderr


@pytest.mark.parametrize("command", ["solve", "sweep", "stability"])
def test_a_steady_solution_beyond_the_table_fails(mora, command):
    table(mora, CONDUCTIVITY)
    problem = CONDUCTION.replace("= 0", "= T_t")
    result = mora(command, problem if command == "stability" else CONDUCTION,
                  "hot=410 -elements 16", status=1)
    assert "k.csv', which covers T from 300 to 400, near x = 0" in result.stderr


@pytest.mark.parametrize("change", [
    ("", ""), ("+ f", "+ integral(f)"), ("+ f", "+ f(u(0.5, t - 0.01))"),
    ("+ f", "+ 1\n    monitor: {m: f(u(1))}"),
    ("+ f\n    domain: [0, 1]\n    boundary: {all: u_n = 0}",
     "+ 1\n    domain: [0, 1]\n    boundary: {all: u_n = f - 1}")])
def test_a_solution_fails_when_it_leaves_the_table(mora, change):
    """u = 0.9 + t passes the end of the table at t = 0.62."""
    table(mora, "u,f\n0,1\n1.52,1\n", "f.csv")
    result = mora("solve", REACTION.replace(*change), "-elements 4 -steps 20", status=1)
    assert "at t = 0.65, the solution leaves the table" in result.stderr


def test_a_table_need_not_reach_where_a_condition_passes_it_over(mora):
    table(mora, "u,f\n0,1\n1,1\n", "f.csv")
    result = mora("solve", REACTION.replace("+ f", "+ if(u < 1, f, 1)"), "-at_x 0 -at_t 1")
    assert result.column("u") == pytest.approx([1.9])


def test_the_overshoot_after_a_sudden_start_does_not_count_as_leaving_the_table(mora):
    table(mora, CONDUCTIVITY)
    problem = CONDUCTION.replace("= 0", "= T_t") + "initial: 300\n    time: 3"
    result = mora("solve", problem, "-tol 1e-4 -at_x 0.5 -at_t 3")
    assert result.column("T") == pytest.approx([250 + 50 * math.sqrt(5)], abs=0.04)


def test_a_measured_unknown_beside_a_coordinate_is_no_argument(mora):
    table(mora, "x,u,k\n0,7,1\n1,8,3\n")
    result = mora("solve", SHOW, "-at_x 0.5")
    assert result.column("u") == pytest.approx([2])
    assert "is read as no argument" in result.stderr
    assert mora("solve", SHOW, "k=k.csv:u -at_x 0.5").column("u") == pytest.approx([7.5])


@pytest.mark.parametrize("content, message", [
    ("x;k\n0;1,500\n1;2,500\n", "k.csv:2:3: this comma may be a decimal comma"),
    ("x;k\n0;1.500\n0,5;2\n1;3\n", "k.csv:2:3: beside decimal commas, this seems to group"),
    ("x;k\n0;1.500,5\n1;3\n", "k.csv:2:3: beside decimal commas, this seems to group"),
    ("# x (m),k\nn/a,7\n0,1\n1,2\n", "k.csv:2:1: a finite number goes here"),
    ("place,k\n0,1\n1,2\n", "no column is headed x or t"),
    ("x,u,a\n0,5,1\n1,6,2\n", "FILE.csv:COLUMN"),
    ("x,k\n0,1,5\n1,2,5\n", "decimal comma"),
    ("x,k\n0,1\n0.5,n/a\n1,2\n", "k.csv:3:5: a finite number goes here"),
    ("x,k\nn/a,7\n0,1\n1,2\n", "k.csv:2:1: a finite number goes here"),
    ("x,k\n0,1\n0,2\n1,2\n", "k.csv:3:1: this point is given twice"),
    ("x,k\n0,1\n0.9,2\n", "covers x from 0 to 0.9, but is needed at 1"),
    ("x,a,b\n0,1,2\n1,2,3\n", "FILE.csv:COLUMN"),
    ("x,t,k\n0,0,1\n1,0,2\n0,1,3\n", "a row for every combination"),
])
def test_a_doubtful_table_is_refused_with_its_cause(mora, content, message):
    table(mora, content)
    assert message in mora("solve", SHOW, status=2).stderr


def test_a_step_in_the_data_does_not_overshoot(mora):
    table(mora, lines("{},{}", [(x / 8, int(x > 3)) for x in range(9)]))
    values = mora("solve", SHOW, "-elements 8 -continuity 1 -at_x 0:1:101").column("u")
    assert (min(values), max(values)) == pytest.approx((0, 1), abs=1e-12)


MEASURED = """
    equation: u_t = (k*u_x)_x + f
    domain: [0, 1]
    boundary: {left: u = 0, right: u = g}
    initial: rod.csv:u0
    time: 1
    let: {k: rod.csv, g: end.csv, f: source.csv}
    exact: exp(-t)*sin(x)
    options: {elements: 32, degree: 4, steps: 32, ts_type: radau}
    """


def measure(mora, n):
    grid = [j / n for j in range(n + 1)]
    table(mora, "x,k,u0\n" + lines("{},{},{}", [(x, math.exp(x), math.sin(x)) for x in grid]),
          "rod.csv")
    table(mora, "time,g\n" + lines("{},{}", [(t, math.exp(-t) * math.sin(1)) for t in grid]),
          "end.csv")
    table(mora, "t,x,f\n" + lines("{},{},{}", [
        (t, x, math.exp(-t) * (math.exp(x) * (math.sin(x) - math.cos(x)) - math.sin(x)))
        for t in grid for x in grid]), "source.csv")


def test_tables_in_space_and_time_converge_at_order_four(mora):
    errors = []
    for n in 8, 16:
        measure(mora, n)
        errors.append(mora("solve", MEASURED).summary["error_max"])
    assert math.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


def test_ranks_share_the_tables_and_free_them(mora):
    measure(mora, 8)
    alone = mora("solve", MEASURED, "-malloc_dump")
    assert "bytes" not in alone.stdout + alone.stderr
    shared = mora("solve", MEASURED, ranks=3)
    assert shared.column("u") == pytest.approx(alone.column("u"), abs=1e-9)
