"""A whole process: Mora on a tiny problem against an empty PETSc program."""
import json
import tempfile
from pathlib import Path

from harness import ROOT, Bench, Outcome, bold, duration, paragraph, spawn, table

PROBLEM, OPTIONS = "runs/delay-forced.yaml", "-elements 8 -steps 8"
ALLOWED = 1e-3


def report(bench: Bench) -> None:
    paragraph("## Start-up")
    empty = bench.program("empty")

    def mora() -> Outcome:
        with tempfile.TemporaryDirectory() as out:
            wall = spawn(bench.build / "mora", "solve", ROOT / PROBLEM, *OPTIONS.split(),
                         "-out", out).wall
            return Outcome(wall, json.loads(Path(out, "summary.json").read_text())["error_max"])

    ours, theirs = bench.side_by_side(mora, lambda: Outcome(spawn(empty).wall, 0))
    paragraph("Wall time of the whole process, without `mpirun`.")
    table(["program", "error", "time", "ratio"],
          [[f"`mora solve {PROBLEM} {OPTIONS}`", bench.check(ours.error, ALLOWED),
            duration(ours.seconds), bold(ours.seconds / theirs.seconds)],
           ["an empty PETSc program", "", duration(theirs.seconds), "1"]])
