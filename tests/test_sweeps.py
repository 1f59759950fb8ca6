"""mora sweep: its lists, its table in all its forms, and its pictures."""
import itertools
import math
import xml.etree.ElementTree as ElementTree

import pytest

# Linear elements are exact at the knots, so the largest error is |a| h^2 / 4.
PARABOLA = """
    equation: -u'' = 2*a
    domain: [0, 1]
    boundary: {all: u = b}
    exact: a*x*(1 - x) + b
    let: {a: 1, b: 0}
    options: {degree: 1}
    """
BLOW_UP = """
    equation: u_t = u_xx + a*u^2
    domain: [0, 1]
    boundary: {all: u_x = 0}
    initial: 1
    time: 1
    let: {a: 0.5}
    options: {ts_type: cn, elements: 4, steps: 20}
    """


def cells(result, *keys):
    return [tuple(row[key] for key in keys) for row in result.rows("table.csv")]


def texts(result):
    root = ElementTree.parse(result.folder / "errors.svg").getroot()
    return ["".join(text.itertext()).strip() for text in root.iterfind(".//{*}text")]


def test_rows_follow_the_lists_with_refinement_fastest(mora):
    result = mora("sweep", PARABOLA, "b=0:0.3:4 a=8,1e-2:1e-6:3:log -elements 4 -refine 2")
    expected = list(itertools.product((0, 0.1, 0.2, 0.3), (8, 1e-2, 1e-4, 1e-6), (4, 8)))
    assert [tuple(map(float, row)) for row in cells(result, "b", "a", "elements")] == expected
    assert result.column("error_max", "table.csv") == pytest.approx(
        [a / n / n / 4 for _, a, n in expected], rel=1e-6)
    assert [p and round(float(p), 4) for p, in cells(result, "order_max")] == ["", 2] * 16
    assert list(result.rows("table.csv")[0])[:12] == (
        "b a elements steps error_max error_knots error_l2 order_max order_knots order_l2 seconds "
        "status").split()


def test_an_order_compares_with_the_same_parameters_and_counts_the_true_ratio(mora):
    result = mora("sweep", PARABOLA, "elements=4,12 a=1,5")
    assert [p and float(p) for p, in cells(result, "order_max")] == pytest.approx(["", "", 2, 2])


def test_there_is_no_order_where_the_mesh_is_refined_and_the_step_lengthened(mora):
    result = mora("sweep", "delay-convergence.yaml", "elements=400,800 steps=8,16 -refine 1")
    orders = [p for p, in cells(result, "order_max")]
    assert orders[0] == orders[2] == ""
    assert float(orders[1]) == pytest.approx(2, abs=0.1)


def test_lines_of_cases_replace_the_lists_of_the_file(mora):
    result = mora("sweep", PARABOLA + "sweep: {elements: [3, 5], a: [2, 3]}",
                  "'cases=elements=2 degree=1,2; elements=4'")
    assert cells(result, "a", "degree", "elements") == [
        (a, *rest) for a in "23" for rest in [("1", "2"), ("2", "2"), ("1", "4")]]


def test_refinement_has_a_start_of_its_own_and_halves_a_given_step(mora):
    assert cells(mora("sweep", "delay-forced.yaml", "-refine 2"), "elements", "steps") == [
        ("8", "8"), ("16", "16")]
    assert cells(mora("sweep", BLOW_UP, "-ts_dt 0.25 -refine 2"), "elements", "steps") == [
        ("4", "4"), ("8", "8")]


