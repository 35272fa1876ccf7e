"""Trips as a file states them, and the reader of tables of trips: lists and matrices."""

import re
from array import array
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..checking.limits import MAX_ZONES
from ..errors import InputError, first_few
from ..network import NodeId
from ..support.arrays import Floats, Indices
from ..support.showing import counted
from .read_report import ReadReport
from .tables.axes import axis_named, destinations_run_down
from .tables.columns import LINK_COLUMNS
from .tables.guesses import are_numbers
from .tables.headings import heading
from .tables.opening import Place
from .tables.roles import TRIPS, open_as, require_said
from .tables.table import Row, Table
from .tables.units import flow_period
from .tables.unread import unread_places
from .text import parse_label, simplified

LABEL_THE_MATRIX = "set its index and its columns to the zones' labels"
OF_A_LONG_LIST = "if a column there says each row's class, name it with --column class=HEADING"
TOTAL_TOLERANCE = 0.01  # of a stated total, beyond what rounding each cell to a whole trip explains
# A symmetric matrix without labels has its first row equal to its first column, as a labelled one does. From this
# size on, chance does not also make those trips distinct, rising and whole.
LEAST_SURE_LABELS = 5
LINE_COLUMNS = ("max_trips", "slope")
_NOT_TRIPS = re.compile(r"time|minute|cost|dist|length|skim|speed|toll|fare|share|prob|percent|elastic|^(tt|km|id)$")
_TOTAL = re.compile(r"(grand|row|col|column)?(totals?|sum)|all")


def check_zone_count(source: str, count: float) -> None:
    if count > MAX_ZONES:
        raise InputError(f"{source}: more than {MAX_ZONES:,} zones, which is the limit; merge some zones")


class TripList:
    """Trips between zone labels."""

    def __init__(self, source: str, unit: str = "line") -> None:
        self.source, self.unit = source, unit
        self.by_position = False  # whether the labels may be only a DataFrame's default numbers
        self.ends: str | None = None  # "zone" or "node", where the headings say which the labels are
        self.period: str | None = None  # where the heading gives one
        self.zones: dict[NodeId, int] = {}
        self.lines: list[int | None] = []  # by zone: where it first stands
        self.origins, self.destinations, self.trips = array("i"), array("i"), array("d")
        self.slopes = array("d")  # empty, unless the table has demand lines. `trips` are then each pair's most
        # These are filled only if classes of drivers are given, and a column says each row's.
        self.class_heading, self.classes, self.class_of = "", dict[NodeId, int](), array("i")
        self.other_matrices: list[str] | None = None  # of a file of named matrices

    def zone(self, label: NodeId, line: int | None = None) -> int:
        if label not in self.zones:
            check_zone_count(self.source, len(self.zones) + 1)
            self.zones[label] = len(self.zones)
            self.lines.append(line)
        return self.zones[label]

    def add(self, origin: int, destination: int, trips: float, slope: float | None = None) -> None:
        if trips > 0:
            self.origins.append(origin)
            self.destinations.append(destination)
            self.trips.append(trips)
            if slope is not None:
                self.slopes.append(slope)

    def add_all(self, origins: Indices, destinations: Indices, trips: Floats) -> None:
        for target, values in ((self.origins, origins), (self.destinations, destinations), (self.trips, trips)):
            target.frombytes(values.astype(target.typecode).tobytes())

    def _extend(self, other: "TripList") -> None:
        """Add another file's trips."""
        # Where a heading is silent, zones and an hour are usual.
        is_alike = (self.ends or "zone", self.period or "hour") == (other.ends or "zone", other.period or "hour")
        if self.slopes or other.slopes or not is_alike:
            raise InputError(
                f"{self.source} and {other.source} cannot be added up: give both as fixed trips, with like headings"
            )
        index = np.array([self.zone(label) for label in other.zones], dtype=np.int64)
        self.add_all(index[np.asarray(other.origins)], index[np.asarray(other.destinations)], np.asarray(other.trips))
        self.ends, self.period = self.ends or other.ends, self.period or other.period
        if f" and {other.source} and " not in f" and {self.source} and ":
            self.source += f" and {other.source}"

    def _empty_copy(self) -> "TripList":
        copy = TripList(self.source, self.unit)
        copy.ends, copy.period, copy.zones, copy.lines = self.ends, self.period, dict(self.zones), list(self.lines)
        return copy

    @staticmethod
    def sum(lists: "Sequence[TripList]") -> "TripList":
        """A lone list is its own sum. Others are left as they are."""
        if len(lists) == 1:
            return lists[0]
        total = lists[0]._empty_copy()
        for listed in lists:
            total._extend(listed)
        return total

    def of_class(self, label: NodeId) -> "TripList":
        own, kept = self._empty_copy(), np.asarray(self.class_of) == self.classes[label]
        own.add_all(*(np.asarray(values)[kept] for values in (self.origins, self.destinations, self.trips)))
        return own

    def swap_ends(self) -> None:
        self.origins, self.destinations = self.destinations, self.origins

    def labels_with_trips(self) -> set[NodeId]:
        used = np.zeros(len(self.zones), dtype=bool)
        used[np.asarray(self.origins)] = used[np.asarray(self.destinations)] = True
        return {label for label, index in self.zones.items() if used[index]}


