"""The options that describe an instance, declared once for `load_instance`, suites, instance.toml and the flags."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

NUMBER = (int, float)
IN_MEMORY = "given in Python"  # in place of a DataFrame
FROM_NETWORK = "network"  # in place of a file: the toll column of the network's own


def is_from_network(value: object) -> bool:
    return isinstance(value, str) and value == FROM_NETWORK


def _option(kind: Any) -> Any:
    """`kind` is its type in TOML. A list around a type means one value or several."""
    return field(default=None, metadata={"kind": kind})


def _file(*words: str) -> Any:
    """A path, or a DataFrame from Python. `words` are values with a meaning of their own, and so no paths."""
    return field(default=None, metadata={"kind": str, "words": words})


@dataclass(frozen=True, eq=False)
class Options:
    """What the user sets in place of the files' own tags and ktoll's assumptions. None leaves it to them."""

    trips: Any = _file()
    nodes: Any = _file()
    distance_factor: float | None = _option(NUMBER)
    toll_factor: float | None = _option(NUMBER)
    first_thru_node: int | None = _option(int)
    matrix: str | None = _option(str)
    zones: str | None = _option(str)
    length_unit: str | None = _option(str)
    speed_unit: str | None = _option(str)
    columns: Mapping[str, str] | None = _option(dict)  # by role: its heading
    ignore: Sequence[str] | None = _option([str])  # headings, files and settings
    elasticity: float | None = _option(NUMBER)
    existing_tolls: Any = _file(FROM_NETWORK)
    classes: Any = _file()  # from Python, also a list of DriverClass

    @property
    def has_classes(self) -> bool:
        """An empty list means none, whatever instance.toml says."""
        return bool(self.classes) if isinstance(self.classes, list | tuple) else self.classes is not None

    @property
    def reads_toll_column(self) -> bool:
        return bool(self.toll_factor) or is_from_network(self.existing_tolls)

    def given(self) -> dict[str, Any]:
        return {name: value for name in KINDS if (value := getattr(self, name)) is not None}


KINDS: dict[str, Any] = {option.name: option.metadata["kind"] for option in fields(Options)}
_FILE_WORDS = {option.name: option.metadata["words"] for option in fields(Options) if "words" in option.metadata}


def is_table(name: str, value: object) -> bool:
    """Whether this value of an option is a file or a DataFrame."""
    return name in _FILE_WORDS and not (isinstance(value, str) and value in _FILE_WORDS[name])


def is_path(name: str, value: object) -> bool:
    return is_table(name, value) and isinstance(value, str | os.PathLike) and value != IN_MEMORY


def with_paths(options: Mapping[str, Any], moved: Callable[[Any], Any]) -> dict[str, Any]:
    """With `moved` applied to each path. Keys that are no options are kept as they are."""
    return {name: moved(value) if is_path(name, value) else value for name, value in options.items()}


def as_flags(options: Mapping[str, Any]) -> list[str]:
    """The words that give these options on the command line."""
    words = []
    for name, value in options.items():
        if name == "columns":
            name, value = "column", [f"{role}={heading}" for role, heading in value.items()]
        for each in value if isinstance(value, list) else [value]:
            words += [f"--{name.replace('_', '-')}", str(each)]
    return words
