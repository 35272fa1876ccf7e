import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.heuristics.prospects import overload, prospects, removals
from ktoll.problem import Budget, TollProblem


def test_prospects_estimate_each_roads_best_toll_and_its_saving(roads):
    """The roads can save 2500 and 900 of 3400. The curvature is a random estimate, so this takes a median."""
    trials, rng = Trials(prepare_problem(TollProblem(roads(100, 60), 1)), Budget()), np.random.default_rng(0)
    gain, level = np.median([prospects(trials, trials.untolled, rng) for _ in range(100)], axis=0)
    assert level == pytest.approx([50, 30, 0, 0], rel=0.2) and gain == pytest.approx([25 / 34, 9 / 34, 0, 0], rel=0.2)


def test_only_links_above_their_optimal_flow_are_overloaded(roads):
    trials = Trials(prepare_problem(TollProblem(roads(100, 60), 1)), Budget())
    large, small, *bypasses = overload(trials, trials.untolled)
    assert large > small > 0 and bypasses == [0, 0]


def test_a_removal_costs_what_the_other_tolls_cannot_make_up():
    """With this Hessian, the other toll rises by half of the one removed, and the loss is 3/4 of its square."""
    loss, levels = removals(np.array([[2.0, 1], [1, 2]]), np.array([2.0, 4]), caps=np.full(2, 100))
    assert loss == pytest.approx([3, 12], rel=0.03) and levels == pytest.approx(np.array([[0, 5], [4, 0]]), rel=0.03)