def test_the_layouts_put_error_over_order_and_end_with_the_maximum(mora):
    result = mora("sweep", PARABOLA.replace("a: 1", "a: ε, ε: 1"),
                  "ε=2^-4,4,1e-2 -elements 2 -refine 2")
    rows = [["2^-4", "3.9062e-03", "9.7656e-04"], ["4", "2.5000e-01", "6.2500e-02"],
            ["1e-2", "6.2500e-04", "1.5625e-04"], ["max", "2.5000e-01", "6.2500e-02"]]
    lines = [line.split() for line in result.stdout.replace("3.9063", "3.9062").splitlines()
             if line.strip("-")]
    start = lines.index("ε N = 2 N = 4".split())
    assert lines[start + 1:start + 9] == [line for row in rows for line in (row, ["2.0000"])]
    markdown = (result.folder / "table.md").read_text(encoding="utf-8").splitlines()
    assert markdown[2:4] == ["| ε | N = 2 | N = 4 |", "|---|--:|--:|"]
    assert markdown[-2:] == ["| max | 2.5000e-01 | 6.2500e-02 |", "|  |  | 2.0000 |"]
    latex = (result.folder / "table.tex").read_text(encoding="ascii")
    assert "\\midrule\n$\\max$ & $2.5000\\times10^{-1}$ & $6.2500\\times10^{-2}$ \\\\\n" in latex
    assert all(word in latex for word in ["\\toprule", "$\\varepsilon$", "$2^{-4}$", "$10^{-2}$"])


def test_each_method_has_its_own_maximum_in_the_norm_asked_for(mora):
    result = mora("sweep", PARABOLA, "a=1,3 degree=1,2 -elements 2 -table_norm l2")
    maxima = [line.split() for line in result.stdout.splitlines() if line.startswith("max")]
    assert [row[1] for row in maxima] == ["1", "2"]
    assert [float(row[2]) for row in maxima] == pytest.approx([3 / 4 / math.sqrt(30), 0], abs=1e-5)


def test_a_failed_case_has_its_status_and_the_others_go_on(mora):
    result = mora("sweep", BLOW_UP, "a=0.5,10,0.25 degree=2,99 -refine 2", status=1, ranks=2)
    assert [status for status, in cells(result, "status")] == [
        status for first in ("ok", "failed", "ok") for status in [first] * 2 + ["refused"] * 2]
    failed = result.rows("table.csv")[4]
    assert (failed["elements"], failed["steps"], failed["error_max"]) == ("4", "20", "")
    assert "t = " in failed["message"] and "a = 10" in result.stderr
    assert "8 of 12 cases failed" in result.stderr and result.summary["status"] == "failed"
    assert ["max", "2", "unknown", "unknown"] in [x.split() for x in result.stdout.splitlines()]


def test_the_table_is_the_same_on_any_number_of_ranks_and_nothing_leaks(mora):
    lists = "eps=1e-2,1e-8 mu=0,1 -elements 8 -steps 8 -refine 2 -malloc_dump -plot"
    runs = [mora("sweep", "layers-1.yaml", f"{lists} -ranks_per_case {size}", ranks=ranks)
            for ranks, size in [(1, 1), (3, 1), (4, 2)]]
    keys = [key for key in runs[0].rows("table.csv")[0] if key != "seconds"]
    assert cells(runs[1], *keys) == cells(runs[0], *keys)
    for key in ("error_max", "error_knots", "error_l2"):
        assert runs[2].column(key, "table.csv") == pytest.approx(runs[0].column(key, "table.csv"),
                                                                 rel=1e-8)
    assert not any("bytes" in run.stdout + run.stderr for run in runs)


@pytest.mark.parametrize("arguments, message", [
    ("aa=1,2", "did you mean 'a'?"),
    ("a=1,,2", "a value is missing"),
    ("a=1,2*", "argument"),
    ("a=1:2", "FROM:TO:COUNT"),
    ("a=0:1:5:log", "cannot reach or cross 0"),
    ("a=1:2:400 b=1:2:400", "at most 100000"),
    ("a=1:2:60000 -refine 2", "at most 100000"),
    ("a=1:2:1e12", "at most 100000"),
    ("-elements 8,16", "write a list as elements=8,16"),
    ("-refine 0", "-refine takes"),
    ("-refine 2 -tol 1e-3", "nothing to double"),
    ("-table_norm h1", "max, knots or l2"),
    ("-ranks_per_case 2", "does not divide"),
    ("-shard 3/2", "not a part"),
    ("-merge", "no records"),
    ("ksp_typ=cg,gmres", "-ksp_type"),
    ("degree=0,99", "degree"),
])
def test_bad_input_is_refused_before_anything_is_written(mora, arguments, message):
    result = mora("sweep", PARABOLA, arguments, status=2)
    assert message in result.stderr
    assert not result.folder.exists()


