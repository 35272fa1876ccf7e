"""Runs tasks on Dask distributed. Tasks and records travel through the scheduler, so no files are shared."""

import pickle
import threading
from collections.abc import Generator
from itertools import islice

from ..problem import InputError, Status
from .methods import package_digest
from .record import Record, new_record
from .supervisor import Supervisor
from .task import Task

CONNECT_SECONDS = 15
IN_FLIGHT = 2000  # enough to keep a large cluster busy, and few enough to spare the scheduler's memory
_local = threading.local()


def _run_on_worker(code: str, pickled: bytes) -> Record:
    from distributed import get_worker

    if code != package_digest():
        raise InputError("a Dask worker has another version of ktoll; install the same one everywhere")
    if not hasattr(_local, "supervisor"):
        _local.supervisor = Supervisor(get_worker().state.nthreads)
    return _local.supervisor.run(pickle.loads(pickled))


def run_on_cluster(tasks: list[Task], address: str) -> Generator[tuple[Task, Record | None], None, None]:
    """Dask gives the run of a worker that dies to another worker."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--scheduler needs the dask extra; in the checkout, run: pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        waiting, running, finished = iter(tasks), {}, as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for task in islice(waiting, count):
                future = client.submit(_run_on_worker, task.code, pickle.dumps(task), pure=False)
                running[future.key] = task
                finished.add(future)

        submit(IN_FLIGHT)
        for future in finished:
            task = running.pop(future.key)
            try:
                record = future.result()
            except KilledWorker:
                record = new_record(task, {"status": str(Status.ERROR), "notes": ["every worker that ran it died"]})
            yield task, record
            submit(1)
