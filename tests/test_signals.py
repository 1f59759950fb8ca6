"""A signal ends every command, wherever it is, and what was stored before stays whole."""
import contextlib
import os
import signal
import subprocess
import time

import pytest
from pytest import approx
from test_checkpoints import DELAY, FIXED, interrupt, resume, signal_ranks, wait_for
from test_records import counts, files

# A linear solve that gets nowhere stands for any long computation.
STUCK = ("-ksp_type richardson -ksp_richardson_scale 1e-30 -pc_type none -ksp_max_it 2000000000 "
         "-ksp_monitor")
ENDLESS = "-elements 16 -steps 100000000 -ts_type cn"
STEADY = "equation: -u'' = 2 + u^2\ndomain: [0, 1]\nboundary: {all: u = 0}\n"
GROWTH = "equation: u_t = u_xx + 2 + u^2\ndomain: [0, 1]\nboundary: {all: u = 0}\ninitial: 0\n"


@contextlib.contextmanager
def running(mora, command, problem, options, folder, until, ranks=1):
    """A process that has printed the words `until` to the file log. `told()` awaits its end."""
    line = mora.command_line(command, problem, options, ranks, folder)
    log = mora.folder / "log"
    with open(log, "w") as stream, subprocess.Popen(
            line, cwd=mora.folder, stdin=subprocess.DEVNULL, stdout=stream, stderr=subprocess.PIPE,
            text=True) as process:
        process.told = lambda: process.communicate(timeout=120)[1]
        try:
            wait_for(lambda: until in log.read_text(), process)
            yield process
        finally:
            process.terminate() if ranks > 1 else process.kill()
    log.unlink()


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_saves_a_checkpoint(mora, ranks):
    folder = mora.folder / "out"
    with running(mora, "solve", DELAY, f"{ENDLESS} -ts_monitor :log -checkpoint_grace 100",
                 folder, "\n99 TS", ranks) as process:
        signal_ranks(process, ranks, signal.SIGINT)
        told = process.told()
    assert ranks > 1 or process.returncode == -signal.SIGINT and "same command resumes" in told
    assert os.listdir(folder) == ["checkpoint.mora"]
    resumed = mora("solve", DELAY, f"{ENDLESS} -ts_max_steps 1", status=1, out=folder).summary
    assert resumed["resumed_at"] > 0 and resumed["error_max"] < 1e-5


def test_after_fresh_the_advice_is_to_leave_it_out(mora):
    folder = interrupt(mora, DELAY, FIXED)
    with running(mora, "solve", DELAY, f"{ENDLESS} -ts_monitor -fresh -checkpoint_grace 100",
                 folder, "\n2 TS") as process:
        process.terminate()
        assert "the command without -fresh resumes" in process.told() and process.returncode == 1
    assert mora("solve", DELAY, f"{ENDLESS} -ts_max_steps 1", status=1,
                out=folder).summary["resumed_at"] > 0


@pytest.mark.parametrize("command, problem, number", [
    ("solve", STEADY, signal.SIGTERM), ("solve", STEADY, signal.SIGINT),
    ("sweep", STEADY, signal.SIGTERM), ("sweep", STEADY, signal.SIGUSR1),
    ("stability", GROWTH, signal.SIGINT)], ids=lambda value: str(value).split(":")[0])
def test_a_signal_ends_a_long_computation_and_leaves_the_earlier_results(mora, command, problem,
                                                                         number):
    folder = mora(command, problem, "-elements 8").folder
    before = files(folder)
    with running(mora, command, problem, f"-elements 8 {STUCK}", folder, "KSP Res") as process:
        process.send_signal(number)
        assert f"stopped by {number.name}" in process.told() and process.returncode == -number
    assert files(folder) == before and not list(folder.glob(".*"))


@pytest.mark.parametrize("grace, second", [(0.01, None), (1000, signal.SIGINT)])
def test_a_step_that_does_not_end_is_cut_short_and_leaves_the_last_checkpoint(mora, grace, second):
    folder = interrupt(mora, DELAY, f"{FIXED} -ts_type cn")
    before = files(folder)
    options = f"{FIXED} -ts_type cn -checkpoint_grace {grace} {STUCK}"
    with running(mora, "solve", DELAY, options, folder, "KSP Res") as process:
        process.send_signal(signal.SIGINT if second else signal.SIGTERM)
        if second:
            time.sleep(0.3)
            assert process.poll() is None
        while second and process.poll() is None:
            process.send_signal(second)
            time.sleep(0.2)
        assert "the same command resumes at t = 0.5" in process.told()
    assert files(folder) == before
    assert resume(mora, DELAY, f"{FIXED} -ts_type cn", folder).summary["resumed_at"] == approx(0.5)


def test_a_signal_ends_the_wait_for_input(mora):
    pipe = mora.folder / "pipe.yaml"
    os.mkfifo(pipe)
    with subprocess.Popen(mora.command_line("check", pipe, "", 1, mora.folder / "out"),
                          stderr=subprocess.PIPE, text=True) as process, open(pipe, "w"):
        process.terminate()
        assert "no results were written" in process.communicate(timeout=120)[1]


def test_a_sweep_resumes_after_ctrl_c(mora):
    """The second case never ends."""
    folder = mora.folder / "out"
    lists = "-ksp_type richardson -pc_type lu -ksp_max_it 2000000000 -ksp_monitor -elements 8"
    with running(mora, "sweep", STEADY, f"ksp_richardson_scale=1,1e-30 {lists}", folder,
                 "999 KSP Res") as process:
        process.send_signal(signal.SIGINT)
        assert "the same command computes the rest" in process.told()
    resumed = mora("sweep", STEADY, f"ksp_richardson_scale=1,0.9 {lists}", out=folder)
    assert counts(resumed) == (1, 1)
