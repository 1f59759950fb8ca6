"""The result folder: no run costs a file of the user's, or a finished result of another run."""
import fcntl
import json
import os
import socket
import subprocess
import threading
import time

import pytest
from pytest import approx
from test_checkpoints import DELAY, FIXED
from test_records import files
from test_samples import sample
from test_signals import STEADY, STUCK, running
from test_sweeps import PARABOLA

HEAT = """
    equation: u_t = u_xx + a*u^2
    domain: [0, 1]
    boundary: {all: u_x = 0}
    initial: 1
    time: 1
    let: {a: 0}
    monitor: {mass: integral(u)}
    options: {elements: 4, steps: 20, ts_type: cn}
    """
WAVE = """
    equation: u_t + u_x + u*u_x - u_xxt = 0
    domain: [-20, 30]
    boundary: {all: u = 0}
    initial: 0.9*sech(0.24*x)^2
    time: 1
    """
MINE = b"x,u\n0,1\n1,2\n"


@pytest.mark.parametrize("command, problem, arguments", [
    ("solve", HEAT, "-plot -vtk -at_t 1 -mesh knots.txt"), ("sweep", PARABOLA, "-refine 2 -plot"),
    ("stability", HEAT, "a=-1 -plot"), ("stability", HEAT, "a=0,-1 -plot"),
    ("stability", WAVE, "-ts_type lsq -elements 50 -steps 10 -plot"), ("check", HEAT, "")],
    ids=["solve", "sweep", "stability", "chart", "amplification", "check"])
def test_no_file_that_a_command_writes_replaces_one_of_the_user(mora, command, problem, arguments):
    (mora.folder / "knots.txt").write_text("0\n0.3\n1\n")
    names = mora(command, problem, arguments).summary["files"]
    for name in (name for name in names if not name.endswith((".svg", ".dat", ".md"))):
        folder = mora.folder / f"with-{name}"
        folder.mkdir()
        (folder / name).write_bytes(MINE)
        result = mora(command, problem, f"{arguments} -overwrite", out=folder, status=2)
        assert name in result.stderr and os.listdir(folder) == [name]
        assert (folder / name).read_bytes() == MINE


def test_files_of_the_user_with_other_names_stay_beside_the_results(mora):
    folder = mora.folder / "out"
    folder.mkdir()
    names = ["table.csv", "profiles.png", "mesh-x.csv", ".checkpoint.mora.bak", "failed",
             "earlier-solve", ".draft-notes"]
    for name in names:
        (folder / name).write_bytes(MINE)
    mora("solve", HEAT, out=folder)
    mora("solve", HEAT, "a=5", out=folder, status=1)
    mora("stability", HEAT, out=folder)
    assert [(folder / name).read_bytes() for name in names] == [MINE] * len(names)
    assert (folder / "earlier-solve-2" / "solution.csv").exists()


def test_fresh_does_not_replace_a_file_that_is_no_checkpoint(mora):
    (mora.folder / "checkpoint.mora").write_bytes(MINE)
    assert "move it" in mora("solve", DELAY, f"{FIXED} -fresh", out=mora.folder, status=2).stderr
    assert (mora.folder / "checkpoint.mora").read_bytes() == MINE


@pytest.mark.parametrize("name, old, new", [("solution.csv", b"0.5", b"0.6"),
                                            ("summary.json", b"{", b'{"note": "good",')])
def test_a_result_that_the_user_has_edited_is_not_replaced(mora, name, old, new):
    folder = mora("solve", PARABOLA, "-elements 2").folder
    (folder / name).write_bytes((folder / name).read_bytes().replace(old, new, 1))
    before = files(folder)
    assert "has changed" in mora("solve", PARABOLA, "-elements 4", out=folder, status=2).stderr
    assert files(folder) == before


def test_an_edited_result_is_neither_moved_nor_removed(mora):
    folder = mora("solve", HEAT).folder
    mora("sweep", HEAT, out=folder)
    (folder / "table.md").write_bytes(MINE)
    (folder / "earlier-solve" / "monitors.csv").write_bytes(MINE)
    mora("solve", HEAT, out=folder)
    assert (folder / "table.md").read_bytes() == MINE
    assert "table.md" in mora("sweep", HEAT, out=folder, status=2).stderr
    (folder / "table.md").rename(folder / "mine.md")
    mora("sweep", HEAT, out=folder)
    assert (folder / "earlier-solve" / "monitors.csv").read_bytes() == MINE


def test_an_edit_in_a_folder_of_format_1_shows_by_its_date(mora):
    folder = sample(mora, "results-1-solve")
    (folder / "solution.csv").write_bytes(MINE)
    assert "has changed" in mora("solve", folder / "problem.yaml", out=folder, status=2).stderr