def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(simplified(text)))


def class_label(text: str) -> NodeId:
    """What rows and classes are matched by."""
    return parse_label(text.casefold())


def _has_demand_lines(table: Table) -> bool:
    if table.has_any(*LINE_COLUMNS):
        remedy = "delete the other for fixed demand: elastic demand needs both max_trips and slope"
        table.require(*LINE_COLUMNS, remedy=remedy)
        if re.search(r"[(\[]", text := table.heading_of("slope")):
            raise InputError(
                f"{table.source}: the heading {text!r} may name a unit, which ktoll does not convert; give the slope "
                "in trips for each unit of the links' time, and name it 'slope'"
            )
    return table.has(*LINE_COLUMNS)


def _demand_line(row: Row, has_trips: bool) -> tuple[float, float]:
    """The most trips, and the slope. Beside a column of trips, a row may leave both empty, and is then fixed."""
    if has_trips and not any(map(row.optional, LINE_COLUMNS)):
        return row.number("trips"), 0.0
    max_trips = row.number("max_trips")
    if has_trips and row.optional("trips") and row.number("trips") > max_trips:
        row.fault("the trips are more than max_trips; for fixed demand, leave max_trips and slope empty")
    return max_trips, row.number("slope")


def _guess_trips(table: Table) -> None:
    """Beside the two ends, one column of numbers is the trips, unless its heading says that it is something else."""
    table.read |= {"origin", "destination"}
    left = unread_places(table)
    if len(left) == 1 and not _NOT_TRIPS.search(table.headings[left[0]]) and are_numbers(table.values(left[0])):
        table.assign("trips", left)
        table.guessed.add("trips")


def has_classes(table: Table) -> bool:
    """Whether a column says each row's class."""
    return table.has("class") and any(table.cells(table.positions["class"]))


def _class_of(row: Row, trips: TripList) -> int:
    if not (text := row.text("class")):
        row.fault(f"{trips.class_heading!r} is empty; fill it in")
    return trips.classes.setdefault(class_label(text), len(trips.classes))


def _read_list(table: Table, trips: TripList, report: ReadReport, allows_gaps: bool) -> None:
    table.require("origin", "destination")
    if has_classes(table):
        report.hints_at_classes = True
        if report.options.has_classes:
            trips.class_heading = table.heading_of("class")
            table.read.add("class")
    if not table.has_any("trips", *LINE_COLUMNS):
        _guess_trips(table)
    has_lines, has_trips = _has_demand_lines(table), table.has("trips")
    if not has_lines:
        table.require("trips", remedy="name a column for each class of drivers in the table of --classes")
    elif has_trips:
        report.notes.append(f"{table.heading_of('trips')} is not used in the rows that give max_trips and slope")
    origin_heading = heading(table.heading_of("origin"))
    trips.ends = "node" if "node" in origin_heading else "zone" if re.search("zone|taz", origin_heading) else None
    trips.period = flow_period(table.source, table.heading_of("max_trips" if has_lines else "trips"))
    zone_of_text: dict[str, int] = {}
    gaps = 0

    def zone(row: Row, column: str) -> int:
        if not (text := row.text(column)) or text not in zone_of_text:
            zone_of_text[text] = trips.zone(row.label(column), row.line)
        return zone_of_text[text]

    for row in table:
        if not row.text("destination") and is_total(row.text("origin")):
            continue
        origin, destination = zone(row, "origin"), zone(row, "destination")
        if has_lines:
            trips.add(origin, destination, *_demand_line(row, has_trips))
        elif allows_gaps and not row.optional("trips"):
            gaps += 1
        else:
            trips.add(origin, destination, row.number("trips"))
        if trips.class_heading:
            trips.class_of.extend([_class_of(row, trips)] * (len(trips.trips) - len(trips.class_of)))
    table.needless.add("trips")
    if gaps:
        report.notes.append(f"{table.heading_of('trips')!r} has no value in {counted(gaps, 'row')}, so no trips there")


def _destinations(table: Table) -> list[NodeId]:
    """The labels in a matrix's header, without a last column of totals."""
    cells = table.header[1:-1] if is_total(table.header[-1]) else table.header[1:]
    labels = [parse_label(cell) for cell in cells]
    if not labels or len(set(labels)) < len(labels) or "" in labels:
        raise InputError(
            f"{table.source}: expected the columns origin, destination and trips, or a matrix whose first row "
            f"names each destination once; add a header. The first row is {first_few(table.header)}"
        )
    return labels


