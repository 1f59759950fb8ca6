"""The Python package, called in this process. test_python_process.py has what needs its own."""
import gc
import math
import os
import pickle
import re
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from conftest import PROGRAM, ROOT
from pytest import approx

os.environ["MORA_LIBRARY"] = str(Path(PROGRAM).with_name("libmora.so.0"))
os.environ["MPLBACKEND"] = "agg"
sys.path.insert(0, str(ROOT / "python"))
import mora  # noqa: E402

XS, TS = np.linspace(0, math.pi, 14), np.linspace(0, 1, 8)
SQUARE = {"x": [0, "pi"], "y": [0, "pi"]}


def heat(**keys):
    """u = exp(-a t) sin x."""
    return mora.Problem(**{"equation": "u_t = a*u_xx", "domain": [0, "pi"], "boundary": "u = 0",
                           "initial": "sin(x)", "time": 1, "let": {"a": 1}, **keys})


def decay(a=1):
    return np.outer(np.exp(-a * TS), np.sin(XS))


def delayed(**keys):
    """The first mode has s + 1 + 2 exp(-s tau) = 0, and s = i√3 at tau = 2π/√27."""
    return heat(equation="u_t = a*u_xx - 2*u(t - tau)", let={"a": 1, "tau": 1}, **keys)


def near(expected, tolerance):
    return approx(expected, abs=tolerance, rel=0, nan_ok=True)


def test_the_snippets_of_the_guide_print_what_it_shows(capsys):
    guide, names = (ROOT / "docs/python.md").read_text(encoding="utf-8"), {}
    blocks = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", guide, re.DOTALL)
    assert len(blocks) == guide.count("```python") > 0
    for code, shown in blocks:
        exec(code, names)
        assert capsys.readouterr().out == shown
    amplitude = 1.5 * np.exp([-1, -2]) - 0.5  # of y' = -2 y - 1, up to t = 1
    assert names["values"][:2] == near(np.outer(amplitude, np.sin(np.linspace(0, np.pi, 50))), 2e-8)


def test_the_snippet_of_the_readme_solves_and_draws(monkeypatch):
    code, = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"),
                       re.DOTALL)
    names = {}
    monkeypatch.chdir(ROOT)
    exec(code, names)
    assert names["solution"](x=[0, 0.5], t=0) == near([0, 0.5], 1e-7)


def test_one_point_needs_no_arrays(monkeypatch):
    solution = heat().solve(tol=1e-8)
    monkeypatch.delattr(mora.Solution, "_evaluate")
    assert [solution(x=1), solution(t=0.5, x=2), solution("u_x", x=0, t=0.5)] == near(
        [math.sin(1) / math.e, math.sin(2) / math.sqrt(math.e), 1 / math.sqrt(math.e)], 1e-6)


def test_the_example_recovers_a_diffusivity_and_a_delay(capsys):
    """The noise allows standard deviations of about 0.0005 and 0.002."""
    exec((ROOT / "examples/fit.py").read_text(encoding="utf-8"), {})
    found = dict(re.findall(r"(\w+) = (\S+)", capsys.readouterr().out))
    assert float(found["D"]) == near(0.1, 0.002) and float(found["tau"]) == near(1.2, 0.01)


def test_the_declarations_agree_with_the_headers():
    """C lets a type and a function be declared again, if it is alike."""
    flags = subprocess.run(["make", "-s", "--eval", "flags: ; @echo $(CC) $(includes)", "flags"],
                           cwd=ROOT, capture_output=True, encoding="utf-8", check=True).stdout
    text = (ROOT / "python/mora/api.h").read_text(encoding="utf-8")
    text = re.sub(r"\bint(?= +Mora| \(\*Mora(?!Poll))", "PetscErrorCode", text)
    text = text.replace("Explain(int", "Explain(PetscErrorCode")
    text += '_Static_assert(MORA_COMMAND_STABILITY == %d && MORA_REPORT_WARNING == %d, "");' % (
        mora._command.KINDS["stability"], mora._command.WARNING)
    headers = "".join(f"#include <mora{name}.h>\n"
                      for name in ("binding", "command", "functions", "solution"))
    subprocess.run([*flags.split(), "-std=c11", "-fsyntax-only", "-xc", "-"], input=headers + text,
                   cwd=ROOT, encoding="utf-8", check=True)


# Solutions

