"""Takes each number of a link from the first of its possible columns that has a value."""

import math
from collections import Counter
from contextlib import suppress

from ....errors import InputError
from ....options import Options
from ...builder import LinkValues
from ...read_report import ReadReport
from ...tables.columns import LINK_TYPES
from ...tables.headings import bracketed
from ...tables.table import Row, Table
from ...tables.units import flow_period, is_per_lane, refuse_percent
from ...text import parse_number
from ..dialects import STANDARD_DELAY, Dialect
from ..directions import lanes_column
from .free_flow import FreeFlow
from .functions import is_polynomial, polynomial_as_bpr, polynomial_text

# In order of precedence. `{}` is the direction: ab from the row's first node, and ba back.
SOURCES = {
    "free_flow_time": ("vdf_fftt1", "free_flow_time_{}", "free_flow_time", "travel_time_{}", "travel_time"),
    "capacity": ("vdf_cap1", "capacity_{}", "total_capacity", "lane_capacity", "capacity"),
    "b": ("vdf_alpha1", "b_{}", "b"),
    "power": ("vdf_beta1", "power_{}", "power"),
    "toll": ("toll", "vdf_toll", "toll_auto", "toll_{}"),
}
USUAL_HEADINGS = {"b": "vdf_alpha", "power": "vdf_beta"}
MOST_LANE_CAPACITY = 2600  # vehicles an hour: a motorway lane carries about 2,300


def _capacity_is_total(table: Table, by_default: bool) -> bool:
    """The numbers tell if one is too much for a lane, or if roads of one type have one capacity for each lane."""
    roads: set[tuple[tuple[str, ...], float, float]] = set()
    for row in table:
        if row.optional("capacity") and row.optional("lanes") and (lanes := row.number("lanes")):
            roads.add((tuple(map(row.optional, LINK_TYPES)), lanes, row.number("capacity")))
    if any(capacity > MOST_LANE_CAPACITY * lanes for _, lanes, capacity in roads):
        return False
    if any(capacity > MOST_LANE_CAPACITY for _, _, capacity in roads):
        return True
    as_they_are = len({(kind, capacity) for kind, _, capacity in roads})
    by_lane = len({(kind, capacity / lanes) for kind, lanes, capacity in roads})
    return by_default if by_lane == as_they_are else by_lane < as_they_are


def _sources(table: Table, name: str, side: str) -> list[str]:
    """A column that the user names comes first, except before one that is only for the way back."""
    present = [column.format(side) for column in SOURCES[name] if table.has(column.format(side))]
    first = table.said.intersection(present)
    if first and not table.has(f"{name}_ab"):
        first.add(f"{name}_ba")
    return sorted(present, key=lambda column: column not in first)