def test_a_result_that_is_the_input_of_the_run_is_not_replaced(mora):
    folder = mora("solve", PARABOLA, "-elements 2").folder
    before, problem = files(folder), PARABOLA.replace("2*a", "c").replace("b: 0", "b: 0, c: 1")
    for command in ("solve", "sweep"):
        result = mora(command, problem, f"c={folder}/solution.csv", out=folder, status=2)
        assert "is an input" in result.stderr and files(folder) == before


def test_a_file_that_appears_during_the_run_costs_neither_itself_nor_the_results(mora):
    """Here it is PETSc that writes it."""
    folder = mora.folder / "out"
    result = mora("solve", PARABOLA, f"-elements 2 -at_x 0.5 -snes_view :{folder}/solution.csv",
                  out=folder, status=1)
    assert "unplaced" in result.stderr and "SNES" in (folder / "solution.csv").read_text()
    assert float((folder / "unplaced" / "solution.csv").read_text().split(",")[-1]) == approx(1 / 4)


@pytest.mark.parametrize("command, ranks", [("solve", 1), ("solve", 2), ("sweep", 1)])
def test_a_failed_run_goes_beside_a_finished_result(mora, command, ranks):
    folder = mora(command, HEAT).folder
    before = files(folder)
    for _ in range(2):
        assert f"{folder}/failed " in mora(command, HEAT, "a=5", ranks, 1, folder).stdout
    assert files(folder) == before
    assert json.loads((folder / "failed" / "summary.json").read_text())["status"] == "failed"
    mora(command, HEAT, "a=-1", out=folder)
    assert not (folder / "failed").exists()


@pytest.mark.parametrize("command, ranks", [("solve", 1), ("stability", 2)])
def test_check_leaves_results_where_they_are(mora, command, ranks):
    folder = mora(command, HEAT).folder
    before = files(folder)
    mora("check", HEAT, ranks=ranks, out=folder)
    assert files(folder) == before
    assert json.loads((folder / "check" / "summary.json").read_text())["command"] == "check"


def test_a_verdict_with_no_file_but_the_summary_is_kept_by_another_command(mora):
    verdict = mora("stability", HEAT)
    before = files(verdict.folder)
    mora("solve", HEAT, out=verdict.folder)
    assert files(verdict.folder / "earlier-stability") == before


def test_a_folder_in_use_refuses_other_runs_until_that_one_is_dead(mora):
    folder = mora.folder / "out"
    with running(mora, "solve", STEADY, f"-elements 8 {STUCK}", folder, "KSP Res") as process:
        (draft,) = folder.glob(".draft-*")
        touched = draft.stat().st_mtime
        for command in ("solve", "sweep"):
            told = mora(command, STEADY, out=folder, status=2).stderr
            assert "another run" in told and f"-{process.pid}" in told
        mora("check", STEADY, out=folder)
        mora("sweep", STEADY, "-elements 2 -shard 1/2", out=folder)
        while draft.stat().st_mtime == touched:  # the sign of life for other nodes
            time.sleep(0.05)
    mora("solve", STEADY, out=folder)
    assert not list(folder.glob(".*"))


def test_of_runs_that_start_together_each_success_is_whole(mora):
    folder, problem = mora.folder / "out", mora.file(PARABOLA)
    lines = [mora.command_line("solve", problem, f"a={a} -elements 2", 1, folder)
             for a in (1, 2, 3)]
    processes = [subprocess.Popen(line, stdout=subprocess.DEVNULL) for line in lines]
    statuses = [process.wait() for process in processes]
    a = int(json.loads((folder / "summary.json").read_text())["problem"]["let"]["a"])
    assert set(statuses) <= {0, 2} and statuses[a - 1] == 0
    assert f"0.5,{a / 4}" in (folder / "solution.csv").read_text().splitlines()


def test_a_run_on_another_node_is_known_by_its_heartbeat_without_any_lock(mora):
    folder, ended = mora.folder / "out", threading.Event()
    draft = folder / f".draft-not-{socket.gethostname()}-1"
    draft.mkdir(parents=True)

    def beat():
        while not ended.wait(0.02):
            os.utime(draft, (time.time(), draft.stat().st_mtime + 1))

    thread = threading.Thread(target=beat)
    thread.start()
    try:
        assert "another run" in mora("solve", STEADY, out=folder, status=2).stderr
    finally:
        ended.set()
        thread.join()
    os.utime(draft, (0, time.time() - 60))
    descriptor = os.open(draft, os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)  # as by a run that is suspended
    assert "another run" in mora("solve", STEADY, out=folder, status=2).stderr
    os.close(descriptor)
    mora("solve", STEADY, out=folder)
    assert not draft.exists()