def test_a_solution_and_its_derivatives_outlive_the_problem():
    problem = heat(monitor={"mass": "integral(u)"})
    solution = problem.solve(a=2, tol=1e-10)
    problem.solve(a=3)
    del problem
    gc.collect()
    assert solution(x=XS, t=TS) == near(decay(2), 2e-10) and 0 < solution.estimate < 2e-10
    assert solution("u_t", x=XS, t=TS) == near(-2 * decay(2), 1e-7)
    assert solution("u''", x=XS, t=TS) == near(-decay(2), 1e-7)
    assert solution("u_xt", x=XS, t=TS) == near(-2 * np.outer(np.exp(-2 * TS), np.cos(XS)), 2e-6)
    assert solution.monitors["mass"] == near(2 * np.exp(-2 * solution.times), 1e-9)
    assert solution.mesh["x"][[0, -1]] == approx([0, math.pi])
    assert len(solution.mesh["x"]) == solution.summary["elements"] + 1
    assert "u_t = a*u_xx" in repr(solution) and len(repr(solution).splitlines()) < 12


def test_the_axes_are_time_then_coordinates_then_unknowns():
    solution = mora.Problem(
        equation=["u_t = u_rr + u_θθ", "v_t = -u"], domain={"r": [0, "pi"], "θ": [0, "2*pi"]},
        boundary={"left": "u = 0", "right": "u = 0", "bottom": "periodic", "top": "periodic"},
        initial={"u": "2*sin(r)*cos(θ)", "v": "sin(r)*cos(θ)"}, time=1).solve(tol=1e-5)
    angles = np.linspace(0, 2 * math.pi, 5)
    v = decay(2)[:, :, None] * np.cos(angles)
    assert solution.coordinates == ("r", "θ") and solution.unknowns == ("u", "v")
    assert solution(θ=angles, t=TS, r=XS) == near(np.stack([2 * v, v], axis=-1), 4e-5)
    assert solution("v", r=XS, θ=0) == near(v[-1, :, 0], 2e-5)
    assert solution("v_thetatheta", r=XS, θ=angles, t=0) == near(-v[0], 2e-3)
    r, θ = np.meshgrid(XS, angles, indexing="ij")
    assert solution("v", r=r, θ=θ, t=TS) == near(v, 2e-5)
    assert solution.at("v", r=XS[:5], θ=angles, t=TS[:5]) == near(np.einsum("iii->i", v[:5, :5]),
                                                                  2e-5)


def test_a_box_gives_mixed_derivatives():
    solution = mora.Problem(equation="laplace(u) = 0", boundary="u = x*y^2*z - x*z^3/3",
                            domain={"x": [0, 1], "y": [0, 2], "z": [1, 2]}).solve(elements=2,
                                                                                  degree=3)
    assert solution("u_xyz", x=0.3, y=[0.5, 1.7], z=1.2) == near([1, 3.4], 1e-6)


def test_an_oscillator_without_a_domain_keeps_its_clock_and_its_rate():
    solution = mora.Problem("y'' = -y", initial={"y": "sin(1)", "y_t": "cos(1)"},
                            time=[1, 7.3]).solve(tol=1e-9)
    t = np.linspace(1, 7.3, 50)
    assert solution.unknowns == ("y",) and solution.mesh == {}
    assert solution(t=t) == near(np.sin(t), 2e-9) and solution() == near(math.sin(7.3), 2e-9)
    assert solution("y'", t=t) == near(np.cos(t), 2e-9)
    assert solution("y_tt", t=t) == near(-np.sin(t), 1e-6)


def test_a_complex_unknown_gives_complex_values():
    solution = heat(let={"a": 0.5 + 1j}).solve()
    assert solution(x=XS, t=TS) == near(decay(0.5 + 1j), 2e-6)


def test_a_steady_problem_gives_its_scalar_and_a_sixth_derivative():
    eigen = mora.Problem("u_xx + p*u = 0", scalars=["p"], domain=[0, "pi"],
                         boundary={"left": ["u = 0", "u_x = 1"], "right": "u = 0"},
                         initial={"u": "x*(pi - x)/3", "p": 1.2}).solve(tol=1e-8)
    assert eigen("p") == near(1, 2e-8) and eigen(x=XS) == near(np.sin(XS), 2e-8)
    sixth = mora.Problem("u_xxxxxx = 720", domain=[0, 1],
                         boundary=["u = 0", "u_x = 0", "u_xx = 0"]).solve(degree=7, elements=2)
    assert sixth("u_xxxxxx", x=[0.1, 0.7]) == approx([720, 720])


