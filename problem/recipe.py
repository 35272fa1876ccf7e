"""How an instance was loaded, so that a table can name it and a stored result can rebuild it."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from .options import IN_MEMORY, is_path, is_table, with_paths

_NUMBER = r"\d+(?:\.\d+)?(?:e[+-]\d+)?"
_NAME = re.compile(rf"(?P<source>.*?)(?: e(?P<elasticity>{_NUMBER}))?(?: x(?P<scale>{_NUMBER}))?", re.DOTALL)


def _is_path(source: str) -> bool:
    return os.path.isabs(source) or source.startswith("./")


def _storable(name: str, value: Any) -> Any:
    if is_table(name, value):
        return os.path.abspath(value) if is_path(name, value) else IN_MEMORY
    return value.item() if hasattr(value, "item") else value  # JSON takes no NumPy number


def _option_words(name: str, value: Any) -> str:
    shown = Path(value).name if is_path(name, value) else value
    if isinstance(value, Mapping):
        shown = " ".join(f"{role}={heading}" for role, heading in sorted(value.items()))
    elif isinstance(value, list):
        shown = " ".join(value)
    return f"{name.replace('_', ' ')} {format(shown, '.12g' if isinstance(shown, float) else '')}"


@dataclass(frozen=True)
class Recipe:
    """The arguments of `load_instance`, and the scale that followed. It knows nothing of later edits."""

    source: str  # a name, an absolute path, or IN_MEMORY
    options: Mapping[str, Any] = field(default_factory=dict)  # those that were given, or that instance.toml keeps
    demand_scale: float = 1.0

    @classmethod
    def of(cls, source: object, options: Mapping[str, Any]) -> Self:
        given = {name: _storable(name, value) for name, value in options.items() if value is not None}
        if not isinstance(source, str | os.PathLike):
            return cls(IN_MEMORY, given)
        return cls(os.path.abspath(source) if os.path.exists(source) else os.fspath(source), given)

    @classmethod
    def from_name(cls, name: str, elasticity: float = 0.0) -> Self:
        """What a name such as `braess e0.3 x1.5` tells. A name has only 12 digits of the elasticity."""
        parts = _NAME.fullmatch(name)
        assert parts is not None
        elasticity = elasticity or float(parts["elasticity"] or 0)
        return cls(parts["source"], {"elasticity": elasticity} if elasticity else {}, float(parts["scale"] or 1))

    @property
    def needs_python(self) -> bool:
        """Whether some part was never in a file."""
        return IN_MEMORY in (self.source, *self.options.values())

    @property
    def has_files(self) -> bool:
        return _is_path(self.source) or any(is_table(name, value) for name, value in self.options.items())

    def words(self, name: str) -> list[str]:
        """What sets the instance apart, beyond what its name already says."""
        told = self.from_name(name)
        untold = {key: value for key, value in self.options.items() if key not in told.options}
        if self.demand_scale != 1 and told.demand_scale == 1:
            untold["demand_scale"] = self.demand_scale
        return [_option_words(key, value) for key, value in untold.items()]

    def with_paths(self, moved: Callable[[str], str]) -> "Recipe":
        """With `moved` applied to each path."""
        options = with_paths(self.options, moved)
        return Recipe(moved(self.source) if _is_path(self.source) else self.source, options, self.demand_scale)
