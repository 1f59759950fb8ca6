"""Reaction-diffusion patterns by the plain command. The Turing pattern is checked against a
solution by Fourier modes."""
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft  # type: ignore

from harness import ROOT, Array, Bench, duration, paragraph, peak_megabytes, table

NAMES = ["turing", "gray-scott", "spiral"]
A, B, D, LENGTH, END, TOLERANCE = 0.1, 0.9, 15, 220, 40, 1e-4  # as in runs/box-turing.yaml
MODES, STEPS, PLACES = 384, 500, 32  # the places are every twelfth point of the grid


def turing_by_fourier() -> Array:
    """u and v at the end, as [unknown, y, x]; by the exponential scheme of Cox and Matthews."""
    x, y = np.meshgrid(*2 * [np.arange(MODES) * 2 * np.pi / MODES])
    ripples = (np.cos(20 * x + 3 * np.sin(3 * y)) + np.cos(10 * x + 17 * y + 2 * np.cos(4 * x))
               + np.cos(9 * x - 18 * y + 3 * np.sin(2 * x + y))) / 20
    waves = fft.fftfreq(MODES, LENGTH / MODES / (2 * np.pi))
    squares = waves[:, None]**2 + waves[:MODES // 2 + 1]**2
    h = END / STEPS
    z = -h * np.array([1 + squares, D * squares])
    circle = z[..., None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)  # against cancellation
    phi1 = np.expm1(circle) / circle
    phi2 = (phi1 - 1) / circle
    phi3 = (phi2 - 1 / 2) / circle
    half, first, middle, last = (h * weight.mean(-1).real for weight in (
        np.expm1(circle / 2) / circle, phi1 - 3 * phi2 + 4 * phi3, 2 * phi2 - 4 * phi3,
        4 * phi3 - phi2))
    decay = np.exp(z / 2)

    def reaction(modes: Array) -> Array:
        u, v = fft.irfft2(modes)
        return np.asarray(fft.rfft2(np.array([A + u * u * v, B - u * u * v])))

    w = fft.rfft2(np.array([A + B + ripples, np.full_like(x, B / (A + B)**2)]))
    for _ in range(STEPS):
        f0 = reaction(w)
        midway = decay * w + half * f0
        f1 = reaction(midway)
        f2 = reaction(decay * w + half * f1)
        f3 = reaction(decay * midway + half * (2 * f2 - f0))
        w = decay**2 * w + first * f0 + middle * (f1 + f2) + last * f3
    return np.asarray(fft.irfft2(w))


def measure(bench: Bench, name: str) -> list[str]:
    places = f"0:{LENGTH * (PLACES - 1) / PLACES}:{PLACES}"
    output = ["-at_x", places, "-at_y", places, "-at_t", END] if name == "turing" else []
    with tempfile.TemporaryDirectory() as out:
        megabytes = peak_megabytes(bench.build / "mora", "solve", ROOT / f"runs/box-{name}.yaml",
                                   *output, "-out", out)
        summary = json.loads(Path(out, "summary.json").read_text())
        rows: Any = np.genfromtxt(Path(out, "solution.csv"), delimiter=",", names=True)
    error = ""
    if name == "turing":
        i, j = (np.rint(rows[axis] * MODES / LENGTH).astype(int) for axis in "xy")
        apart = np.array([rows["u"], rows["v"]]) - turing_by_fourier()[:, j, i]
        error = bench.check(np.abs(apart).max(), TOLERANCE * (1 + summary["max_abs_u"]))
    return [f"`runs/box-{name}.yaml`", f"{summary['tolerance']:g}",
            f"{summary['error_estimate']:.1e}", error, f"{summary['unknowns']:,}",
            *(str(summary[key]) for key in ("degree", "steps", "mesh_changes", "attempts")),
            duration(summary["seconds"]), f"{megabytes:.0f}"]


def report(bench: Bench) -> None:
    paragraph("## Patterns")
    paragraph("One run of `mora solve` on each file, in wall time. The error is that at the end, "
              f"at {PLACES**2} places,\nagainst {MODES}² Fourier modes.")
    table(["problem", "tolerance", "estimate", "error", "unknowns", "degree", "steps", "meshes",
           "attempts", "time", "MiB"],
          (measure(bench, name) for name in NAMES if bench.wants(name)))
