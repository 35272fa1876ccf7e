"""Reads a table with a row for each class of drivers."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...checking.limits import MAX_CLASSES
from ...checking.values import is_pandas
from ...classes import ALL_EXEMPT, DriverClass, checked_classes
from ...demand import SHARES_SLACK
from ...errors import InputError
from ...options import Options
from ..read_report import ReadReport
from ..tables.columns import CLASS_COLUMNS, CLASS_NAMES
from ..tables.opening import Place, open_table
from ..tables.roles import hide_ignored
from ..tables.table import Row, Table
from ..tables.units import says_percent
from ..tables.unread import refuse_lookalikes, unread_headings
from ..trips import is_total
from ..writing import spreadsheet_text
from . import cells

# Other headings that may be meant for `pays`, whose default would then pose another problem.
_LOOKALIKES = {"pays": re.compile("pay|toll|exempt|charge|multipl|discount")}
NO_SPLIT = "give each class either its 'share' of all trips, or under 'trips' the file, column or matrix of its own"


class OwnTrips(NamedTuple):
    """A cell of the column `trips`."""

    text: str
    where: str  # the file and the line, for messages


class ClassTable(NamedTuple):
    classes: tuple[DriverClass, ...] = ()
    own_trips: tuple[OwnTrips, ...] = ()  # by class. It is empty if they have shares


def _open(place: Place, options: Options) -> tuple[Table, str]:
    """The table, and which of its columns has the names."""
    table = open_table(place, CLASS_COLUMNS, "classes")
    name = next(filter(table.has, CLASS_NAMES), "class")
    places = sorted(table.places_of([name]))
    hide_ignored(table, options)
    table.withheld.update(table.hidden.values())  # any of them may be refused, so the recipe must keep its name
    table.assign(name, places)  # --ignore class is about a list of trips
    count = table.survey(MAX_CLASSES + 1)  # one more, for a row of totals
    table.require(name, "value_of_time")
    cells.check_pays_heading(table)
    if table.has("share", "trips"):
        both = f"{table.heading_of('share')!r} and {table.heading_of('trips')!r}"
        raise InputError(f"{table.source}: it has both {both}; {NO_SPLIT}")
    if not table.has_any("share", "trips") and count > 1:
        raise InputError(f"{table.source}: no column 'share' or 'trips' with values among {table.listing}; {NO_SPLIT}")
    return table, name


def _name(row: Row, column: str, earlier: list[DriverClass]) -> str:
    name = row.text(column)
    if name == spreadsheet_text(name[1:]):  # as ktoll's own CSV has it
        name = name[1:]
    if name in (each.name for each in earlier):
        row.fault("an earlier class has this name; rename one", name)
    return name


def _sums_up(row: Row, earlier: list[DriverClass]) -> bool:
    """Whether a row that is named like a total is no class: it lacks a value of time, or repeats the whole share."""
    if not row.optional("value_of_time") and not (row.optional("pays") and cells.pays(row) == 0):
        return True
    if not row.text("share"):
        return False
    shares = cells.fraction(row, "share"), sum(each.share or 0.0 for each in earlier)
    return any(all(math.isclose(share, whole, rel_tol=SHARES_SLACK) for share in shares) for whole in (1, 100))


def _check_one_car(row: Row, table: Table) -> None:
    if row.optional("pce") and row.number("pce") != 1:
        text = table.heading_of("pce")
        row.fault(
            f"{text!r} must be 1, since all vehicles congest alike in ktoll; to count each vehicle as one car, delete "
            "the column or name it with --ignore",
            row.text("pce"),
        )


def _in_fractions(classes: list[DriverClass], table: Table, where: str) -> list[DriverClass]:
    """Under a heading that says percent, 30 is 0.3. A workbook's cell that shows 30% holds 0.3 already."""
    if round(sum(each.share or 0.0 for each in classes)) != 100:
        return classes
    if not says_percent(table.heading_of("share")):
        raise InputError(f"{where}: the shares add up to 100, and must add up to 1; write them as 0.3 or 30%")
    return [replace(each, share=(each.share or 0.0) / 100) for each in classes]


def _checked(classes: list[DriverClass], where: str) -> tuple[DriverClass, ...]:
    try:
        if not any(each.pays and each.share != 0 for each in checked_classes(classes)):
            raise InputError(ALL_EXEMPT)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return tuple(classes)


def _read_rows(table: Table, name_column: str, time_factor: float) -> ClassTable:
    classes: list[DriverClass] = []
    own_trips, lines, signs = [], [], set[str]()
    for row in table:
        if is_total(row.text(name_column)) and _sums_up(row, classes):
            continue
        where = f"{table.source}, {table.grid.unit} {row.line}"
        lines.append(row.line)
        if len(lines) > MAX_CLASSES:
            raise InputError(f"{where}: more than {MAX_CLASSES} classes, which is the limit; merge some")
        name = _name(row, name_column, classes)
        pays = cells.pays(row) if table.has("pays") else 1.0
        value_of_time = cells.value_of_time(row, signs, is_exempt=pays == 0) * time_factor
        _check_one_car(row, table)
        share: float | None = cells.fraction(row, "share") if table.has("share") else 1.0
        if table.has("trips"):
            share = None
            own_trips.append(OwnTrips(row.text("trips"), where))
            if not row.text("trips"):
                row.fault("'trips' is empty; name the file, column or matrix of this class's trips")
        try:
            classes.append(DriverClass(name, value_of_time, pays, share))
        except InputError as error:
            row.fault(str(error))
    if not lines:
        raise InputError(f"{table.source}: it lists no classes; give each a row")
    span = f"{table.grid.unit}s {lines[0]} to {lines[-1]}" if len(lines) > 1 else f"{table.grid.unit} {lines[0]}"
    where = f"{table.source}, {span}"
    return ClassTable(_checked(_in_fractions(classes, table, where), where), tuple(own_trips))


def _given_as_objects(given: object) -> ClassTable:
    if not isinstance(given, list | tuple):
        raise InputError(f"classes must be a file, a DataFrame or a list of DriverClass, not {type(given).__name__}")
    classes = checked_classes(given)
    if len(classes) == 1 and classes[0].share is None:
        classes = (replace(classes[0], share=1.0),)
    if classes[0].share is None:
        raise InputError("each DriverClass needs a share; for trips of their own, give a table with a column 'trips'")
    return ClassTable(_checked(list(classes), "classes"))


def read_classes(report: ReadReport) -> ClassTable:
    """Those that the options give. The network is read first, since a heading may name a unit of time."""
    options = report.options
    if not options.has_classes:
        return ClassTable()
    if isinstance(options.classes, Path) or is_pandas(options.classes, "DataFrame"):
        table, name_column = _open(options.classes, options)
        found = _read_rows(table, name_column, cells.time_factor(table, report))
        refuse_lookalikes(table, unread_headings(table), CLASS_COLUMNS, _LOOKALIKES)
        report.used("classes", table)
    else:
        found = _given_as_objects(options.classes)
    report.notes.append(cells.money_note(found.classes, report.units["time"]))
    return found
