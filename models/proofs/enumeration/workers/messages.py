"""What a proof and its workers send each other."""

import pickle
import uuid
from typing import NamedTuple, Self

from .....assignment import Score
from ...proof import Proof
from ..work import Report, WorkItem


class WorkerSetup(NamedTuple):
    """What a worker is told first."""

    key: str  # of this run alone
    pickled: bytes  # the problem and the tolerance. Only the worker itself need unpack them

    @classmethod
    def of(cls, proof: Proof) -> Self:
        return cls(uuid.uuid4().hex, pickle.dumps((proof.problem, proof.budget.tolerance)))


class WorkRequest(NamedTuple):
    item: WorkItem
    best: Score
    seconds_left: float
    iterations_left: int | None


class WorkReply(NamedTuple):
    report: Report
    best: Score
    iterations: int
