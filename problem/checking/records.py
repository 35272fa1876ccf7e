"""Holds a record that was read from a file to the type hints of its class."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from math import inf, isfinite
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

Check = Callable[[Any], bool]
_PLAIN: dict[Any, Check] = {
    Any: lambda _: True,
    int: lambda value: type(value) is int,  # so not a bool
    float: lambda value: type(value) in (int, float) and isfinite(value),
}
UNBOUNDED = "toll_gap"  # the one figure that can be infinite: where the system optimum takes no time


def _is_unbounded_float(value: Any) -> bool:
    return value == inf or _PLAIN[float](value)


def _record_check(kind: type, names: list[str]) -> Check:
    hints = get_type_hints(kind)
    checks = [(name, _is_unbounded_float if name == UNBOUNDED else _check_for(hints[name])) for name in names]
    return lambda value: isinstance(value, kind) and all(check(getattr(value, name)) for name, check in checks)


def _container_check(kind: type, parts: tuple[Any, ...]) -> Check:
    checks = [_check_for(part) for part in parts if part is not Ellipsis]

    def has_right_parts(value: Any) -> bool:
        if issubclass(kind, Mapping):
            return all(map(checks[0], value)) and all(map(checks[1], value.values()))
        if kind is tuple and Ellipsis not in parts:
            return len(value) == len(checks) and all(check(part) for check, part in zip(checks, value, strict=True))
        return all(map(checks[0], value))

    return lambda value: isinstance(value, kind) and has_right_parts(value)


@cache
def _check_for(hint: Any) -> Check:
    """Built once for each hint, since a folder's traces hold millions of numbers."""
    origin, parts = get_origin(hint), get_args(hint)
    if hint in _PLAIN:
        return _PLAIN[hint]
    if origin in (Union, UnionType):
        checks = [_check_for(part) for part in parts]
        return lambda value: any(check(value) for check in checks)
    if origin is Literal:
        return lambda value: value in parts
    if origin is not None:
        return _container_check(origin, parts)
    if hasattr(hint, "_fields"):  # a named tuple
        return _record_check(hint, list(hint._fields))
    if isinstance(hint, type) and is_dataclass(hint):
        return _record_check(hint, [field.name for field in fields(hint)])
    return lambda value: isinstance(value, hint)


def is_well_typed(record: object) -> bool:
    """Whether every field, at any depth, has the type that its class declares. A float must be finite."""
    kind: Any = type(record)
    return _check_for(kind)(record)


def field_values(kind: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that are named as the fields of a dataclass are. Raises KeyError if one is missing."""
    return {field.name: values[field.name] for field in fields(kind)}
