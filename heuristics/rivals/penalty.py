"""`penalty`: penalty decomposition, after Guo, Li, Nie and Xie (arXiv:2412.06482).

A sweep minimises the penalised function (penalty_blocks.py) over each block in turn. A round is a few sweeps, after
which the weights rise. A start is the rounds until both penalties vanish, and then sets the levels on the links left.
"""

from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from ...assignment.prepared import PreparedProblem
from ...assignment.prepared.domain import largest_tolls
from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import SOLVED_TOLL_GAP, BudgetSpent, Trial, Trials
from ...problem import Budget, Solution
from .penalty_blocks import Blocks, Weights

# Each start draws these from a range, because the links that it ends on jump with them.
FIRST_EQUILIBRIUM_WEIGHT = (0.1, 3.0)  # the authors take 1. Less keeps the flows nearer to the system optimum
FIRST_WEIGHT_RATIO = (0.005, 0.3)  # rho2 over rho1, in a link's flow over its time: tolls may spread, but not far
FIRST_TOLL = (0.003, 0.5)  # of a link's time, on every candidate
ODDS_OF_NO_FIRST_TOLL = 0.4  # a toll on every link favours routes of few links, which misleads on some networks
SWEEPS = (3, 25)  # in a round, at most. The authors take 25, and fewer leave time for more starts

# The authors' schedule.
EQUILIBRIUM_GROWTH, SPARSITY_GROWTH = 1.8, 5.0
SLOW_FALL = 0.8  # a weight rises if a round leaves more than this share of its residual
HIGHEST_EQUILIBRIUM_WEIGHT = 80.0
TOLL_STEPS = 10  # in a sweep, at most
SPARSE_ENOUGH = 1e-3  # the share of the tolls that lies outside the k largest

BALANCED_ENOUGH = 1e-2  # of the possible saving: setting the levels does the rest more cheaply
MOST_ROUNDS = 40  # a guard: the weights have grown by many orders before this
EARLY_LEVEL_STEPS, LEVEL_STEPS = 5, 100  # a few make an early scheme do good; the tolerance ends the others
CLOSING_TRIALS = 25  # kept back for the levels of the last start, which has most of its gain by then
CLOSING_SHARE = 0.3  # of the budget, at most
LEVEL_TOLERANCE = 1e-5  # in toll gap: enough to rank the starts. The best is then set closely
PATIENCE = 200  # starts without a better scheme
LEAST_GAIN = 1e-6  # in toll gap: the accuracy of a trial


class Effort(NamedTuple):
    sweeps: int  # in a round
    toll_steps: int  # in a sweep


OPENING_EFFORT = Effort(sweeps=1, toll_steps=3)  # so that a large network gets through its first start


class Residuals(NamedTuple):
    """What is left of each penalty, free of units."""

    equilibrium: float
    sparsity: float

    @property
    def have_vanished(self) -> bool:
        return self.equilibrium <= BALANCED_ENOUGH and self.sparsity <= SPARSE_ENOUGH


def raised(weights: Weights, before: Residuals, after: Residuals) -> Weights:
    """Raise the weight of each penalty that is neither small nor falling quickly."""
    equilibrium, sparsity = weights
    if after.equilibrium > max(SLOW_FALL * before.equilibrium, BALANCED_ENOUGH):
        equilibrium = min(EQUILIBRIUM_GROWTH * equilibrium, HIGHEST_EQUILIBRIUM_WEIGHT)
    if after.sparsity > max(SLOW_FALL * before.sparsity, SPARSE_ENOUGH):
        sparsity *= SPARSITY_GROWTH
    return Weights(equilibrium, sparsity)


def is_closing(budget: Budget) -> bool:
    """Whether what is left of the budget is needed for setting levels."""
    if budget.iteration_limit is not None:
        iterations_left = budget.iteration_limit - budget.iterations
        if iterations_left <= min(CLOSING_TRIALS, CLOSING_SHARE * budget.iteration_limit):
            return True
    if budget.time_limit is None:
        return False
    seconds_per_trial = budget.seconds / (budget.iterations + 1)
    return budget.seconds_left <= min(CLOSING_TRIALS * seconds_per_trial, CLOSING_SHARE * budget.time_limit)


