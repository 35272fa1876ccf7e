from types import SimpleNamespace

import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.levels import tune_levels
from ktoll.assignment.search.trials import Trial, Trials
from ktoll.problem import Budget, TollProblem


def tuned(problem, tolls, links, **options):
    trials = Trials(prepare_problem(problem), Budget())
    return tune_levels(trials, trials.at(np.array(tolls, dtype=float)), np.array(links), **options), trials.budget


@pytest.mark.parametrize(("max_toll", "best"), [(None, [50, 30]), (40, [40, 30])])
def test_smooth_levels_take_few_steps_and_other_tolls_stay(roads, max_toll, best):
    trial, budget = tuned(TollProblem(roads(100, 60, 40), 3, max_toll=max_toll), [1, 39, 7, 0, 0, 0], [0, 1])
    assert trial.tolls == pytest.approx([*best, 7, 0, 0, 0], abs=0.02) and budget.iterations <= 8


def test_a_harmful_toll_falls_to_exactly_zero(roads):
    assert tuned(TollProblem(roads(100), 1), [0, 5], [1])[0].tolls.tolist() == [0, 0]


def test_it_gives_up_on_a_rival_that_it_cannot_reach(roads):
    """The small road can save only 1% of what the large one can."""
    assert tuned(TollProblem(roads(100, 10), 1), [0, 1, 0, 0], [1], rival=0.5)[1].iterations == 1


class Valley:
    """`5 |a - b| + ((a - 1)^2 + (b - 3)^2) / 2`, which has a kink along a = b, and is least at 2, 2."""

    domain, mean_trip_toll = SimpleNamespace(caps=np.full(2, 100.0), steps=None), 1.0

    def at(self, tolls):
        return Trial(tolls, None, 5 * abs(tolls[0] - tolls[1]) + ((tolls - [1, 3]) ** 2).sum() / 2)

    def value(self, trial):
        return trial.toll_gap

    def derivatives(self, trial, _):
        side = 1 if trial.tolls[0] > trial.tolls[1] else -1
        return 5 * side * np.array([1, -1]) + trial.tolls - [1, 3], np.eye(2)


def test_it_follows_a_kink_to_the_minimum_and_never_goes_uphill():
    valley = Valley()
    start = valley.at(np.array([9.0, 8.9]))
    ends = [tune_levels(valley, start, np.arange(2), steps=steps) for steps in range(10)]
    assert (np.diff([end.toll_gap for end in ends]) <= 0).all()
    assert ends[-1].tolls == pytest.approx([2, 2], abs=1e-3)
