"""`greedy`: add the best link, re-optimise the levels, and repeat."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...assignment.prepared import PreparedProblem
from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import BudgetSpent, Trial, Trials
from ...problem import Budget, InputError, Solution
from ..prospects import overload, prospects, toll_sizes

# Levels are set only well enough to rank the links. The winner's are then set closely.
RANKING_STEPS, RANKING_TOLERANCE = 8, 1e-5
LEAST_GAIN = 1e-7  # in toll gap: a smaller one is noise in the trials


def shortlisted(trials: Trials, base: Trial, rng: np.random.Generator, size: int) -> Iterator[tuple[int, float]]:
    """The most promising links to add, each with a first toll: by the local quadratic, and then by overload."""
    untolled = np.setdiff1d(trials.domain.variables, base.tolled)
    by_quadratic = prospects(trials, base, rng)
    by_overload = overload(trials, base), toll_sizes(trials)
    for merit, first_tolls in (by_quadratic, by_overload):
        best_first = untolled[np.argsort(-merit[untolled], kind="stable")]
        for link in best_first[:size]:
            yield link, first_tolls[link]


def greedy(problem: PreparedProblem, budget: Budget, *, shortlist: int = 10) -> Solution:
    """Each round tries the `shortlist` best links by the local model, and as many by flow above the system optimum."""
    if shortlist < 1:
        raise InputError(f"shortlist must be at least 1, not {shortlist}")
    trials, rng = Trials(problem, budget), np.random.default_rng(budget.seed)
    with suppress(BudgetSpent):
        while len(trials.best.tolled) < problem.k:
            base = trials.best
            for link, first_toll in shortlisted(trials, base, rng, shortlist):
                start = trials.at(base.tolls_with(link, first_toll))
                links, rival = np.append(base.tolled, link), trials.best.toll_gap
                tune_levels(trials, start, links, steps=RANKING_STEPS, tolerance=RANKING_TOLERANCE, rival=rival)
            winner = tune_levels(trials, trials.best, trials.best.tolled)
            if winner.toll_gap > base.toll_gap - LEAST_GAIN:
                break
    return budget.best()
