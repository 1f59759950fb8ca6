"""Ten times the elements, and ten times the end time, against the run itself."""
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from examples import DELAY, NONLOCAL, WAVE, Example
from harness import Bench, Outcome, bold, duration, paragraph, peak_megabytes, table


class Case(NamedTuple):
    example: Example
    options: str
    elements: int
    end: float
    allowed: float


CASES = [Case(DELAY, "-degree 1 -ts_type cn -ts_dt 0.01", 5000, 5, 1e-5),
         Case(NONLOCAL, "-degree 3 -ts_type radau -ts_dt 0.01", 500, 0.5, 1e-7),
         Case(WAVE, "-degree 5 -ts_type gauss -ts_dt 0.05", 500, 1, 1e-6)]


def run(bench: Bench, case: Case, options: str, end: float) -> Outcome:
    example = replace(case.example, question=case.example.question._replace(times=[end]))
    return example.run_mora(bench, options)


def megabytes(bench: Bench, case: Case, options: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        return peak_megabytes(bench.build / "mora", "solve", case.example.question.path,
                              *options.split(), "-out", out)


def compare(bench: Bench, case: Case) -> Iterator[list[str]]:
    sizes = [(case.elements, case.end), (10 * case.elements, case.end),
             (case.elements, 10 * case.end)]
    options = [f"{case.options} -elements {n} -ts_max_time {end}" for n, end in sizes]
    outcomes = bench.side_by_side(*(partial(run, bench, case, line, end)
                                    for line, (_, end) in zip(options, sizes)))
    for k, ((n, end), outcome) in enumerate(zip(sizes, outcomes)):
        yield ["" if k else f"{case.example.name} `{case.options}`", str(n), f"{end:g}",
               bench.check(outcome.error, case.allowed), duration(outcome.seconds),
               bold(outcome.seconds / outcomes[0].seconds) if k else "1",
               f"{megabytes(bench, case, options[k]):.1f} MiB"]


def report(bench: Bench) -> None:
    paragraph("## Scaling")
    paragraph("Ten times the elements, then ten times the end time. The error is that at the end; "
              "the memory is the\npeak of the whole `mora solve` process.")
    table(["example", "elements", "end time", "error", "time", "ratio", "memory"],
          (row for case in CASES if bench.wants(case.example.name) for row in compare(bench, case)))
