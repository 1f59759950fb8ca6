"""A solve that is cut short resumes, on any number of ranks, to the results of an unbroken one."""
import contextlib
import math
import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

SAMPLE = Path(__file__).parent / "samples" / "checkpoint-1"
DELAY = """
    equation: u_t = u_xx + a*u*(1 - u(t - 0.3)) + integral(u)/5
    domain: [0, 1]
    boundary: {all: u = exp(-t)*x}
    exact: exp(-t)*x + sin(pi*x)*cos(3*t)
    manufacture: true
    time: 1
    let: {a: 2}
    monitor: {mass: integral(u), earlier: "u(0.5, t - 0.45)"}
    """
WAVE = """
    equation: u_t + u_x + u*u_x - u_xxt = 0
    domain: [-20, 30]
    boundary: {all: u = 0}
    initial: 0.9*sech(0.24*x)^2
    time: 2
    """
BOX = """
    equation: u_t = laplace(u) - u(t - 0.25)
    domain: {x: [0, 1], y: [0, 2]}
    boundary: {all: u = 0}
    exact: cos(t)*sin(pi*x)*sin(pi*y/2)*(1 + x*y)
    manufacture: true
    time: 1
    """
FIXED = "-elements 16 -steps 20"


def interrupt(mora, problem, options, step=10, ranks=1):
    """Leaves the checkpoint of this step, and no results."""
    stop = f"{options} -checkpoint_steps {step} -ts_max_steps {step + 1}"
    folder = mora("solve", problem, stop, ranks=ranks, status=1).folder
    for path in folder.iterdir():
        if path.name != "checkpoint.mora":
            path.unlink()
    return folder


def resume(mora, problem, options, folder, ranks=1):
    result = mora("solve", problem, f"{options} -malloc_dump", ranks=ranks, out=folder)
    assert result.summary["resumed_at"] > 0
    assert "bytes" not in result.stdout + result.stderr
    assert not (folder / "checkpoint.mora").exists()
    return result


def assert_same_results(resumed, whole, within):
    assert resumed.summary["files"] == whole.summary["files"]
    for name in set(whole.summary["files"]) & {"solution.csv", "monitors.csv"}:
        for key in whole.rows(name)[0]:
            assert resumed.column(key, name) == pytest.approx(whole.column(key, name), abs=within)
    for key in ("error_max", "error_l2", "final_error_max", "steps"):
        assert resumed.summary.get(key, 0) == pytest.approx(whole.summary.get(key, 0), abs=within)


@pytest.mark.parametrize("problem, scheme", [
    *((DELAY, scheme) for scheme in ("cn", "theta", "beuler", "rothe", "radau", "gauss")),
    (WAVE, "lsq")], ids=lambda value: value if "\n" not in value else "")
def test_every_scheme_resumes_to_the_same_results(mora, problem, scheme):
    options = f"{FIXED} -ts_type {scheme}"
    resumed = resume(mora, problem, options, interrupt(mora, problem, options))
    assert_same_results(resumed, mora("solve", problem, options), 1e-11)


@pytest.mark.parametrize("before, after", [(2, 3), (3, 1)])
def test_a_box_resumes_on_other_ranks_with_its_frames(mora, before, after):
    options = "-elements 9x7 -degree 2 -steps 20 -ts_type cn -vtk"
    whole = mora("solve", BOX, options, ranks=after)
    resumed = resume(mora, BOX, options, interrupt(mora, BOX, options, ranks=before), ranks=after)
    assert_same_results(resumed, whole, 1e-9)
    first = min(name for name in whole.summary["files"] if name.endswith("vtr"))
    assert (resumed.folder / first).stat().st_size > 0


def test_a_moving_mesh_resumes_with_its_history_and_its_estimate(mora):
    problem, options = "tolerance/delay-front.yaml", "-tol 3e-4 -at_x 0:1:21"
    whole = mora("solve", problem, options)
    resumed = resume(mora, problem, options, interrupt(mora, problem, options, step=50), ranks=2)
    assert resumed.summary["mesh_changes"] > 5
    assert resumed.column("u") == pytest.approx(whole.column("u"), abs=1e-4)
    for key in ("error_max", "error_estimate"):
        assert resumed.summary[key] == pytest.approx(whole.summary[key], rel=0.1)


def test_a_resumed_run_can_still_start_over_for_its_tolerance(mora):
    options = "-ts_type cn -tol 1e-6"
    whole = mora("solve", DELAY, options)
    assert whole.summary["attempts"] > 1
    assert_same_results(resume(mora, DELAY, options, interrupt(mora, DELAY, options)), whole, 1e-9)


