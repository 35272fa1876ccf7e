"""The file of best-known schemes and bounds, which results/baseline/README.md describes."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from ...problem import DriverClass, InputError, Status
from ...problem.checking.records import field_values, is_well_typed
from ...problem.formats.text import parse_json, read_text
from ...problem.formats.writing import write_atomically
from ...problem.recipe import Recipe
from ...problem.scope import PLAIN, SiteRules
from ...problem.support.digests import PACKAGE
from ...problem.support.grouping import grouped

Json = dict[str, Any]
FORMAT = 1
ELASTIC_FORMAT = 2  # only for a file that holds elastic demand, which a reader of format 1 would take for fixed
RULES_FORMAT = 3  # only with sites, levels, existing tolls or classes, which an earlier reader would overlook
# Earlier releases never look at this file's format, but they refuse an entry that has no `case`.
RULES_CASE = "case_in_format_3"
SHIPPED = PACKAGE / "results" / "baseline" / "best_known.json"
FIGURES = ("tstt", "toll_gap", "lower_bound", "welfare", "social_cost_bound")
FIXED_DEMAND: Json = {"elasticity": 0.0, "welfare": None, "social_cost_bound": None}  # format 1 leaves these out


@dataclass(frozen=True)
class ProofRecord:
    """How to prove a bound again."""

    method: str
    tolerance: float
    seconds: float
    max_toll: float | None = None  # an entry that was stored without it is for the given max_toll, or the default
    command: str | None = None  # None if the problem needs a file, as of candidates or classes


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One problem's best scheme and best bound, which may come from different runs. Its fields are the file's keys."""

    instance: str
    k: int
    fingerprint: str
    case: str
    given_max_toll: float | None
    candidates: tuple[int, ...] | None
    lower_bound: float | None = None
    tstt: float
    toll_gap: float
    method: str
    status: Status
    tolls: tuple[tuple[int, float], ...]  # link numbers and levels
    proof: ProofRecord | None = None
    recipe: Recipe  # stored only if the instance's name does not tell it
    rules: SiteRules = PLAIN  # stored only with sites or levels
    classes: tuple[DriverClass, ...] = ()  # stored only if there are any
    # The rest is stored only with elastic demand.
    elasticity: float = 0.0
    welfare: float | None = None
    social_cost_bound: float | None = None

    @property
    def proved_bound(self) -> float | None:
        """As a social cost, whatever the demand."""
        return self.lower_bound if self.social_cost_bound is None else self.social_cost_bound

    @property
    def format(self) -> int:
        """The earliest that can hold it."""
        if self.classes or not self.rules.is_plain or "existing_tolls" in self.recipe.options:
            return RULES_FORMAT
        return FORMAT if self.welfare is None else ELASTIC_FORMAT

    @classmethod
    def from_json(cls, stored: Json, folder: Path) -> Self:
        """Its paths are relative to the folder."""
        candidates, proof = stored["candidates"], stored.get("proof")
        recipe = Recipe(**stored["recipe"]) if "recipe" in stored else _told_recipe(stored["instance"], stored)
        converted = {
            "case": stored.get(RULES_CASE) or stored["case"],
            "candidates": None if candidates is None else tuple(candidates),
            "status": Status(stored["status"]),
            "tolls": tuple((link, level) for link, level in stored["tolls"]),
            "proof": None if proof is None else ProofRecord(**proof),
            "rules": SiteRules.from_json(stored["rules"]) if "rules" in stored else PLAIN,
            "classes": tuple(DriverClass(**each) for each in stored.get("classes", ())),
            "recipe": recipe.with_paths(lambda path: os.path.abspath(folder / path)),
        }
        return cls(**field_values(cls, stored | converted | ({} if "welfare" in stored else FIXED_DEMAND)))

    def as_json(self, folder: Path = Path()) -> Json:
        stored = asdict(self) | {"recipe": asdict(self.recipe.with_paths(lambda path: _seen_from(folder, path)))}
        stored["rules"] = self.rules.as_json()
        if self.rules.is_plain:
            del stored["rules"]
        if not self.classes:
            del stored["classes"]
        if self.proof is None:
            del stored["proof"]
        if self.recipe == _told_recipe(self.instance, stored):
            del stored["recipe"]
        if self.format == RULES_FORMAT:
            stored[RULES_CASE] = stored.pop("case")
        return {key: value for key, value in stored.items() if self.welfare is not None or key not in FIXED_DEMAND}


def have_own_trips(classes: Sequence[DriverClass]) -> bool:
    """Only their file then gives them again. Classes with shares need none."""
    return any(each.share is None for each in classes)


def _told_recipe(name: str, stored: Json) -> Recipe:
    return Recipe.from_name(name, stored.get("elasticity", 0.0))


def _seen_from(folder: Path, path: str) -> str:
    try:
        return "./" + Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path


def read_best_known(path: Path = SHIPPED) -> dict[str, Entry]:
    """By case."""
    document = parse_json(read_text(path), path, finite=False)
    try:
        if document["format"] > RULES_FORMAT:
            raise ValueError(f"it has format {document['format']}, and this ktoll reads up to {RULES_FORMAT}")
        entries = [Entry.from_json(stored, path.parent) for stored in document["entries"]]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not a file of best-known schemes: {cause}") from error
    for number, entry in enumerate(entries, start=1):
        # `verify` names a figure that is NaN, as it does any other wrong one.
        figures: Json = {name: 0.0 for name in FIGURES if isinstance(getattr(entry, name), float)}
        if not is_well_typed(replace(entry, **figures)):
            raise InputError(f"{path}: entry {number}, for {entry.instance}, has a value of the wrong type")
    return {entry.case: entry for entry in entries}


def write_best_known(path: Path, entries: Iterable[Entry]) -> None:
    """One entry a line, so that a change to the file is easy to review."""
    entries = sorted(entries, key=lambda entry: (entry.instance, entry.k, entry.case))
    lines = ",\n".join(json.dumps(entry.as_json(path.parent)) for entry in entries)
    version = max((entry.format for entry in entries), default=FORMAT)
    write_atomically(path, f'{{"format": {version}, "entries": [\n{lines}\n]}}\n')


def by_fingerprint(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    return grouped(entries, lambda entry: entry.fingerprint)
