"""Runs tasks on Dask distributed. Tasks and records travel through the scheduler, so no files are shared."""

import math
import pickle
import threading
from collections.abc import Generator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from ...problem import InputError, Status
from ...problem.processes.scheduler import check_same_code, connect
from ..task import Task
from .outcome import RunOutcome
from .record import Run
from .supervisor import NotStarted, Supervisor

IN_FLIGHT = 2000  # enough to keep a large cluster busy, and few enough to spare the scheduler's memory
_local = threading.local()


def _run_on_worker(code: str, pickled: bytes) -> Run | NotStarted:
    from distributed import get_worker

    check_same_code(code)
    if not hasattr(_local, "supervisor"):
        # Dask does not count a child process against its worker's memory limit, though the cluster may.
        worker = get_worker()
        _local.supervisor = Supervisor(worker.state.nthreads, worker.memory_manager.memory_limit or math.inf)
    return _local.supervisor.run(pickle.loads(pickled))


def run_on_cluster(tasks: list[Task], address: str) -> Generator[tuple[Task, Run | NotStarted | None], None, None]:
    """Dask gives the run of a worker that dies to another worker."""
    with connect(address) as client:
        from distributed import KilledWorker, as_completed
        from distributed.comm import CommClosedError

        waiting = iter(tasks)
        running: dict[object, Task] = {}  # by the key of its future
        finished = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for task in islice(waiting, count):
                future = client.submit(_run_on_worker, task.code, pickle.dumps(task), pure=False)
                running[future.key] = task
                finished.add(future)

        def outcome(future: Any) -> tuple[Task, Run | NotStarted]:
            task = running.pop(future.key)
            try:
                return task, future.result()
            except KilledWorker:
                return task, Run.of(task, RunOutcome(status=Status.ERROR, notes=("every worker that ran it died",)))

        stored = 0
        try:
            submit(IN_FLIGHT)
            for future in finished:
                yield outcome(future)
                stored += 1
                submit(1)
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise InputError(
                f"lost the Dask scheduler at {address}, with {len(tasks) - stored} of {len(tasks)} runs to do. "
                "The finished runs are stored; run the suite again to resume."
            ) from error
