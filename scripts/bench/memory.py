"""What memory costs: subdiffusion against the heat equation, and ten times the end time."""
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special  # type: ignore

from examples import PROBLEMS, Example
from harness import ROOT, Bench, Outcome, bold, duration, paragraph, table
from libmora import Question

POINTS = np.linspace(0, np.pi, 41)
TIMES = [0.01, 0.1, 1]
HEAT = Example("heat", Question(PROBLEMS / "heat.yaml", POINTS, TIMES),
               lambda t, x: np.asarray(np.exp(-t) * np.sin(x)))
SUBDIFFUSION = Example("subdiffusion",
                       Question(ROOT / "runs/memory-subdiffusion.yaml", POINTS, TIMES),
                       lambda t, x: np.asarray(special.erfcx(np.sqrt(t)) * np.sin(x)))
FADING = Example("fading memory", Question(ROOT / "runs/memory-fading.yaml", POINTS, TIMES),
                 lambda t, x: np.asarray(np.exp(-t) * np.cos(t) * np.sin(x)))
FIXED = "-elements 32 -degree 5 -ts_dt 0.01"
# An example, its options, the shorter end time, and the error that is allowed.
LONG_RUNS = [(SUBDIFFUSION, "", 10, 2e-6), (SUBDIFFUSION, FIXED, 10, 2e-6),
             (FADING, FIXED, 10, 2e-6)]


def against_heat(bench: Bench) -> Iterator[list[str]]:
    examples = [HEAT, SUBDIFFUSION]
    outcomes = bench.side_by_side(*(partial(example.run_mora, bench, "") for example in examples))
    for example, outcome in zip(examples, outcomes):
        yield [example.name, bench.check(outcome.error, 2e-6), duration(outcome.seconds),
               bold(outcome.seconds / outcomes[0].seconds)]


def run_until(bench: Bench, example: Example, options: str, end: float) -> Outcome:
    question = example.question._replace(times=[end])
    return replace(example, question=question).run_mora(bench, f"{options} -ts_max_time {end}")


def long_runs(bench: Bench) -> Iterator[list[str]]:
    for example, options, end, allowed in LONG_RUNS:
        short, long = bench.side_by_side(*(partial(run_until, bench, example, options, time)
                                           for time in (end, 10 * end)))
        yield [f"{example.name} `{options}`" if options else example.name,
               bench.check(max(short.error, long.error), allowed), f"{end:g}",
               duration(short.seconds), duration(long.seconds), bold(long.seconds / short.seconds)]


def report(bench: Bench) -> None:
    paragraph("## Memory")
    paragraph("The plain command on [0, π] up to t = 1; the order of the subdiffusion is 1/2.")
    table(["example", "error", "time", "ratio"], against_heat(bench))
    paragraph("Ten times the end time.")
    table(["example", "error at the end", "end time", "time", "ten times as long", "ratio"],
          long_runs(bench))