def _check_labelled(table: Table, origins: list[NodeId], destinations: list[NodeId], has_diagonal: bool) -> None:
    """Refuse a matrix whose first row and column may be trips."""
    corner, numbers = table.header[0], [label for label in destinations if isinstance(label, int)]
    if re.fullmatch(r"[0-9.,]+", corner):
        is_sure = len(numbers) >= LEAST_SURE_LABELS or numbers == list(range(1, len(numbers) + 1))
        is_labelled = parse_label(corner) == 0 and origins == destinations == sorted(numbers) and is_sure
    else:
        is_square = len(origins) == len(numbers) > 1
        is_labelled = bool(corner) or not is_square or has_diagonal or set(origins) == set(destinations)
    if not is_labelled:
        raise InputError(
            f"{table.source}: the first row holds only numbers, which may be trips or zones; add a header, or label "
            "the matrix's rows and columns with their zones and write 'zone' in its corner"
        )
    if table.grid.index_counts_rows and set(origins) != set(destinations):
        raise InputError(
            f"{table.source}: its index only counts the rows from 0, so the origins are unknown; "
            f"{LABEL_THE_MATRIX} or, if those are the labels, give the index a name"
        )


def _check_row_total(row: Row, text: str, values: list[float]) -> None:
    if text[:1].isdigit():
        stated = row.parse(text, "total")
        if abs(stated - sum(values)) > TOTAL_TOLERANCE * stated + len(values) / 2:
            row.fault("the row's trips do not add up to its total; correct it, or delete the totals", text)


def _read_matrix(table: Table, trips: TripList, report: ReadReport) -> None:
    labels = _destinations(table)
    destinations = [trips.zone(label) for label in labels]
    has_totals = has_total_column = len(labels) < len(table.header) - 1
    origins: list[NodeId] = []
    has_diagonal = False
    corner, top_label = table.header[0], table.grid.top_label
    for row in table:
        if not origins and not any(row.cells[1:]) and axis_named(row.cells[0]) and row.cells[0] not in labels:
            corner, top_label = row.cells[0], corner  # pandas may give the side's label a row of its own
            continue
        if is_total(row.cells[0]) and parse_label(row.cells[0]) not in labels:
            has_totals = True
            continue
        if not row.cells[0]:
            row.fault("the row has no zone; fill it in")
        origins.append(parse_label(row.cells[0]))
        cells = row.cells[1 : len(labels) + 1]
        has_diagonal |= any(cells[len(origins) - 1 : len(origins)])
        values = [row.parse(cell, "trips") if cell else 0.0 for cell in cells]
        origin = trips.zone(origins[-1], row.line)
        for destination, value in zip(destinations, values, strict=True):
            trips.add(origin, destination, value)
        if has_total_column:
            _check_row_total(row, row.cells[len(labels) + 1], values)
    _check_labelled(table, origins, labels, has_diagonal)
    trips.by_position, trips.period = table.grid.index_counts_rows, flow_period(table.source, table.header[0])
    if destinations_run_down(table.source, corner, top_label):
        trips.swap_ends()
        report.notes.append("by the matrix's labels, its rows are destinations and its columns are origins")
    if has_totals:
        report.notes.append("ignored the matrix's totals")


def _is_list(table: Table, labels: Collection[NodeId]) -> bool:
    """A matrix's header holds zones. `labels` has the network's nodes and zones."""
    if table.said or table.has_any(*LINE_COLUMNS):
        return True
    has_zones = any(not isinstance(label, str) or label in labels for label in map(parse_label, table.header[1:]))
    if table.has("origin", "destination"):
        guessed = [table.heading_of(end) for end in table.guessed - {"trips"}]
        return not any(text in labels for text in guessed)  # the zones may be called A and B
    if table.has("origin", "trips") and len(table.header) <= 3 and not is_total(table.header[-1]):
        return True
    return not has_zones and len(table.header) > 1 and not any(cell[:1].isdigit() for cell in table.header)


def read_trip_table(
    place: Place, column: str | None, labels: Collection[NodeId], report: ReadReport, allows_gaps: bool = False
) -> TripList:
    """A list, whose trips may be in the named column, or a matrix. With `allows_gaps`, a list's cell may be empty."""
    options = report.options
    named = replace(options, columns={**(options.columns or {}), "trips": column}) if column else options
    table = open_as(place, TRIPS, named)
    if "trips" not in table.said and any(name in LINK_COLUMNS["capacity"] for name in table.headings):
        raise InputError(f"{table.source}: this looks like a table of links, where trips were expected")
    if column is not None and "trips" not in table.said:
        raise InputError(
            f"{table.source}: the matrix {column!r} was asked for, but this has no such column of trips among "
            f"{table.listing}" + (f"; {OF_A_LONG_LIST}" if allows_gaps else "")
        )
    require_said(table, TRIPS, named)
    trips = TripList(table.source, table.grid.unit)
    if _is_list(table, labels):
        _read_list(table, trips, report, allows_gaps)
        report.used("trips", table)
    else:
        _read_matrix(table, trips, report)
        report.files["trips"], report.columns["trips"] = table.source, []
    return trips
