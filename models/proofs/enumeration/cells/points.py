"""Decides what becomes of one cell where only listed levels are allowed. See "Levels" in docs/formulations.md."""

import math
from contextlib import suppress
from itertools import product

import numpy as np

from .....assignment.evaluator import routed_score
from .....problem.support.arrays import Floats
from ...proof import Proof
from ..assignments import SOLVES_PER_ENGINE, Assignments
from .judge import CellJudge, PrecisionLost, TollCell
from .polytope import Polytope

POINTS_PER_CORNER = 8  # with no more, solving every point is cheaper than bounds, which often fail on so small a box
MOST_REMEMBERED = 1_000_000


class PointJudge(CellJudge):
    """Its cells are boxes. It shrinks each to the allowed tolls within it, and solves those once they are few."""

    def __init__(self, proof: Proof, assignments: Assignments) -> None:
        super().__init__(proof, assignments)
        self._solver, self._solves = proof.problem.instance.untolled_solver(), 0
        self._cleared: set[bytes] = set()  # schemes that are no better than the incumbent, which only improves

    def _clear(self, levels: Floats) -> None:
        """Make sure that this scheme is not below the cutoff, if need be by making it the incumbent."""
        proof, problem, tolled = self._proof, self._proof.problem, np.flatnonzero(levels)
        if (key := tolled.tobytes() + levels[tolled].tobytes()) in self._cleared:
            return
        self._solves += 1
        if self._solves % SOLVES_PER_ENGINE == 0:
            self._solver = problem.instance.untolled_solver()
        solved, doubt = problem.instance.solve(problem.domain.link_tolls(levels), self._solver)
        may_be_better = not solved.converged or proof.is_worth_offering(self._reference.toll_gap(solved.tstt - doubt))
        if may_be_better and not proof.settle(routed_score(problem, levels)):
            raise PrecisionLost
        if len(self._cleared) >= MOST_REMEMBERED:
            self._cleared.clear()
        self._cleared.add(key)

    def bound_or_split(self, links: tuple[int, ...], cell: TollCell, share: float) -> list[TollCell]:
        proof, corners = self._proof, np.array(cell.shape.corners)
        choices = list(map(proof.problem.domain.choices, links, corners.min(axis=0), corners.max(axis=0)))
        if math.prod(map(len, choices)) <= POINTS_PER_CORNER * 2 ** len(links):
            for levels in product(*choices):
                self._clear(proof.trials.untolled.tolls_with(np.array(links), np.array(levels)))
            return []

        def around(own: list[Floats]) -> TollCell:
            lowest, highest = (tuple(float(tolls[end]) for tolls in own) for end in (0, -1))
            return cell._replace(shape=Polytope.box(lowest, highest))

        with suppress(PrecisionLost):  # splitting ends at single points, which need no bound
            parts = super().bound_or_split(links, around(choices), share)
            if len(parts) == 1 and parts[0].bound >= share * proof.cutoff:
                return parts
        widest = int(np.argmax([len(tolls) for tolls in choices]))
        return [
            around([*choices[:widest], half, *choices[widest + 1 :]]) for half in np.array_split(choices[widest], 2)
        ]
