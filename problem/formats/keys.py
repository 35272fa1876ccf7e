"""Holds the keys of a TOML file, or of a mapping from Python, to their types."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..options import NUMBER
from .text import read_text

TYPE_WORDS: dict[Any, str] = {int: "a whole number", NUMBER: "a number", str: "text", dict: "a table"}


def checked_keys(
    table: Mapping[str, Any], keys: Mapping[str, Any], place: str = "", type_words: Mapping[Any, str] = TYPE_WORDS
) -> dict[str, Any]:
    """`keys` has each key's type. A list around a type means one value or several, and gives a list."""
    checked = {}
    for key, value in table.items():
        if key not in keys:
            raise InputError(f"{place}{unknown('key', key, keys)}")
        several = isinstance(keys[key], list)
        kind = keys[key][0] if several else keys[key]
        values = value if several and isinstance(value, list) else [value]
        if not values or any(isinstance(each, bool) != (kind is bool) or not isinstance(each, kind) for each in values):
            words = type_words[kind] + (", or a list of them" if several else "")
            raise InputError(f"{place}'{key}' must be {words}, not {value!r}")
        checked[key] = values if several else value
    return checked


def located(error: InputError, path: Path) -> InputError:
    """Add the file, and the line if the error quotes a key that the file sets."""
    quoted = re.search(r"'(\w+)'", str(error))
    lines = enumerate(read_text(path).splitlines(), start=1)
    line = next((number for number, text in lines if quoted and re.search(rf"\b{quoted[1]}\s*[=\]]", text)), None)
    return InputError(f"{path}{f', line {line}' if line else ''}: {error}")
