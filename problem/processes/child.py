"""A child process as its parent sees it. It starts and ends in the same way on every system."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

import psutil

from .channel import Channel

# One for each library that may run threads. VECLIB is Apple's Accelerate, which NumPy and SciPy use on macOS.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
ONE_THREAD = dict.fromkeys((*THREAD_LIMITS, "NUMBA_NUM_THREADS"), "1")
DRAIN_SECONDS = 1.0  # to read what an ended child left in its pipe, which a child of its own may still hold open


def start_module(module: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """It runs on one thread, and apart from the terminal's process group, so that Ctrl-C reaches its parent alone."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
        start_new_session=True,  # which Windows ignores
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # which only Windows has
    )


class Child(Channel):
    """The channel to a new process that runs a module. Its `channel_to_parent` is the other end."""

    def __init__(self, module: str, *arguments: str) -> None:
        self._process = start_module(module, *arguments)
        assert self._process.stdin is not None and self._process.stdout is not None
        super().__init__(self._process.stdout, self._process.stdin)
        self._unsent: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()  # None closes the pipe
        threading.Thread(target=self._write_unsent, daemon=True).start()

    def _write_unsent(self) -> None:
        with suppress(OSError), self._outgoing:
            for pickled in iter(self._unsent.get, None):
                self._write(pickled)

    def send(self, message: Any) -> None:
        """It returns at once, since a child reads nothing while it starts."""
        self._unsent.put(pickle.dumps(message))

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            child = psutil.Process(self._process.pid)
            return [child, *child.children(recursive=True)]
        return []

    def end(self) -> None:
        """Kill it and its children. What it had sent can still be received."""
        for member in self._family() if self.is_alive else ():
            with suppress(psutil.Error):
                member.kill()
        self._process.kill()  # in case the system would not list it
        self._process.wait()
        self._unsent.put(None)
        self.is_broken.wait(DRAIN_SECONDS)