class ValueReader:
    def __init__(self, table: Table, dialect: Dialect, free_flow: FreeFlow, options: Options) -> None:
        self._table, self._dialect, self._free_flow, self._options = table, dialect, free_flow, options
        self._sources = {(name, side): _sources(table, name, side) for name in SOURCES for side in ("ab", "ba")}
        self._is_polynomial = is_polynomial(table)
        # One constant without the other is more likely a heading that was not understood, as in a,b.
        has_no_delay = not (
            self._sources["b", "ab"] or self._sources["power", "ab"] or {"b", "power"} & table.emptied.keys()
        )
        self._has_standard_delay = dialect.has_standard_delay or has_no_delay
        self._is_total = dialect.capacity_may_be_total and _capacity_is_total(table, dialect.capacity_is_total)
        capacities = self._sources["capacity", "ab"] + self._sources["capacity", "ba"]
        self._per_lane = {column for column in capacities if self._is_per_lane(column)}
        is_clear = table.has("length") and "length" not in table.twins
        self._length = "length" if is_clear or not table.has("length_with_unit") else "length_with_unit"
        self._taken: Counter[str] = Counter()  # by column: the links that took a value from it
        self._assumed: Counter[str] = Counter()  # by name: the links that had no value
        self._multiplied = 0
        self._check_columns()

    def _is_per_lane(self, column: str) -> bool:
        forward = self._sources["capacity", "ab"]
        if column == "capacity_ba" and forward and self._is_per_lane(forward[0]):
            return True  # both directions count capacity alike
        by_dialect = column == "capacity" and self._dialect.capacity_is_per_lane and not self._is_total
        return by_dialect or column == "lane_capacity" or is_per_lane(self._table.heading_of(column))

    def _check_columns(self) -> None:
        needed = ["capacity"]
        needed += [] if self._free_flow.can_derive else ["free_flow_time"]
        needed += [] if self._has_standard_delay else ["b", "power"]
        needed = [] if self._is_polynomial else needed
        needed += ["toll"] if self._options.reads_toll_column and "toll" not in self._table.emptied else []
        missing = [name for name in needed if not self._sources[name, "ab"]]
        if "free_flow_time" in missing and self._table.has_any("length", "length_with_unit"):
            self._table.require("free_speed", remedy="which is the time with --column free_flow_time=HEADING")
        self._table.require(*missing)
        for column in self._sources["b", "ab"] + self._sources["b", "ba"]:
            refuse_percent(self._table.source, self._table.heading_of(column))
        if self._options.distance_factor:
            self._table.require(self._length)

    def _first(self, row: Row, name: str, side: str) -> tuple[str | None, float]:
        for column in self._sources[name, side]:
            if text := row.optional(column):
                self._taken[column] += 1
                return column, row.parse(text, self._table.heading_of(column))
        return None, 0.0

    def _fault_empty(self, row: Row, name: str, side: str) -> None:
        """Name the column as the file does."""
        table, columns = self._table, [column.format(side) for column in SOURCES[name]]
        headings = [table.heading_of(column) for column in columns if table.has(column)]
        headings += [table.emptied[column] for column in columns if column in table.emptied]
        row.fault(f"{headings[0]!r} is empty; fill it in" if headings else f"there is no column {name}_{side}; add it")

    def _time(self, row: Row, side: str) -> float:
        column, time = self._first(row, "free_flow_time", side)
        if column:
            return self._free_flow.stated(column, time)
        units_agree = self._free_flow.in_minutes or not self._sources["free_flow_time", side]
        if self._free_flow.can_derive and units_agree:
            return self._free_flow.derived(row, side)
        self._fault_empty(row, "free_flow_time", side)
        return 1.0

    def _delay(self, row: Row, name: str, side: str) -> float:
        column, value = self._first(row, name, side)
        if column:
            return value
        if not self._has_standard_delay:
            self._fault_empty(row, name, side)
        self._assumed[name] += 1
        return STANDARD_DELAY[name]

    def _capacity(self, row: Row, side: str, is_needed: bool) -> float:
        column, capacity = self._first(row, "capacity", side)
        if column is None:
            if is_needed:
                self._fault_empty(row, "capacity", side)
            return 1.0
        if column not in self._per_lane:
            return capacity
        if (source := lanes_column(row, side)) is None:
            self._assumed["lanes"] += 1
            return capacity
        lanes = row.number(source)
        self._multiplied += column in ("capacity", "capacity_ba") and lanes != 1
        return capacity * lanes

    def stated_lanes(self, row: Row, side: str) -> float:
        """The lanes, or NaN. They only serve to judge the capacity, so a bad cell is no fault."""
        for column in (f"lanes_{side}", "lanes"):
            if self._table.has(column):
                with suppress(ValueError):
                    return parse_number(row.cells[self._table.positions[column]])
        return math.nan

    def _length_of(self, row: Row) -> float:
        if self._options.distance_factor:
            return row.number(self._length)
        text = "" if self._length in self._table.twins else row.optional(self._length)
        return row.parse(text, "length") if text else 0.0

    def read(self, row: Row, side: str) -> LinkValues:
        if self._is_polynomial:
            (time, b, power), capacity = polynomial_as_bpr(row), 1.0
        else:
            time, b, power = self._time(row, side), self._delay(row, "b", side), self._delay(row, "power", side)
            capacity = self._capacity(row, side, is_needed=time * b * power > 0)
        toll = self._first(row, "toll", side)[1] if self._options.reads_toll_column else 0.0
        return LinkValues(capacity, self._length_of(row), time, b, power, toll)

    def close(self, report: ReadReport) -> None:
        """Note what was assumed, and the columns that others took the place of."""
        table, notes = self._table, report.notes
        report.assumed += self._assumed
        report.is_polynomial = self._is_polynomial
        if self._is_polynomial:
            notes.append(f"times are taken to be {polynomial_text(table)}, which is BPR with a capacity of 1")
        for name, heading in USUAL_HEADINGS.items():
            if count := self._assumed[name]:
                heading = heading if self._dialect.has_standard_delay else name
                notes.append(f"{count} links have no {heading}: using the standard {STANDARD_DELAY[name]:g}")
        if count := self._assumed["lanes"]:
            notes.append(f"{count} links have no number of lanes: taking one lane for each")
        if self._multiplied:
            notes.append(
                f"capacity is taken for one lane, and multiplied by lanes on {self._multiplied} links; "
                "if it is the whole link's, name the column total_capacity"
            )
        for name in SOURCES:
            columns = self._sources[name, "ab"]
            taken = [column for column in columns if self._taken[column]]
            if taken and (unused := [table.heading_of(column) for column in columns if column not in taken]):
                notes.append(f"{table.heading_of(taken[0])} is used in place of {' and '.join(unused)}")
                table.needless.update(columns, self._sources[name, "ba"])
        capacities = [column for column in self._sources["capacity", "ab"] if self._taken[column]]
        if capacities == ["capacity"] and "capacity" not in self._per_lane and table.has("lanes"):
            notes.append(
                "lanes is not used, since capacity is taken for the whole link; "
                "if it is for one lane, name the column lane_capacity"
            )
        table.needless |= {"lanes", "lanes_ab", "lanes_ba"}  # where they could matter, a note above says so
        periods = {flow_period(table.source, table.heading_of(column)) for column in capacities} - {None}
        if len(periods) > 1:
            raise InputError(f"{table.source}: the capacity columns are for different periods; keep one")
        report.capacity_period = next(iter(periods), None)
        report.capacity_period_is_unit = any(bracketed(table.heading_of(column)) for column in capacities)
