"""`genetic`: a steady-state genetic algorithm over toll schemes."""

from contextlib import suppress

import numpy as np

from ...assignment.prepared import PreparedProblem
from ...assignment.search.trials import SOLVED_TOLL_GAP, BudgetSpent, Trial, Trials
from ...problem import Budget, InputError, Solution
from ...problem.support.arrays import Floats
from .mutation import Mutation

MUTATIONS_PER_TOLL = 2  # in making a first scheme: about half of them only rescale a toll


def crossover(first: Floats, second: Floats, k: int, rng: np.random.Generator) -> Floats:
    """Blend the tolls that the parents share, and fill up to k with tolls from either."""
    in_both = (first > 0) & (second > 0)
    blend = rng.random(len(in_both))
    child = np.where(in_both, blend * first + (1 - blend) * second, first + second)
    in_one = rng.permutation(np.flatnonzero((child > 0) & ~in_both))
    places_left = k - np.count_nonzero(in_both)
    child[in_one[places_left:]] = 0.0
    return child


class Population:
    def __init__(self, trials: Trials, rng: np.random.Generator, size: int) -> None:
        self._trials, self._rng, self._mutate = trials, rng, Mutation(trials, rng)
        self.members = [self._random_member() for _ in range(size)]

    def _random_member(self) -> Trial:
        problem, tolls = self._trials.problem, self._trials.untolled.tolls
        for _ in range(MUTATIONS_PER_TOLL * problem.domain.most_tolls):
            tolls = self._mutate(tolls)
        return self._trials.at(tolls)

    def tournament_winner(self) -> Trial:
        """The better of two random members, which must be sorted."""
        return self.members[self._rng.integers(len(self.members), size=2).min()]

    def breed(self) -> None:
        self.members.sort(key=lambda member: member.toll_gap)
        first, second = self.tournament_winner(), self.tournament_winner()
        tolls = crossover(first.tolls, second.tolls, self._trials.problem.k, self._rng)
        child = self._trials.at(self._mutate(tolls))
        if child.toll_gap < self.members[-1].toll_gap:
            self.members[-1] = child


def genetic(problem: PreparedProblem, budget: Budget, *, population: int = 30) -> Solution:
    """Parents win tournaments of two, and their mutated child replaces the worst scheme if it is better."""
    if population < 2:
        raise InputError(f"population must be at least 2, not {population}")
    trials = Trials(problem, budget)
    with suppress(BudgetSpent):
        schemes = Population(trials, np.random.default_rng(budget.seed), population)
        while trials.best.toll_gap > SOLVED_TOLL_GAP:
            schemes.breed()
    return budget.best()
