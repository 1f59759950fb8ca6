"""A sweep of uneven cases on two ranks, against itself on one."""
import csv
import json
import os
import tempfile
from functools import partial
from pathlib import Path

from harness import (ROOT, Bench, Outcome, Skip, bold, duration, launcher, paragraph, spawn,
                     table)

PROBLEM = "runs/delay-forced.yaml"
CASES = "a2=0.1,0.3,0.5,0.7 degree=2,3,4 elements=50,200,800 steps={steps} -ts_type cn"
COUNT, ALLOWED = 108, 1e-3


def sweep(bench: Bench, cases: str, ranks: int) -> Outcome:
    with tempfile.TemporaryDirectory() as out:
        spawn(*launcher(ranks), bench.build / "mora", "sweep", ROOT / PROBLEM, *cases.split(),
              "-out", out)
        rows = list(csv.DictReader(Path(out, "table.csv").read_text().splitlines()))
        errors = [float(row["error_max"]) for row in rows if row["status"] == "ok"]
        return Outcome(json.loads(Path(out, "summary.json").read_text())["seconds"],
                       max(errors) if len(errors) == COUNT else float("inf"))


def report(bench: Bench) -> None:
    paragraph("## A sweep on two ranks")
    if len(os.sched_getaffinity(0)) < 2:
        raise Skip("there is only one core")
    cases = CASES.format(steps="40,80,160" if bench.quick else "40,200,1000")
    one, two = bench.side_by_side(*(partial(sweep, bench, cases, ranks) for ranks in (1, 2)))
    paragraph(f"`mora sweep {PROBLEM} {cases}`:\n{COUNT} cases, in wall time without the start-up "
              "of MPI.")
    table(["ranks", "largest error", "time", "speed-up"],
          [["1", bench.check(one.error, ALLOWED), duration(one.seconds), "1"],
           ["2", bench.check(two.error, one.error * (1 + 1e-9)), duration(two.seconds),
            bold(one.seconds / two.seconds)]])
