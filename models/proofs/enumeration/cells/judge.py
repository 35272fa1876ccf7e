"""Decides what becomes of one cell of `enumerate`: a higher bound, a heavier weight, or a cut.

Quoted headings are in docs/formulations.md. The bound is in bound.py, and holds for any weights and cuts, so the
constants here affect only how soon a proof closes.
"""

import math
from typing import NamedTuple

import numpy as np

from .....problem.support.arrays import Floats
from ...proof import Proof
from ..assignments import EQUILIBRIUM_WEIGHT, Assignments, Solved
from .bound import least_on_simplex, sags
from .corners import Corner, Corners
from .polytope import Levels, Polytope

WIDEST_MARGIN = 0.2  # in toll gap: however far a cell is above its target, its solves get no rougher than for this
SOLVE_ERROR = 0.03  # of a cell's margin: what inexact equilibria may cost its bound
ROUNDING_SHARE = 0.4  # of the margin: the most that the allowance for rounding may take, which the weight multiplies
HEAVIEST_WEIGHT = 1e11  # beyond it, rounding in the weighted terms would swamp the bound
STILL_TO_GAIN = 2  # times a bound's height over its weighted flows' toll gap: the most, if the flows are smooth
LEAST_MARGIN_LEFT = 0.2  # of the margin: with less at a corner, only tiny cells would sag little enough
SUSPECT_WEIGHT = 100  # over the tolerance: smooth flows seldom need so much, so a tie between routes is likely


class PrecisionLost(Exception):
    """The bound cannot be raised any further in double precision."""


class TollCell(NamedTuple):
    shape: Polytope
    stiffness: float  # the weight needed for each unit of toll gap over margin
    margin: float  # by how much the toll gap was last seen to exceed the target here
    bound: float  # a toll gap that no tolls in the cell get below


class Survey(NamedTuple):
    """What is known at a cell's corners, by corner."""

    links: tuple[int, ...]
    corners: list[Corner]
    tolls: Floats  # on every link of the sites
    equilibria: list[Solved]
    toll_gaps: list[float]


def _cut(cell: TollCell, survey: Survey, sag: Floats) -> list[TollCell]:
    """Cut between the two corners that cost the bound most, along the tolls that sag alike from both.

    That leaves cells long where tolls only offset each other, and flat along a kink. See "Cutting a cell".
    """
    first, second = divmod(int(sag.argmax()), len(sag))
    if np.array_equal(survey.equilibria[first].exposure, survey.equilibria[second].exposure):
        return []
    corners, heights = np.array(cell.shape.corners), sag[first] - sag[second]
    normal = np.linalg.lstsq(corners - corners.mean(axis=0), heights - heights.mean())[0]
    return [cell._replace(shape=half) for half in cell.shape.halves(tuple(normal.tolist()))]


