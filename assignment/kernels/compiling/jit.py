"""The decorators that make a function a kernel."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

from ....problem.support.digests import sources_digest
from .caching import compiling_together, new_cache
from .linking import EntryCompiler, InnerCompiler
from .references import DIGEST_DIGITS, type_of

Function = TypeVar("Function", bound=Callable[..., Any])
KERNELS = Path(__file__).parents[1]


# Without Numba's runtime there is no reference counting, which otherwise costs more than the small kernels do. So a
# kernel can allocate nothing.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def entry(function: Function) -> Function:
    """A kernel that Python calls, always with the same types. It is cached, with all that it calls.

    Numba would look at the type of every array in every call, which takes longer than a small equilibrium does.
    """
    # Numba's cache misses a change to a callee in another file, which would run stale code after an update.
    for folder in dict.fromkeys([KERNELS, Path(function.__code__.co_filename).parent]):
        function.__qualname__ += f"_{sources_digest(folder)[:DIGEST_DIGITS]}"
    dispatcher: Any = numba.njit(nogil=True, pipeline_class=EntryCompiler, **_OPTIONS)(function)
    dispatcher._cache = new_cache(function)
    compiled = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with compiling_together():
                compiled = dispatcher.compile(tuple(map(type_of, arguments)))
        return compiled(*arguments)

    return cast(Function, _of_one_signature(call) if numba.config.BOUNDSCHECK else call)  # type: ignore[attr-defined]


def _of_one_signature(call: Callable[..., Any]) -> Callable[..., Any]:
    """When array bounds are checked, so is the promise that an entry's types never change."""
    signatures = set()

    def checked(*arguments: Any) -> Any:
        signatures.add(tuple(map(type_of, arguments)))
        if len(signatures) > 1:
            raise TypeError(f"{call.__name__} was called with different types: {signatures}")
        return call(*arguments)

    return checked


def _inner(function: Function, **options: Any) -> Function:
    dispatcher: Any = numba.njit(pipeline_class=InnerCompiler, **_INNER_OPTIONS, **options)(function)
    for_types = dispatcher.get_call_template
    # Numba would compile it once more for each constant that it is called with.
    dispatcher.get_call_template = lambda kinds, named: for_types(tuple(map(numba.types.unliteral, kinds)), named)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """A kernel for other kernels to call. Python cannot, since it has machine code only as part of an entry."""
    return _inner(function)


def inlined(function: Function) -> Function:
    """A kernel that is called so often that the call would cost more than its work."""
    return _inner(function, forceinline=True)


def reordering(function: Function) -> Function:
    """A kernel whose sums may be taken in any order, so that the processor can add several terms at once."""
    return _inner(function, fastmath={"reassoc"})


def instruction(generator: Callable[..., Any]) -> Callable[..., Any]:
    """Machine code of our own choosing. The generator gets Numba's typing context, and then the arguments' types."""
    return cast(Callable[..., Any], intrinsic(generator))
