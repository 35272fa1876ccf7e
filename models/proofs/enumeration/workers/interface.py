"""What `enumerate` asks of those who do its work, and the simplest case: this process alone."""

from typing import Protocol

from ...proof import Proof
from ..prover import Prover
from ..work import Report, WorkItem


class WorkersLost(Exception):
    """No more work can be done. The message says why."""


class Workers(Protocol):
    def idle(self) -> int:
        """How many more items they can take now."""

    def give(self, ticket: int, item: WorkItem) -> None: ...

    def collect(self) -> list[tuple[int, Report | None]]:
        """By ticket, the reports that come within a moment; None for a lost worker. It may improve the incumbent."""


class InProcess:
    def __init__(self, proof: Proof) -> None:
        self._prover = Prover(proof)
        self._items: list[tuple[int, WorkItem]] = []

    def idle(self) -> int:
        return 1 - len(self._items)

    def give(self, ticket: int, item: WorkItem) -> None:
        self._items.append((ticket, item))

    def collect(self) -> list[tuple[int, Report | None]]:
        ticket, item = self._items.pop()
        return [(ticket, self._prover.take(item))]
