"""The property test of tests/drawn on a few seeds; `make test-drawn` takes any."""
import re

import pytest

from conftest import PROGRAM
from drawn.problems import Problem
from drawn.trials import passes, trial


@pytest.mark.parametrize("first", [1, 45, 81])
def test_drawn_problems_are_right_to_their_tolerance_and_few_are_refused(first, tmp_path):
    outcomes = {}
    for seed in range(first, first + 20):
        (tmp_path / str(seed)).mkdir()
        outcomes[seed] = trial(PROGRAM, Problem(seed), tmp_path / str(seed))
    unsolved = {seed: outcome for seed, outcome in outcomes.items() if outcome.verdict != "right"}
    assert passes([outcome.verdict for outcome in outcomes.values()]), unsolved


@pytest.mark.parametrize("pattern, damage, verdict", [("tol: .*", "tol: 1e-2", "wrong"),
                                                      ("domain: .*", "domain: 1", "refused")])
def test_a_coarse_answer_or_refusing_everything_does_not_pass(pattern, damage, verdict, tmp_path):
    problem = Problem(2)
    problem.file = re.sub(pattern, damage, problem.file)
    assert trial(PROGRAM, problem, tmp_path).verdict == verdict
    assert not passes([verdict])
