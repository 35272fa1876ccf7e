"""What the files beside a network say of it: GMNS's config table, and the settings of DTALite and TAPLite."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...support.grouping import grouped
from ..read_report import ReadReport
from ..tables.columns import CONFIG_COLUMNS, names
from ..tables.opening import Place, open_table
from ..tables.roles import hide_ignored, is_ignored
from ..tables.table import Table
from ..tables.unread import only_describes
from ..text import parse_flag, parse_label, read_text, simplified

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
_CLASS_KEYS = ("agent_type", "mode_type")
_CLASS_SECTIONS = names("agents agent_type agent_types mode_type mode_types")
_YAML_KEYS = {  # by section: those that are obeyed, or have a note of their own
    "unit": ("length_unit", "speed_unit"),
    "demand_periods": ("period", "time_period"),
    "demand_files": ("file_name", "period", "demand_period", "scale_factor", *_CLASS_KEYS),
}
_NOT_COUNTED = (
    "which DTALite and TAPLite multiply capacity by and ktoll does not; a demand scale of {:.4g} does the same"
)


class _Unmodelled(InputError):
    """A setting that was understood, and so must not be passed over."""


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
    demand_sums: tuple[tuple[str, ...], ...] = ()  # the names of several files of one period and class


def _read_config(place: Place, settings: Settings, report: ReadReport) -> None:
    table = open_table(place, CONFIG_COLUMNS, "config")
    hide_ignored(table, report.options)
    if not table.positions:
        report.used("config", table)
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


def _is_on(setting: Any) -> bool | None:
    """None if it has no switch."""
    switches = [setting.get(key) for key in ("enable", "enabled", "activate")] if isinstance(setting, dict) else []
    text = next((switch for switch in switches if isinstance(switch, str)), None)
    return None if text is None else bool(parse_flag(text)) or text.lower() == "on"


def _unread_settings(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for section, value in document.items():
        if section not in _YAML_KEYS:
            yield section, value
            continue
        entries = _entries(document, section)
        if section == "demand_periods" and len(entries) > 1:
            yield "later_periods", "1"
            entries = entries[:1]
        yield from (item for entry in entries for item in entry.items() if item[0] not in _YAML_KEYS[section])


def _changes_links(setting: Any) -> bool:
    entries = setting if isinstance(setting, list) else [setting]
    return any(_is_on(entry) and any("link" in key for key in entry) for entry in entries)


def _account_for_yaml(path: Path, document: dict[str, Any], report: ReadReport) -> None:
    unread = []
    for key, value in _unread_settings(document):
        if is_ignored(key, report.options) or only_describes(key) or not value or _is_on(value) is False:
            continue
        if key == "special_event" or _changes_links(value):
            raise _Unmodelled(
                f"{path}: {key} changes some links, and ktoll does not apply it; make the change in the table of "
                f"links if it should count, and give --ignore {key}"
            )
        unread.append(key)
    report.unread[str(path)] = list(dict.fromkeys(unread))
    report.hints_at_classes |= bool(_CLASS_SECTIONS.intersection(unread))


def _demand_sums(demands: list[dict[str, Any]]) -> tuple[tuple[str, ...], ...]:
    def period_and_class(entry: dict[str, Any]) -> tuple[str, ...]:
        stated = (entry.get("period") or entry.get("demand_period"), *filter(None, map(entry.get, _CLASS_KEYS)))
        return tuple(part for part in stated if isinstance(part, str))

    groups = grouped([entry for entry in demands if isinstance(entry.get("file_name"), str)], period_and_class)
    return tuple(
        tuple(entry["file_name"] for entry in group) for key, group in groups.items() if len(key) > 1 and len(group) > 1
    )


def _read_yaml(path: Path, settings: Settings, report: ReadReport) -> None:
    import yaml

    try:
        document = yaml.load(read_text(path), yaml.BaseLoader)  # all text: YAML would read 0700_0700 as a number
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML ({' '.join(str(error).split())})") from error
    if not isinstance(document, dict):
        report.unread_files += [path.name] if document else []
        return
    _account_for_yaml(path, document, report)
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
    settings.demand_sums = _demand_sums(demands)
    if any(entry.get("scale_factor", "1") not in ("1", "1.0") for entry in demands):
        report.notes.append(f"the scale_factor in {path.name} is not used; give it as the demand scale")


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
    hide_ignored(table, report.options)
    _read_csv_units(path, table, settings, report)
    if not table.has("start", "end"):
        # Older DTALite settings are sections, each with its own header.
        periods = _PERIOD.search(read_text(path))
        _note_period(path, _hours(periods and periods[0]), report)
    for row in list(table)[:1] if table.has("start", "end") else ():
        _note_period(path, row.number("end") - row.number("start"), report)
        if row.optional("first") not in ("", "-1"):
            report.notes.append(f"first_through_node_id in {path.name} is not used; give --first-thru-node or --zones")
    if table.read:
        report.used("settings", table)
    else:
        report.unread_files.append(path.name)


def read_settings(config: "Place | None", tool_files: list[Path], report: ReadReport) -> Settings:
    """The config table has the last word. A tool's file that cannot be read is passed over, with a note."""
    settings = Settings()
    for path in tool_files:
        try:
            if path.suffix.lower() == ".csv":
                _read_csv_settings(path, settings, report)
            else:
                _read_yaml(path, settings, report)
        except _Unmodelled:
            raise
        except InputError as error:
            report.notes.append(f"ignored the settings: {error}")
    if config is not None:
        _read_config(config, settings, report)
    return settings
