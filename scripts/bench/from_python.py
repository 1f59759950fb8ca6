"""A repeated solve with a new parameter: the Python package against the same calls in C."""
import ctypes
import os
import sys
import time
from collections.abc import Callable

import numpy as np

from harness import ROOT, Array, Bench, Outcome, bold, duration, figure, paragraph, table

INTERVAL = "domain: [0, pi]\nboundary: u = 0\n"
PROBLEMS = {
    "delay diffusion": (1e-8, "u_t = a*u_xx + u_xx(t - 1)", INTERVAL + "initial: sin(x)\ntime: 5"),
    "population": (1e-6, "u_t = 0.1*u_xx + u*(1 - u(t - a))",
                   INTERVAL + "initial: sin(x)/5\ntime: 12"),
    "Mackey-Glass": (1e-6, "u' = a*u(t - 2)/(1 + u(t - 2)^7) - u", "initial: 0.5\ntime: 20"),
    "steady layer": (1e-8, "1e-4*u_xx + a*u_x + exp(-u) = 0", INTERVAL)}
VALUES = np.linspace(1.5, 2, 8)


def report(bench: Bench) -> None:
    paragraph("## From Python")
    c = ctypes.CDLL(str(bench.program("repeat.so")))
    os.environ["MORA_LIBRARY"] = str(bench.build / "libmora.so.0")
    sys.path.insert(0, str(ROOT / "python"))
    import mora

    def measure(name: str, tolerance: float, equation: str, rest: str) -> list[str]:
        text = f"equation: {equation}\n{rest}\nlet: {{a: 1}}\n"
        problem, handle = mora.loads(text), ctypes.c_void_p()
        place = {"x": 1} if "domain" in rest else {}
        c.MoraProblemCreateFromText(b"problem", text.encode(), ctypes.byref(handle))

        def from_c(repeat: Callable[..., int]) -> Array:
            values = np.full_like(VALUES, np.nan)
            repeat(handle, ctypes.c_double(tolerance), len(VALUES), VALUES.ctypes, values.ctypes)
            return values

        def timed(solve: Callable[[], Array]) -> Outcome:
            began = time.process_time()
            values = solve()
            return Outcome((time.process_time() - began) / len(VALUES),
                           np.abs(values - expected).max())

        expected = from_c(c.RepeatSolver)
        python, same, lean = bench.side_by_side(
            lambda: timed(lambda: np.array([problem.solve(a=a, tol=tolerance)(**place)
                                            for a in VALUES])),
            lambda: timed(lambda: from_c(c.RepeatCommand)),
            lambda: timed(lambda: from_c(c.RepeatSolver)), least=21)
        c.MoraProblemDestroy(ctypes.byref(handle))
        return [name, f"{tolerance:g}", bench.check(python.error + same.error, 1e-12),
                duration(python.seconds), duration(same.seconds),
                bold(python.seconds / same.seconds), duration(lean.seconds),
                figure(python.seconds / lean.seconds)]

    paragraph("One solve with a new value of a parameter, and one value of its solution. A bare "
              "`MoraSolver`\nkeeps no steps and makes no report.")
    table(["problem", "tolerance", "difference", "Python", "the same from C", "ratio",
           "a bare solver", "ratio"],
          (measure(name, *row) for name, row in PROBLEMS.items() if bench.wants(name)))
