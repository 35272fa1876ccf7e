"""Takes tolls out of a scheme until k are left."""

from contextlib import suppress

import numpy as np

from ..assignment.prepared import PreparedProblem
from ..assignment.search.levels import tune_levels
from ..assignment.search.trials import BudgetSpent, Trial, Trials
from ..problem import Budget
from ..problem.support.arrays import Floats
from .prospects import removals

RANKING_STEPS, RANKING_TOLERANCE = 10, 1e-5  # levels are set only well enough to choose the toll to drop


def _without_one_toll(trials: Trials, trial: Trial) -> Trial:
    """Try dropping each, the likeliest first, with the other levels set again."""
    links = trial.tolled
    _, hessian = trials.derivatives(trial, links)
    without = removals(hessian, trial.tolls[links], trials.domain.caps[links])
    tried: list[Trial] = []
    for at in np.argsort(without.loss, kind="stable"):
        rival = min((other.toll_gap for other in tried), default=np.inf)
        # The forecast levels are far off where a route empties, so the old ones get a turn too.
        for levels in (without.levels[at], np.where(links == links[at], 0.0, trial.tolls[links])):
            start, kept = trials.at(trial.tolls_with(links, levels)), np.delete(links, at)
            tried.append(
                tune_levels(trials, start, kept, steps=RANKING_STEPS, tolerance=RANKING_TOLERANCE, rival=rival)
            )
    return min(tried, key=lambda other: other.toll_gap)


def thinned(problem: PreparedProblem, budget: Budget, tolls: Floats) -> Floats:
    """The best scheme of at most k of these tolls' links that the budget finds."""
    if np.count_nonzero(tolls) <= problem.k:
        return tolls
    trials = Trials(problem, budget)
    with suppress(BudgetSpent):
        trial = trials.at(tolls)
        while len(trial.tolled) > problem.k:
            trial = _without_one_toll(trials, trial)
    return trials.best.tolls
