"""Solves drawn problems and judges the results. As a program: `python3 -m drawn.trials -h`."""
import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, namedtuple
from pathlib import Path

import numpy as np

from .mixtures import Mixture
from .problems import Problem

MOST_ERROR = 2  # in units of the allowed error; the estimate that Mora meets is itself inexact
MOST_REFUSED = 0.1  # every problem is well posed, so refusing is no way to pass
HANG = 120  # seconds; a problem takes about one
FIRST_MIXTURE = 100001  # the seeds from here on give mixtures

# `verdict` is right, refused, wrong, crashed or hung.
Outcome = namedtuple("Outcome", "verdict detail")


def draw(seed):
    return Mixture(seed) if seed >= FIRST_MIXTURE else Problem(seed)


def error_of(problem, table):
    """The largest error in a solution.csv, in units of what the tolerance allows."""
    columns = np.genfromtxt(table, delimiter=",", names=True, encoding="utf-8")
    times = columns["t"] if "t" in columns.dtype.names else np.zeros(len(columns))
    worst = 0
    for name in problem.exact:
        exact = problem.solution(name, columns)
        computed = (columns[f"{name}_re"] + 1j * columns[f"{name}_im"] if problem.complex
                    else columns[name])
        floor = min(1, np.max(np.abs(exact)))
        for t in np.unique(times):
            error, size = (np.max(np.abs(v[times == t])) for v in (computed - exact, exact))
            worst = np.maximum(worst, error / (problem.tolerance * (size + floor)))
    return worst


def trial(program, problem, folder, seconds=HANG, launcher=()):
    """Leaves problem.yaml and the results in the folder."""
    (folder / "problem.yaml").write_text(problem.file, encoding="utf-8")
    command = [*launcher, program, "solve", "problem.yaml", "-out", "out", "-vtk", "0"]
    try:
        process = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True,
                                 encoding="utf-8", errors="replace", timeout=seconds)
    except subprocess.TimeoutExpired:
        return Outcome("hung", f"no end after {seconds} s")
    said = process.stderr.strip()
    if "PETSC ERROR" in said or process.returncode not in (0, 1, 2):
        return Outcome("crashed", f"status {process.returncode}: {said}")
    if process.returncode:
        return Outcome("refused", said) if said else Outcome("crashed", "no reason was given")
    error = error_of(problem, folder / "out" / "solution.csv")
    return Outcome("right" if error <= MOST_ERROR else "wrong", f"{error:.2g} of the tolerance")


def passes(verdicts):
    counts = Counter(verdicts)
    return (counts["right"] + counts["refused"] == len(verdicts)
            and counts["refused"] <= MOST_REFUSED * len(verdicts))


def main():
    parser = argparse.ArgumentParser(description="Solves the problems of a range of seeds.")
    parser.add_argument("program", type=os.path.abspath)
    parser.add_argument("seeds", help="FIRST-LAST, or one seed")
    parser.add_argument("kept", type=Path, help="the folder for problems that were not solved")
    parser.add_argument("--seconds", type=float, default=HANG, help="the limit for each")
    arguments = parser.parse_args()
    first, _, last = arguments.seeds.partition("-")
    arguments.kept.mkdir(parents=True, exist_ok=True)
    verdicts = []
    for seed in range(int(first), int(last or first) + 1):
        kept = arguments.kept / f"{seed}.yaml"
        with tempfile.TemporaryDirectory() as folder:
            outcome = trial(arguments.program, draw(seed), Path(folder), arguments.seconds)
            if outcome.verdict == "right":
                kept.unlink(missing_ok=True)
            else:
                shutil.copy(Path(folder) / "problem.yaml", kept)
        print(f"{seed} {outcome.verdict}: {outcome.detail.splitlines()[0]}", flush=True)
        verdicts.append(outcome.verdict)
    print(", ".join(f"{verdicts.count(verdict)} {verdict}"
                    for verdict in ("right", "refused", "wrong", "crashed", "hung")))
    if set(verdicts) != {"right"}:
        print(f"The problems that were not solved are in {arguments.kept}.")
    return 0 if passes(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
