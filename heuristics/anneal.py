"""`anneal`: simulated annealing over links and levels."""

from contextlib import suppress

import numpy as np

from ..assignment.probe import SOLVED_GAP, BudgetSpent, Probe
from ..problem import Budget, InputError, Solution, TollProblem
from .mutation import Mutation

FIRST_COOLING = 500  # iterations


def anneal(problem: TollProblem, budget: Budget, *, hot: float = 0.1, cold: float = 1e-4) -> Solution:
    """Cool from `hot` to `cold`, in toll gap over k, again and again from the best scheme.

    Each cooling is twice as long as the last, so the schedule need not know the budget.
    """
    if not hot >= cold > 0:
        raise InputError(f"the temperatures must satisfy hot >= cold > 0, not {hot} and {cold}")
    probe, rng = Probe(problem, budget), np.random.default_rng(budget.seed)
    mutate, length = Mutation(probe, rng), FIRST_COOLING
    with suppress(BudgetSpent):
        while probe.best.gap > SOLVED_GAP:
            point = probe.best
            for temperature in np.geomspace(hot, cold, length) / problem.k:
                trial = probe.at(mutate(point.tolls))
                if trial.gap < point.gap + temperature * rng.exponential():
                    point = trial
            length *= 2
    return budget.best()
