"""What the two proofs share: their incumbent, their clock, and the form of their answer."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..assignment import evaluate
from ..assignment.levels import tune_levels
from ..assignment.probe import SOLVED_GAP, BudgetSpent, Probe
from ..problem import Budget, Solution, Status, TollProblem
from ..problem.arrays import Floats
from .highs import highs_name
from .least_tolls import least_tolls
from .toll_set import TIE_BREAK

TOLERANCE_USED = 0.95  # the rest absorbs the evaluator's error, so that a closed proof is always scored as one
CLOSING_SHARE = 0.05  # of the time limit: kept for finding the least tolls
OPENING_SHARE = 0.25  # of the time limit: the most that the first incumbent may take
STARTS_PER_LINK = (0.0, 0.3, 1.0)  # of the mean trip cost, or of a link's own time if that is more
MOST_STARTING_LINKS = 100


class Proof:
    """Holds the best scheme, as the evaluator scores it, and the best lower bound, as a toll gap."""

    def __init__(self, problem: TollProblem, budget: Budget) -> None:
        self.probe = Probe(problem, budget, counts=False)
        self.probe.reserve = CLOSING_SHARE * (budget.time_limit or 0.0)
        self.problem, self.budget, self.ends = replace(problem, max_toll=self.probe.cap), budget, self.probe.ends
        self.best = evaluate(problem.instance, None)
        self.bound = 0.0

    @property
    def cutoff(self) -> float:
        """Schemes at or above this toll gap need not be found."""
        return self.best.toll_gap - TOLERANCE_USED * self.budget.tolerance

    @property
    def closed(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def seconds_left(self) -> float:
        return self.budget.seconds_left - self.probe.reserve

    @property
    def running(self) -> bool:
        return not self.closed and self.seconds_left > 0 and not self.budget.exhausted

    def tstt(self, gap: float) -> float:
        return self.ends.so.tstt + gap * self.ends.spread

    def _adopt(self, tolls: Floats) -> None:
        score = evaluate(self.problem.instance, tolls)
        if score.toll_gap < self.best.toll_gap:
            self.best = score

    def offer(self, tolls: Floats) -> None:
        """Polish a scheme, and keep it if the evaluator finds it better."""
        with suppress(BudgetSpent):
            start = self.probe.at(np.minimum(tolls * (1 - TIE_BREAK), self.probe.cap))
            tuned = tune_levels(self.probe, start, start.tolled, tolerance=1e-10)
            if tuned.gap < self.best.toll_gap:
                self._adopt(tuned.tolls)

    def find_first_incumbent(self) -> None:
        """Add the best link k times, then try each tolled link's place again."""
        probe, problem = self.probe, self.problem
        deadline = OPENING_SHARE * (self.budget.time_limit or math.inf)
        waste = np.abs(self.ends.ue.flows - self.ends.so.flows) * probe.times.marginal_cost(self.ends.ue.flows)
        links = problem.tollable[np.argsort(-waste[problem.tollable], kind="stable")][:MOST_STARTING_LINKS]
        sizes = np.maximum(probe.times.time(self.ends.ue.flows), 0.1 * probe.mean_cost)
        with suppress(BudgetSpent):
            for turn in range(2 * min(problem.k, len(links))):
                base = probe.best.tolls.copy()
                if np.count_nonzero(base) == problem.k:
                    base[probe.best.tolled[turn % problem.k]] = 0.0
                for link, start in ((link, start) for link in links[base[links] == 0] for start in STARTS_PER_LINK):
                    if self.budget.seconds > deadline or probe.best.gap < SOLVED_GAP:
                        raise BudgetSpent
                    tolls = base.copy()
                    tolls[link] = min(start * sizes[link], probe.cap)
                    chosen = np.append(np.flatnonzero(base), link)
                    tune_levels(probe, probe.at(tolls), chosen, trials=15, tolerance=1e-6, rival=probe.best.gap)
        self._adopt(probe.best.tolls)
        self.offer(probe.best.tolls)

    def conclude(self, failure: str = "") -> Solution:
        closed = self.closed
        highest = self.bound + self.budget.tolerance if closed else math.inf
        least = least_tolls(self.problem, self.best, self.budget, highest)
        best = least or self.best
        notes = [failure] if failure else []
        if least is None:
            notes.append("lower tolls may give the same flows")
        status = Status.OPTIMAL if closed else Status.ERROR if failure else Status.TIME_LIMIT
        return Solution(
            best.tolls, status, min(self.tstt(self.bound), best.tstt), message="; ".join(notes), solver=highs_name()
        )
