"""What the files beside a network say of it: GMNS's config table, and the settings of DTALite and TAPLite."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ..read_report import ReadReport
from ..tables.columns import CONFIG_COLUMNS, names
from ..tables.opening import Place, open_table
from ..tables.table import Table
from ..text import parse_label, read_text, simplified

# WGS 84, and NAD83 and ETRS89, which are within a few metres of it.
_DEGREES = re.compile(r"(urnogcdefcrs)?(epsg|ogc(13)?)?(4326|4269|4258|crs84|wgs84|wgs1984)|.*projlonglat.*")
_PERIOD = re.compile(r"(\d\d):?(\d\d)[_-](\d\d):?(\d\d)")
_TAPLITE_COLUMNS = {
    "start": names("demandperiodstartinghours"),
    "end": names("demandperiodendinghours"),
    "first": names("firstthroughnodeid"),
    "period": names("timeperiod"),
    "length_unit": names("lengthunit longlength"),
    "speed_unit": names("speedunit"),
}
_UNIT_KEY = re.compile(r"(length|speed)[ _]?unit|long_length", re.IGNORECASE)
_NOT_COUNTED = (
    "which DTALite and TAPLite multiply capacity by and ktoll does not; a demand scale of {:.4g} does the same"
)


class Stated(NamedTuple):
    """A unit as a file spells it. It is checked only if it is needed."""

    text: str
    where: str


@dataclass
class Settings:
    length_unit: Stated | None = None
    speed_unit: Stated | None = None
    in_degrees: bool | None = None
    demand_files: tuple[str, ...] = ()  # their names


def _read_config(place: Place, settings: Settings, report: ReadReport) -> None:
    table = open_table(place, CONFIG_COLUMNS, "config")
    if not table.positions:
        report.notes.append(f"not used: {table.source} (it has no column long_length, speed or crs)")
        return
    rows = list(table)
    if len(rows) > 1:
        raise InputError(f"{table.source}: expected one row of settings, found {len(rows)}; keep one")
    for row in rows:
        where = f"{table.source}, {table.grid.unit} {row.line}"
        if unit := row.optional("long_length"):
            settings.length_unit = Stated(unit, where)
        if unit := row.optional("speed"):
            settings.speed_unit = Stated(unit, where)
        if crs := row.optional("crs"):
            settings.in_degrees = bool(_DEGREES.fullmatch(simplified(str(parse_label(crs)))))
    report.used("config", table)


def _note_period(path: Path, hours: float, report: ReadReport) -> None:
    if hours > 0 and hours != 1:
        report.notes.append(f"{path.name} has a demand period of {hours:g} hours, {_NOT_COUNTED.format(1 / hours)}")


def _hours(period: object) -> float:
    if not (found := _PERIOD.fullmatch(str(period))):
        return 0.0
    start_hour, start_minute, end_hour, end_minute = map(int, found.groups())
    return end_hour - start_hour + (end_minute - start_minute) / 60


def _entries(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    value = document.get(key)
    return [entry for entry in (value if isinstance(value, list) else [value]) if isinstance(entry, dict)]


def _read_yaml(path: Path, settings: Settings, report: ReadReport) -> None:
    import yaml

    try:
        document = yaml.load(read_text(path), yaml.BaseLoader)  # all text: YAML would read 0700_0700 as a number
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML ({' '.join(str(error).split())})") from error
    if not isinstance(document, dict):
        return
    for units in _entries(document, "unit"):
        report.files["settings"] = str(path)
        if isinstance(unit := units.get("length_unit"), str):
            settings.length_unit = Stated(unit, str(path))
        if isinstance(unit := units.get("speed_unit"), str):
            settings.speed_unit = Stated(unit, str(path))
    for period in _entries(document, "demand_periods")[:1]:
        _note_period(path, _hours(period.get("time_period")), report)
    demands = _entries(document, "demand_files")
    settings.demand_files = tuple(name for entry in demands if isinstance(name := entry.get("file_name"), str))
    if len(demands) > 1:
        report.notes.append(f"{path.name} lists {len(demands)} demand files, and ktoll reads one")
    if any(entry.get("scale_factor", "1") not in ("1", "1.0") for entry in demands):
        report.notes.append(f"the scale_factor in {path.name} is not used; give it as the demand scale")
    link_types = _entries(document, "link_types")
    if any(entry.get("allowed_uses_p1", "") not in ("", "null", "all") for entry in link_types):
        report.notes.append(f"the allowed uses by link type in {path.name} are not used; give links allowed_uses")


def _read_csv_units(path: Path, table: Table, settings: Settings, report: ReadReport) -> None:
    """Only columns are read, and not units among keys and values."""
    rows = list(table) if table.has_any("length_unit", "speed_unit") else []
    if len(rows) == 1:
        report.files["settings"] = str(path)
        if unit := rows[0].optional("length_unit"):
            settings.length_unit = Stated(unit, str(path))
        if unit := rows[0].optional("speed_unit"):
            settings.speed_unit = Stated(unit, str(path))
    elif _UNIT_KEY.search(read_text(path)):
        report.notes.append(f"the units in {path.name} are not used; give --length-unit and --speed-unit")


def _read_csv_settings(path: Path, settings: Settings, report: ReadReport) -> None:
    table = open_table(path, _TAPLITE_COLUMNS, "settings")
    _read_csv_units(path, table, settings, report)
    if not table.has("start", "end"):
        # Older DTALite settings are sections, each with its own header.
        periods = _PERIOD.search(read_text(path))
        _note_period(path, _hours(periods and periods[0]), report)
        return
    for row in list(table)[:1]:
        _note_period(path, row.number("end") - row.number("start"), report)
        if row.optional("first") not in ("", "-1"):
            report.notes.append(f"first_through_node_id in {path.name} is not used; give --first-thru-node or --zones")


def read_settings(config: "Place | None", tool_files: list[Path], report: ReadReport) -> Settings:
    """The config table has the last word. A tool's file that cannot be read is passed over, with a note."""
    settings = Settings()
    for path in tool_files:
        try:
            if path.suffix.lower() == ".csv":
                _read_csv_settings(path, settings, report)
            else:
                _read_yaml(path, settings, report)
        except InputError as error:
            report.notes.append(f"ignored the settings: {error}")
    if config is not None:
        _read_config(config, settings, report)
    return settings
