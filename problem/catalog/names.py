"""Turns a name, a path or DataFrames into an Instance."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ..by_link import Tolls
from ..classes import DriverClass
from ..errors import InputError, unknown
from ..formats.classes.table import read_classes
from ..formats.description import checked_options, description_of, overruled, read_description
from ..formats.finding.folder import has_network
from ..formats.read_report import ReadReport
from ..formats.reading import File, read_files
from ..formats.text import simplified
from ..instance import TWICE_ELASTIC, Instance, checked_elasticity, is_elastic, with_notes
from ..options import KINDS, Options
from ..recipe import Recipe
from .built import PATTERNS, TOWN, PlantedName, built_instance, is_built_name, planted_name
from .collection import cache_folder, public_name
from .existing_tolls import with_existing_tolls
from .source_notes import source_notes

if TYPE_CHECKING:
    from pandas import DataFrame

BUNDLED = Path(__file__).with_name("instances")


def instance_folders(name: str | None = None) -> list[Path]:
    """The folders that this name, or any, can stand for, in order of precedence: bundled, under KTOLL_DATA, fetched."""
    roots = [BUNDLED, *(Path(root) for root in os.environ.get("KTOLL_DATA", "").split(os.pathsep) if root)]
    found: dict[str, Path] = {}
    for root in (*roots, cache_folder()):
        for folder in sorted(root.iterdir()) if root.is_dir() else ():
            if name is not None and simplified(folder.name) != simplified(name):
                continue
            readable = folder.is_dir() and os.access(folder, os.R_OK | os.X_OK)
            if (
                readable
                and not folder.name.startswith(".")
                and (description_of(folder).is_file() or has_network(folder))
            ):
                found.setdefault(simplified(folder.name), folder)
    return list(found.values())


def _locate(source: str) -> Path:
    if source and os.path.exists(source):
        return Path(source)
    if os.sep in source or "/" in source:
        raise InputError(f"{source}: no such file or folder")
    if folders := instance_folders(source):
        return folders[0]
    if name := public_name(source):
        raise InputError(f"{name} is a public network that is not on this machine; run: ktoll fetch {name}")
    raise InputError(unknown("instance", source, [folder.name for folder in instance_folders()] + list(PATTERNS)))


def _name_of(path: Path) -> str:
    if path.is_dir():
        return Path(os.path.abspath(path)).name
    return re.sub(r"[\W_]*(net|network|links?)$", "", path.stem, flags=re.IGNORECASE) or _name_of(path.parent)


def load_instance(
    source: "File | DataFrame",
    trips: "File | DataFrame | None" = None,
    *,
    nodes: "File | DataFrame | None" = None,
    name: str | None = None,
    distance_factor: float | None = None,
    toll_factor: float | None = None,
    first_thru_node: int | None = None,
    matrix: str | None = None,
    zones: str | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    elasticity: float | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    existing_tolls: File | Tolls | None = None,
    classes: "File | DataFrame | Sequence[DriverClass] | None" = None,
) -> Instance:
    """Read an instance from a name, a folder, a network file or a DataFrame of links.

    `trips` and `nodes` are needed only when they do not lie beside the network. The two factors and
    `first_thru_node` override the file's tags, and `matrix` picks an OMX matrix, a sheet or a column of trips.
    `zones` is "block" or "pass": whether routes may pass through zones. The two units, such as "m" and "km/h",
    override what the files state or ktoll assumes. An `elasticity` above 0 makes the demand elastic, and shows in the
    instance's name, unless that is given.

    `existing_tolls` are paid whatever the scheme, and never count in TSTT. Give a file of tolls, a mapping or an array.
    "network" takes the network file's own column, times any `toll_factor`, which then adds nothing to TSTT.

    `classes` are classes of drivers, and make tolls money. Give a list of `DriverClass`, or a table with the columns
    `class`, `value_of_time`, `pays`, and `share` or `trips`, which names a file, a column or a matrix.

    `columns` gives the heading of each role, as `{"capacity": "CAP_AM"}` does. `ignore` lists headings, files and
    settings that are not to be read or noted. A folder's `instance.toml` supplies the options that are not given.
    """
    arguments = locals()
    return described_instance(source, name, Options(**{key: arguments[key] for key in KINDS}), ReadReport())


def described_instance(source: "File | DataFrame", name: str | None, given: Options, report: ReadReport) -> Instance:
    """`load_instance`, which also fills in a report of what it understood."""
    report.options = checked_options(given)
    instance = _read(source, name, report)
    instance = with_existing_tolls(instance, report.options.existing_tolls)
    instance = with_elasticity(instance, report.options.elasticity)
    recorded = report.options.given() | {"ignore": sorted(report.withheld) or None}
    if "description" not in report.files:  # an elasticity of 0, or no classes, matters only to overrule that file
        recorded["elasticity"] = report.options.elasticity or None
        recorded["classes"] = report.options.classes if instance.classes else None
    return replace(instance, name=name or instance.name, recipe=Recipe.of(source, recorded))


def elastic_suffix(elasticity: float) -> str:
    """What an elasticity adds to an instance's name."""
    return f" e{elasticity:.12g}" if elasticity else ""


