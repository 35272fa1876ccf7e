"""The worker processes of one machine. Any thread may give one a request."""

import threading

from .....problem.processes.child import Child
from .messages import WorkerSetup, WorkReply, WorkRequest

POLL_SECONDS = 0.1  # between looks at whether a busy worker still lives


class ProcessPool:
    def __init__(self) -> None:
        self._idle: dict[Child, str] = {}  # each with the key of its setup
        self._busy: set[Child] = set()
        self._is_closed = False
        self._lock = threading.RLock()

    def start_worker(self, setup: WorkerSetup) -> None:
        with self._lock:
            worker = Child(f"{__package__}.worker")
            worker.send(setup.pickled)
            self._idle[worker] = setup.key

    def _take_worker(self, setup: WorkerSetup) -> Child | None:
        with self._lock:
            if self._is_closed:
                return None
            for ended in [worker for worker in self._idle if worker.is_broken.is_set()]:
                ended.end()
                del self._idle[ended]
            if setup.key not in self._idle.values():
                self.start_worker(setup)
            worker = next(worker for worker, key in self._idle.items() if key == setup.key)
            del self._idle[worker]
            self._busy.add(worker)
            return worker

    def ask(self, setup: WorkerSetup, request: WorkRequest) -> WorkReply | None:
        """Wait for a worker's reply. None means that it died."""
        worker = self._take_worker(setup)
        if worker is None:
            return None
        worker.send(request)
        replies: list[WorkReply] = []
        while not replies and not worker.is_broken.is_set():
            replies = worker.messages(POLL_SECONDS)
        with self._lock:
            self._busy.remove(worker)
            self._idle[worker] = setup.key
        return replies[0] if replies else None

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in (*self._idle, *self._busy):
                worker.end()
