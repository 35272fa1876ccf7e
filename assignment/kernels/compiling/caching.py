"""Numba's cache, made to survive damaged files and a full disk, and to let one process compile for all."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock

from .notices import COMPILING, NOT_CACHED, say_once

LOCK_NAME = "ktoll-compiling.lock"
LONGEST_WAIT_SECONDS = 300.0  # for another process to compile: after that it is taken to be suspended


class _CompileLock:
    """The right to compile. A process takes it at the first kernel that it misses, and keeps it to the block's end."""

    def __init__(self) -> None:
        self._depth = 0
        self._is_taken = False
        self._locks = ExitStack()

    @contextmanager
    def block(self) -> Iterator[None]:
        with global_compiler_lock:  # so one thread at a time is here
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
                if self._depth == 0:
                    self._is_taken = False
                    self._locks.close()

    def take(self) -> None:
        from filelock import FileLock  # slow to import, and seldom needed

        if self._is_taken:
            return
        self._is_taken = True
        # The lock only saves work, so a time-out, or a file system that has no locks, is no reason to stop.
        with suppress(OSError, RuntimeError):
            folder = FunctionCache(new_cache).cache_path  # one for all kernels, whichever folders theirs are
            self._locks.enter_context(FileLock(Path(folder, LOCK_NAME), timeout=LONGEST_WAIT_SECONDS))


_compile_lock = _CompileLock()
compiling_together = _compile_lock.block
"""One process compiles all that such a block misses, since entries share callees that only it has compiled."""


class _SturdyCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba compiles the kernel if this gives None."""
        if (compiled := self._load_if_sound(signature, context)) is not None:
            return compiled
        say_once(COMPILING)
        _compile_lock.take()
        if (compiled := self._load_if_sound(signature, context)) is None:  # unless another process has just made it
            self._drop_damaged_index()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            self._drop_index()  # Numba writes it first, so it may now name a file of older code
            cause = getattr(error, "strerror", None) or error
            say_once(NOT_CACHED, f"writing in {self.cache_path} failed ({cause})")

    def _load_if_sound(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            return super().load_overload(signature, context)
        return None

    def _drop_damaged_index(self) -> None:
        """Saving reads it. A sound one stays, as it may list code for other processors."""
        try:
            self._cache_file._load_index()
        except Exception:
            self._drop_index()

    def _drop_index(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


class _NoCache(NullCache):
    def load_overload(self, _signature: Any, _context: Any) -> None:
        say_once(NOT_CACHED, "it can write neither beside the package nor in the user's cache")


def new_cache(function: Callable[..., Any]) -> FunctionCache | NullCache:
    try:
        return _SturdyCache(function)
    except RuntimeError:  # no folder is writable
        return _NoCache()
