"""Workers on Dask. Each Dask thread drives a worker process, since threads would queue for Python's lock."""

import math
import pickle
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from .....problem.processes.scheduler import check_same_code, connect
from .....problem.support.digests import package_digest
from ...proof import Proof
from .interface import WorkersLost
from .messages import WorkerSetup, WorkReply, WorkRequest
from .pool import ProcessPool
from .remote import RemoteWorkers

RECOUNT_SECONDS = 2.0  # workers come and go
_POOL = ProcessPool()  # of the Dask worker that imports this


def _ask_on_worker(code: str, key: str, setup: bytes, request: bytes) -> WorkReply | None:
    check_same_code(code)
    return _POOL.ask(WorkerSetup(key, setup), pickle.loads(request))


class Cluster:
    def __init__(self, client: Any, address: str, setup: WorkerSetup) -> None:
        self._client, self._address, self._key = client, address, setup.key
        self._setup = client.submit(bytes, setup.pickled)  # sent once. Unlike scattered data, it outlives any worker
        self._threads, self._counted_at = 0, -math.inf

    @contextmanager
    def _asking_scheduler(self) -> Iterator[None]:
        lost = WorkersLost(f"lost the Dask scheduler at {self._address}")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise lost from error

    def size(self) -> int:
        """At least 1, so that a cluster that grows on demand sees some."""
        with self._asking_scheduler():
            if time.monotonic() > self._counted_at + RECOUNT_SECONDS:
                self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return max(self._threads, 1)

    def submit(self, request: WorkRequest) -> Future[WorkReply | None]:
        """Dask itself gives the item of a dead worker to another, a few times."""
        from distributed import KilledWorker

        reply: Future[WorkReply | None] = Future()

        def pass_on(task: Any) -> None:
            try:
                reply.set_result(task.result())
            except Exception as error:
                if task.cancelled() or isinstance(error, KilledWorker | OSError) or self._client.status != "running":
                    reply.set_result(None)
                else:
                    reply.set_exception(error)

        with self._asking_scheduler():
            arguments = (package_digest(), self._key, self._setup, pickle.dumps(request))
            self._client.submit(_ask_on_worker, *arguments, pure=False).add_done_callback(pass_on)
        return reply


@contextmanager
def on_cluster(proof: Proof, address: str) -> Iterator[RemoteWorkers]:
    with connect(address, proof.seconds_left) as client:
        cluster = Cluster(client, address, WorkerSetup.of(proof))
        yield RemoteWorkers(proof, cluster.submit, cluster.size)