def test_format_1_keeps_resuming(mora, tmp_path):
    folder = tmp_path / "old"
    folder.mkdir()
    shutil.copy(SAMPLE / "checkpoint.mora", folder)
    result = resume(mora, SAMPLE / "problem.yaml", "", folder)
    assert result.column("t", "monitors.csv")[0] == 0
    assert len(result.rows()) == 9
    for row in result.rows():
        front = (1 - math.tanh(12 * (float(row["x"]) - 0.2 - 0.6 * float(row["t"])))) / 2
        assert float(row["u"]) == pytest.approx(front, abs=2e-3)


def test_a_damaged_checkpoint_is_refused(mora):
    folder = interrupt(mora, DELAY, FIXED)
    path = folder / "checkpoint.mora"
    good = path.read_bytes()
    flipped = good[:-100] + bytes([good[-100] ^ 1]) + good[-99:]
    for content, words in [(flipped, "damaged"), (good[:len(good) // 2], "cut short"),
                           (b"t,x,u\n" * 9, "not a checkpoint"),
                           (good[:16] + b"\x63" + good[17:], "later release")]:
        path.write_bytes(content)
        assert words in mora("solve", DELAY, FIXED, status=2, out=folder).stderr
        assert path.read_bytes() == content
    assert "resumed_at" not in mora("solve", DELAY, f"{FIXED} -fresh", out=folder).summary


def test_a_foreign_checkpoint_is_refused_but_comments_may_change(mora):
    folder = interrupt(mora, DELAY, FIXED)
    for problem, options, words in [
            (DELAY.replace("u_xx", "2*u_xx"), FIXED, "'equation'"),
            (DELAY, f"{FIXED} a=3", "'let'"),
            (DELAY, "-elements 16 -steps 40", "'-steps'"),
            (DELAY, f"{FIXED} -ts_radau_stages 2", "'-ts_radau_stages'"),
            (DELAY, f"{FIXED} -at_x 0.5", "-fresh")]:
        assert words in mora("solve", problem, options, status=2, out=folder).stderr
    resume(mora, DELAY + "# a note\n", FIXED, folder)


def test_a_full_disk_spoils_no_earlier_checkpoint(mora):
    options = f"{FIXED} -at_x 0.5"
    folder = interrupt(mora, DELAY, options)
    good = (folder / "checkpoint.mora").read_bytes()

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(good) // 2, len(good) // 2))

    command = mora.command_line("solve", DELAY, f"{options} -checkpoint_steps 4 -ts_max_steps 17",
                                1, folder)
    cramped = subprocess.run(command, preexec_fn=limit_files, capture_output=True, text=True)
    assert "cannot write" in cramped.stderr and "goes on" in cramped.stderr
    assert [path.read_bytes() for path in folder.glob("*checkpoint*")] == [good]
    assert resume(mora, DELAY, options, folder).summary["resumed_at"] == 0.5


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def children(process):
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):  # a process may end meanwhile
            if f"\nPPid:\t{process.pid}\n" in status.read_text(errors="replace"):
                found.append(int(status.parent.name))
    return found


def signal_ranks(process, ranks, number):
    """As Slurm does. If mpirun got the signal, it would kill the ranks after a fixed time, and on
    a busy machine no time is sure to be enough for a checkpoint."""
    pids = children(process) if ranks > 1 else [process.pid]
    assert len(pids) == ranks
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):  # the first rank to hear of it stops all
            os.kill(pid, number)


@pytest.mark.parametrize("ranks", [1, 2])
def test_sigusr1_saves_and_sigterm_saves_and_stops(mora, tmp_path, ranks):
    folder, options = tmp_path / "long", "-elements 16 -steps 100000000 -ts_type cn"
    path = folder / "checkpoint.mora"
    command = mora.command_line("solve", DELAY, f"{options} -checkpoint_grace 100", ranks, folder)
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(folder.exists, process)
            process.send_signal(signal.SIGUSR1)
            wait_for(path.exists, process)
            first = path.read_bytes()
            signal_ranks(process, ranks, signal.SIGTERM)
            told = process.communicate(timeout=120)[1]
        finally:
            process.terminate()
    assert process.returncode != 0
    assert ranks > 1 or "the same command resumes" in told
    assert path.read_bytes() != first
    assert not (folder / "summary.json").exists()
    resumed = mora("solve", DELAY, f"{options} -ts_max_steps 1", status=1, out=folder).summary
    assert resumed["resumed_at"] > 0 and resumed["error_max"] < 1e-5


def test_checkpoints_come_at_intervals(mora):
    folder = mora("solve", DELAY, f"{FIXED} -checkpoint_interval 1e-9 -ts_max_steps 7",
                  status=1).folder
    assert resume(mora, DELAY, FIXED, folder).summary["resumed_at"] == pytest.approx(0.3)