class Decomposition:
    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        self._trials, self._rng, self._blocks = trials, rng, Blocks(trials)

    def run(self) -> None:
        """Returns when many starts have found nothing better. The best scheme is then `trials.best`."""
        trials, improved_at = self._trials, 0
        for number in count():
            to_beat = trials.best.toll_gap - LEAST_GAIN
            self._set_levels(self._restart() if number else self.choose_links(trials.untolled, OPENING_EFFORT))
            if trials.best.toll_gap < to_beat:
                tune_levels(trials, trials.best, trials.best.tolled)
                improved_at = number
            if trials.best.toll_gap <= SOLVED_TOLL_GAP or number - improved_at >= PATIENCE:
                return

    def choose_links(self, dense: Trial, effort: Effort) -> Trial:
        """One start's rounds. The tolls that it returns are on k links but for a trace, unless the budget closed it."""
        weights = self._first_weights()
        before = Residuals(np.inf, np.inf)
        for _ in range(MOST_ROUNDS):
            dense, after = self._round(dense, weights, effort)
            if after.have_vanished or is_closing(self._trials.budget):
                break
            if self._trials.best is self._trials.untolled:
                self._set_levels(dense, steps=EARLY_LEVEL_STEPS)
            weights, before = raised(weights, before, after), after
        return dense

    def _restart(self) -> Trial:
        dense = self._trials.untolled
        if self._rng.random() >= ODDS_OF_NO_FIRST_TOLL:
            toll = self._log_uniform(FIRST_TOLL) * self._blocks.link_toll
            dense = self._trials.at(np.minimum(toll, self._blocks.highest_tolls), relaxed=True)
        return self.choose_links(dense, Effort(round(self._log_uniform(SWEEPS)), TOLL_STEPS))

    def _log_uniform(self, span: tuple[float, float]) -> float:
        low, high = span
        return float(low * (high / low) ** self._rng.random())

    def _first_weights(self) -> Weights:
        unit = self._blocks.link_exposure / self._blocks.link_toll
        equilibrium = self._log_uniform(FIRST_EQUILIBRIUM_WEIGHT)
        return Weights(equilibrium, equilibrium * self._log_uniform(FIRST_WEIGHT_RATIO) * unit)

    def _round(self, dense: Trial, weights: Weights, effort: Effort) -> tuple[Trial, Residuals]:
        trials, blocks = self._trials, self._blocks
        for _ in range(effort.sweeps):
            sparse = largest_tolls(dense.tolls, trials.problem.k)
            flows = blocks.best_flows(dense.tolls, weights)
            last, dense = dense, blocks.better_tolls(dense, flows, sparse, weights, effort.toll_steps)
            if dense is last or is_closing(trials.budget):
                break
        total, kept = dense.tolls.sum(), largest_tolls(dense.tolls, trials.problem.k).sum()
        return dense, Residuals(
            equilibrium=blocks.disequilibrium(flows, dense) / trials.reference.possible_saving,
            sparsity=1 - kept / total if total > 0 else 0.0,
        )

    def _set_levels(self, dense: Trial, steps: int = LEVEL_STEPS) -> None:
        scheme = self._trials.at(largest_tolls(dense.tolls, self._trials.problem.k))
        tune_levels(self._trials, scheme, scheme.tolled, steps=steps, tolerance=LEVEL_TOLERANCE)


def penalty(problem: PreparedProblem, budget: Budget) -> Solution:
    """Start again from other weights while the budget lasts. An iteration is one assignment, of flows v or under z."""
    trials = Trials(problem, budget)
    with suppress(BudgetSpent):
        Decomposition(trials, np.random.default_rng(budget.seed)).run()
    return budget.best()
