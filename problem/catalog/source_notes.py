"""Notes what the source of a public network says of it, and its files do not. The facts are in collection.toml."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..formats.read_report import ReadReport
from .collection import manifest


def _entry_with(file: str) -> dict[str, Any]:
    """By the file's name, so that it is known in any folder."""
    name = Path(file).name
    return next((entry for entry in manifest()["networks"].values() if name in entry["files"]), {})


def _factors_note(stated: dict[str, float], applied: dict[str, float]) -> str:
    factors = " and ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in stated.items())
    options = " ".join(f"--{name.replace('_', '-')} {value:g}" for name, value in stated.items())
    here = "other factors are used here" if any(applied.values()) else "they are not applied here"
    return f"its source has {factors}, and {here}; {options} gives the source's costs"


def source_notes(report: ReadReport) -> Iterator[str]:
    """For the files that were read. Notes stay on a scaled instance, so each must be true at any demand scale."""
    entry = _entry_with(report.files.get("network", ""))
    if (stated := entry.get("factors")) and stated != report.factors:
        yield _factors_note(stated, report.factors)
    has_own_trips = _entry_with(report.files.get("trips", "")) is entry
    if has_own_trips and (hours := entry.get("trip_hours")):
        yield (
            f"its source's trips cover {hours:g} hours and its capacities one, "
            f"so the load of one hour is the file's trips at a demand scale of {1 / hours:.3g}"
        )
    yield from entry.get("remarks", ())
