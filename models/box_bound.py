"""A lower bound on TSTT over a box of tolls, from assignments alone. docs/formulations.md argues its validity."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ..assignment.engine import SearchEngine
from ..problem.arrays import Floats
from .proof import Proof

MOST_CACHED_NUMBERS = 20_000_000
SOLVE_ERROR = 0.01  # of the tolerance: what inexact equilibria may cost the bound


class Box(NamedTuple):
    low: tuple[float, ...]
    high: tuple[float, ...]
    stiffness: float  # how fast the penalised assignment approaches the equilibrium as its weight grows
    bound: float  # a toll gap that no tolls in the box get below


class Solved(NamedTuple):
    flows: Floats
    tstt: float
    beckmann: float
    excess: float


class BoxBound:
    """`TSTT(x(b)) >= W(b) - w V(b)` for any weight w, with V bounded above by the flows at the box's centre."""

    def __init__(self, proof: Proof) -> None:
        self._proof, self._times, self._ends = proof, proof.probe.times, proof.ends
        self._engine = SearchEngine(proof.problem.instance)
        self._gap = SOLVE_ERROR * proof.budget.tolerance * self._ends.spread / self._ends.ue.tstt
        # Keyed by positive tolls alone, so that all sets of links share the faces that they have in common.
        self._cache: dict[tuple[float, tuple[tuple[int, float], ...]], Solved] = {}

    def _tolls(self, links: tuple[int, ...], levels: tuple[float, ...]) -> Floats:
        tolls = np.zeros(len(self._times.base))
        for link, level in zip(links, levels, strict=True):
            tolls[link] = level
        return tolls

    def _solve(self, tolls: Floats, externality: float, gap: float) -> Solved:
        flows, excess = self._engine.flows(tolls, max(gap, 1e-15), self._proof.seconds_left, externality)
        return Solved(flows, self._times.total(flows), self._times.beckmann(flows), excess)

    def _penalised(self, links: tuple[int, ...], corner: tuple[float, ...], weight: float) -> Solved:
        """The flows that minimise `TSTT + weight * (Beckmann + tolls paid)`."""
        key = weight, tuple((link, level) for link, level in zip(links, corner, strict=True) if level)
        if key not in self._cache:
            if len(self._cache) * (len(self._times.base) + 100) > MOST_CACHED_NUMBERS:
                self._cache.clear()
            share = 1 / (1 + weight)
            self._cache[key] = self._solve(self._tolls(links, corner) * (weight * share), share, self._gap * share)
        return self._cache[key]

    def raise_or_split(self, links: tuple[int, ...], box: Box, share: float) -> list[Box]:
        """The box with a bound of at least `share` of the cutoff or, failing that, its two halves."""
        proof, spread = self._proof, self._ends.spread
        centre = tuple((low + high) / 2 for low, high in zip(box.low, box.high, strict=True))
        tolls = self._tolls(links, centre)
        anchor = self._solve(tolls, 0.0, self._gap * proof.budget.tolerance / box.stiffness)
        centre_gap = self._ends.toll_gap(anchor.tstt)
        if centre_gap < proof.best.toll_gap - SOLVE_ERROR * proof.budget.tolerance:
            proof.offer(tolls)
        target = share * proof.cutoff
        margin = max(centre_gap - target, proof.budget.tolerance / 2)
        # The weight that loses about half the margin; a power of two, so that neighbouring boxes share corners.
        weight = 2.0 ** round(math.log2(box.stiffness * max(2 * centre_gap / margin - 1, 1.0)))

        # W never falls as a toll rises, so where the anchor pays no toll the lowest corner is the worst.
        sides = [
            (low, high) if anchor.flows[link] > 0 else (low,)
            for link, low, high in zip(links, box.low, box.high, strict=True)
        ]
        least = math.inf
        for corner in product(*sides):
            solved = self._penalised(links, corner, weight)
            moved = [float(solved.flows[link] - anchor.flows[link]) for link in links]
            penalty = weight * (solved.beckmann - anchor.beckmann + sum(map(float.__mul__, moved, corner)))
            bound = (solved.tstt + penalty - (1 + weight) * solved.excess - self._ends.so.tstt) / spread
            if not bound >= target:
                errors = [abs(move) * (high - low) for move, low, high in zip(moved, box.low, box.high, strict=True)]
                # A positive penalty means that the weight is too light, which no split would mend.
                stiffness = box.stiffness * (2 if penalty > 0.1 * margin * spread else 1)
                if penalty > 0 and weight * max(errors) < 0.1 * margin * spread:
                    return [box._replace(stiffness=2 * box.stiffness)]
                return _halves(box._replace(stiffness=stiffness), centre, errors)
            least = min(least, bound)
        return [box._replace(bound=least)]


def _halves(box: Box, centre: tuple[float, ...], errors: list[float]) -> list[Box]:
    axis = max(range(len(centre)), key=lambda at: (errors[at], box.high[at] - box.low[at]))

    def cut(corner: tuple[float, ...]) -> tuple[float, ...]:
        return (*corner[:axis], centre[axis], *corner[axis + 1 :])

    return [box._replace(low=cut(box.low)), box._replace(high=cut(box.high))]
