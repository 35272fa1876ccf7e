"""A lower bound on TSTT over a polytope of tolls, from assignments alone. docs/formulations.md proves it."""

import math
from typing import NamedTuple

import numpy as np

from ..assignment.engine import SearchEngine
from ..problem.arrays import Floats
from .polytope import Levels, Polytope
from .proof import Proof

MOST_CACHED_NUMBERS = 20_000_000
WIDEST_MARGIN = 0.2
SOLVE_ERROR = 0.03  # of a cell's margin: what inexact equilibria may cost its bound
HEAVIEST_WEIGHT = 1e11  # beyond it, rounding in the weighted terms would swamp the bound
# The bound needs feasible flows. Warm starts let conservation drift, so engines are renewed, and the rest allowed for.
SOLVES_PER_ENGINE = 1000
ROUNDING = 1e-14


class PrecisionLost(Exception):
    """The bound cannot be raised any further in double precision."""


class Cell(NamedTuple):
    shape: Polytope
    stiffness: float  # the weight needed for each unit of toll gap over margin
    margin: float  # by how much the toll gap was last seen to exceed the target here
    bound: float  # a toll gap that no tolls in the cell get below


class Solved(NamedTuple):
    flows: Floats
    tstt: float
    potential: float  # Beckmann's function plus the tolls paid
    excess: float