def test_a_moving_interval_gives_rates_at_a_fixed_place_and_nan_beyond():
    solution = mora.Problem("u_t = u_xx", domain=["-t/2", "1 + sin(t)"], initial="exp(x)",
                            boundary="u = exp(x + t)", time=1).solve(tol=1e-9)
    x, t = np.linspace(-0.6, 2, 13), TS[:, None]
    exact = np.where((x >= -t / 2) & (x <= 1 + np.sin(t)), np.exp(x + t), np.nan)
    for quantity, tolerance in {"u": 2e-8, "u_x": 1e-6, "u_t": 1e-6, "u_xt": 1e-4}.items():
        assert solution(quantity, x=x, t=TS) == near(exact, tolerance)
    assert solution.mesh_at(0.4)["x"][[0, -1]] == near([-0.2, 1 + math.sin(0.4)], 1e-12)


def test_a_front_is_kept_across_meshes_and_on_moving_knots():
    solution = mora.Problem("u_t + u*u_x = u_xx/500", domain=[-1, 2], time=2,
                            boundary={"left": "u = 1", "right": "u = 0"},
                            initial="(1 - tanh(125*x))/2").solve(tol=1e-7)
    t = np.linspace(0, 2, 41)[:, None]
    ahead = np.linspace(-0.05, 0.05, 21) + 0 * t
    assert solution.at(x=t / 2 + ahead, t=t) == near((1 - np.tanh(125 * ahead)) / 2, 2e-7)
    assert solution.at("u_t", x=t / 2 + ahead, t=t) == near(31.25 / np.cosh(125 * ahead)**2, 1e-3)
    start, end = solution.times[-3:-1]
    early, late = (solution.mesh_at(start + share * (end - start))["x"] for share in (0.25, 0.75))
    assert np.max(late - early) == approx((end - start) / 4, rel=0.1)


def test_a_solution_can_keep_less_or_use_files(tmp_path, monkeypatch):
    problem = heat()
    for keep, first in ((0.55, 0.5), (False, 0.9)):
        solution = problem.solve(steps=10, keep=keep, at_t=TS, at_x=XS)
        assert solution.times[[0, -1]] == approx([first, 1])
        assert solution(x=XS) == near(decay()[-1], 1e-5)
        assert solution.tables["solution"]["u"] == near(decay().ravel(), 1e-5)
        with pytest.raises(mora.InputError, match="where the solution is kept"):
            solution(x=1, t=0.4)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    solution = problem.solve(memory=0)
    assert str(tmp_path) in Path("/proc/self/maps").read_text() and not list(tmp_path.iterdir())
    assert solution(x=XS, t=TS) == near(decay(), 2e-6)
    del solution
    assert str(tmp_path) not in Path("/proc/self/maps").read_text()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    with pytest.raises(mora.SolveError, match="set TMPDIR"):
        problem.solve(memory=0)


@pytest.mark.parametrize("quantity, where, words", [
    ("u", {"x": 4}, "outside the domain"), ("u", {"x": math.nan}, "outside the domain"),
    ("u", {"x": 1, "t": -1}, "lies outside"), ("u", {"t": 1}, "give the places"),
    ("u", {"y": 1}, "not on y"), ("v", {"x": 1}, "choose among u"),
    ("u", {"x": 1j}, "real numbers"), ("u", {"x": None}, "real numbers"), (XS, {}, "by name"),
    ("u_xxx", {"x": 1}, "-degree 5"), ("u_tt", {"x": 1}, "-ts_radau_stages 3")])
def test_what_a_solution_cannot_tell_is_refused(quantity, where, words):
    with pytest.raises(mora.InputError, match=words):
        heat().solve(degree=2, elements=4, ts_type="cn", steps=2)(quantity, **where)


def test_the_remedies_for_high_derivatives_work():
    solution = heat().solve(degree=5, elements=16, ts_type="radau", ts_radau_stages=3, steps=20)
    assert solution("u_xxx", x=1, t=0.5) == near(-math.exp(-0.5) * math.cos(1), 1e-3)
    assert solution("u_tt", x=1, t=0.5) == near(math.exp(-0.5) * math.sin(1), 1e-3)