def test_the_users_text_stays_text_in_every_file(mora):
    names = ['a"b&c_#$1.txt', "`touch x`|{%}@<b>.txt"]
    for name in names:
        (mora.folder / name).write_text("0\n0.25\n1\n")
    result = mora("sweep", PARABOLA.replace("a: 1", "a: seconds, seconds: 1"),
                  f"'seconds=min(1,2*x+2),2' 'mesh={','.join(names)}' -refine 2 -plot")
    assert cells(result, "mesh")[:4:2] == [(name,) for name in names]
    assert cells(result, "let.seconds")[0] == ("min(1,2*x+2)",)
    latex = (result.folder / "table.tex").read_text()
    assert r'\texttt{a"b\symbol{38}c\symbol{95}\symbol{35}\symbol{36}1.txt}' in latex
    assert r"\`touch x\`\|{%}@\<b\>.txt" in (result.folder / "table.md").read_text()
    shown = "".join(texts(result))
    assert all(name in shown for name in names)
    assert not list(mora.folder.rglob("x"))


@pytest.mark.parametrize("arguments, words", [
    ("degree=1,3 -elements 8 -steps 400 -ts_type radau -refine 2",
     ["elements N", "order 2", "order 4", "degree = 3"]),
    ("steps=8,16 -elements 32 -ts_type beuler", ["steps M", "order 1"]),
    ("tol=1e-2,1e-4", ["tolerance"]),
    ("a2=0:0.5:20 -degree 1 -ts_type cn -refine 2", ["each row", "maximum", "order 2"]),
    ("degree=2,3 ts_type=cn,theta -elements 8 -steps 8", ["degree", "ts_type = theta"]),
])
def test_the_picture_shows_errors_against_what_varies(mora, arguments, words):
    result = mora("sweep", "delay-forced.yaml", arguments + " -plot")
    assert set(words) <= set(texts(result))
    assert (result.folder / "errors.png").read_bytes().startswith(b"\x89PNG")
    numbers = (result.folder / "errors.dat").read_text().split()
    assert all(error in numbers for error, in cells(result, "error_max"))


def test_the_progress_bar_tells_the_time_left_and_stays_out_of_logs(mora):
    assert mora("sweep", PARABOLA, "a=1,2 -elements 4").stderr == ""
    bar = mora("sweep", PARABOLA, "a=1,2 -elements 4 -progress").stderr
    assert "50%  1 of 2 cases" in bar and " left" in bar


def test_an_unresolved_layer_draws_one_warning(mora):
    result = mora("sweep", "layers-1.yaml", "-mesh uniform -elements 8 -steps 4 -refine 1")
    assert result.stderr.count("-mesh shishkin") == 1 and "and 3 more" in result.stderr


def test_errors_at_the_end_time_converge_although_the_start_jumps(mora):
    result = mora("sweep", """
        equation: u_t = u_xx
        domain: [0, 1]
        boundary: {all: u = 0}
        initial: 1
        time: 0.1
        """, "-ts_type beuler -elements 32 -steps 32 -refine 2 -table_norm final_max")
    assert min(result.column("error_max", "table.csv")) > 0.1
    assert float((result.folder / "table.md").read_text().split("|")[-2]) == pytest.approx(1, 0.05)


def test_an_option_that_is_a_formula_takes_the_values_of_its_own_case(mora):
    """One step of the theta method on u' = -u gives theta / (1 + theta)."""
    result = mora("sweep", """
        equation: u_t = -u
        domain: [0, 1]
        initial: 1
        time: 1
        let: {a: 1}
        monitor: {end: u(0.5)}
        """, "ts_theta_theta=a,1 a=0.5,0.75,1 -ts_type theta -elements 1 -steps 1")
    assert result.column("monitor_last.end", "table.csv") == pytest.approx(
        [1 / 3, 3 / 7, 1 / 2] + [1 / 2] * 3)
