"""usage: systems.py BUILD [LARGEST]

How the cost of `mora solve` grows with the unknowns of a system, up to LARGEST (default 256), as a
Markdown table: the CPU time of single processes, with Mora's own choice of mesh and steps."""
import sys
from pathlib import Path
from typing import Callable

from integrals import measure

Reaction = Callable[[int, int], str]  # of unknown i among n


def exchange(rate: float) -> Reaction:
    return lambda i, n: f"{rate}*(u{max(i - 1, 0)} - 2*u{i} + u{min(i + 1, n - 1)}) - u{i}^2"


def star(rate: float) -> Reaction:
    def reaction(i: int, n: int) -> str:
        others = "u0" if i else "(" + " + ".join(f"u{j}" for j in range(1, n)) + f")/{n - 1}"
        return f"{rate}*({others} - u{i}) - u{i}^2"
    return reaction


SYSTEMS: dict[str, Reaction] = {
    "chain": lambda i, n: f"u{max(i - 1, 0)} - u{i}^2",
    "ring": lambda i, n: f"u{(i + 1) % n}*(1 - u{i})",
    "star": star(1),
    "chain in both directions": exchange(1),
    "stiff star": star(1e4),
    "stiff chain in both directions": exchange(1e4)}


def problem(reaction: Reaction, n: int) -> str:
    ends = ", ".join(f"u{i} = 0" for i in range(n))
    return "\n".join([
        "unknowns: [" + ", ".join(f"u{i}" for i in range(n)) + "]",
        "equation:", *(f"  - u{i}_t = u{i}_xx + {reaction(i, n)}" for i in range(n)),
        "domain: [0, 1]", f"boundary: {{all: [{ends}]}}",
        "initial:", *(f"  u{i}: sin(pi*x)*{i + 1}/{n}" for i in range(n)), "time: 0.1\n"])


def main(build: str, largest: str = "256") -> None:
    program = str(Path(build, "mora"))
    sizes = [n for n in (16, 64, 256, 1000) if n <= int(largest)]
    print("| couplings | " + " | ".join(f"{n} unknowns" for n in sizes) + " |")
    print("|---" * (len(sizes) + 1) + "|")
    for name, reaction in SYSTEMS.items():
        seconds = [measure(program, problem(reaction, n), "").seconds for n in sizes]
        print(f"| {name} | " + " | ".join(f"{s:.2f} s" for s in seconds) + " |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
