"""usage: integrals.py BUILD [LARGEST]

What integral terms cost, as Markdown tables: CPU time and peak memory of single processes with up
to LARGEST elements (default 1000000)."""
import os
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import libmora

HEAT = """
equation: u_t = u_xx {term}
domain: [0, 1]
boundary: {{left: u = 0, right: u_x + u = {flux}}}
initial: x*(2 - x)
time: 0.1
"""
STEADY = """
equation: -u'' + u = 1 + integral({kernel}*u(s), s, 0, {limit})
domain: [0, 1]
boundary: {{all: u = 0}}
"""
WHOLE_DOMAIN = [  # the scheme, the local problem, and the integrals that are added to it
    ("in a condition, `cn`", "cn", "", "", "integral(exp(-x)*u)"),
    ("in a condition, `rothe`", "rothe", "+ u*(1 - u)", "", "integral(exp(-x)*u)"),
    ("in a condition, `radau`", "radau", "", "", "integral(exp(-x)*u)"),
    ("in both, `cn`", "cn", "", "+ x*integral(x*u)", "integral(exp(-x)*u)"),
    ("kernel x exp(-t), `cn`", "cn", "", "", "integral(x*exp(-t)*u)"),
    ("factor exp(-t), `cn`", "cn", "", "", "exp(-t)*integral(x*u)"),
    *((f"kernel exp(-x t), `{scheme}`", scheme, "", "", "integral(exp(-x*t)*u)")
      for scheme in ("cn", "theta", "rothe", "radau", "gauss")),
    ("the same in the equation, `cn`", "cn", "", "+ x*integral(exp(-x*t)*u)", "1"),
    ("a moving pulse, `cn`", "cn", "", "", "integral(exp(-100*(x - t)^2)*u)"),
    ("a moving window, `cn`", "cn", "", "", "integral((abs(x - 0.3 - t) < 0.1)*u)"),
    ("nonlinear, `cn`", "cn", "+ u*(1 - u)", "- u*integral(u^2)", "1")]
SETTLED = 15  # steps after which a linear problem has stored all that it will


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(program: str, problem: str, options: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.yaml")
        path.write_text(problem, encoding="utf-8")
        line = [program, "solve", str(path), *options.split(), "-at_x", "0.5", "-out", folder]
        quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
        child = os.posix_spawn(program, line, os.environ, file_actions=quiet)
        _, status, usage = os.wait4(child, 0)
        if status:
            sys.exit(f"failed: {options}\n{problem}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def step_seconds(build: Path, problem: str, scheme: str, elements: int) -> float:
    """The median over the steps, but for the first ones, which make the matrices."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        print(problem, file=file, flush=True)
        options = f"-degree 3 -elements {elements} -ts_type {scheme} -ts_dt 1e-5"
        steps = SETTLED + 7 + 10**6 // elements
        times = libmora.load(build).step_times(Path(file.name), options, steps)
    return statistics.median(times[SETTLED:])


def compare(build: Path, problems: tuple[str, str], scheme: str, elements: int) -> str:
    """The median ratio of runs that take turns."""
    turns = [[step_seconds(build, problem, scheme, elements) for problem in problems]
             for _ in range(15 if elements < 10**5 else 3)]
    ratio = statistics.median(whole / local for local, whole in turns)
    return f"{ratio:.2f} ({1e3 * statistics.median(whole for _, whole in turns):,.4g} ms)"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def whole_domain(build: Path, sizes: list[int]) -> None:
    heading("A time step with whole-domain integrals, over the same step without them (cubic).",
            "integral", *(f"N = {n}" for n in sizes))
    for label, scheme, local, term, flux in WHOLE_DOMAIN:
        problems = HEAT.format(term=local, flux=1), HEAT.format(term=local + term, flux=flux)
        row(label, *(compare(build, problems, scheme, n) for n in sizes))


def steady(program: str, title: str, problem: str, sizes: list[int], power: int) -> None:
    unit = "N" if power == 1 else "N²"
    heading(title, "N", "seconds", "MiB", f"ns / {unit}", f"bytes / {unit}")
    empty = measure(program, problem, "-degree 3 -elements 4")
    for n in sizes:
        cost = measure(program, problem, f"-degree 3 -elements {n}")
        seconds, megabytes = cost.seconds - empty.seconds, cost.megabytes - empty.megabytes
        row(n, f"{seconds:.3g}", f"{megabytes:.0f}", f"{1e9 * seconds / n**power:.0f}",
            f"{2**20 * megabytes / n**power:.0f}")


def main(build: str, largest: str = "1000000") -> None:
    program = f"{build}/mora"
    sizes = [int(largest) // 100, int(largest) // 10, int(largest)]
    steady(program, "A steady solve with the Volterra kernel cos(x - s), beyond start-up (cubic).",
           STEADY.format(kernel="cos(x - s)", limit="x"), sizes, 1)
    steady(program, "The same with the Fredholm kernel exp(x s), which does not separate.",
           STEADY.format(kernel="exp(x*s)", limit=1), [1024, 2048, 4096], 2)
    # Last, since a child's peak memory is never below that of this process.
    whole_domain(Path(build), [sizes[0], sizes[2]])


if __name__ == "__main__":
    main(*sys.argv[1:])
