"""`ant-colony`: a MAX-MIN Ant System chooses the links, and the levels of each ant's links are optimised."""

from contextlib import suppress

import numpy as np

from ...assignment.prepared import PreparedProblem
from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import SOLVED_TOLL_GAP, BudgetSpent, Trial, Trials
from ...problem import Budget, InputError, Solution
from ...problem.support.arrays import Floats, Indices
from ..prospects import TINY, overload, toll_sizes

DESIRABILITY_FLOOR = 0.1  # of the candidates' mean: a good link need not look good alone
HIGHEST_FLOOR = 0.5  # of the pheromone: with few candidates the trail must still stand out
BEST_LAYS_EVERY = 2  # generations. In the others the generation's best lays pheromone, which keeps the colony moving
STAGNATION = 30  # generations without a better scheme, after which the pheromone is reset
PATIENCE = 20  # resets without a better scheme
LEAST_GAIN = 1e-5  # in toll gap: the tolerance of an ant's levels
# Levels are set only well enough to rank the ants. A new best scheme's are then set closely.
RANKING_STEPS = 10
FIRST_LEVEL = (0.25, 1.0)  # of the link's usual toll: a toll that empties its link has no gradient to come back by


class Pheromone:
    """By candidate, between a floor and 1. It starts at 1, so that the first ants follow desirability alone."""

    def __init__(self, desirability: Floats, size: int, evaporation: float) -> None:
        self._desirability, self._size, self._evaporation = desirability, size, evaporation
        self.amounts = np.ones(len(desirability))

    def walk(self, rng: np.random.Generator) -> Indices:
        """One ant's candidates: each next one has odds in proportion to its pheromone times its desirability."""
        odds = self.amounts * self._desirability
        return np.sort(rng.choice(len(odds), self._size, replace=False, p=odds / odds.sum()))

    def lay(self, trail: Indices) -> None:
        """Evaporate everywhere, and add to the trail what keeps it at 1 in the long run."""
        self.amounts *= 1 - self._evaporation
        self.amounts[trail] += self._evaporation
        self.amounts = np.clip(self.amounts, self._floor(trail), 1.0)

    def _floor(self, trail: Indices) -> float:
        """At the floor, all links off the trail together have the odds of one on it, so ants stray by a few links."""
        on_trail = self._desirability[trail].sum()
        off_trail = self._desirability.sum() - on_trail
        return float(min(on_trail / self._size / max(off_trail, TINY), HIGHEST_FLOOR))


def desirability(trials: Trials) -> Floats:
    """By candidate, with a mean of about 1: its untolled flow above the system optimum's, weighted by external cost."""
    excess = overload(trials, trials.untolled)[trials.domain.variables]
    return excess / (excess.mean() + TINY) + DESIRABILITY_FLOOR


class Colony:
    def __init__(self, trials: Trials, rng: np.random.Generator, ants: int, evaporation: float) -> None:
        self._trials, self._rng, self._ants, self._evaporation = trials, rng, ants, evaporation
        self._candidates, self._desirability = trials.domain.variables, desirability(trials)
        self._usual_tolls = toll_sizes(trials, trials.reference.so.flows)

    def run(self) -> None:
        """Returns when many resets have found nothing better. The best scheme is then `trials.best`."""
        trials, fruitless = self._trials, 0
        while fruitless < PATIENCE and trials.best.toll_gap > SOLVED_TOLL_GAP:
            to_beat = trials.best.toll_gap - LEAST_GAIN
            self._forage()
            fruitless = 0 if trials.best.toll_gap < to_beat else fruitless + 1

    def _forage(self) -> None:
        """From fresh pheromone until the colony stagnates."""
        trials = self._trials
        pheromone = Pheromone(self._desirability, min(trials.problem.k, len(self._candidates)), self._evaporation)
        leader, generation, stalls = trials.untolled, 0, 0
        while stalls < STAGNATION and trials.best.toll_gap > SOLVED_TOLL_GAP:
            winner = self._best_of_generation(pheromone, leader)
            generation, stalls = generation + 1, stalls + 1
            if winner.toll_gap < leader.toll_gap - LEAST_GAIN:
                leader = winner = tune_levels(trials, winner, winner.tolled)
                stalls = 0
            layer = leader if generation % BEST_LAYS_EVERY == 0 else winner
            if len(layer.tolled):
                pheromone.lay(np.flatnonzero(layer.tolls[self._candidates]))

    def _best_of_generation(self, pheromone: Pheromone, leader: Trial) -> Trial:
        schemes: list[Trial] = []
        for _ in range(self._ants):
            links = self._candidates[pheromone.walk(self._rng)]
            rival = min((scheme.toll_gap for scheme in schemes), default=np.inf)
            start = self._trials.at(self._first_tolls(links, leader))
            schemes.append(
                tune_levels(self._trials, start, links, steps=RANKING_STEPS, tolerance=LEAST_GAIN, rival=rival)
            )
        return min(schemes, key=lambda scheme: scheme.toll_gap)

    def _first_tolls(self, links: Indices, leader: Trial) -> Floats:
        """The leader's levels on the links that it tolls too, and a random share of the usual toll on the others."""
        fresh = self._usual_tolls[links] * self._rng.uniform(*FIRST_LEVEL, len(links))
        known = leader.tolls[links]
        return self._trials.untolled.tolls_with(links, np.where(known > 0, known, fresh))


def ant_colony(problem: PreparedProblem, budget: Budget, *, ants: int = 10, evaporation: float = 0.2) -> Solution:
    """A generation has `ants` ants, and then the share `evaporation` of the pheromone goes.

    An iteration is one equilibrium.
    """
    if ants < 1:
        raise InputError(f"ants must be at least 1, not {ants}")
    if not 0 < evaporation <= 1:
        raise InputError(f"evaporation must be above 0 and at most 1, not {evaporation}")
    trials = Trials(problem, budget)
    with suppress(BudgetSpent):
        Colony(trials, np.random.default_rng(budget.seed), ants, evaporation).run()
    return budget.best()
