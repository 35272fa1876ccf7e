"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache misses a change to a callee in another file, which would run stale code after an update.
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_DIGEST = hashlib.sha256(b"".join(source for source in _SOURCES if b".jit import kernel" in source)).hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    Without Numba's runtime there is no reference counting, which otherwise costs more than the small kernels do.
    """
    function.__qualname__ += f"_{_DIGEST}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable, so compile in every process
        return cast(Function, numba.njit(**options)(function))
