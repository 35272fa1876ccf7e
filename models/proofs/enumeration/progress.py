"""Tells the run how far `enumerate` has got, and how long it may still take."""

import math

from ....problem.contract.budget import SetCount
from ..proof import Proof
from .work_queue import WorkQueue

EVERY_SECONDS = 0.2
STAGE_COSTS = (1.0, 3.0)  # of a set, by stage: a rough guess, which only the time left rests on


class ProgressReporter:
    def __init__(self, proof: Proof, queue: WorkQueue) -> None:
        self._proof, self._queue = proof, queue
        self._told_at, self._told_bound = -math.inf, proof.bound
        self._start_stage()

    def _start_stage(self) -> None:
        self._stage = self._queue.state.stage
        self._first_seconds, self._first_closed = self._proof.budget.seconds, self._queue.sets_closed

    def _seconds_left(self, closed: int) -> float | None:
        """At the pace of this stage, in this run."""
        if closed == self._first_closed:
            return None
        pace = (self._proof.budget.seconds - self._first_seconds) / (closed - self._first_closed)
        return pace * (self._queue.set_count * sum(STAGE_COSTS[self._stage :]) / STAGE_COSTS[self._stage] - closed)

    def tell(self) -> None:
        proof, queue = self._proof, self._queue
        if proof.budget.seconds < self._told_at + EVERY_SECONDS and proof.bound == self._told_bound:
            return
        if queue.state.stage != self._stage:
            self._start_stage()
        self._told_at, self._told_bound, closed = proof.budget.seconds, proof.bound, queue.sets_closed
        proof.tell(SetCount(*queue.passes, closed, queue.set_count, self._seconds_left(closed)))
