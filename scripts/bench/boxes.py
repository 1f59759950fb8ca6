"""Large rectangles and boxes: memory, the growth of the time for a step, and two ranks."""
import json
import os
import re
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness import (ROOT, Bench, Outcome, bold, duration, launcher, paragraph,
                     peak_megabytes, spawn, table)

STEPS = 10
TURNS = 11  # ranks wait for the slower core, and on a shared host that changes from run to run


class Case(NamedTuple):
    name: str
    file: str
    options: str
    elements: tuple[int, int]  # the second has about ten times the unknowns
    allowed: float


CASES = [Case("square", "runs/box-nonlocal.yaml", "c=0 -degree 3 -ts_type cn", (314, 997), 1e-7),
         Case("cube", "runs/box-delay.yaml", "-degree 2 -ts_type cn", (29, 64), 1e-4)]


def command(bench: Bench, case: Case, elements: int, out: str) -> list[object]:
    return [bench.build / "mora", "solve", ROOT / case.file, *case.options.split(), "-elements",
            elements, "-steps", STEPS, "-ts_max_time", STEPS / 1000, "-vtk", 0, "-out", out]


def step(bench: Bench, case: Case, elements: int, ranks: int, facts: dict[str, int]) -> Outcome:
    """The mean wall time of a step, the first with its matrices included, from PETSc's log."""
    with tempfile.TemporaryDirectory() as out:
        log = spawn(*launcher(ranks), *command(bench, case, elements, out), "-log_view",
                    "-ksp_converged_reason").output
        summary = json.loads(Path(out, "summary.json").read_text())
    facts["unknowns"] = summary["unknowns"]
    facts["iterations"] = max(map(int, re.findall(r"^ *Linear solve .* (\d+)$", log, re.M)))
    seconds = float(re.findall(r"^TSStep +\d+ \S+ (\S+)", log, re.M)[0])
    return Outcome(seconds / STEPS, summary["error_max"])


def compare(bench: Bench, case: Case) -> list[list[str]]:
    small, large = case.elements
    runs = [(small, 1), (large, 1), (large, 2)][:1 + min(2, len(os.sched_getaffinity(0)))]
    facts: list[dict[str, int]] = [{} for _ in runs]
    outcomes = bench.side_by_side(*(partial(step, bench, case, *run, found)
                                    for run, found in zip(runs, facts)), least=TURNS)
    with tempfile.TemporaryDirectory() as out:
        gibibytes = peak_megabytes(*command(bench, case, large, out)) / 1024
    ratios = ["1", bold(outcomes[1].seconds / outcomes[0].seconds),
              bold(outcomes[1].seconds / outcomes[-1].seconds)]
    return [["" if k else f"`{case.file} {case.options}`", str(elements),
             f"{facts[k]['unknowns']:,}", str(ranks), str(facts[k]["iterations"]),
             bench.check(outcomes[k].error, case.allowed), duration(outcomes[k].seconds),
             ratios[k], bold(gibibytes) if k == 1 else ""]
            for k, (elements, ranks) in enumerate(runs)]


def report(bench: Bench) -> None:
    paragraph("## Rectangles and boxes")
    paragraph(f"The mean wall time of {STEPS} steps of 0.001, the first with its matrices and "
              "their set-up included. The\nratios are the growth for ten times the unknowns, then "
              "the speed-up of two ranks over one. The\nmemory is the peak of the whole process.")
    table(["problem", "elements on an axis", "unknowns", "ranks", "iterations", "error", "step",
           "ratio", "GiB"],
          (row for case in CASES if bench.wants(case.name) for row in compare(bench, case)))
