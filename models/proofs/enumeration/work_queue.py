"""The queue of the sets of links that are still open. See "The sets of links" in docs/formulations.md.

Work leaves the queue only by a report on it. So whatever is lost, with a worker or with the whole run, is done again.
"""

import math
from collections import deque
from itertools import count, islice
from typing import NamedTuple

from ....problem.contract.budget import MIN_TOLERANCE
from .covering.faces import Links
from .order import batches
from .work import Batch, Report, Work

# Shares of the cutoff that all sets are taken to. The first is only for a run that will be cut short, so that it may
# still have a bound.
STAGES = (0.6, 1.0)
LAST_STAGE = len(STAGES) - 1


class QueueState(NamedTuple):
    """All that a queue knows. Bounds are toll gaps."""

    links: Links  # in the order that decides the batches
    size: int  # of a set
    bound: float = 0.0  # on all sets, from the stages that are over
    stage: int = 0
    batches_begun: int = 0
    open_work: tuple[Work, ...] = ()  # what is left of those batches
    stage_bound: float = math.inf  # on the rest of them
    failure: str = ""  # why that is below the stage's share of the cutoff


class WorkQueue:
    def __init__(self, state: QueueState) -> None:
        self.set_count = math.comb(len(state.links), state.size)
        self._tickets = count()
        self._out: dict[int, Work] = {}  # by ticket
        self._take_up(state)

    def _take_up(self, state: QueueState) -> None:
        self._state, self._waiting = state, deque(state.open_work)
        self._batches = batches(state.links, state.size)
        self._sets_begun = sum(len(batch.last_links) for batch in islice(self._batches, state.batches_begun))

    @property
    def state(self) -> QueueState:
        return self._state._replace(open_work=(*self._out.values(), *self._waiting))

    @property
    def share(self) -> float:
        return STAGES[self._state.stage]

    @property
    def passes(self) -> tuple[int, int]:
        """The number of this one, and how many there are."""
        is_direct = self._state.stage == LAST_STAGE and self._state.bound == 0
        return (1, 1) if is_direct else (self._state.stage + 1, len(STAGES))

    def aim_lower(self) -> None:
        """Go on in the first stage. What is closed already is closed for that too."""
        self._state = self._state._replace(stage=0)

    @property
    def is_finished(self) -> bool:
        """Only after the last stage, since `settle` starts the next at once."""
        return self._sets_begun == self.set_count and not self._waiting and not self._out

    def _open_sets(self) -> set[Links]:
        return {links for work in self.state.open_work for links in work.sets}

    @property
    def sets_closed(self) -> int:
        """In this stage."""
        return self._sets_begun - len(self._open_sets())

    def _begin(self, batch: Batch) -> None:
        self._waiting.append(batch)
        self._sets_begun += len(batch.last_links)
        self._state = self._state._replace(batches_begun=self._state.batches_begun + 1)

    def hand_out(self, workers: int) -> list[tuple[int, Work]]:
        """A ticket and some work for each idle worker, as far as there is any."""
        for batch in islice(self._batches, max(workers - len(self._waiting), 0)):
            self._begin(batch)
        for _ in range(workers if self._waiting else 0):
            if len(self._waiting) < workers:
                self._waiting.extend(self._waiting.popleft().halves())
        handed = [(next(self._tickets), self._waiting.popleft()) for _ in range(min(workers, len(self._waiting)))]
        self._out.update(handed)
        return handed

    def take_back(self, ticket: int) -> None:
        self._waiting.appendleft(self._out.pop(ticket))

    def settle(self, ticket: int, report: Report) -> None:
        del self._out[ticket]
        self._waiting.extendleft(reversed(report.left))
        before = self._state
        stage_bound = min(before.stage_bound, report.bound)
        self._state = before._replace(stage_bound=stage_bound, failure=before.failure or report.failure)
        if not self.is_finished:
            return
        bound = max(before.bound, stage_bound)
        if before.stage + 1 < len(STAGES):
            self._take_up(QueueState(before.links, before.size, bound, before.stage + 1))
        else:
            self._state = self._state._replace(bound=bound)

    def _bound_on(self, tolled: set[int]) -> float:
        """The highest bound that has been given for any tolls on these links."""
        state, open_sets = self._state, self._open_sets()
        tolled = tolled.intersection(state.links)
        for batch in islice(batches(state.links, state.size), state.batches_begun):
            may_hold_them = len(tolled.difference(batch.stem)) <= 1
            if may_hold_them and any(tolled.issubset(links) and links not in open_sets for links in batch.sets):
                return max(state.bound, state.stage_bound)
        return state.bound

    def hold_against(self, tolled: set[int], toll_gap: float) -> None:
        """If this scheme refutes a bound on its links, that bound stands for all, so that the proof ends as void."""
        claim = self._bound_on(tolled)
        if claim > toll_gap + MIN_TOLERANCE:
            self._state = self._state._replace(bound=claim)
