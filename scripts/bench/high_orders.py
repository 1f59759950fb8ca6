"""Equations of high order as they are printed, beside the systems of second order that replace
them."""
import csv
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

from harness import Bench, Outcome, bold, duration, paragraph, spawn, table


class Pair(NamedTuple):
    direct: str
    system: str
    common: str  # the rest of both files
    place: str
    value: float  # of u there: a closed form, a table, or a Fourier method


WAVE = ("{k: sqrt(11/19)/2, z: tanh(k*(x - 5*t + 12)), "
        "U: 5 + 15/19*sqrt(11/19)*(-9*z + 11*z^3)}")
LINE = "0.1 + 0.1*cos(2*pi*x) + 0.05*cos(pi*x)"
PLANE = "0.1*cos(2*pi*x)*cos(pi*y) + 0.05*cos(3*pi*y)"
PAIRS = {
    "KdV": Pair(
        "equation: u_t + u_xxx = 6*u*u_x\ninitial: U",
        "equation: [u_t + w_x = 6*u*u_x, w = u_xx]\ninitial: {u: U, w: U_xx}",
        "domain: [-30, 30]\nboundary: periodic\ntime: 10\nlet: {U: -2*sech(x)^2}",
        "-at_x -20 -at_t 10", -2),
    "Kuramoto-Sivashinsky": Pair(
        "equation: u_t + u*u_x + u_xx + u_xxxx = 0\ninitial: U",
        "equation: [u_t + u*u_x + w + w_xx = 0, w = u_xx]\ninitial: {u: U, w: U_xx}",
        f"domain: [-30, 30]\nboundary: {{all: [u = U, u_x = U_x]}}\ntime: 4\nlet: {WAVE}",
        "-at_x 8.5 -at_t 4", 4.027711421),
    "Cahn-Hilliard": Pair(
        "equation: u_t = (u^3 - u - 0.01*u_xx)_xx\nboundary: {all: [u_x = 0, u_xxx = 0]}\n"
        f"initial: {LINE}",
        "equation: [u_t = w_xx, w = u^3 - u - 0.01*u_xx]\nboundary: {all: [u_x = 0, w_x = 0]}\n"
        f"initial: {{u: {LINE}, w: 0}}",
        "domain: [0, 1]\ntime: 0.3", "-at_x 0.2 -at_t 0.3", 0.5935515867),
    "hinged plate": Pair(
        "equation: laplace(laplace(u)) = 1000\nboundary: {all: [u = 0, laplace(u) = 0]}",
        "equation: [laplace(w) = 1000, w = laplace(u)]\nboundary: {all: [u = 0, w = 0]}",
        "domain: {x: [0, 1], y: [0, 1]}", "-at_x 0.5 -at_y 0.5", 4.062352661),
    "Cahn-Hilliard in a square": Pair(
        "equation: u_t = laplace(u^3 - u - 0.01*laplace(u))\n"
        f"boundary: {{all: [u_n = 0, dn(laplace(u)) = 0]}}\ninitial: {PLANE}",
        "equation: [u_t = laplace(w), w = u^3 - u - 0.01*laplace(u)]\n"
        f"boundary: {{all: [u_n = 0, w_n = 0]}}\ninitial: {{u: {PLANE}, w: 0}}",
        "domain: {x: [0, 1], y: [0, 1]}\ntime: 0.1", "-at_x 0.1 -at_y 0.2 -at_t 0.1",
        0.5007029566)}
ALLOWED = 1e-5


def solve(bench: Bench, text: str, pair: Pair) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        problem, out = Path(folder, "problem.yaml"), Path(folder, "out")
        problem.write_text(f"{text}\n{pair.common}\n")
        spawn(bench.build / "mora", "solve", problem, *pair.place.split(), "-vtk", 0, "-out", out)
        with open(out / "solution.csv", newline="") as rows:
            value = float(next(csv.DictReader(rows))["u"])
        seconds = json.loads((out / "summary.json").read_text())["seconds"]
        return Outcome(seconds, abs(value - pair.value))


def measure(bench: Bench, name: str, pair: Pair) -> list[str]:
    direct, system = bench.side_by_side(
        lambda: solve(bench, pair.direct, pair),
        lambda: solve(bench, f"unknowns: [u, w]\n{pair.system}", pair), least=3)
    return [name, bench.check(direct.error, ALLOWED), duration(direct.seconds),
            bench.check(system.error, ALLOWED), duration(system.seconds),
            bold(system.seconds / direct.seconds)]


def report(bench: Bench) -> None:
    paragraph("## High orders")
    paragraph("`mora solve FILE`, on an equation as it is printed and on the system with an "
              "unknown for its second\nderivative. The time is the wall time that it reports, and "
              "the error is that of u at one place.")
    table(["problem", "error", "direct", "error", "as a system", "ratio"],
          (measure(bench, name, pair) for name, pair in PAIRS.items() if bench.wants(name)))
