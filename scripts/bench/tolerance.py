"""Solves the problems of runs/tolerance/ at several tolerances, and compares with their solutions.

Prints a Markdown table. The exit status is 1 if a promise of -tol is broken.
"""
import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROBLEMS = sorted((ROOT / "runs" / "tolerance").glob("*.yaml"))
TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10)
CLAIMED = 1.6  # the README's bound on the true error
FAR_BELOW = 0.01


@dataclass
class Outcome:
    """The true and the estimated error, in units of the allowed one."""
    error: float
    estimate: float
    seconds: float

    def keeps_promises(self) -> bool:
        negligible = max(self.error, self.estimate) < FAR_BELOW
        honest = negligible or self.error / 10 <= self.estimate <= self.error * 10
        return self.error <= CLAIMED and honest


def solve(mora: Path, problem: Path, tolerance: float) -> Outcome | None:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out"
        done = subprocess.run([mora, "solve", problem, "-tol", str(tolerance), "-out", out],
                              stdout=subprocess.DEVNULL, check=False)
        if done.returncode:
            return None
        summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    unit = min(figures["error_allowed"] for figures in summary["by_unknown"].values())
    estimate = summary.get("error_estimate_at_steps", summary["error_estimate"])
    return Outcome(summary["error_max"] / unit, estimate / unit, summary["seconds"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", type=Path, default=PROBLEMS)
    parser.add_argument("--mora", type=Path, default=ROOT / "build" / "mora")
    arguments = parser.parse_args()
    print("| problem |", *(f"TOL = {tolerance:.0e} |" for tolerance in TOLERANCES), "longest, s |")
    print("|---" * (len(TOLERANCES) + 2) + "|")
    broken = 0
    for problem in arguments.problems:
        outcomes = [solve(arguments.mora, problem, tolerance) for tolerance in TOLERANCES]
        cells = []
        for outcome in outcomes:
            cell = f"{outcome.error:.2g} / {outcome.estimate:.2g}" if outcome else "failed"
            kept = outcome is not None and outcome.keeps_promises()
            broken += not kept
            cells.append(cell if kept else f"**{cell}**")
        longest = max((outcome.seconds for outcome in outcomes if outcome), default=0)
        print("|", " | ".join([problem.stem, *cells, f"{longest:.2f}"]), "|", flush=True)
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
