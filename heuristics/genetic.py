"""`genetic`: a steady-state genetic algorithm over toll schemes."""

from contextlib import suppress

import numpy as np

from ..assignment.probe import SOLVED_GAP, BudgetSpent, Point, Probe
from ..problem import Budget, InputError, Solution, TollProblem
from ..problem.arrays import Floats
from .mutation import Mutation


def _crossover(first: Point, second: Point, k: int, rng: np.random.Generator) -> Floats:
    """Blend the tolls that the parents share, and fill up to k with tolls from either."""
    shared = (first.tolls > 0) & (second.tolls > 0)
    blend = rng.random(len(shared))
    child = np.where(shared, blend * first.tolls + (1 - blend) * second.tolls, first.tolls + second.tolls)
    child[rng.permutation(np.flatnonzero((child > 0) & ~shared))[k - np.count_nonzero(shared) :]] = 0.0
    return child


def genetic(problem: TollProblem, budget: Budget, *, population: int = 30) -> Solution:
    """Parents win tournaments of two, and their mutated child replaces the worst scheme if it is better."""
    if population < 2:
        raise InputError(f"population must be at least 2, not {population}")
    probe, rng = Probe(problem, budget), np.random.default_rng(budget.seed)
    mutate, schemes = Mutation(probe, rng), []
    with suppress(BudgetSpent):
        for _ in range(population):
            tolls = probe.untolled.tolls
            for _ in range(2 * min(problem.k, len(problem.tollable))):
                tolls = mutate(tolls)
            schemes.append(probe.at(tolls))
        while probe.best.gap > SOLVED_GAP:
            schemes.sort(key=lambda scheme: scheme.gap)
            first, second = (schemes[rng.integers(population, size=2).min()] for _ in range(2))
            child = probe.at(mutate(_crossover(first, second, problem.k, rng)))
            if child.gap < schemes[-1].gap:
                schemes[-1] = child
    return budget.best()
