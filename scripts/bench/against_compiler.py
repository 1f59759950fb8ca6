"""Evaluating a formula: Mora's interpreter against the compiler. formula.c does the timing."""
import numpy as np

from harness import Bench, bold, figure, paragraph, spawn, table

ALLOWED = 2e-15


def report(bench: Bench) -> None:
    paragraph("## Against a compiled formula")
    turns = np.array(spawn(bench.program("formula")).output.split(), float).reshape(-1, 2, 2)
    (ours, theirs), errors = np.median(turns[:, :, 0], axis=0), turns[:, :, 1].max(axis=0)
    paragraph("The formula of scripts/bench/compiled.h, with `exp` and `sin`, on 4096 points. The "
              "compiled side has\n`-O3 -march=native -ffast-math` and glibc's vector math. Errors "
              "are against the scalar functions.")
    table(["evaluator", "error", "time for a point", "ratio"],
          [["Mora", bench.check(errors[0], ALLOWED), f"{figure(ours * 1e9)} ns",
            bold(ours / theirs)],
           ["compiled", bench.check(errors[1], ALLOWED), f"{figure(theirs * 1e9)} ns", "1"]])