class CellJudge:
    def __init__(self, proof: Proof, assignments: Assignments) -> None:
        self._proof, self._times, self._reference = proof, proof.trials.times, proof.reference
        self._corners = Corners(assignments, proof.problem.routed.link_count)
        self._stiffness = self._times.mean_curvature_ratio()

    def first_cell(self, lowest: Levels, highest: Levels) -> TollCell:
        return TollCell(Polytope.box(lowest, highest), self._stiffness, margin=WIDEST_MARGIN, bound=0.0)

    def bound_or_split(self, links: tuple[int, ...], cell: TollCell, share: float) -> list[TollCell]:
        """The cell with a bound of at least `share` of the cutoff or, failing that, what to try in its place.

        That is the same cell with a heavier weight, or its two halves.
        """
        proof, survey = self._proof, self._survey(links, cell)
        least_toll_gap = min(survey.toll_gaps)
        if proof.is_worth_offering(least_toll_gap):
            proof.offer(survey.corners[survey.toll_gaps.index(least_toll_gap)].tolls)
        if proof.cutoff <= 0:  # the offer has closed the proof
            return [cell]
        target = share * proof.cutoff
        margin = max(least_toll_gap - target, proof.budget.tolerance / 2)
        cell = cell._replace(margin=min(margin, WIDEST_MARGIN))
        return self._second_order(cell, survey, target, margin)

    def _survey(self, links: tuple[int, ...], cell: TollCell) -> Survey:
        corners = [self._corners.at(links, levels) for levels in cell.shape.corners]
        error = SOLVE_ERROR * cell.margin**2 / cell.stiffness  # the weight, about stiffness / margin, will multiply it
        equilibria = [self._corners.solve(corner, EQUILIBRIUM_WEIGHT, error) for corner in corners]
        toll_gaps = [self._reference.toll_gap(solved.tstt) for solved in equilibria]
        tolls = self._proof.problem.domain.spread(np.array([corner.tolls for corner in corners]))
        return Survey(links, corners, tolls, equilibria, toll_gaps)

    def _second_order(self, cell: TollCell, survey: Survey, target: float, margin: float) -> list[TollCell]:
        """See "The second-order bound"."""
        proof, reference, incumbent = self._proof, self._reference, self._proof.best
        weight, is_heaviest = self._weight(cell, survey, margin)
        weighted = [self._corners.solve(corner, weight, SOLVE_ERROR * cell.margin) for corner in survey.corners]

        pairs = zip(weighted, survey.equilibria, strict=True)
        tstt_floors = np.array([solved.tstt_floor(equilibrium.objective_ceiling) for solved, equilibrium in pairs])
        corner_bounds = (tstt_floors - reference.so.tstt) / reference.possible_saving  # F, as toll gaps
        sag = sags(self._times, survey.tolls, survey.equilibria, weighted) / reference.possible_saving
        bound = least_on_simplex(corner_bounds, sag, target)
        if bound >= target:
            return [cell._replace(bound=bound)]

        if not self._keeps_margin(corner_bounds - target, corner_bounds, weighted, margin):  # which no cut would mend
            if weight * proof.budget.tolerance > SUSPECT_WEIGHT:  # a corner on a tie may hide a better scheme
                proof.offer(survey.corners[int(corner_bounds.argmin())].tolls)
        elif halves := _cut(cell, survey, sag):  # with no change in flows, only errors sag
            return halves
        if is_heaviest and proof.best is incumbent:
            raise PrecisionLost
        return [cell._replace(stiffness=2 * cell.stiffness)]

    def _weight(self, cell: TollCell, survey: Survey, margin: float) -> tuple[float, bool]:
        """The one that loses half the margin or, if rounding would lose more, the heaviest; and whether it is that.

        A cell can inherit far more stiffness than it needs, from one that held a kink.
        """
        wanted = cell.stiffness * max(2 * min(survey.toll_gaps) / margin - 1, 1.0)
        rounding = max(solved.objective_ceiling - solved.drivers_objective for solved in survey.equilibria)
        heaviest = min(ROUNDING_SHARE * margin * self._reference.possible_saving / rounding, HEAVIEST_WEIGHT)
        weight = 2.0 ** round(math.log2(min(wanted, heaviest)))  # so that neighbouring cells share solves
        return weight, wanted >= heaviest

    def _keeps_margin(self, leads: Floats, bounds: Floats, weighted: list[Solved], margin: float) -> bool:
        """Whether each corner's bound leads the target by enough of what a heavier weight could give it.

        On or beside a tie that is far less than the margin, since the bound is for the equilibrium of least TSTT.
        """
        weighted_toll_gaps = np.array([self._reference.toll_gap(solved.tstt) for solved in weighted])
        within_reach = leads + STILL_TO_GAIN * np.abs(bounds - weighted_toll_gaps)
        return bool(
            (leads >= LEAST_MARGIN_LEFT * np.clip(within_reach, self._proof.budget.tolerance / 2, margin)).all()
        )
