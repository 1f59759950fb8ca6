"""What a sweep keeps on disk: resuming, shards, and results that must not be spoilt."""
import json
import math
import resource
import shutil
import signal
import subprocess
import time

import pytest
from conftest import ROOT
from test_samples import sample
from test_sweeps import PARABOLA, cells

LOCAL_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdarg.h>

int fcntl(int file, int command, ...)
{
  int (*real)(int, int, ...) = dlsym(RTLD_NEXT, "fcntl");
  va_list rest;

  va_start(rest, command);
  void *argument = va_arg(rest, void *);
  va_end(rest);
  return command == F_SETLK || command == F_SETLKW ? 0 : real(file, command, argument);
}
"""


def records(folder):
    """By journal, the records that are whole."""
    return [[json.loads(line) for line in path.read_text().splitlines(True) if line.endswith("\n")]
            for path in sorted(folder.glob("records/*.jsonl"))]


def counts(result):
    return result.summary["cases"]["reused"], result.summary["cases"]["computed"]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_after_kill_9_the_same_command_computes_only_what_is_missing(mora):
    lists = "eps=1e-4:1e-9:24:log mu=1e-3 -elements 64 -steps 128 -refine 1"
    out = mora.folder / "out"
    with subprocess.Popen(mora.command_line("sweep", "layers-1.yaml", lists, 1, out),
                          stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and sum(map(len, records(out))) < 2:
            time.sleep(0.001)
        process.kill()
    stored = sum(map(len, records(out)))
    assert process.returncode == -signal.SIGKILL and 2 <= stored < 24
    with open(next(out.glob("records/*.jsonl")), "a") as journal:
        journal.write('{"format":1,"key":"swe')
    resumed = mora("sweep", "layers-1.yaml", lists, ranks=2, out=out)
    assert counts(resumed) == (stored, 24 - stored)
    assert cells(resumed, "error_max") == cells(mora("sweep", "layers-1.yaml", lists), "error_max")
    assert not list(out.glob(".*"))


def test_every_rank_computes_and_the_dearest_cases_come_first(mora):
    result = mora("sweep", "layers-1.yaml", ranks=2)
    sizes = [[record["steps"] for record in journal] for journal in records(result.folder)]
    assert len(sizes) == 2 and all(own == sorted(own, reverse=True) for own in sizes)


def test_ranks_that_cannot_share_a_counter_take_the_cases_in_turn(mora):
    (mora.folder / "out" / "records" / ".counter-0").mkdir(parents=True)
    result = mora("sweep", PARABOLA, "a=1:5:5 -elements 2", ranks=2, out=mora.folder / "out")
    assert "in turn" in result.stderr and sorted(map(len, records(result.folder))) == [2, 3]


def test_locks_that_hold_only_within_a_node_are_found_out(mora, monkeypatch):
    """Each rank stands for a node: it is granted every lock, and the other never knows."""
    source, library = mora.folder / "local.c", mora.folder / "local.so"
    source.write_text(LOCAL_LOCKS)
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
    assert "in turn" not in mora("sweep", PARABOLA, "a=1:40:40 -elements 2", ranks=2).stderr
    monkeypatch.setenv("LD_PRELOAD", str(library))
    result = mora("sweep", PARABOLA, "a=1:40:40 -elements 2", ranks=2)
    assert "in turn" in result.stderr and list(map(len, records(result.folder))) == [20, 20]
    assert result.column("error_max", "table.csv") == pytest.approx([a / 16 for a in range(1, 41)])


def test_longer_lists_reuse_each_case_and_no_other(mora):
    out = mora.folder / "out"
    mora("sweep", PARABOLA, "a=1,2 b=1,2 -elements 2", out=out)
    result = mora("sweep", PARABOLA, "b=1:9:9 a=1.0,4/2,3:9:7 -elements 2 -refine 2 -table_norm l2",
                  out=out)
    assert counts(result) == (4, 158)
    assert counts(mora("sweep", PARABOLA, "a=1,2 b=1,2 -elements 2 -fresh", out=out)) == (0, 4)
    result = mora("sweep", PARABOLA, "a=1:9:9 b=1:9:9 -elements 2", out=out)
    assert counts(result) == (81, 0)
    assert result.column("error_max", "table.csv") == pytest.approx(
        [a / 16 for a in range(1, 10) for _ in range(9)])


def test_results_of_a_changed_problem_are_never_reused(mora):
    out, problem = mora.folder / "out", PARABOLA.replace("b: 0", "b: 0, c: c.csv")
    (mora.folder / "mesh.txt").write_text("0\n0.5\n1\n")
    (mora.folder / "c.csv").write_text("x,c,d\n0,1,2\n1,1,2\n")

    def error(problem, arguments="", reused=0):
        result = mora("sweep", problem, "-mesh mesh.txt " + arguments, out=out)
        assert counts(result) == (reused, 1 - reused)
        return pytest.approx(result.column("error_max", "table.csv")[0], abs=1e-12)

    assert error(problem) == error(problem, reused=1).expected == pytest.approx(1 / 16)
    assert error(problem, "-degree 2") == 0
    assert error(problem, "a=2") == 2 / 16
    problem = problem.replace("2*a", "2*a*c").replace("a*x", "a*c*x")
    assert error(problem) == 1 / 16
    (mora.folder / "mesh.txt").write_text("0\n0.25\n1\n")
    assert error(problem) == 9 / 64
    (mora.folder / "c.csv").write_text("x,c,d\n0,3,2\n1,3,2\n")
    assert error(problem) == 27 / 64
    assert error(problem, "c=c.csv:d") == 18 / 64


def test_shards_share_out_the_cases_and_merge_names_what_is_missing(mora):
    lists, out = "a=1:5:5 -elements 2 -refine 2", mora.folder / "out"
    for shard in (1, 3):
        mora("sweep", PARABOLA, f"{lists} -shard {shard}/3", out=out)
    assert not files(out)
    partial = mora("sweep", PARABOLA, lists + " -merge", out=out, status=1)
    assert cells(partial, "status").count(("missing",)) == 3 and "3 of 10" in partial.stderr
    mora("sweep", PARABOLA, lists + " -shard 2/3", out=out)
    merged = mora("sweep", PARABOLA, lists + " -merge", out=out)
    assert sorted(map(len, records(out))) == [3, 3, 4]
    assert merged.column("error_max", "table.csv") == pytest.approx(
        [a / n / n / 4 for a in range(1, 6) for n in (2, 4)])


def test_records_of_format_1_still_make_their_table(mora):
    """Release 0.1.0 wrote the sample; it must never be made anew."""
    out = shutil.copytree(ROOT / "tests" / "samples" / "sweep-1", mora.folder / "out")
    merged = mora("sweep", out / "problem.yaml", "-merge", out=out, status=1)
    assert cells(merged, "status") == [("ok",)] * 4 + [("refused",)] * 2
    assert [float(error) for error, in cells(merged, "error_max")[:4]] == pytest.approx(
        [a / n / n / 4 for a in (1, 2 * math.pi) for n in (2, 4)])
    assert float(merged.rows("table.csv")[0]["monitor_last.area"]) == pytest.approx(1 / 8)


def test_records_of_another_release_are_computed_again(mora):
    out = sample(mora, "results-1-sweep")
    journal = out / "records" / "sample.jsonl"
    journal.write_text(journal.read_text().replace('"mora":"0.1.0"', '"mora":"0.0.1"'))
    assert counts(mora("sweep", out / "problem.yaml", "-merge", out=out)) == (4, 0)
    assert counts(mora("sweep", out / "problem.yaml", out=out)) == (0, 4)


def test_a_record_with_any_one_digit_changed_is_not_believed(mora):
    out = mora("sweep", PARABOLA, "a=1,3 -elements 2").folder
    (journal,) = out.glob("records/*.jsonl")
    good, other = journal.read_text().splitlines(True)
    spoilt = [good[:k] + str((int(c) - 1) % 10) + good[k + 1:]
              for k, c in enumerate(good) if c.isdigit()]

    def differs(line):
        """The 17th digit of a number may not."""
        try:
            return json.loads(line) != json.loads(good)
        except ValueError:
            return True

    spoilt = list(filter(differs, spoilt))
    journal.write_text("".join(spoilt) + other)
    result = mora("sweep", PARABOLA, "a=1,3 -elements 2", out=out)
    assert len(spoilt) > 50 and counts(result) == (1, 1)
    assert f"{len(spoilt)} of the records" in result.stderr
    assert result.column("error_max", "table.csv") == pytest.approx([1 / 16, 3 / 16])


@pytest.mark.parametrize("stored", ["now", "in format 1"])
def test_what_fresh_did_not_get_to_is_not_taken_from_before_it(mora, stored):
    out = sample(mora, "results-1-sweep")
    if stored == "now":
        shutil.rmtree(out / "records")
        mora("sweep", out / "problem.yaml", out=out)
    before = set(out.glob("records/*.jsonl"))
    mora("sweep", out / "problem.yaml", "-fresh", out=out)
    (journal,) = set(out.glob("records/*.jsonl")) - before
    journal.write_text("".join(journal.read_text().splitlines(True)[:-3]))  # as after a kill
    assert counts(mora("sweep", out / "problem.yaml", out=out)) == (1, 3)


@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_results_of_another_problem_are_overwritten_only_on_request(mora, command):
    out = mora("sweep", PARABOLA, "-elements 2").folder
    before, other = files(out), "-elements 4 -steps 4"
    assert "-overwrite" in mora(command, "delay-forced.yaml", other, out=out, status=2).stderr
    assert files(out) == before
    result = mora(command, "delay-forced.yaml", other + " -overwrite", out=out)
    assert sorted(files(out)) == sorted(result.summary["files"])


def test_another_command_on_the_same_problem_keeps_the_earlier_results(mora):
    out = mora("sweep", PARABOLA, "-elements 2").folder
    before = files(out)
    mora("solve", PARABOLA, "-elements 2", out=out)
    assert files(out / "earlier-sweep") == before


@pytest.mark.parametrize("command, arguments, culprit", [
    ("solve", "-elements 4 -at_x 0:1:5000", "solution.csv"),
    ("sweep", "a=1:2:100 -elements 4", "records"),
    ("sweep", "a=1:2:100 -elements 2", "table.csv"),
])
def test_a_full_disk_is_told_and_spoils_no_earlier_result(mora, command, arguments, culprit):
    out = mora("sweep", PARABOLA, "a=1:2:100 -elements 2").folder
    before = files(out)
    process = subprocess.run(
        mora.command_line(command, PARABOLA, arguments, 1, out), capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)))
    assert process.returncode == 1
    assert "cannot write" in process.stderr and culprit in process.stderr
    assert files(out) == before and not list(out.glob(".*"))
    if command == "sweep":
        assert counts(mora(command, PARABOLA, arguments, out=out))[0] >= 10


def test_a_folder_that_cannot_be_made_is_refused_once(mora):
    (mora.folder / "file").write_text("")
    result = mora("sweep", PARABOLA, ranks=2, out=mora.folder / "file" / "out", status=2)
    assert result.stderr.count("cannot write in the folder") == 1
