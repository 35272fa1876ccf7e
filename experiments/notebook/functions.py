"""Packs a function of a cell or a script, with all that it refers to, so that a worker can run it."""

import io
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ...problem import InputError
from ...problem.support.digests import digest

DIGEST_DIGITS = 64  # stored runs tell a function's versions apart by a digest of this length
LIBRARY_FOLDERS = ("site-packages", "dist-packages")
CACHED_FUNCTION = type(lru_cache(print))


class Packed(NamedTuple):
    pickled: bytes
    digest: str  # changes with the function's code, and with every value and function that it refers to


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**settings)(function)


class _Pickler(cloudpickle.Pickler):
    """A function with a cache would go by its name alone, which means nothing to a worker."""

    def reducer_override(self, value: Any) -> Any:
        own_modules = ("__main__", *cloudpickle.list_registry_pickle_by_value())
        if isinstance(value, CACHED_FUNCTION) and value.__module__ in own_modules:
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


class _PlacelessPickler(_Pickler):
    """Leaves out where code was typed, which changes with each kernel though the method does not."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
            counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags
            return tuple, ((value.co_code, value.co_exceptiontable, value.co_consts, names, counts),)
        return super().reducer_override(value)


def _is_users_own(name: str, module: ModuleType, function: Callable[..., Any]) -> bool:
    """Whether it is the function's module or lies below the working folder, and is no installed library."""
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py") or name.partition(".")[0] in ("ktoll", "__main__"):
        return False
    path = Path(file)
    if set(path.parts) & set(LIBRARY_FOLDERS) or path.is_relative_to(sysconfig.get_path("stdlib")):
        return False
    return module.__name__ == name and (name == function.__module__ or path.is_relative_to(Path.cwd()))


@contextmanager
def _own_modules_by_value(function: Callable[..., Any]) -> Iterator[None]:
    """By name alone, a worker might not find them, and an edit of one would not be noticed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and name not in registered and _is_users_own(name, module, function)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def packed(function: Callable[..., Any], name: str) -> Packed:
    pickled, placeless = io.BytesIO(), io.BytesIO()
    try:
        with _own_modules_by_value(function):
            _Pickler(pickled).dump(function)
            _PlacelessPickler(placeless).dump(function)
    except Exception as error:  # pickling runs the code of whatever the function refers to
        raise InputError(
            f"the method {name} cannot be sent to a worker process: {error}. "
            "Make engines, solvers and open files inside the function, not outside it."
        ) from error
    return Packed(pickled.getvalue(), digest(placeless.getvalue(), DIGEST_DIGITS))
