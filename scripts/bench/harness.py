"""What the benchmarks share: timing side by side, child processes, and Markdown."""
import contextlib
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ROOT = Path(__file__).resolve().parents[2]
# Children get the default settings: not this process's limits on threads, nor what its MPI adds.
ENVIRONMENT = {name: text for name, text in os.environ.items() if not name.endswith("_THREADS")}


class Skip(Exception):
    """A benchmark lacks something that it needs."""


class Outcome(NamedTuple):
    seconds: float
    error: float


class Process(NamedTuple):
    output: str
    wall: float


@dataclass
class Bench:
    build: Path
    quick: bool = False
    tune: Sequence[str] = ()  # how the names of the sides to be tuned again end
    only: Sequence[str] = ()
    wrong: int = 0
    tuned: set[str] = field(default_factory=set)

    def wants(self, name: str) -> bool:
        return not self.only or name in self.only

    def program(self, name: str) -> Path:
        path = self.build / "bench" / name
        if not path.exists():
            raise Skip(f"`{name}` is not built; scripts/bench.mk says where its source is sought")
        return path

    def check(self, error: float, allowed: float) -> str:
        """The error for a table. One that is too large is marked, and fails the whole run."""
        if error <= allowed:
            return f"{error:.1e}"
        self.wrong += 1
        return f"**{error:.1e}, above {allowed:.1e}**"

    def side_by_side(self, *sides: Callable[[], Outcome], least: int = 5) -> list[Outcome]:
        """The median time and the largest error of each side. The sides take turns, so that all
        meet the same machine, and the first turn only warms up."""
        began = time.process_time()
        first = [side() for side in sides]
        turn = max(sum(outcome.seconds for outcome in first), time.process_time() - began)
        least, patience = (1, 0.3) if self.quick else (least, 2)
        turns = [[side() for side in sides]
                 for _ in range(min(51, max(least, int(patience / turn))))]
        return [Outcome(statistics.median(outcome.seconds for outcome in side),
                        float(np.max([outcome.error for outcome in side]))) for side in zip(*turns)]


@contextlib.contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raises TimeoutError after this much CPU time. An adaptive solver that is held up by rounding
    would otherwise fill the memory with its steps."""
    def interrupt(*_: object) -> None:
        if time.process_time() > deadline:
            raise TimeoutError

    # A timer on CPU time would make Linux round the process's clock to ticks.
    deadline = time.process_time() + seconds
    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, seconds / 10)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def spawn(*command: object) -> Process:
    """Runs a command, which must succeed."""
    line = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        child = os.posix_spawnp(line[0], line, ENVIRONMENT,
                                file_actions=[(os.POSIX_SPAWN_DUP2, output.fileno(), 1)])
        _, status = os.waitpid(child, 0)
        wall = time.perf_counter() - began
        if status:
            raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), line)
        output.seek(0)
        return Process(output.read(), wall)


def launcher(ranks: int) -> list[object]:
    return ["mpirun", *["--allow-run-as-root"] * (os.geteuid() == 0), "-n", ranks]


def peak_megabytes(*command: object) -> float:
    """Through GNU time, since a child of this process would inherit its peak."""
    with tempfile.NamedTemporaryFile("r") as peak:
        try:
            spawn("/usr/bin/time", "-f", "%M", "-o", peak.name, *command)
        except FileNotFoundError as lack:
            raise Skip("there is no /usr/bin/time") from lack
        return int(peak.read()) / 1024


def figure(value: float) -> str:
    """Three digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def duration(seconds: float) -> str:
    return f"{figure(seconds * 1e3)} ms" if seconds < 1 else f"{figure(seconds)} s"


def bold(ratio: float) -> str:
    return f"**{figure(ratio)}**"


def paragraph(text: str) -> None:
    print(text, end="\n\n", flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("|", " | ".join(header), "|")
    print("|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
    print()


def remark(text: str) -> None:
    """Progress, which is no part of the page."""
    print(text, file=sys.stderr, flush=True)
