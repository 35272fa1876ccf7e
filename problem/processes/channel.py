"""Pickled messages between two processes, and a child's end of them."""

import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any


class Channel:
    """A thread does the reading, so that a search never waits. Any thread may send."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.received: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.is_broken = threading.Event()  # set once all that the other process sent has been received
        self._outgoing, self._writing = outgoing, threading.Lock()
        threading.Thread(target=self._read, args=(incoming,), daemon=True).start()

    def _read(self, incoming: IO[bytes]) -> None:
        try:
            with suppress(EOFError, OSError, pickle.UnpicklingError), incoming:
                while True:
                    self.received.put(pickle.load(incoming))
        finally:
            self.is_broken.set()

    def _write(self, pickled: bytes) -> None:
        with self._writing, suppress(OSError):  # the reader notices a process that has died
            self._outgoing.write(pickled)
            self._outgoing.flush()

    def send(self, message: Any) -> None:
        """When this returns the message has left, so it arrives even if this process then crashes."""
        self._write(pickle.dumps(message))

    def messages(self, seconds: float = 0.0) -> list[Any]:
        """Those that have come, after waiting at most this long for the first."""
        try:
            first = self.received.get(timeout=seconds)
        except queue.Empty:
            return []
        return [first, *(self.received.get() for _ in range(self.received.qsize()))]


def channel_to_parent(clean_up: Callable[[], object] = lambda: None) -> Channel:
    """It breaks when the parent dies, even by `kill -9`, and then this process cleans up and ends.

    It takes over standard input and output. Whatever a library reads or prints from now on stays out of it.
    """
    channel = Channel(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # What is printed is not lost if the process is stopped, and no letter is an error on a console that lacks it.
    sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")  # type: ignore[union-attr]

    def end_with_channel() -> None:
        channel.is_broken.wait()
        with suppress(OSError):
            clean_up()
        os._exit(0)

    threading.Thread(target=end_with_channel, daemon=True).start()
    return channel
