"""Workers in other processes, and how they start on this machine. Each request carries the incumbent there and back."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from ...proof import Proof
from ..work import Report, WorkItem
from .interface import WorkersLost
from .messages import WorkerSetup, WorkReply, WorkRequest
from .pool import ProcessPool

WAIT_SECONDS = 0.1  # between looks at the clock
RETURN_SECONDS = 0.1  # before the time limit, at which workers stop, so that their last reports still count
MOST_LOSSES = 3  # for each worker, with no reply between them: after that, the work itself must be what kills them


class RemoteWorkers:
    def __init__(
        self, proof: Proof, submit: Callable[[WorkRequest], Future[WorkReply | None]], size: Callable[[], int]
    ) -> None:
        self._proof, self._submit, self._size = proof, submit, size
        self._tickets: dict[Future[WorkReply | None], int] = {}
        self._losses = 0

    def idle(self) -> int:
        return max(self._size() - len(self._tickets), 0)

    def give(self, ticket: int, item: WorkItem) -> None:
        proof, limit = self._proof, self._proof.budget.iteration_limit
        iterations_left = None if limit is None else limit - proof.budget.iterations
        request = WorkRequest(item, proof.best, max(proof.seconds_left - RETURN_SECONDS, 0.0), iterations_left)
        self._tickets[self._submit(request)] = ticket

    def _take_in(self, future: Future[WorkReply | None]) -> Report | None:
        reply = None if future.cancelled() else future.result()
        if reply is None:
            self._losses += 1
            return None
        self._losses = 0
        self._proof.take_if_better(reply.best)
        self._proof.budget.iterations += reply.iterations
        return reply.report

    def collect(self) -> list[tuple[int, Report | None]]:
        if self._losses > MOST_LOSSES * self._size():
            raise WorkersLost(f"{self._losses} workers in a row died, perhaps for lack of memory")
        done, _ = wait(self._tickets, min(WAIT_SECONDS, self._proof.seconds_left), FIRST_COMPLETED)
        return [(self._tickets.pop(future), self._take_in(future)) for future in done]


@contextmanager
def on_this_machine(proof: Proof, jobs: int) -> Iterator[RemoteWorkers]:
    setup, pool = WorkerSetup.of(proof), ProcessPool()
    with ThreadPoolExecutor(jobs) as threads:
        try:
            for _ in range(jobs):  # now, so that they get ready while the first incumbent is sought
                pool.start_worker(setup)
            yield RemoteWorkers(proof, lambda request: threads.submit(pool.ask, setup, request), lambda: jobs)
        finally:
            pool.close()