# The other commands

def test_a_sweep_is_a_table_with_the_order_of_theory():
    import pandas
    table = heat(exact="exp(-a*t)*sin(x)").sweep(a=np.array([1, 2]), ts_type=["cn", "beuler"],
                                                 degree=5, elements=8, steps=40, refine=2)
    frame = pandas.DataFrame(dict(table))
    assert list(frame["a"]) == [1] * 4 + [2] * 4 and set(frame["status"]) == {"ok"}
    assert dict(frame.groupby("ts_type")["order_max"].mean()) == near({"cn": 2, "beuler": 1}, 0.05)
    assert table.summary["cases"]["total"] == 8 and "N = 16" in repr(table)


def test_stability_gives_roots_a_critical_delay_and_a_chart():
    problem, exact = delayed(), 2 * math.pi / math.sqrt(27)
    stability = problem.stability(roots=2)
    s = stability.roots[0]
    assert (stability.verdict, len(stability.roots)) == ("stable", 2)
    assert "verdict    stable" in repr(stability)
    assert abs(s + 1 + 2 * np.exp(-s)) < 1e-6 and stability.growth_rate == near(s.real, 1e-6)
    critical = problem.critical("tau", 0.5, 2, elements=16)
    assert (critical, critical.frequency) == near((exact, math.sqrt(3)), 1e-6)
    assert math.isnan(problem.critical("tau", 0.1, 1, elements=4))
    assert list(problem.stability(tau=[1, 1.5], elements=8)["verdict"]) == ["stable", "unstable"]


def test_a_check_passes_the_solution_and_fails_another():
    problem = heat(exact="exp(-t)*sin(x)")
    assert "solves the problem" in problem.check().report
    with pytest.raises(mora.SolveError, match="does not solve") as failure:
        problem.check(a=3)
    assert failure.value.result.summary["residual"] == approx(2, rel=0.05)


def test_a_failure_carries_what_was_found():
    with pytest.raises(mora.SolveError, match="blows up") as failure:
        mora.Problem("u' = u^2", initial=1, time=2).solve()
    assert failure.value.result(t=0.5) == near(2, 1e-5)
    bratu = mora.Problem("u_xx + a*exp(u) = 0", domain=[0, 1], boundary="u = 0", let={"a": 1})
    with pytest.raises(mora.SolveError, match="1 of 2 cases") as failure:
        with pytest.warns(mora.MoraWarning, match="a = 5"):
            bratu.sweep(a=[1, 5], elements=4)
    assert list(failure.value.result["status"]) == ["ok", "failed"]


def test_settings_reach_one_call_alone_and_no_file_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = heat(let={"a": "degree*µ", "degree": 1, "µ": 1}, options={"elements": 32})
    first = problem.solve(degree=2, µ=1.5, ts_type="cn", steps=400, options={"degree": 6})
    second = problem.solve()
    assert first(x=XS, t=TS) == near(decay(3), 1e-5) and second(x=XS, t=TS) == near(decay(), 2e-6)
    assert (first.summary["degree"], first.summary["ts_type"]) == (6, "cn")
    assert second.summary["options"] == {"elements": "32"} and not list(tmp_path.iterdir())
    problem.solve(out=tmp_path / "out")
    assert (tmp_path / "out/solution.csv").exists()