class CellBound:
    """`TSTT(x(b)) >= W(b) - w V(b)` for any weight w. V is bounded above and W below from the cell's corners."""

    def __init__(self, proof: Proof) -> None:
        self._proof, self._times, self._ends = proof, proof.probe.times, proof.ends
        # One engine for each kind of assignment, so that each starts near its answer.
        self._engines: list[SearchEngine] = []
        self._solves = 0
        # Keyed by positive tolls alone, so that all sets of links share the faces that they have in common.
        self._cache: dict[tuple[float, tuple[tuple[int, float], ...]], Solved] = {}

    def _tolls(self, links: tuple[int, ...], levels: Levels) -> Floats:
        tolls = np.zeros(len(self._times.base))
        for link, level in zip(links, levels, strict=True):
            tolls[link] = level
        return tolls

    def _solve(self, links: tuple[int, ...], corner: Levels, weight: float, error: float) -> Solved:
        """Minimise `TSTT + weight * potential` to within `error` of toll gap; at infinite weight, the equilibrium."""
        key = weight, tuple((link, level) for link, level in zip(links, corner, strict=True) if level)
        share = 1 / (1 + weight)
        gap = max(error * (share or 1.0) * self._ends.spread / self._ends.ue.tstt, 1e-14)
        known = self._cache.get(key)
        if known is None or known.excess > 2 * gap * known.potential:
            if len(self._cache) * (len(self._times.base) + 100) > MOST_CACHED_NUMBERS:
                self._cache.clear()
            if self._solves % SOLVES_PER_ENGINE == 0:
                self._engines = [SearchEngine(self._proof.problem.instance) for _ in range(2)]
            self._solves += 1
            tolls = self._tolls(links, corner)
            flows, excess = self._engines[share > 0].flows(tolls * (1 - share), gap, self._proof.seconds_left, share)
            potential = self._times.beckmann(flows) + float(tolls @ flows)
            self._cache[key] = known = Solved(flows, self._times.total(flows), potential, excess)
        return known

    def _sag(
        self, links: tuple[int, ...], corners: Floats, anchors: Floats, penalised: Floats, weight: float
    ) -> Floats:
        """For each two corners, a bound on how far `W - w V` bends below the line between them."""
        times = self._times
        moved = anchors[:, None] - anchors
        paid = ((corners[:, None] - corners) * moved[:, :, links]).sum(axis=2)
        anchor_bend = moved**2 @ times.slope(anchors.min(axis=0)) / 2
        factor = 1 + times.power + weight
        prices = factor * times.delay(penalised)
        steepest = np.maximum(factor * times.slope(penalised.max(axis=0)), 1e-300)
        price_bend = (prices[:, None] - prices) ** 2 @ (0.5 / steepest)
        return -(price_bend + weight * (anchor_bend + paid)) / self._ends.spread

    def raise_or_split(self, links: tuple[int, ...], cell: Cell, share: float) -> list[Cell]:
        """The cell with a bound of at least `share` of the cutoff or, failing that, what to try in its place."""
        proof, ends, corners = self._proof, self._ends, cell.shape.corners
        anchors = [self._solve(links, c, math.inf, SOLVE_ERROR * cell.margin**2 / cell.stiffness) for c in corners]
        lowest = min(range(len(corners)), key=lambda at: anchors[at].tstt)
        least = ends.toll_gap(anchors[lowest].tstt)
        if least < proof.best.toll_gap - 0.1 * proof.budget.tolerance:
            proof.offer(self._tolls(links, corners[lowest]))
        target = share * proof.cutoff
        margin = max(least - target, proof.budget.tolerance / 2)
        cell = cell._replace(margin=min(margin, WIDEST_MARGIN))
        # The weight that loses about half the margin; a power of two, so that neighbouring cells share solves.
        weight = 2.0 ** round(math.log2(cell.stiffness * max(2 * least / margin - 1, 1.0)))
        if weight > HEAVIEST_WEIGHT:
            raise PrecisionLost

        penalised = [self._solve(links, corner, weight, SOLVE_ERROR * cell.margin) for corner in corners]
        values = [
            solved.tstt + weight * (solved.potential - anchor.potential * (1 + ROUNDING)) - (1 + weight) * solved.excess
            for solved, anchor in zip(penalised, anchors, strict=True)
        ]
        gaps = (np.array(values) - ends.so.tstt) / ends.spread
        flows = np.array([anchor.flows for anchor in anchors])
        sag = self._sag(links, np.array(corners), flows, np.array([solved.flows for solved in penalised]), weight)
        bound = least_on_simplex(gaps, sag)
        if bound >= target:
            return [cell._replace(bound=bound)]
        if not gaps.min() >= target + 0.2 * margin:  # the weight is too light, which no split would mend
            if weight * proof.budget.tolerance > 100:  # a corner may lie on a tie between routes, and hide a better one
                proof.offer(self._tolls(links, corners[int(gaps.argmin())]))
            return [cell._replace(stiffness=2 * cell.stiffness)]
        # Cutting across the change in flows leaves cells long where tolls only offset each other.
        first, second = divmod(int(sag.argmax()), len(corners))
        normal = (flows[first] - flows[second])[list(links)]
        if not np.ptp(np.array(corners) @ normal) > 0:  # only inexact anchors can sag without the flows moving
            return [cell._replace(stiffness=2 * cell.stiffness)]
        return [cell._replace(shape=half) for half in cell.shape.halves(tuple(normal.tolist()))]


def least_on_simplex(values: Floats, sag: Floats) -> float:
    """A lower bound on `sum(w[i] * values[i]) - sum over i < j of w[i] * w[j] * sag[i, j]`, for weights w summing to 1.

    With each sag raised to `share[i] + share[j]`, the sum splits by corner, and water-filling finds its minimum.
    """
    share = np.maximum(sag.max(axis=1) / 2, 1e-18)
    slopes = values - share
    level = math.inf
    weighted, total = 1.0, 0.0
    for slope, bend in sorted(zip(slopes.tolist(), share.tolist(), strict=True)):
        if slope >= level:
            break
        weighted, total = weighted + slope / (2 * bend), total + 1 / (2 * bend)
        level = weighted / total
    # This is the Lagrangian dual at `level`, so it is a bound even if rounding has moved that.
    return max(float(level - (np.maximum(level - slopes, 0.0) ** 2 / (4 * share)).sum()), float(slopes.min()))
