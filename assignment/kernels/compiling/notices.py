"""Tells the user that kernels are being compiled, once however many kernels and processes there are."""

import logging
import threading
from collections.abc import Callable

# A warning reaches standard error even where no logging is set up.
log = logging.getLogger("ktoll.assignment.kernels.notices")  # the name that users know it by
COMPILING = "ktoll is compiling its kernels. This happens once, and takes up to about half a minute."
NOT_CACHED = (
    "ktoll cannot keep its compiled kernels, so every process compiles them again: %s. "
    "Set NUMBA_CACHE_DIR to a writable folder with free space."
)

_said: set[str] = set()
_saying = threading.Lock()
_say: Callable[..., None] = log.warning


def say_once(notice: str, *details: object) -> None:
    with _saying:
        if notice not in _said:
            _said.add(notice)
            _say(notice, *details)


def divert(say: Callable[..., None] = lambda *_: None) -> None:
    """For a child process, whose parent speaks for it. With no argument, the parent has used the same kernels."""
    global _say
    _say = say
