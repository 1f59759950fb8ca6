"""Time to an error of 1e-8: the plain command against each paper's scheme, refined."""
import math
import statistics
from functools import partial
from typing import NamedTuple

import libmora
from examples import EXAMPLES, Example
from harness import Bench, Outcome, bold, duration, paragraph, table
from tuning import ERROR, Side, as_options, counts, tuned


class Scheme(NamedTuple):
    options: str
    orders: dict[str, int]  # in the sizes that are refined
    coarse: float  # the error at which elements and steps are balanced by tuning


# The error of the wave is nearly all that in time, so no order in space can be measured. Its mesh
# is fixed at what Galerkin's method of this degree needs, which errs in the paper's favour.
SCHEMES = {
    "delay": Scheme("-degree 1 -ts_type cn -initial_fit interpolate",
                    {"elements": 2, "steps": 2}, 1e-5),
    "layers": Scheme("-degree 2 -continuity 0 -mesh shishkin -ts_type theta",
                     {"elements": 3, "steps": 2}, 1e-5),
    "nonlocal": Scheme("-degree 1 -ts_type rothe", {"elements": 2, "steps": 1}, 3e-5),
    "volterra": Scheme("-degree 3", {"elements": 4}, 1e-5),
    "wave": Scheme("-degree 6 -ts_type lsq -ts_lsq_weight_degree 5 -elements 420",
                   {"steps": 2}, 1e-2)}
UNITS = {"elements": 4, "steps": 10}
SAMPLE = 100  # steps that are timed of a run too long to make


class Refinement:
    """Runs of a scheme. From one level to the next, theory has its errors in space and in time
    both fall to a quarter."""

    def __init__(self, bench: Bench, example: Example) -> None:
        self.bench, self.example, self.scheme = bench, example, SCHEMES[example.name]
        ladders = {k: counts(2 * UNITS[k], 100000, UNITS[k]) for k in self.scheme.orders}
        side = Side(f"{example.name}, published",
                    lambda s: example.run_mora(bench, f"{self.scheme.options} {as_options(s)}"),
                    {}, ladders)
        self.start = tuned(bench, side, self.scheme.coarse)
        self.outcomes = [self.run(0), self.run(1)]
        patience = 0.1 if bench.quick else 1
        while self.outcomes[-1].error > 4 * ERROR and self.outcomes[-1].seconds < patience:
            self.outcomes.append(self.run(len(self.outcomes)))

    def sizes(self, level: float) -> dict[str, int]:
        return {k: UNITS[k] * math.ceil(int(self.start[k]) * 4**(level / order) / UNITS[k])
                for k, order in self.scheme.orders.items()}

    def options(self, level: float) -> str:
        return " ".join([self.scheme.options, *(f"-{k} {n}" for k, n in self.sizes(level).items())])

    def run(self, level: float) -> Outcome:
        return self.example.run_mora(self.bench, self.options(level))

    def fall(self) -> float:
        """The measured factor by which the error falls from level to level."""
        return self.outcomes[-2].error / self.outcomes[-1].error

    def reach(self) -> tuple[float, bool]:
        """The level that meets ERROR, and whether a run has shown that it does."""
        last = len(self.outcomes) - 1
        level = last + math.log(self.outcomes[-1].error / ERROR, self.fall())
        if level > last + 1:
            return level, False
        while level < last + 2 and self.run(level).error > ERROR:
            level += 0.1
        return level, True

    def estimate(self, level: float) -> Outcome:
        """The time of a step on the mesh of that level, times the steps."""
        library, path = libmora.load(self.bench.build), self.example.question.path
        step = statistics.median(library.step_times(path, self.options(level), SAMPLE))
        return Outcome(step * self.sizes(level)["steps"], ERROR)


def compare(bench: Bench, example: Example) -> list[str]:
    options = f"-tol {ERROR:g}"
    published = Refinement(bench, example)
    level, shown = published.reach()
    ours, theirs = bench.side_by_side(
        partial(example.run_mora, bench, options),
        partial(published.run if shown else published.estimate, level))
    ratio = theirs.seconds / ours.seconds
    error = (bench.check(theirs.error, ERROR) if shown else
             f"extrapolated from {published.outcomes[-1].error:.1e}, "
             f"at a rate of {published.fall():.2f}")
    return [example.name, f"`{published.options(level)}`", error, duration(theirs.seconds),
            bench.check(ours.error, 10 * ERROR), duration(ours.seconds),
            bold(ratio)]


def report(bench: Bench) -> None:
    paragraph("## Against the published schemes")
    paragraph(f"Time to an error of {ERROR:g}, both sides in Mora. A paper's scheme is refined in "
              "levels, each of which should\ndivide the error by 4. Where that takes too long, the "
              "size is extrapolated at the rate measured, and the\ntime is that of a step at this "
              "size, times the steps. The plain command has `-tol 1e-8`.")
    table(["example", "published scheme", "its error", "its time", "plain error", "plain time",
           "ratio"], (compare(bench, example) for example in EXAMPLES if bench.wants(example.name)))
