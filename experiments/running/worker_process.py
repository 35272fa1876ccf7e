"""A worker process as its supervisor sees it: something to write to, read from, weigh and end."""

import os
import pickle
import queue
import re
import signal
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from ...problem.processes.pipes import start_module
from .messages import RunRequest, ScoreRequest

DRAIN_SECONDS = 1.0  # to read what an ended worker left in its pipe, which a child of its own may still hold open


class WorkerProcess:
    def __init__(self) -> None:
        handle, dump_path = tempfile.mkstemp(prefix="ktoll-stack-")
        os.close(handle)
        self._dump_path = Path(dump_path)
        self.dump = ""  # once it has ended: the stack that it wrote, if it hung or crashed
        self._process = start_module(f"{__package__}.worker", dump_path)
        self._messages: queue.Queue[Any] = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        replies = self._process.stdout
        assert replies is not None
        with suppress(EOFError, pickle.UnpicklingError, OSError), replies:
            while True:
                self._messages.put(pickle.load(replies))

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            worker = psutil.Process(self._process.pid)
            return [worker, *worker.children(recursive=True)]
        return []

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: RunRequest | ScoreRequest) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # a worker that has died is noticed by `is_alive`
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> list[Any]:
        """The messages that have come, after waiting at most this long for the first."""
        try:
            first = self._messages.get(timeout=seconds)
        except queue.Empty:
            return []
        return [first, *(self._messages.get() for _ in range(self._messages.qsize()))]

    def peak_bytes(self) -> int:
        """The most memory that the worker itself has ever held, on Linux. Elsewhere 0: weighings must do."""
        with suppress(OSError):
            status = Path(f"/proc/{self._process.pid}/status").read_text(encoding="utf-8", errors="replace")
            if peak := re.search(r"VmHWM:\s*(\d+) kB", status):
                return 1024 * int(peak[1])
        return 0

    def resident_bytes(self) -> int:
        """What the worker and its children hold now."""
        total = 0
        for member in self._family():
            with suppress(psutil.Error):  # one child that has just ended must not hide the others
                total += member.memory_info().rss
        return total

    def ending(self) -> str:
        code = self._process.wait()
        return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"

    def end(self) -> None:
        """Kill it and its children. What it had sent can still be received."""
        for member in self._family() if self.is_alive else ():
            with suppress(psutil.Error):
                member.kill()
        self._process.wait()
        self._reader.join(DRAIN_SECONDS)
        with suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]
        with suppress(OSError):
            self.dump = self._dump_path.read_text(encoding="utf-8", errors="replace")
            self._dump_path.unlink()
