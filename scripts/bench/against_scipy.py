"""Time to an error of 1e-8: Mora against SciPy."""
import math
from collections.abc import Callable
from functools import partial

import peer_scipy
from examples import EXAMPLES, WAVE, Example
from harness import Bench, Outcome, bold, duration, figure, paragraph, table
from tuning import ERROR, as_options, in_words, tuned

Entry = tuple[str, Callable[[], Outcome]]  # a label, and a run


def textbook_wave(bench: Bench) -> Entry:
    """Second order needs a million points. The number of steps does not depend on the mesh, so the
    time is taken to grow like the points."""
    side, n = peer_scipy.textbook(WAVE), 8000
    setting = tuned(bench, peer_scipy.sides(WAVE)["differences"], ERROR) | {"order": "2"}
    coarse, fine = (side.run(setting | {"points": str(k)}).error for k in (n // 2, n))
    order = math.log2(coarse / fine)
    growth = (fine / ERROR)**(1 / order)
    return (f"{in_words(setting | {'points': figure(growth * n)})}; extrapolated from "
            f"{fine:.1e}, at order {order:.2f}",
            lambda: Outcome(growth * side.run(setting | {"points": str(n)}).seconds, ERROR))


def textbook(bench: Bench, example: Example) -> Entry:
    if example is WAVE:
        return textbook_wave(bench)
    side = peer_scipy.textbook(example)
    setting = tuned(bench, side, ERROR)
    return in_words(setting), partial(side.run, setting)


def compare(bench: Bench, example: Example) -> list[list[str]]:
    options = as_options(tuned(bench, example.mora(bench), ERROR))
    peers: list[Entry] = []
    for name, side in peer_scipy.sides(example).items():
        setting = tuned(bench, side, ERROR)
        peers.append((f"{name}: {in_words(setting)}", partial(side.run, setting)))
    if not example.steady:
        label, run = textbook(bench, example)
        peers.append((f"as commonly written: {label}", run))
    tuned_run, plain, *theirs = bench.side_by_side(
        partial(example.run_mora, bench, options),
        partial(example.run_mora, bench, f"-tol {ERROR:g}"), *(run for _, run in peers))

    def ratio(peer: Outcome) -> str:
        value = peer.seconds / plain.seconds
        return bold(value) if peer is min(theirs) else figure(value)

    return [[example.name, f"Mora `-tol {ERROR:g}`", bench.check(plain.error, 10 * ERROR),
             duration(plain.seconds), "1"],
            ["", f"Mora, tuned: `{options}`", bench.check(tuned_run.error, ERROR),
             duration(tuned_run.seconds), figure(tuned_run.seconds / plain.seconds)],
            *(["", f"SciPy, {label}", bench.check(peer.error, ERROR), duration(peer.seconds),
               ratio(peer)] for (label, _), peer in zip(peers, theirs))]


def report(bench: Bench) -> None:
    paragraph("## Against SciPy")
    paragraph(f"Time to a largest error of {ERROR:g}, over 10 times and 101 places (318 for the "
              "wave). SciPy has `solve_ivp`\nwith given Jacobians and the method of steps, or "
              "`solve_bvp`. The ratio is a row's time over that of\nthe plain command, which "
              "alone estimates its error and needs no search for its settings. SciPy's\nfastest "
              "way is in bold.")
    table(["example", "solver", "error", "time", "ratio"],
          (row for example in EXAMPLES if bench.wants(example.name)
           for row in compare(bench, example)))
