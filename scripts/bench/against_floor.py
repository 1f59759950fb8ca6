"""Delay diffusion: Mora against a solver written by hand for that one equation and scheme."""
import json
import math
import tempfile
from pathlib import Path

import numpy as np

from examples import DELAY, delay_solution
from harness import Bench, Outcome, bold, duration, paragraph, spawn, table

ELEMENTS, STEPS = 10000, 2000
OPTIONS = f"-degree 1 -ts_type cn -initial_fit interpolate -elements {ELEMENTS} -steps {STEPS}"
ALLOWED = 1e-6  # the scheme's own error is of the order of the step squared, 6e-6


def report(bench: Bench) -> None:
    paragraph("## Against a solver written by hand")
    program = bench.program("floor")
    truth = float(delay_solution(np.array([[5.0]]), np.array([math.pi / 2]))[0, 0])

    def mora() -> Outcome:
        with tempfile.TemporaryDirectory() as out:
            spawn(bench.build / "mora", "solve", DELAY.question.path, *OPTIONS.split(),
                  "-at_x", "pi/2", "-at_t", 5, "-out", out)
            value = float(Path(out, "solution.csv").read_text().split(",")[-1])
            seconds = json.loads(Path(out, "summary.json").read_text())["seconds"]
        return Outcome(seconds, abs(value - truth))

    def floor() -> Outcome:
        seconds, value = map(float, spawn(program, ELEMENTS, STEPS // 5).output.split())
        return Outcome(seconds, abs(value - truth))

    ours, theirs = bench.side_by_side(mora, floor, least=15)
    paragraph(f"runs/delay-decay.yaml with `{OPTIONS}`,\nagainst the same scheme as one fused "
              "loop, compiled with `-O3 -march=native`. The error is that of u(π/2, 5).\n"
              "Each side is a program, and reports its own wall time.")
    table(["solver", "error", "time", "ratio"],
          [["Mora", bench.check(ours.error, ALLOWED), duration(ours.seconds),
            bold(ours.seconds / theirs.seconds)],
           ["by hand", bench.check(theirs.error, ALLOWED), duration(theirs.seconds), "1"]])
