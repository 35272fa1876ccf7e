"""Checks of the values that callers give from Python. Each returns the value in its plain type, or names the fault."""

import math
import sys
from numbers import Integral, Real
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, first_few
from ..support.arrays import Floats, Indices
from .limits import MAX_MAGNITUDE

Kind = TypeVar("Kind")


def of_type(name: str, value: object, kind: type[Kind], remedy: str = "") -> Kind:
    if not isinstance(value, kind):
        advice = f"; {remedy}" if remedy else ""
        raise InputError(f"{name} must be of type {kind.__name__}, not {type(value).__name__}{advice}")
    return value


def as_path(name: str, value: object) -> Path:
    text = fspath(value) if isinstance(value, PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"{name} must be a path, not {value!r}")
    return Path(text)


def whole_number(name: str, value: Any, least: int) -> int:
    """A count. Python writes a large one as 1e6, so a float is accepted if it is whole."""
    if type(value) is int and value >= least:
        return value
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def _as_float(value: Any) -> float:
    """NaN, which fails every comparison, for whatever is not a real number."""
    if type(value) is float:
        return value
    try:
        return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        return math.nan


def positive_number(name: str, value: Any) -> float:
    """Above 0. Infinity is allowed, since it means "no limit"."""
    number = _as_float(value)
    if not number > 0:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return number


def amount(name: str, value: Any, *, infinite: bool = False) -> float:
    """At least 0, and finite unless `infinite` allows it."""
    number = _as_float(value)
    if not (0 <= number < MAX_MAGNITUDE or (infinite and number >= 0)):
        raise InputError(f"{name} must be a {'' if infinite else 'finite '}number, at least 0, not {value!r}")
    return number


def real_array(name: str, values: Any) -> Floats:
    """The values as doubles. An array of doubles is returned itself, so that an edit of it still takes effect."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them in")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"{array.dtype} is not a real number")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers: {error}") from error


def is_pandas(values: object, kind: str) -> bool:
    pandas = sys.modules.get("pandas")  # nothing is a Series unless the caller has loaded pandas
    return pandas is not None and isinstance(values, getattr(pandas, kind))


def check_same_rows(columns: dict[str, Any]) -> None:
    """Columns are read by position. A Series whose rows have been reordered fits only others in that same order."""
    for name, column in columns.items():
        if is_pandas(column, "Series") and not column.index.is_monotonic_increasing:
            for other_name, other in columns.items():
                if not (is_pandas(other, "Series") and other.index.equals(column.index)):
                    raise InputError(
                        f"{name} is a Series with an unsorted index, which {other_name} does not share; "
                        "give .sort_index() to go by its labels, or .to_numpy() to go by its order"
                    )


def check_length(name: str, array: np.ndarray, count: int, item: str) -> None:
    if array.shape != (count,):
        raise InputError(f"{name}: expected one for each of the {count} {item}s, got shape {array.shape}")


def check_amounts(name: str, array: Floats, item: str) -> None:
    """Every entry is finite and at least 0. The message counts items from 1."""
    if array.size and not (array.min() >= 0 and array.max() < MAX_MAGNITUDE):
        valid = (array >= 0) & (array < MAX_MAGNITUDE)
        places = first_few((np.nonzero(~valid)[-1] + 1).tolist())
        raise InputError(
            f"{name} must be finite and at least 0 (and below {MAX_MAGNITUDE:g}), and are not on {item} {places}"
        )


def position_array(name: str, values: Any) -> Indices:
    """A row of whole numbers. An array of 64-bit integers is returned itself."""
    if type(values) is np.ndarray and values.dtype == np.int64 and values.ndim == 1:
        return values
    numbers = real_array(name, values)
    is_mask = np.asarray(values).dtype.kind == "b"
    if is_mask or numbers.ndim != 1 or not (np.abs(numbers) < 2**53).all() or (numbers % 1).any():
        raise InputError(f"{name} must be a row of whole numbers, which are array positions")
    return numbers.astype(np.int64)


def check_positions(name: str, positions: Indices, count: int, within: str) -> None:
    outside = positions[(positions < 0) | (positions >= count)]
    if len(outside):
        raise InputError(
            f"{name} must hold positions in {within}, from 0 to {count - 1}, and it holds {first_few(outside.tolist())}"
        )
