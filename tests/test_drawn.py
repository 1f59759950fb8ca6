"""The property test of tests/drawn on a few seeds; `make test-drawn` takes any."""
import re

import pytest

from conftest import LAUNCHER, PROGRAM
from drawn.problems import Problem
from drawn.trials import draw, passes, trial


@pytest.mark.parametrize("first", [1, 45, 81])
def test_drawn_problems_are_right_to_their_tolerance_and_few_are_refused(first, tmp_path):
    outcomes = {}
    for seed in range(first, first + 20):
        (tmp_path / str(seed)).mkdir()
        outcomes[seed] = trial(PROGRAM, Problem(seed), tmp_path / str(seed))
    unsolved = {seed: outcome for seed, outcome in outcomes.items() if outcome.verdict != "right"}
    assert passes([outcome.verdict for outcome in outcomes.values()]), unsolved


@pytest.mark.parametrize("seed, ranks", [*((seed, 1) for seed in range(100001, 100019)),
                                         (100057, 2), (100062, 2)])
def test_drawn_mixtures_of_terms_are_right_to_their_tolerance(seed, ranks, tmp_path):
    launcher = LAUNCHER + ["-n", str(ranks)] if ranks > 1 else []
    outcome = trial(PROGRAM, draw(seed), tmp_path, launcher=launcher)
    assert outcome.verdict == "right", outcome.detail


@pytest.mark.parametrize("pattern, damage, verdict", [("tol: .*", "tol: 1e-2", "wrong"),
                                                      ("domain: .*", "domain: 1", "refused")])
def test_a_coarse_answer_or_refusing_everything_does_not_pass(pattern, damage, verdict, tmp_path):
    problem = Problem(2)
    problem.file = re.sub(pattern, damage, problem.file)
    assert trial(PROGRAM, problem, tmp_path).verdict == verdict
    assert not passes([verdict])
