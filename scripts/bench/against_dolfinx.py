"""Time to an error of 1e-8 on an interval and on a square: Mora against DOLFINx."""
import math
from functools import partial
from typing import Any

import numpy as np

import libmora
import peer_dolfinx
from examples import PROBLEMS, Example
from harness import Array, Bench, Outcome, bold, duration, figure, paragraph, table
from tuning import ERROR, Setting, Side, as_options, counts, in_words, tuned

KINDS, END = ["linear", "nonlinear", "heat"], 0.02
MODES = {1: [[1], [5]], 2: [[1, 1], [3, 2]]}  # of the heat equation
DEGREES = {1: ["10", "6", "8", "13", "16"], 2: ["8", "6", "10", "12"]}
SOLVERS = ["cholesky cholmod", "cholesky petsc nd", "cholesky petsc rcm", "lu petsc nd",
           "cholesky mumps"]


def steady_solution(dim: int, m: Any, x: Any) -> Any:
    if dim == 1:
        return m.exp(x[0]) * m.sin(8 * np.pi * x[0]) / 2
    return m.exp(x[0] * x[1]) * m.sin(3 * np.pi * x[0]) * m.sin(2 * np.pi * x[1]) / 2


def heat_solution(dim: int, t: float, m: Any, x: Any) -> Any:
    return sum(math.prod(math.exp(-(k * np.pi)**2 * t) * m.sin(k * np.pi * x[d])
                         for d, k in enumerate(mode)) for mode in MODES[dim])


def make_example(kind: str, dim: int) -> Example:
    def solution(_: Array, x: Array) -> Any:
        return heat_solution(dim, END, np, x.T) if kind == "heat" else steady_solution(dim, np, x.T)

    name = f"{kind}-{dim}d"
    points = np.random.default_rng(0).random((200, dim))  # so that no side has its nodes on them
    question = libmora.Question(PROBLEMS / f"{name}.yaml", points, [END if kind == "heat" else 0])
    choices = {"degree": ["7", "5", "6", "8", "9", "10", "12", "14"]} if dim == 2 else {}
    return Example(name, question, solution, choices, nonlinear=kind == "nonlinear")


def make_peer(kind: str, dim: int, example: Example) -> Side:
    def run(setting: Setting) -> Outcome:
        d = peer_dolfinx.Discretisation(setting, dim)
        if kind == "heat":
            peer_dolfinx.heat(d, partial(heat_solution, dim, 0), END, setting)
        else:
            getattr(peer_dolfinx, kind)(d, partial(steady_solution, dim))
        return Outcome(d.seconds, example.error(d.values(example.question.points)))

    choices, ladders = {"degree": DEGREES[dim]}, {"elements": counts(1, 1000)}
    if kind == "heat":
        choices["stages"], ladders["steps"] = ["4", "2", "3", "6"], counts(1, 1000)
    else:
        choices["solver"] = SOLVERS
    return Side(f"{example.name}, DOLFINx", run, choices, ladders)


def compare(bench: Bench, kind: str, dim: int) -> list[list[str]]:
    example = make_example(kind, dim)
    peer = make_peer(kind, dim, example)
    options = as_options(tuned(bench, example.mora(bench), ERROR))
    setting = tuned(bench, peer, ERROR)
    ours, plain, theirs = bench.side_by_side(partial(example.run_mora, bench, options),
                                             partial(example.run_mora, bench, f"-tol {ERROR:g}"),
                                             partial(peer.run, setting))
    return [[example.name, f"Mora `-tol {ERROR:g}`", bench.check(plain.error, 10 * ERROR),
             duration(plain.seconds), "1"],
            ["", f"DOLFINx: {in_words(setting)}", bench.check(theirs.error, ERROR),
             duration(theirs.seconds), bold(theirs.seconds / plain.seconds)],
            ["", f"Mora `{options}`", bench.check(ours.error, ERROR), duration(ours.seconds),
             figure(ours.seconds / plain.seconds)]]


def report(bench: Bench) -> None:
    paragraph("## Against DOLFINx")
    paragraph(f"Time to a largest error of {ERROR:g} at 200 places, on the problems of "
              "scripts/bench/problems/. For DOLFINx\n"
              f"{peer_dolfinx.dolfinx.__version__} the clock counts mesh, assembly and solves, "
              "with reused factorisations, but not the work on its\nforms; for Mora it also counts "
              "reading the formulas and evaluating the solution. The ratio\n"
              "is a row's time over that of the plain command, which includes its estimate. The "
              "others are tuned.")
    table(["problem", "solver", "error", "time", "ratio"],
          (row for dim in (1, 2) for kind in KINDS
           if bench.wants(f"{kind}-{dim}d") or bench.wants(f"{dim}d")
           for row in compare(bench, kind, dim)))
