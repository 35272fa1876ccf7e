"""`local-search`: Algorithms 1 and 2 of Bagchi, Li and Tong (2024). It is the baseline, so it is not improved."""

from contextlib import suppress

import numpy as np

from ..assignment.probe import BudgetSpent, Probe
from ..problem import Budget, InputError, Solution, TollProblem

FLAT = 1e-9  # of the total trips: a smaller gradient is rounding error on a link whose toll moves nobody


def local_search(
    problem: TollProblem,
    budget: Budget,
    *,
    first_toll: float = 1.0,
    largest_step: float = 10.0,
    epsilon: float = 0.01,
    patience: int = 10,
    keep_after_failure: bool = False,
) -> Solution:
    """The paper's search. `largest_step` is its U, and an iteration is one pass over the tolled links.

    After a toll increase that fails, the pseudocode drops the link; `keep_after_failure` keeps it, as the prose does.
    """
    if min(first_toll, largest_step, epsilon, patience) < 0:
        raise InputError("first_toll, largest_step, epsilon and patience must be at least 0")
    probe, rng = Probe(problem, budget, counts=False), np.random.default_rng(budget.seed)
    links, first_toll = problem.tollable.tolist(), min(first_toll, probe.cap)
    tolled = rng.choice(links, min(problem.k, len(links)), replace=False).tolist()
    prospective, threshold, step = set(links), 0.0, largest_step
    flat = FLAT * problem.instance.demand.trips.sum()
    with suppress(BudgetSpent):
        point = probe.at(probe.untolled.changed(np.array(tolled), first_toll))
        least, improved_at = point.gap, 0
        while probe.best.gap > epsilon and not budget.exhausted:
            budget.iterations += 1
            components = []
            for link in list(tolled):
                component = probe.sensitivity(point).gradient[link]
                if component < threshold - flat:
                    components.append(component)
                    raised = min(point.tolls[link] + rng.uniform(0, step), probe.cap)
                    trial = probe.at(point.changed(link, raised), overtime=True)
                    if trial.gap < point.gap:
                        point = trial
                        continue
                    if keep_after_failure:
                        continue
                else:
                    prospective.discard(link)
                tolled.remove(link)
                tolls = point.changed(link, 0.0)
                if not prospective.difference(tolled):
                    prospective = set(links)
                    if tolled:
                        tolls[rng.choice(tolled)] = 0.0
                tolled.append(int(rng.choice(sorted(prospective.difference(tolled)))))
                tolls[tolled[-1]] = first_toll
                point = probe.at(tolls, overtime=True)
            budget.record(point.tolls, probe.tstt(point))
            if point.gap < least:
                least, improved_at = point.gap, budget.iterations
            if len(components) == len(tolled) and budget.iterations - improved_at >= patience:
                threshold, step = max(components), max(step - 1, min(largest_step, 1.0))
    return Solution(probe.best.tolls) if probe.best.gap <= epsilon else budget.best()
