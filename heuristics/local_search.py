"""`local-search`: Algorithms 1 and 2 of Bagchi, Li and Tong (2024). It is the baseline, so it is not improved.

Comments cite the lines of Algorithm 2. docs/heuristics.md lists where the paper had to be corrected or interpreted.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..assignment.prepared import PreparedProblem
from ..assignment.search.trials import BudgetSpent, Trials
from ..problem import Budget, InputError, Solution

FLAT = 1e-9  # of the total trips: a smaller gradient is rounding error on a link whose toll moves nobody
LEAST_STEP_LIMIT = 1.0  # the paper lowers U from 10 to 1


@dataclass(frozen=True)
class SearchSettings:
    first_toll: float
    largest_step: float
    epsilon: float
    patience: int
    keep_after_failure: bool


class LocalSearch:
    """The algorithm's state. Its TollValues are `current.tolls`, and its TG is `current.toll_gap`."""

    def __init__(self, trials: Trials, rng: np.random.Generator, settings: SearchSettings) -> None:
        self._trials, self._rng, self._settings = trials, rng, settings
        self._all_links = trials.domain.variables.tolist()
        self._flat = FLAT * trials.problem.routed.demand.trips.sum() / trials.toll_per_time
        self._first_toll = settings.first_toll * trials.toll_per_time  # the settings are times, as in the paper
        self.step_limit = settings.largest_step  # U
        # Line 1
        self.prospective_links = set(self._all_links)
        # Line 2
        size = min(trials.problem.k, len(self._all_links))
        self.tolled_set: list[int] = rng.choice(self._all_links, size, replace=False).tolist()
        self.current = trials.at(trials.untolled.tolls_with(np.array(self.tolled_set), self._first_toll))
        # Line 3
        self.max_neg_grad_comp = 0.0

    def run(self) -> None:
        trials, budget = self._trials, self._trials.budget
        least_toll_gap, improved_at = self.current.toll_gap, 0
        while trials.best.toll_gap > self._settings.epsilon and not budget.exhausted:  # line 4
            budget.iterations += 1
            grad_comps = self.pass_over_tolled_set()  # lines 5 to 20
            budget.record(self.current.tolls, trials.tstt(self.current))  # so that the trace shows how it wanders
            if self.current.toll_gap < least_toll_gap:
                least_toll_gap, improved_at = self.current.toll_gap, budget.iterations
            has_stalled = budget.iterations - improved_at >= self._settings.patience
            if len(grad_comps) == len(self.tolled_set) and has_stalled:  # line 21
                self.max_neg_grad_comp = max(grad_comps)  # line 22
                least_step_limit = min(self._settings.largest_step, LEAST_STEP_LIMIT)
                self.step_limit = max(self.step_limit - 1, least_step_limit)  # line 23

    def pass_over_tolled_set(self) -> list[float]:
        """Returns GradComps: the gradient components of the links that were worth a higher toll."""
        grad_comps = []
        for link in list(self.tolled_set):  # line 5
            delta = self._trials.exact_slope(self.current, link)  # line 6: Algorithm 1
            if delta < self.max_neg_grad_comp - self._flat:  # line 7
                grad_comps.append(delta)  # line 8
                has_improved = self._try_higher_toll(link)  # lines 9 to 12
                is_removed = not has_improved and not self._settings.keep_after_failure  # lines 13 and 14
            else:  # line 15
                is_removed = True  # line 16
                self.prospective_links.discard(link)  # line 17
            if is_removed:  # line 18
                self._replace(link)  # lines 19 and 20
        return grad_comps

    def _try_higher_toll(self, link: int) -> bool:
        raised = self.current.tolls[link] + self._trials.toll_per_time * self._rng.uniform(0, self.step_limit)  # line 9
        tolls = self.current.tolls_with(link, raised)
        trial = self._trials.at(tolls, overtime=True)  # line 10
        has_improved = trial.toll_gap < self.current.toll_gap  # line 11
        if has_improved:
            self.current = trial  # line 12
        return has_improved

    def _replace(self, link: int) -> None:
        self.tolled_set.remove(link)
        tolls = self.current.tolls_with(link, 0.0)
        if not self.prospective_links.difference(self.tolled_set):  # line 19
            self.prospective_links = set(self._all_links)
            if self.tolled_set:
                tolls[self._rng.choice(self.tolled_set)] = 0.0
        new_link = int(self._rng.choice(sorted(self.prospective_links.difference(self.tolled_set))))  # line 20
        self.tolled_set.append(new_link)
        tolls[new_link] = self._first_toll
        self.current = self._trials.at(tolls, overtime=True)


def local_search(
    problem: PreparedProblem,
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
    if not all(value >= 0 for value in (first_toll, largest_step, epsilon, patience)):
        raise InputError("first_toll, largest_step, epsilon and patience must be at least 0")
    settings = SearchSettings(first_toll, largest_step, epsilon, patience, keep_after_failure)
    trials = Trials(problem, budget, counts=False)
    with suppress(BudgetSpent):
        LocalSearch(trials, np.random.default_rng(budget.seed), settings).run()
    # Reaching epsilon counts as converged, even with the last of the budget.
    has_converged = trials.best.toll_gap <= epsilon
    return Solution(trials.best.tolls) if has_converged else budget.best()
