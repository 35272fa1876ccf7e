"""Processes that talk over their standard input and output, and that end when their parent does."""

import os
import pickle
import queue
import threading
from contextlib import suppress
from typing import IO, Any

from .pipes import pipes_to_parent, start_module


class Channel:
    """Pickled messages to and from another process. Threads do the waiting, so that a search never does."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.received: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.to_send: queue.SimpleQueue[Any] = queue.SimpleQueue()  # None ends the channel
        self.is_broken = threading.Event()
        threading.Thread(target=self._read, args=(incoming,), daemon=True).start()
        threading.Thread(target=self._write, args=(outgoing,), daemon=True).start()

    def _read(self, incoming: IO[bytes]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), incoming:
            while True:
                self.received.put(pickle.load(incoming))
        self.is_broken.set()

    def _write(self, outgoing: IO[bytes]) -> None:
        with suppress(OSError), outgoing:
            while (message := self.to_send.get()) is not None:
                pickle.dump(message, outgoing)
                outgoing.flush()


class Child:
    """A process that runs a module, whose `channel_to_parent` is the other end of `channel`."""

    def __init__(self, module: str) -> None:
        self._process = start_module(module)
        assert self._process.stdin is not None and self._process.stdout is not None
        self.channel = Channel(self._process.stdout, self._process.stdin)

    def end(self) -> None:
        self._process.kill()
        self.channel.to_send.put(None)
        self._process.wait()


def channel_to_parent() -> Channel:
    """It breaks when the parent dies, even by `kill -9`, and then this process ends."""
    channel = Channel(*pipes_to_parent())

    def end_with_channel() -> None:
        channel.is_broken.wait()
        os._exit(0)

    threading.Thread(target=end_with_channel, daemon=True).start()
    return channel
