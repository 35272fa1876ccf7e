import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.heuristics.swap_search.edges import off_plateaus, to_cliff
from ktoll.heuristics.swap_search.trimming import trim
from ktoll.problem import Budget, TollProblem


@pytest.mark.parametrize("tolls", [[0, 0, 90, 0, 0], [7, 7, 40, 0, 0]])
def test_trimming_leaves_the_least_toll(braess, tolls):
    """Equal tolls on both links out of the origin offset each other, so neither can be lowered alone."""
    trials = Trials(prepare_problem(TollProblem(braess, 3)), Budget())
    assert trim(trials, trials.at(np.array(tolls, dtype=float))).tolls == pytest.approx([0, 0, 12, 0, 0], abs=1e-3)


def test_trimming_keeps_a_toll_that_is_needed_and_removes_one_that_is_not(build):
    """All drivers take the first link, so its toll does nothing. The best toll on the second is 50."""
    links = [(1, 2, 1, 1, 1, 1), (2, 3, 1, 1, 1, 1), (2, 3, 1, 101, 0, 1)]
    trials = Trials(prepare_problem(TollProblem(build(links, [(1, 3, 200)]), 2)), Budget())
    trimmed = trim(trials, trials.at(np.array([9.0, 50, 0])))
    assert trimmed.tolls == pytest.approx([0, 50, 0], abs=0.05) and trimmed.toll_gap < 1e-6


def test_a_toll_between_two_classes_is_lowered_until_it_moves_drivers(roads, with_classes):
    """From 1.8 to 10.8, only the first class is on the road. The best toll is 1.5."""
    classes = with_classes(roads(6), [(3, 1, 0.2), (0.5, 1, 0.8)])
    trials = Trials(prepare_problem(TollProblem(classes, 1)), Budget())
    assert 1.7 < off_plateaus(trials, trials.at(np.array([6.0, 0]))).tolls[0] < 1.8


def test_a_toll_is_taken_to_the_edge_of_a_tie_between_classes(swap):
    trials = Trials(prepare_problem(TollProblem(swap(), 1)), Budget())
    assert to_cliff(trials, trials.at(0.9 * np.eye(5)[0]), 1e-7).toll_gap == pytest.approx(0.25, abs=1e-5)
