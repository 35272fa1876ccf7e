"""Does one item of work for `enumerate`, in whichever process it is. Quoted headings are in docs/formulations.md."""

import math
from contextlib import suppress

import numpy as np

from ....problem.support.arrays import Floats
from ..proof import Proof
from .assignments import Assignments
from .cells.bound import least_on_simplex
from .cells.judge import CellJudge, PrecisionLost, TollCell
from .cells.points import PointJudge
from .covering import cube
from .covering.cover import Covers, Interrupted
from .covering.faces import Links
from .work import Batch, Remainder, Report, Work, WorkItem
from .work_queue import STAGES

ITEM_SECONDS = 0.5  # between a worker's reports: short, so that it soon hears of a better scheme, and little is lost
ITEM_SHARE = 0.02  # of an iteration limit, in place of that
GROUP_SHARE = 0.5  # of the room: what a group's links may cost to close, one at a time. The rest is for the cover
LEAST_GROUP = 2
OUT_OF_PRECISION = "the bound ran out of precision; try a wider tolerance or a lower max_toll"


def warm_up() -> None:
    """Compile the kernels of both bounds, or load them."""
    cube.warm_up()
    least_on_simplex(np.zeros(1), np.zeros((1, 1)))


def _group_size(covers: Covers, stem: Links, closing_costs: Floats) -> int:
    """How many links, from the last one back, are together cheap enough to close. See "Groups"."""
    if not stem:  # a link that is cheap to close then needs one solve, which is what it takes to know its cost
        return 0
    return int(np.count_nonzero(np.cumsum(closing_costs[::-1]) < GROUP_SHARE * covers.room(stem)))


class Prover:
    def __init__(self, proof: Proof) -> None:
        self._proof = proof
        self._assignments = Assignments(proof)
        self._judge = (CellJudge if proof.problem.domain.steps is None else PointJudge)(proof, self._assignments)
        self._covers: Covers | None = None
        self._deadline = self._last_iteration = math.inf

    def take(self, item: WorkItem) -> Report:
        """Do as much of the work as one item allows."""
        work, share, budget = item.work, item.share, self._proof.budget
        # Under an iteration limit the clock must decide nothing, or the run could not be repeated.
        if budget.iteration_limit is None:
            self._deadline = budget.seconds + ITEM_SECONDS
        else:
            self._last_iteration = budget.iterations + ITEM_SHARE * budget.iteration_limit
        if isinstance(work, Remainder):
            return self._close_cells(work, share)
        left = self._close_sets(work, share, item.closing_costs)
        return Report(left, share * self._proof.cutoff)  # which only falls, so all that was closed is above it

    @property
    def _has_time(self) -> bool:
        budget = self._proof.budget
        return self._proof.running and budget.seconds < self._deadline and budget.iterations < self._last_iteration

    def _covers_for(self, aim: float) -> Covers:
        if self._covers is None or self._covers.aim != aim:
            self._covers = Covers(self._proof, self._assignments, aim)
        return self._covers

    def _close_sets(self, batch: Batch, share: float, closing_costs: Floats) -> list[Work]:
        stem, waiting = batch.stem, list(batch.last_links)
        left: list[Work] = []
        largest_group = len(waiting)
        # An item goes on until it has dealt with a set, or the next would try the same groups again.
        while waiting and (self._has_time or (self._proof.running and len(waiting) == len(batch.last_links))):
            covers = self._covers_for(share * self._proof.cutoff)
            with suppress(Interrupted):
                size = min(_group_size(covers, stem, closing_costs[waiting]), largest_group)
                if size < LEAST_GROUP:
                    links = (*stem, waiting[-1])
                    if box := covers.uncovered(links):
                        left.append(Remainder(links, [self._judge.first_cell(*box)]))
                    waiting.pop()
                elif covers.covers_group(stem, waiting[-size:]):
                    del waiting[-size:]
                    largest_group = 2 * size
                else:
                    largest_group = size // 2
            self._proof.budget.iterations += 1
        return [*left, Batch(stem, tuple(waiting))] if waiting else left

    def _close_cells(self, remainder: Remainder, share: float) -> Report:
        proof, cells = self._proof, list(remainder.cells)
        bound, failure = math.inf, ""
        while cells and self._has_time:
            cell = cells.pop()
            proof.budget.iterations += 1
            try:
                parts = self._judge.bound_or_split(remainder.links, cell, share)
            except PrecisionLost:
                parts, bound, failure = (
                    [],
                    min(bound, self._lower_bound(remainder.links, cell, share)),
                    OUT_OF_PRECISION,
                )
            cells += [part for part in parts if not part.bound >= share * proof.cutoff]
        left: list[Work] = [remainder._replace(cells=cells)] if cells else []
        return Report(left, min(bound, share * proof.cutoff), failure)

    def _lower_bound(self, links: Links, cell: TollCell, share: float) -> float:
        """For a cell that is out of precision: the first stage's aim leaves a wide margin, which needs far less."""
        proof, cells = self._proof, [cell]
        with suppress(PrecisionLost):
            while cells and proof.running and share > STAGES[0]:
                parts = self._judge.bound_or_split(links, cells.pop(), STAGES[0])
                cells += [part for part in parts if not part.bound >= STAGES[0] * proof.cutoff]
            if not cells:
                return STAGES[0] * proof.cutoff
        return cell.bound
