"""mora-submit without a batch system; tests/slurm has the tests with one."""
import os
import re
import subprocess

import pytest
from conftest import PROGRAM, ROOT, Result
from test_sweeps import PARABOLA, cells


def submit(mora, options, *arguments):
    return subprocess.run([ROOT / "scripts" / "mora-submit", "--mora", PROGRAM, *options.split(),
                           mora.file(PARABOLA), *arguments], cwd=mora.folder, capture_output=True,
                          encoding="utf-8")


@pytest.mark.parametrize("template, index, words", [
    ("slurm", "SLURM_ARRAY_TASK_ID",
     ["#SBATCH --array=1-2\n", "--time=01:30:00\n", "-Ax --dependency afterany:JOB merge.sh"]),
    ("pbs", "PBS_ARRAY_INDEX",
     ["#PBS -J 1-2\n", "walltime=01:30:00\n", "qsub -Ax -W depend=afterany:JOB merge.sh"]),
])
def test_the_scripts_of_a_dry_run_keep_every_word_of_the_sweep(mora, template, index, words):
    out = mora.folder / "it's \"$(touch x)\" `touch x` & @RANKS@"
    process = submit(mora, f"--dry-run --template {template} --shards 2 --time=01:30:00 --with -Ax",
                     "a=2*(1 + 1),min(1,2)", "-elements", "2", "-out", out)
    assert process.returncode == 0 and all(word in process.stdout for word in words)
    assert not out.exists()
    shards, merge = re.findall(r"<==\n(.*?)\n\n\$ ", process.stdout, re.S)
    assert "1-2" not in merge
    for script, number in [(shards, "1"), (shards, "2"), (merge, "")]:
        subprocess.run(["bash", "-c", 'mpirun() { "${@:3}"; }\n' + script], check=True,
                       env=os.environ | {index: number}, cwd=mora.folder, capture_output=True)
    assert cells(Result(process, out), "a", "status") == [("4", "ok"), ("1", "ok")]
    assert not list(mora.folder.rglob("x"))


@pytest.mark.parametrize("template, index", [("slurm", "SLURM_ARRAY_TASK_ID"),
                                             ("pbs", "PBS_ARRAY_INDEX")])
def test_shards_beyond_the_size_of_an_array_each_run_once(mora, template, index):
    process = submit(mora, f"--dry-run --no-check --template {template} --shards 7 --array-size 3")
    *scripts, _ = re.findall(r"<==\n(.*?)\n\n\$ ", process.stdout, re.S)
    shards = []
    for script in scripts:
        array = re.search(r"(?:--array=|-J )1-(\d+)", script)
        for number in range(1, int(array[1]) + 1) if array else [""]:
            shards += subprocess.check_output(
                ["bash", "-c", 'mpirun() { echo "${@: -1}"; }\n' + script], text=True,
                env=os.environ | {index: str(number)}).split()
    assert shards == [f"{k}/7" for k in range(1, 8)]
    assert len(scripts) == 3 and "afterany:JOB:JOB:JOB merge.sh" in process.stdout


def test_a_job_script_replaces_no_other_file(mora, monkeypatch):
    jobs, sbatch = mora.folder / "out" / "jobs", mora.folder / "sbatch"
    jobs.mkdir(parents=True)
    (jobs / "sweep.sh").write_text("mine\n")
    sbatch.write_text('#!/bin/bash\necho "${@: -1}" >>submitted\necho 7\n')
    sbatch.chmod(0o755)
    monkeypatch.setenv("PATH", f"{mora.folder}:{os.environ['PATH']}")
    for _ in range(2):
        assert submit(mora, "--no-check", "-out", jobs.parent).returncode == 0
    assert (jobs / "sweep.sh").read_text() == "mine\n"
    assert (jobs / "submitted").read_text().split() == ["sweep.2.sh"] * 2


def test_a_signal_for_a_sweep_draws_a_warning(mora):
    assert "leave out --signal" in submit(mora, "--dry-run --with --signal=USR1@120").stderr


@pytest.mark.parametrize("options, arguments, message", [
    ("", "-elemnts 4", "-elements"),
    ("--ranks 3", "-ranks_per_case 2", "does not divide"),
    ("--shards two", "", "--shards takes"),
    ("--array-size 0", "", "--array-size takes"),
    ("--time 1;ls", "", "HH:MM:SS"),
    ("", "--shards 2", "before the problem file"),
    ("--template lsf", "", "slurm, pbs or a file"),
])
def test_mistakes_are_caught_before_a_job_waits_in_the_queue(mora, options, arguments, message):
    process = submit(mora, "--dry-run " + options, *arguments.split())
    assert process.returncode == 2 and message in process.stderr