def with_elasticity(instance: Instance, elasticity: float | None) -> Instance:
    if elasticity is None:
        return instance
    elasticity = checked_elasticity(elasticity)
    if is_elastic(instance):  # even 0 is refused: the table has no fixed trips to go back to
        raise InputError(f"{instance.name}: {TWICE_ELASTIC}")
    return replace(instance, name=instance.name + elastic_suffix(elasticity), elasticity=elasticity)


def _planted(base: Instance, name: PlantedName) -> Instance:
    """Planting takes equilibria. So this one name is served by the folder above, which is loaded only for it."""
    planted: Instance = import_module("ktoll.assignment.planting").plant(base, name.k, name.seed).instance
    return planted


def _as_described(built: Instance, text: str, report: ReadReport) -> Instance:
    """A generated instance, with its classes."""
    allowed = {"elasticity", "existing_tolls", "classes"} | ({"ignore"} if report.options.has_classes else set())
    if report.options.given().keys() - allowed:
        raise InputError(f"{text} is generated, so it takes no files, columns, factors, units or rule for zones")
    table = read_classes(report)
    if table.own_trips:
        raise InputError(f"{table.own_trips[0].where}: {text} is generated with its trips, so give each class a share")
    if not table.classes:
        return built
    return replace(built, classes=table.classes, notes=(*built.notes, *report.notes, *report.column_notes()))


def _read(source: "File | DataFrame", name: str | None, report: ReadReport) -> Instance:
    if not isinstance(source, str | os.PathLike):
        return read_files(name or "network", source, report)
    text = os.fspath(source)
    if planted := planted_name(text):
        base = _read(planted.network, None, report)
        if report.options.existing_tolls is not None:
            raise InputError(f"{text} takes no existing tolls, since its optimum is planted for a network without any")
        if base.classes:
            raise InputError(f"{text} takes no classes, since its optimum is planted for drivers who are all alike")
        instance = _planted(base, planted)
        report.kph = None  # the files' speeds are not the refitted links'
        return replace(instance, name=name or instance.name)
    if not (TOWN.fullmatch(text) and instance_folders(text)) and (built := built_instance(text)):
        return _as_described(replace(built, name=name or built.name), text, report)
    path = _locate(text)
    if os.path.lexists(kept := description_of(path)):
        report.files["description"] = str(kept)
        report.options = overruled(read_description(kept), report.options)
    instance = read_files(name or _name_of(path), path, report)
    if is_built_name(text):
        instance = with_notes(instance, [f"{text} is read from {path}, not built, so it has no known optimum"])
    return with_notes(instance, source_notes(report))
