"""The plain command, on an interval and in boxes; and beside another build of Mora."""
import json
import os
import statistics
import tempfile
from pathlib import Path
from typing import Any

from harness import ROOT, Bench, bold, duration, paragraph, spawn, table

PROBLEMS = Path(__file__).with_name("problems")
RUNS = [(PROBLEMS / "burgers-1.yaml", "-tol 1e-4"), (PROBLEMS / "burgers-1.yaml", ""),
        (PROBLEMS / "burgers-2.yaml", "-tol 1e-8"), (PROBLEMS / "catalyst.yaml", ""),
        (PROBLEMS / "soliton.yaml", ""), (PROBLEMS / "layered-sphere.yaml", ""),
        (ROOT / "runs/population.yaml", ""), (PROBLEMS / "cube.yaml", ""),
        (PROBLEMS / "quenched-plate.yaml", ""), (PROBLEMS / "outbreaks.yaml", ""),
        (PROBLEMS / "allen-cahn.yaml", "")]
TURNS = 5
BEYOND_THE_FIRST_RELEASE = {"allen-cahn"}  # it does not finish in minutes


def solve(program: object, path: Path, options: str) -> Any:
    with tempfile.TemporaryDirectory() as out:
        spawn(program, "solve", path, *options.split(), "-vtk", 0, "-at_x", "0:1:41", "-out", out)
        return json.loads(Path(out, "summary.json").read_text())


def measure(bench: Bench, path: Path, options: str, baseline: str) -> list[str]:
    runs = [solve(bench.build / "mora", path, options) for _ in range(1 if bench.quick else TURNS)]
    seconds, last = statistics.median(run["seconds"] for run in runs), runs[-1]
    row = [f"{path.stem} {f'`{options}`' if options else ''}".strip(), f"{last['unknowns']:,}",
           str(last["degree"]), str(last["steps"]), f"{last['error_estimate']:.1e}",
           duration(seconds)]
    if not baseline:
        return row
    if path.stem in BEYOND_THE_FIRST_RELEASE:
        return [*row, ""]
    return [*row, bold(solve(baseline, path, options)["seconds"] / seconds)]


def report(bench: Bench) -> None:
    baseline = os.environ.get("BASELINE", "")
    paragraph("## The plain command")
    paragraph("`mora solve FILE`, on the problems of scripts/bench/problems/ and the README's "
              "example. The time is\nthe wall time that it reports, with the estimate and the "
              "results. Unknowns and degree are the last.")
    table(["problem", "unknowns", "degree", "steps", "estimate", "time",
           *["ratio"] * bool(baseline)],
          (measure(bench, path, options, baseline) for path, options in RUNS
           if bench.wants(path.stem)))
