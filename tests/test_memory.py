"""Memory that runs out, or would. Only limits set with `ulimit` are ever reached."""
import re
import subprocess

import pytest
from conftest import LAUNCHER, Result

HEAT = "equation: u_t = u_xx\ndomain: [0, pi]\nboundary: {all: u = 0}\ninitial: sin(x)\ntime: 1\n"
SQUARE = "equation: -laplace(u) = 1\ndomain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = 0}\n"
MIB = 1024  # in the unit of ulimit


def limited(mora, limits, command, problem, arguments):
    """One rank for each of the limits, which are arguments of ulimit."""
    out = mora.folder / f"out{next(mora.counter)}"
    program = mora.command_line(command, problem, arguments, 1, out)
    line = []
    for limit in limits:
        line += [":", "-n", "1", "sh", "-c", f'ulimit {limit} && exec "$@"', "sh", *program]
    process = subprocess.run(LAUNCHER + line[1:] if len(limits) > 1 else line[3:], cwd=mora.folder,
                             stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300)
    return Result(process, out)


def figure(words, result):
    """The number before the words, in MiB."""
    return 1024 * float(re.search(rf"(\S+) GiB {words}", result.stderr)[1])


def assert_plain(result, limit):
    flag, size = limit.split()
    assert result.status in (1, 2) and len(result.stderr.splitlines()) == 1, result.stderr
    assert figure(f"that 'ulimit {flag}' allows", result) == pytest.approx(int(size) / MIB, 0.01)
    assert "raise that limit" in result.stderr


@pytest.mark.parametrize("limit", ["-v 1000000", "-d 700000"])
def test_a_run_beyond_a_limit_names_it_and_both_remedies_work(mora, limit):
    result = limited(mora, [limit], "solve", HEAT, "-elements 2e6 -steps 1")
    assert_plain(result, limit)
    assert "fewer -elements" in result.stderr
    assert limited(mora, [limit], "solve", HEAT, "-elements 5e4 -steps 1").status == 0
    tight = "-d 170000"
    assert_plain(limited(mora, [tight], "solve", HEAT, "-elements 5e4 -steps 1"), tight)


@pytest.mark.parametrize("problem, arguments", [
    (HEAT, "-elements 3e4 -steps 1"), (SQUARE, "-elements 70 -pc_type lu"),
    (SQUARE, "-elements 70 -ksp_ladder_first direct")], ids=["band", "LU", "ladder"])
def test_every_limit_below_the_need_gives_a_plain_message(mora, problem, arguments):
    """From too little to start, where OpenBLAS would spin, through PETSc's and MUMPS's failures."""
    failed_late = False
    for mebibytes in [40, 120, *range(160, 400, 8)]:
        limit = f"-d {mebibytes * MIB}"
        result = limited(mora, [limit], "solve", problem, arguments)
        if result.status == 0:
            break
        assert_plain(result, limit)
        failed_late |= result.stderr.startswith("out of memory") and "-elements" in result.stderr
    assert result.status == 0 and failed_late


def test_one_rank_that_runs_out_ends_the_job(mora):
    """The history of a delay grows step by step, and no check foresees it."""
    delay = HEAT.replace("u_xx", "u_xx - u(t - 1)")
    for command, more in ("solve", ""), ("sweep", "-ranks_per_case 2"):
        result = limited(mora, ["-d unlimited", f"-d {200 * MIB}"], command, delay,
                         f"-elements 1e4 -degree 1 -steps 2000 -ts_type cn {more}")
        assert result.status == 1 and result.stderr.count("out of memory") == 1, result.stderr
        assert figure("that 'ulimit -d' allows", result) == pytest.approx(200, 0.01)


def test_mumps_names_the_limit_of_the_rank_that_ran_out(mora):
    seen = set()
    for mebibytes in range(200, 400, 20):
        result = limited(mora, ["-d unlimited", f"-d {mebibytes * MIB}"], "solve", SQUARE,
                         "-elements 110 -pc_type lu")
        seen.add(result.status)
        if result.status == 0:
            break
        assert figure("that 'ulimit -d' allows", result) == pytest.approx(mebibytes, 0.01)
    assert {0, 1} <= seen


def test_a_sweep_loses_only_the_case_that_does_not_fit(mora):
    result = limited(mora, [f"-d {260 * MIB}"], "sweep", HEAT, "elements=8,3e5 -steps 1")
    rows = result.rows("table.csv")
    assert result.status == 1 and [row["status"] for row in rows] == ["ok", "refused"]
    assert "'ulimit -d'" in result.stderr


@pytest.mark.parametrize("solver, share, remedy", [("lu", 0.5, "more ranks"),
                                                   ("redundant", 1, "fewer ranks")])
def test_only_distributed_factors_are_divided_among_the_ranks(mora, solver, share, remedy):
    """-pc_type redundant is what Mora falls back on without MUMPS."""
    one, two = (limited(mora, ranks * [f"-d {400 * MIB}"], "solve", SQUARE,
                        f"-elements 400 -pc_type {solver}") for ranks in (1, 2))
    assert one.status == two.status == 2 and "factorisation" in two.stderr and remedy in two.stderr
    assert figure("of memory", two) == pytest.approx(share * figure("of memory", one), rel=0.02)


def test_factors_that_only_save_time_are_not_made_without_room(mora):
    text = ("equation: u_t = dx((1.05 + sin(9*x*y))*u_x) + dy((1.05 + cos(9*x*y))*u_y)\n"
            "domain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = 0}\n"
            "initial: sin(pi*x)*sin(pi*y)\ntime: 0.4\n")
    free, tight = (limited(mora, [f"-d {limit}"], "solve", text,
                           "-elements 90 -steps 10 -ts_type beuler -ksp_view")
                   for limit in ("unlimited", 195 * MIB))
    assert free.status == tight.status == 0
    assert "rung direct" in free.stdout and "rung direct" not in tight.stdout
    assert tight.column("u") == pytest.approx(free.column("u"), abs=1e-9)


def test_the_ranks_of_a_node_share_its_memory(mora):
    one, two = (mora("solve", SQUARE, "-elements 40000", ranks=ranks, status=2) for ranks in (1, 2))
    assert "for 2 ranks" in two.stderr
    assert figure("of memory", two) == pytest.approx(figure("of memory", one), rel=0.02)
