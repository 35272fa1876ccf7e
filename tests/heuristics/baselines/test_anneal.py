import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import BudgetSpent, Trial, Trials
from ktoll.heuristics.baselines.anneal import FIRST_COOLING, anneal
from ktoll.heuristics.baselines.mutation import Mutation
from ktoll.problem import Budget, TollProblem


@pytest.fixture
def climb(braess, monkeypatch):
    """Anneals on a staircase, where each move is a step that adds `rise` to the toll gap. Gives each move's start."""

    def run(rise, moves, k=1, **temperatures):
        stairs = []

        def step_up(_, tolls):
            if len(stairs) == moves:
                raise BudgetSpent
            stairs.append(tolls[0])
            return tolls + 1

        monkeypatch.setattr(Mutation, "__call__", step_up)
        monkeypatch.setattr(Trials, "at", lambda _, tolls: Trial(tolls, None, 1 + rise * tolls[0]))
        anneal(prepare_problem(TollProblem(braess, k)), Budget(), **temperatures)
        return np.array(stairs)

    return run


def accepted_share(stairs):
    return np.mean(np.diff(stairs) == 1)


def test_a_fall_is_always_accepted(climb):
    assert accepted_share(climb(-1e-3, FIRST_COOLING)) == 1


@pytest.mark.parametrize(("rise", "k", "odds"), [(0.1, 1, np.exp(-1)), (0.02, 1, np.exp(-0.2)), (0.1, 2, np.exp(-2))])
def test_a_rise_is_accepted_by_metropolis_rule_at_the_temperature_over_k(climb, rise, k, odds):
    assert accepted_share(climb(rise, 5000, k, hot=0.1, cold=0.1)) == pytest.approx(odds, abs=0.03)


def test_the_temperature_falls_by_equal_factors(climb):
    """From 1e4 times the rise to 1e-4 times it, it passes the rise halfway."""
    first_quarter, *_, last_quarter = np.array_split(climb(1e-4, FIRST_COOLING, hot=1, cold=1e-8), 4)
    assert accepted_share(first_quarter) > 0.95 and accepted_share(last_quarter) == 0


def test_each_cooling_starts_from_the_best_scheme_and_is_twice_as_long(climb):
    stairs = climb(1e-15, 7 * FIRST_COOLING + 1)
    assert np.flatnonzero(stairs == 0).tolist() == [0, FIRST_COOLING, 3 * FIRST_COOLING, 7 * FIRST_COOLING]
