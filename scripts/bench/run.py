"""Mora's benchmarks, as Markdown. `make bench` builds what they need and runs this.

The exit status is 1 if some side's error is too large.
"""
import argparse
import importlib
import os
import platform
import re
import sys
from pathlib import Path

from harness import ROOT, Bench, Skip, paragraph

ROWS = {"plain": "plain", "scipy": "against_scipy", "desolve": "against_desolve",
        "dolfinx": "against_dolfinx", "papers": "against_papers", "plot": "work_precision",
        "patterns": "patterns", "memory": "memory", "floor": "against_floor",
        "formula": "against_compiler", "sweep": "sweep_ranks", "startup": "startup",
        "scaling": "scaling", "boxes": "boxes", "orders": "high_orders",
        "python": "from_python"}
TUNE = {"mora": ["Mora"], "all": [""]}


def describe_machine(bench: Bench) -> None:
    info = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", info)
    vectors = [name for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in info]
    hardware = [model[1] if model else platform.machine(), *vectors[:1],
                f"{len(os.sched_getaffinity(0))} cores",
                platform.freedesktop_os_release()["PRETTY_NAME"]]
    paragraph(f"Measured by `make bench{' QUICK=1' * bench.quick}` on {', '.join(hardware)}.\n"
              "Times are medians of runs that take turns; unless a table says otherwise, they are "
              "CPU time on one\ncore without start-up.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; default all")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--only", action="append", default=[], metavar="PROBLEM")
    parser.add_argument("--quick", action="store_true", help="fewer repeats and shorter runs")
    parser.add_argument("--tune", choices=TUNE,
                        help="search again for the cheapest settings, and rewrite tuned.json")
    arguments = parser.parse_args()
    for row in set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row '{row}'; choose from {', '.join(ROWS)}")
    bench = Bench(arguments.build.resolve(), arguments.quick, TUNE.get(arguments.tune, []),
                  arguments.only)
    describe_machine(bench)
    for row in arguments.rows or ROWS:
        try:
            importlib.import_module(ROWS[row]).report(bench)
        except (Skip, ModuleNotFoundError) as lack:
            paragraph(f"Skipped `{row}`: {lack}.")
    return 1 if bench.wrong else 0


if __name__ == "__main__":
    sys.exit(main())
