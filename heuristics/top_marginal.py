"""`top-marginal`: toll the k links with the largest external cost."""

from contextlib import suppress

import numpy as np

from ..assignment.levels import tune_levels
from ..assignment.probe import BudgetSpent, Probe
from ..problem import Budget, Solution, TollProblem


def top_marginal(problem: TollProblem, budget: Budget) -> Solution:
    """Rank links by `x t'(x)` at the system optimum, and optimise their levels from those tolls and from none."""
    probe = Probe(problem, budget)
    external = probe.times.external_cost(probe.ends.so.flows)
    links = problem.tollable[np.argsort(-external[problem.tollable], kind="stable")[: problem.k]]
    with suppress(BudgetSpent):
        for start in (np.minimum(external[links], probe.cap), 0.0):
            tune_levels(probe, probe.at(probe.untolled.changed(links, start)), links)
    return budget.best()