def test_a_file_finds_its_table_and_survives_pickling(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("k.csv").write_text("x,k\n0,2\n4,2\n")
    Path("rod.yaml").write_text(repr(heat()).replace("a*u", "a*k*u") + "\n  k: k.csv\n")
    problem = mora.load("rod.yaml")
    monkeypatch.chdir("/")
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        assert copy.solve(a=lambda t: 1.5)(x=XS, t=TS) == near(decay(3), 2e-6)


def test_threads_take_turns():
    problem = heat()
    with ThreadPoolExecutor(3) as pool:
        values = list(pool.map(lambda a: problem.solve(a=a)(x=XS, t=TS), range(1, 7)))
    assert np.array(values) == near(np.array([decay(a) for a in range(1, 7)]), 2e-6)


@pytest.mark.parametrize("keys, settings, words", [
    ({"equation": "u_t = u(t - aa)"}, {}, r"problem:1:\d+: unknown name 'aa'"),
    ({"domian": [0, 1]}, {}, "did you mean 'domain'"), ({"equation": None}, {}, "is missing"),
    ({"initial": object()}, {}, "a number or a formula"), ({"initial": "x\0"}, {}, "null"),
    ({"let": [1]}, {}, "names with values"), ({"time": math.inf}, {}, "inf"),
    ({}, {"aa": 1}, "(?s)unknown option '-aa'.*under 'let' are a"), ({}, {"a": -1}, "backward"),
    ({}, {"a": [1, 2]}, "sweep"), ({}, {"a": math.nan}, "nan"), ({}, {"a": "1\0"}, "null"),
    ({}, {"pc_type": "nonesuch", "ksp_type": "gmres"}, "PETSc cannot use"),
    ({}, {"elements": 0}, "whole number"), ({}, {"let": {"b": 1}}, "no 'b' under 'let'"),
    ({}, {"a": (XS, XS[1:])}, "equally long"), ({}, {"a": (XS, XS * math.nan)}, "nan in row 1"),
    ({}, {"a": (XS / 2, XS + 1)}, "table"), ({}, {"a": lambda: 1}, "names no argument"),
    ({}, {"a": lambda x: None}, "real numbers"), ({}, {"a": lambda x: x[:, None]}, "shape"),
    ({}, {"a": lambda q: q}, "unknown name 'q'"), ({}, {"a": lambda a: a}, "of itself"),
    ({}, {"a": np.exp}, r"write a\(\.\.\.\)"), ({"comm": 1}, {}, "communicator"),
    ({"let": {"a": XS}}, {}, "a pair"), ({}, {"keep": "all"}, "keep takes")])
def test_bad_input_raises_and_leaves_the_library_usable(keys, settings, words):
    with pytest.raises(mora.InputError, match=words):
        heat(**keys).solve(**settings)
    assert heat().solve(tol=1e-3)(x=XS, t=TS) == near(decay(), 2e-3)


def test_warnings_point_to_the_caller():
    with pytest.warns(mora.MoraWarning, match="-roots was not used") as caught:
        heat().solve(roots=2)
    assert caught[0].filename == __file__


def test_progress_is_told_or_drawn(monkeypatch, capsys):
    monkeypatch.setattr(mora._command, "POLL_INTERVAL", 0)
    monkeypatch.setattr(mora._progress, "INTERVAL", 0)
    monkeypatch.setattr(mora._progress, "PATIENCE", 0)
    told, problem = [], heat(time=2, options={"elements": 4, "steps": 4})
    problem.solve(progress=lambda *figures: told.append(figures))
    assert told == [(k / 4, k / 2, 2) for k in range(5)]
    problem.solve()
    assert capsys.readouterr().err == ""
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    problem.solve()
    assert "[############............]  50%  t = 1" in capsys.readouterr().err
    problem.solve(progress=False)
    assert capsys.readouterr().err == ""


# Arrays and functions

GRID = np.linspace(0, math.pi, 5)


@pytest.mark.parametrize("a", [
    (GRID, 0 * GRID + 2), np.column_stack([GRID, 0 * GRID + 2]), {"t": GRID, "a": 0 * GRID + 2},
    np.rec.fromarrays([GRID, 0 * GRID + 2], names="t,value"),
    {"x": GRID, "t": TS, "a": np.full((5, 8), 2)}, lambda x, t: 2, lambda u: 2 + 0 * u])
def test_a_table_or_a_function_stands_under_let(a):
    problem = heat(let={"a": a})
    assert problem.solve()(x=XS, t=TS) == near(decay(2), 2e-6)
    assert problem.solve(a=3)(x=XS, t=TS) == near(decay(3), 2e-6)
    assert heat().solve(a=a)(x=XS, t=TS) == near(decay(2), 2e-6)


def test_a_table_on_a_grid_keeps_its_axes_apart():
    """Cubic splines hold this table exactly, and u = x t²."""
    problem = heat(equation="u_t = u_xx + f", boundary="u = x*t^2", initial=0,
                   let={"f": {"x": GRID, "t": TS, "f": 2 * np.outer(GRID, TS)}})
    assert problem.solve()(x=XS, t=TS) == near(np.outer(TS**2, XS), 1e-5)


def test_functions_take_formulas_parameters_and_the_place_of_initial():
    logistic = mora.Problem("u' = f + g(u)", initial=0.5, time=1,
                            let={"f": lambda u, r: r * u * (1 - u) + u, "g": np.negative, "r": 1})
    assert logistic.solve(r=2)(t=TS) == near(1 / (1 + np.exp(-2 * TS)), 2e-6)
    first = heat(initial=np.sin).solve(tol=1e-9)
    solution = heat(initial=lambda x: first(x=x),
                    exact={"u": lambda x, t: np.exp(-1 - t) * np.sin(x)}).solve()
    assert solution(x=XS, t=TS) == near(decay() / math.e, 1e-6)
    assert solution.summary["error_max"] < 1e-6


def test_initial_may_be_a_table_for_each_unknown():
    pair = heat(equation=["u_t = u_xx", "v_t = v_xx"], boundary=["u_x = 0", "v_x = 0"],
                initial={"u": (GRID, 0 * GRID + 1), "v": {"x": GRID, "v": 0 * GRID + 2}})
    assert pair.solve()(x=1) == near([1, 2], 1e-6)


def test_a_function_may_change_between_solves():
    rate = [1]
    problem = heat(equation="u_t = a*f(0)*u_xx", let={"a": 1, "f": lambda s: rate[0]})
    for rate[0] in (1, 2):
        assert problem.solve(a=1.5)(x=XS, t=TS) == near(decay(1.5 * rate[0]), 2e-6)


@pytest.mark.parametrize("call", ["solve", "check", "sweep", "stability"])
def test_an_exception_in_a_function_surfaces_at_any_stage(call):
    left = [math.inf]

    def f(u):
        left[0] -= 1
        if left[0] < 0:
            raise ZeroDivisionError("mine")
        return u - u**3

    problem = heat(equation="u_t = u_xx + f/2", let={"f": f}, options={"elements": 4, "steps": 4})
    run = getattr(problem, call)
    left[0] = 10**6
    expected = run().summary
    calls = 10**6 - left[0]
    for left[0] in (0, calls // 2, calls - 1):
        with pytest.raises(ZeroDivisionError, match="mine") as caught:
            run()
        assert caught.traceback[-1].name == "f"
    left[0] = math.inf
    assert {**run().summary, "seconds": 0} == {**expected, "seconds": 0}


# Figures

def drawn(figure):
    """The labels of each panel. Drawing would fail on bad mathematics."""
    import matplotlib.pyplot as plt
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.canvas.draw()
    plt.close(figure)
    return [(ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) for ax in figure.axes]


def test_a_solution_is_drawn_with_its_own_symbols():
    figure = mora.Problem("theta_t = theta_rr", domain={"r": [0, "pi"]}, boundary="theta = 0",
                          initial="sin(r)", time=1).solve().plot()
    assert drawn(figure) == [("$r$", r"$\theta$", ""), ("$r$", "$t$", ""), ("", r"$\theta$", "")]
    last = figure.axes[0].lines[-1]
    assert last.get_label() == "$t$ = $1$"
    assert last.get_ydata() == near(np.sin(last.get_xdata()) / math.e, 2e-6)


def test_the_maps_of_a_rectangle_share_one_scale():
    solution = heat(equation="u_t = laplace(u)", domain=SQUARE,
                    initial="sin(x)*sin(y)").solve(tol=1e-3)
    figure = solution.plot(t=[0, 1])
    assert [title for _, _, title in drawn(figure)] == ["$t$ = $0$", "$t$ = $1$", ""]
    assert figure.axes[1].collections[0].get_clim() == near((0, 1), 2e-3)
    curve, = solution.plot(x=1, y=2).axes[0].lines
    assert curve.get_ydata() == near(np.exp(-2 * curve.get_xdata()) * np.sin(1) * np.sin(2), 2e-3)


def test_roots_charts_and_errors_are_drawn():
    problem = delayed(options={"elements": 4})
    stability = problem.stability(roots=1)
    figure = stability.plot()
    assert drawn(figure) == [("Re $s$", "Im $s$", "stable")]
    assert sorted(figure.axes[0].lines[1].get_ydata()) == approx(stability.roots.imag * [-1, 1])
    assert drawn(problem.stability(a=[1, 2], tau=[1, 2]).plot())[0] == ("$a$", r"$\tau$", "")
    table = problem.sweep(a=[1, 2], steps=4, refine=2)
    figure = table.plot()
    assert drawn(figure) == [("elements", "error max", "")]
    assert [*figure.axes[0].lines[1].get_ydata()] == [*table["error_max"][2:]]
