"""What release 0.1.0 stored in format 1 opens whole, as do later formats.
The samples must never be made anew.
"""
import math
import os
import shutil

import pytest
from conftest import ROOT
from pytest import approx


def sample(mora, name):
    """A copy whose files are of one age, as they were before a checkout gave them its own times."""
    folder = shutil.copytree(ROOT / "tests" / "samples" / name, mora.folder / name)
    for path in folder.rglob("*"):
        os.utime(path, (1e9, 1e9))
    return folder


def points(result):
    return list(zip(result.column("t"), result.column("x")))


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_under_a_tolerance_resumes_and_meets_it(mora, version, ranks):
    folder = sample(mora, f"checkpoint-{version}-tolerance")
    result = mora("solve", folder / "problem.yaml", ranks=ranks, out=folder)
    assert 0.5 < result.summary["resumed_at"] < 1.5
    assert points(result) == [(t, x) for t in (0.1, 0.5, 1, 2) for x in (0.25, 0.5)]
    assert result.column("u") == approx(
        [math.cos(4 * t) * math.sin(math.pi * x) for t, x in points(result)], abs=1e-5)
    assert result.column("v") == approx(
        [math.exp(-t) * x * (1 - x) / 10 for t, x in points(result)], abs=1e-5)
    times = result.column("t", "monitors.csv")
    assert times[0] == 0 and times[-1] == 2 and times == sorted(set(times))
    assert result.column("mass", "monitors.csv") == approx(
        [2 / math.pi * math.cos(4 * t) for t in times], abs=1e-5)


def test_a_checkpoint_on_a_layer_mesh_resumes(mora):
    folder = sample(mora, "checkpoint-1-layers")
    result = mora("solve", folder / "problem.yaml", out=folder)
    assert result.summary["resumed_at"] == approx(0.5) and result.summary["steps"] == 10
    assert points(result) == [(t, x) for t in (0.2, 1) for x in (0.005, 0.01, 0.5)]
    assert result.column("u") == approx(
        [(1 + t) * math.exp(-100 * x) for t, x in points(result)], abs=2e-2)


def test_a_folder_of_solve_takes_a_new_run(mora):
    folder = sample(mora, "results-1-solve")
    result = mora("solve", folder / "problem.yaml", "-at_t 0.75", out=folder)
    assert result.column("u") == approx([x * x + 1.5 for x in (0.25, 0.5)])


def test_a_folder_of_solve_is_kept_whole_by_another_command(mora):
    folder = sample(mora, "results-1-solve")
    before = {name: (folder / name).read_bytes()
              for name in ("solution.csv", "monitors.csv", "summary.json")}
    mora("sweep", folder / "problem.yaml", out=folder)
    assert {path.name: path.read_bytes() for path in (folder / "earlier-solve").iterdir()} == before


def test_a_sweep_reuses_all_its_records(mora):
    """Linear elements miss 2a x(1 - x) by a h^2/2, and the widest has h = 3/4."""
    folder = sample(mora, "results-1-sweep")
    result = mora("sweep", folder / "problem.yaml", out=folder)
    assert result.summary["cases"]["reused"] == 4
    assert result.column("error_max", "table.csv") == approx(
        [a * h * h / 2 for a in (1, 3) for h in (3 / 4, 3 / 8)])


def test_a_sweep_reuses_records_made_under_the_first_meaning_of_the_tolerance(mora):
    folder = sample(mora, "sweep-1-tolerance")
    result = mora("sweep", folder / "problem.yaml", "tol=1e-4,1e-7", out=folder)
    assert result.summary["cases"]["reused"] == 2
    coarse, fine = result.column("error_max", "table.csv")
    assert 0 < fine < 2e-7 and fine < coarse < 2e-4


def test_a_chart_reuses_its_records_beside_new_ones(mora):
    folder = sample(mora, "results-1-chart")
    result = mora("stability", folder / "problem.yaml", "a=0.5,2,3", out=folder)
    assert result.summary["cases"]["reused"] == 2
    assert result.column("growth_rate", "table.csv") == approx([-0.5, 1, 2])
    assert [row["verdict"] for row in result.rows("table.csv")] == ["stable"] + 2 * ["unstable"]


def test_a_record_made_from_a_misread_table_is_computed_anew(mora):
    """The release took the table with a commented header for a function of x."""
    folder = sample(mora, "sweep-1-tables")
    result = mora("sweep", folder / "problem.yaml", out=folder)
    assert (result.summary["cases"]["reused"], result.summary["cases"]["computed"]) == (1, 1)
    assert max(result.column("error_max", "table.csv")) < 1e-12
