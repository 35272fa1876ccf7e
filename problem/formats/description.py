"""What the user says of a folder: the options that are given, over those that its instance.toml keeps."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..checking.values import amount
from ..errors import InputError
from ..instance import checked_elasticity
from ..options import KINDS, Options, with_paths
from .keys import checked_keys, located
from .tables.roles import checked_columns
from .tables.units import LENGTH_UNITS, SPEED_UNITS, named_unit
from .text import parse_toml, read_text

FILE_NAME = "instance.toml"
ZONE_RULES = ("block", "pass")


def _checked_names(ignore: Any) -> list[str]:
    names = [ignore] if isinstance(ignore, str) else ignore
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"'ignore' must be a list of headings and file names, not {ignore!r}")
    return [name.strip() for name in names]


def checked_options(options: Options) -> Options:
    """With units and roles in their one spelling, and paths as Path."""
    for name in ("distance_factor", "toll_factor", "first_thru_node"):
        if (value := getattr(options, name)) is not None:
            amount(name, value)
    if options.elasticity is not None:
        checked_elasticity(options.elasticity)
    if options.zones is not None and (not isinstance(options.zones, str) or options.zones not in ZONE_RULES):
        raise InputError(f"zones must be 'block' or 'pass', not {options.zones!r}")
    if options.zones == "pass" and (options.first_thru_node or 1) > 1:
        raise InputError("--zones pass opens every node, and --first-thru-node closes some; give one of them")
    length, speed = options.length_unit, options.speed_unit
    return replace(
        Options(**with_paths(options.given(), Path)),
        length_unit=None if length is None else named_unit("length", length, LENGTH_UNITS),
        speed_unit=None if speed is None else named_unit("speed", speed, SPEED_UNITS),
        columns=None if options.columns is None else checked_columns(options.columns) or None,
        ignore=None if options.ignore is None else _checked_names(options.ignore) or None,
    )


def description_of(source: Path) -> Path:
    """Where the instance.toml of a folder, or of a network file in it, is or would be."""
    folder = source if source.is_dir() else source.parent
    return next(iter(sorted(folder.glob("[iI][nN][sS][tT][aA][nN][cC][eE].[tT][oO][mM][lL]"))), folder / FILE_NAME)


def read_description(path: Path) -> Options:
    """Its paths are relative to its folder."""
    document = {key: value for key, value in parse_toml(read_text(path), path).items() if value != []}
    try:
        columns = document.get("columns")
        if late := [key for key in columns if key in KINDS.keys() - {"trips"}] if isinstance(columns, dict) else []:
            raise InputError(f"'{late[0]}' stands under [columns]; move it above that line")
        settings = with_paths(checked_keys(document, KINDS), lambda name: path.parent / name)
        return checked_options(Options(**settings))
    except InputError as error:
        raise located(error, path) from None


def overruled(kept: Options, given: Options) -> Options:
    """Each role in `columns` is an option of its own, and the names to ignore add up."""
    merged = kept.given() | given.given()
    said = given.columns or {}
    merged["columns"] = {**(kept.columns or {}), **said}
    merged["ignore"] = list(dict.fromkeys((*(kept.ignore or ()), *(given.ignore or ()))))
    return checked_options(Options(**merged))


def _assignment(key: str, value: Any) -> str:
    """JSON's text, numbers and lists are TOML's too."""
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def description_text(options: Options, folder: Path, remarks: Iterable[str], unread: list[str]) -> str:
    """What is not read is only proposed for `ignore`, since it is for the user to know that it does not matter."""
    settings = with_paths(options.given(), lambda path: Path(os.path.relpath(path, folder)).as_posix())
    columns: Mapping[str, str] = settings.pop("columns", {})
    lines = ["# How ktoll reads this folder. Options on the command line overrule it."]
    lines += [f"# {' '.join(remark.split())}" for remark in remarks]
    lines += [_assignment(key, value) for key, value in settings.items()]
    if unread:
        lines += ["", "# Not used. If none of these matters, list them so, and the note on them goes:"]
        lines.append("# " + _assignment("ignore", [*settings.get("ignore", ()), *unread]))
    if columns:
        lines += ["", "[columns]", *(_assignment(role, heading) for role, heading in columns.items())]
    return "\n".join(lines) + "\n"
