"""Runs tasks in a worker process, and stops it if a method hangs or takes too much memory."""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

import psutil

from ..problem import Status
from .record import Record, new_record
from .task import Task

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
GRACE_SECONDS, GRACE_SHARE = 5.0, 0.25  # how far past its limit a method may run before it is taken to hang
LOADING_SECONDS = 120.0
POLL_SECONDS = 0.1
MEMORY_SHARE = 0.8  # of the machine's memory, split among the jobs, when a suite sets no limit


def longest_seconds(task: Task) -> float:
    return task.time_limit * (1 + GRACE_SHARE) + GRACE_SECONDS


def _relay(replies: IO[bytes], messages: "queue.Queue[Any]") -> None:
    with suppress(EOFError, pickle.UnpicklingError, OSError), replies:
        while True:
            messages.put(pickle.load(replies))
    messages.put(None)


class Supervisor:
    """Keeps one worker alive between tasks, since starting one takes longer than many runs do."""

    def __init__(self, jobs: int = 1) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._messages: queue.Queue[Any] = queue.Queue()
        self._memory = MEMORY_SHARE * psutil.virtual_memory().total / jobs

    def _family(self, process: "subprocess.Popen[bytes]") -> list[psutil.Process]:
        with suppress(psutil.Error):
            worker = psutil.Process(process.pid)
            return [worker, *worker.children(recursive=True)]
        return []

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            for member in self._family(process) if process.poll() is None else ():
                with suppress(psutil.Error):
                    member.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]

    def _send(self, task: Task) -> "subprocess.Popen[bytes]":
        if self._process is None or self._process.poll() is not None:
            command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
            pipe = subprocess.PIPE
            # In a session of its own, so that Ctrl-C reaches the runner alone and no half-run is stored.
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, env=os.environ | ONE_THREAD, start_new_session=True
            )
            self._messages = queue.Queue()
            threading.Thread(target=_relay, args=(self._process.stdout, self._messages), daemon=True).start()
        process = self._process
        assert process.stdin is not None
        with suppress(OSError):  # a worker that has died says so through its other pipe
            pickle.dump(task, process.stdin)
            process.stdin.flush()
        return process

    def _resident_bytes(self, process: "subprocess.Popen[bytes]") -> int:
        with suppress(psutil.Error):
            return sum(member.memory_info().rss for member in self._family(process))
        return 0

    def run(self, task: Task) -> Record:
        process, started, deadline = self._send(task), math.inf, math.inf
        memory = task.memory_limit_gb * 1e9 if task.memory_limit_gb else self._memory
        while True:
            try:
                message = self._messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if time.monotonic() > deadline:
                    status, cause = Status.TIME_LIMIT, "stopped: the method ran on past its time limit"
                    break
                if self._resident_bytes(process) > memory:
                    status, cause = Status.ERROR, f"stopped: out of memory, at more than {memory / 1e9:.3g} GB"
                    break
                continue
            if isinstance(message, dict):
                return new_record(task, message)
            if message is None:
                code = process.wait()
                ending = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
                status, cause = Status.ERROR, f"the process died with {ending}"
                break
            started = time.monotonic() if message == "running" else started
            deadline = time.monotonic() + {"loading": LOADING_SECONDS, "running": longest_seconds(task)}.get(
                message, math.inf
            )
        self.stop()
        return new_record(
            task, {"status": str(status), "notes": [cause], "seconds": max(time.monotonic() - started, 0.0)}
        )
