"""`top-marginal`: toll the k links with the largest external cost."""

from contextlib import suppress

import numpy as np

from ...assignment.prepared import PreparedProblem
from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import BudgetSpent, Trials
from ...problem import Budget, Solution


def top_marginal(problem: PreparedProblem, budget: Budget) -> Solution:
    """Rank links by `x t'(x)` at the system optimum, and optimise their levels from those tolls and from none."""
    trials, candidates = Trials(problem, budget), problem.domain.variables
    external_costs = trials.times.external_cost(trials.reference.so.flows)
    largest_first = candidates[np.argsort(-trials.domain.site_sums(external_costs)[candidates], kind="stable")]
    links = largest_first[: problem.k]
    with suppress(BudgetSpent):
        for first_levels in (trials.toll_per_time * external_costs[links], 0.0):
            start = trials.at(trials.untolled.tolls_with(links, first_levels))
            tune_levels(trials, start, links)
    return budget.best()
