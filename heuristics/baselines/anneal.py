"""`anneal`: simulated annealing over links and levels."""

from contextlib import suppress

import numpy as np

from ...assignment.prepared import PreparedProblem
from ...assignment.search.trials import SOLVED_TOLL_GAP, BudgetSpent, Trials
from ...problem import Budget, InputError, Solution
from .mutation import Mutation

FIRST_COOLING = 500  # iterations: enough to settle on a small network, and a small loss on a large one


def anneal(problem: PreparedProblem, budget: Budget, *, hot: float = 0.1, cold: float = 1e-4) -> Solution:
    """Cool from `hot` to `cold`, in toll gap over k, again and again from the best scheme.

    Each cooling is twice as long as the last, so the schedule need not know the budget.
    """
    if not hot >= cold > 0:
        raise InputError(f"the temperatures must satisfy hot >= cold > 0, not {hot} and {cold}")
    trials, rng = Trials(problem, budget), np.random.default_rng(budget.seed)
    mutate, cooling_length = Mutation(trials, rng), FIRST_COOLING
    with suppress(BudgetSpent):
        while trials.best.toll_gap > SOLVED_TOLL_GAP:
            current = trials.best
            for temperature in np.geomspace(hot, cold, cooling_length) / problem.k:
                neighbour = trials.at(mutate(current.tolls))
                # Metropolis's rule: a rise is accepted with probability exp(-rise / temperature).
                if neighbour.toll_gap < current.toll_gap + temperature * rng.exponential():
                    current = neighbour
            cooling_length *= 2
    return budget.best()
