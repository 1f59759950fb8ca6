"""The Mackey-Glass equation at equal error: Mora against R's deSolve."""
import shutil
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp  # type: ignore

import libmora
from harness import Array, Bench, Outcome, Skip, bold, duration, paragraph, spawn, table

HERE = Path(__file__).parent
DELAY, TIMES = 14, np.arange(30.0, 301, 30)
QUESTION = libmora.Question(HERE / "problems/mackey-glass.yaml", np.zeros((1, 1)), list(TIMES))


def reference() -> Array:
    """By the method of steps, with SciPy's DOP853 near its tightest tolerance."""
    def rate(past: Callable[[float], Array], t: float, u: Array) -> Array:
        delayed = past(t - DELAY)
        return np.array(0.2 * delayed / (1 + delayed**10) - 0.1 * u)

    pieces: list[Callable[[float], Array]] = [lambda _: np.array([0.5])]
    for start in range(0, int(TIMES[-1]), DELAY):
        last = pieces[-1]
        pieces.append(solve_ivp(partial(rate, last), (start, start + DELAY), last(start), "DOP853",
                                dense_output=True, rtol=3e-14, atol=1e-15).sol)
    return np.array([pieces[int(np.ceil(t / DELAY))](t)[0] for t in TIMES])


def run_mora(bench: Bench, exact: Array, options: str) -> Outcome:
    seconds, values = libmora.load(bench.build).solve(QUESTION, options)
    return Outcome(seconds, float(np.max(np.abs(values.ravel() - exact))))


def run_dede(exact: Array, tolerance: float, repeats: int) -> Outcome:
    output = spawn("Rscript", HERE / "peer_desolve.R", tolerance, repeats).output
    seconds, *values = map(float, output.split())
    return Outcome(seconds, float(np.max(np.abs(values - exact))))


def match_error(exact: Array, error: float) -> float:
    """The loosest of dede's tolerances, in half decades, that is as accurate; or the tightest."""
    tolerances = [10**(-k / 2) for k in range(12, 29)]
    return next((tolerance for tolerance in tolerances
                 if run_dede(exact, tolerance, 1).error <= error), tolerances[-1])


def compare(bench: Bench, exact: Array, options: str, allowed: float) -> list[str]:
    tolerance = match_error(exact, run_mora(bench, exact, options).error)
    ours, theirs = bench.side_by_side(partial(run_mora, bench, exact, options),
                                      partial(run_dede, exact, tolerance, 5))
    return [f"`{options}`" if options else "none", bench.check(ours.error, allowed),
            duration(ours.seconds), f"{tolerance:.0e}", f"{theirs.error:.1e}",
            duration(theirs.seconds), bold(theirs.seconds / ours.seconds)]


def report(bench: Bench) -> None:
    if not shutil.which("Rscript") or subprocess.run(
            ["Rscript", "-e", "library(deSolve)"], capture_output=True, check=False).returncode:
        raise Skip("R's deSolve is not installed; Debian has it as r-cran-desolve")
    exact = reference()
    paragraph("## Against deSolve")
    paragraph(f"The Mackey-Glass equation with the delay {DELAY}, and its largest error at 10 "
              f"times up to {TIMES[-1]:g}. `dede` has\nits default method, its equation in R, and "
              "the loosest tolerance at which it is as accurate as Mora,\nor else 1e-14. "
              "Only Mora estimates its error.")
    table(["Mora's options", "error", "time", "`dede`'s tolerance", "error", "time", "ratio"],
          (compare(bench, exact, options, allowed)
           for options, allowed in (("", 3e-6), ("-tol 1e-9", 3e-9))))
