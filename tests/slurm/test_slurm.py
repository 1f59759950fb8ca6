"""mora-submit and the manual's job script against a real Slurm; `make test-slurm` starts one."""
import os
import re
import subprocess
import time
from pathlib import Path

import pytest
from conftest import PROGRAM, ROOT, Result

LISTS = "eps=1e-4,1e-8 'mu=1e-2,exp(-20)' -elements 8 -steps 8 -refine 2"
ENDLESS = ("equation: u_t = u_xx + sin(t)\ndomain: [0, 1]\nboundary: {all: u = 0}\ninitial: 0\n"
           "time: 1e4\noptions: {elements: 2000, steps: 1e7, checkpoint_interval: 0}\n")


@pytest.fixture(autouse=True)
def private_slurm():
    assert "SLURM_CONF" in os.environ, "run this through make test-slurm"


def run(*command, **more):
    return subprocess.check_output(command, text=True, **more).strip()


def submit(mora, options, lists, status=0):
    folder = mora.folder / "it's 100%j $(here)"
    line = mora.command_line("sweep", "layers-1.yaml", lists, 1, folder)[2:]
    process = subprocess.run([ROOT / "scripts" / "mora-submit", "--mora", PROGRAM, "--wait",
                              "--time", "00:05:00", *options.split(), *line], cwd=mora.folder,
                             capture_output=True, encoding="utf-8", timeout=300)
    logs = "".join(log.read_text() for log in folder.glob("jobs/*.log"))
    assert process.returncode == status, process.stdout + process.stderr + logs
    return Result(process, folder)


def test_one_mpi_job_gives_the_table_of_a_direct_run(mora):
    job = submit(mora, "--ranks 2", LISTS)
    assert job.summary["ranks"] == 2
    assert (job.column("error_max", "table.csv")
            == mora("sweep", "layers-1.yaml", LISTS).column("error_max", "table.csv"))


def test_more_shards_than_an_array_holds_are_merged_although_a_case_fails(mora):
    assert re.search(r"MaxArraySize *= 3\n", run("scontrol", "show", "config"))
    lists = LISTS.replace("eps=", "eps=-1,")
    job = submit(mora, "--shards 5", lists, status=1)
    direct = mora("sweep", "layers-1.yaml", lists, status=1)
    assert len(list(job.folder.glob("jobs/mora-shards-*.log"))) == 5
    assert job.summary["cases"] == {"total": 12, "reused": 12, "computed": 0, "failed": 4,
                                    "missing": 0}
    assert (job.folder / "table.md").read_text() == (direct.folder / "table.md").read_text()


class Job:
    """A job script that solves long.yaml in a folder of its own."""

    def __init__(self, folder, script):
        folder.mkdir(exist_ok=True)
        (folder / "long.yaml").write_text(ENDLESS)
        path = f"{Path(PROGRAM).parent}:{os.environ['PATH']}"
        self.number = run("sbatch", "--parsable", input=script, cwd=folder,
                          env=os.environ | {"PATH": path})
        self.log = folder / f"slurm-{self.number}.out"
        self.checkpoint = folder / "results" / "long" / "checkpoint.mora"

    def says(self, word):
        return self.log.exists() and word in self.log.read_text()

    def state(self):
        return run("squeue", "--noheader", "--format=%T", "--states=all", "--job", self.number)

    def wait_until(self, condition):
        while not condition():
            assert self.state() in ("PENDING", "RUNNING"), self.log.read_text()
            time.sleep(0.5)

    def kill(self):
        """Leaves no time for a checkpoint on SIGTERM."""
        run("scancel", "--full", "--signal=KILL", self.number)
        while self.state() in ("RUNNING", "COMPLETING"):
            time.sleep(0.5)


def test_the_manuals_job_saves_before_its_time_limit_and_resumes(tmp_path):
    script = re.search(r"```bash\n(.*?)```", (ROOT / "docs/clusters.md").read_text(), re.S)[1]
    to_steps = script.replace("B:USR1", "USR1")
    scripts = {"mixed": to_steps, "mpirun": script}
    if "MORA_SLURM_ALONE" in os.environ:  # srun listens on every address that there is
        scripts["srun"] = to_steps.replace("exec mpirun", "srun --mpi=pmix")
    jobs = {name: Job(tmp_path / name, text) for name, text in scripts.items()}
    for job in jobs.values():
        job.wait_until(lambda: job.says("equation"))
    for job in jobs.values():  # Slurm looks at the limits twice a minute; "mixed" is due first
        assert not job.checkpoint.exists()
        run("scontrol", "update", f"JobId={job.number}", "TimeLimit=2")
    mixed = jobs.pop("mixed")
    for job in jobs.values():
        job.wait_until(job.checkpoint.exists)
        assert job.state() == "RUNNING"
    assert not mixed.checkpoint.exists()
    for job in mixed, *jobs.values():
        job.kill()
    again = Job(tmp_path / "mpirun", script)
    again.wait_until(lambda: again.says("resumed"))
    again.kill()


def test_slurm_listens_on_loopback_only():
    sockets = [line.split()[3] for line in run("ss", "-Hlntp").splitlines() if '"slurm' in line]
    assert len(sockets) >= 2 and all(address.startswith("127.") for address in sockets)
