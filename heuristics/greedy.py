"""`greedy`: add the best link, re-optimise the levels, and repeat."""

from contextlib import suppress

import numpy as np

from ..assignment.levels import tune_levels
from ..assignment.probe import BudgetSpent, Probe
from ..problem import Budget, InputError, Solution, TollProblem
from .prospects import overload, prospects, toll_sizes


def greedy(problem: TollProblem, budget: Budget, *, shortlist: int = 10) -> Solution:
    """Each round tries the `shortlist` best links by the local model, and as many by flow above the system optimum."""
    if shortlist < 1:
        raise InputError(f"shortlist must be at least 1, not {shortlist}")
    probe, rng = Probe(problem, budget), np.random.default_rng(budget.seed)
    with suppress(BudgetSpent):
        while len((point := probe.best).tolled) < problem.k:
            free = np.setdiff1d(problem.tollable, point.tolled)
            for merit, levels in (prospects(probe, point, rng), (overload(probe, point), toll_sizes(probe))):
                for link in free[np.argsort(-merit[free], kind="stable")[:shortlist]]:
                    start, links = probe.at(point.changed(link, levels[link])), np.append(point.tolled, link)
                    tune_levels(probe, start, links, trials=8, tolerance=1e-5, rival=probe.best.gap)
            if tune_levels(probe, probe.best, probe.best.tolled).gap > point.gap - 1e-7:
                break
    return budget.best()
