"""How objects show themselves at a prompt or in a notebook: briefly, and with no long array."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Floats

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_SHOWN_TOLLS = 5
ALL_DIGITS = 17  # of a double


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def brief(shown: object, *facts: str) -> str:
    """Empty facts are left out."""
    return f"<{type(shown).__name__}: {', '.join(filter(None, facts))}>"


def figure(name: str, value: float | None, form: str = ".8g") -> str:
    return "" if value is None else f"{name} {value:{form}}"


def toll_text(level: float, digits: int = ALL_DIGITS) -> str:
    return repr(float(level)).removesuffix(".0") if digits >= ALL_DIGITS else f"{level:.{digits}g}"


def tolls_text(tolls: object) -> str:
    """The first few, by link number. It must not fail on a method's answer, which is not checked yet."""
    try:
        if isinstance(tolls, Mapping) or hasattr(tolls, "items"):
            by_link = dict(tolls.items())
        else:
            by_link = dict(enumerate(np.asarray(tolls), start=1))
        entries = [f"{link}: {toll:.6g}" for link, toll in by_link.items() if toll]
    except (TypeError, ValueError):
        return f"tolls of type {type(tolls).__name__}"
    if len(entries) > MOST_SHOWN_TOLLS:
        entries[MOST_SHOWN_TOLLS:] = [f"and {len(entries) - MOST_SHOWN_TOLLS:,} more"]
    return f"tolls {{{', '.join(entries)}}}" if entries else "no tolls"


def frame_by_link(**columns: Floats) -> "DataFrame":
    """Its index, of link numbers, is named `link`, so a column can be given back as tolls or flows."""
    from pandas import DataFrame

    frame = DataFrame(columns)
    return frame.set_axis((frame.index + 1).rename("link"))
