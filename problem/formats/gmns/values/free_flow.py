"""A link's free-flow time: from a column of times, or from its length and speed in whatever units they have."""

from array import array
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ....options import Options
from ...read_report import ReadReport
from ...tables.columns import ANY_LENGTH, ANY_SPEED, TIME, TIMES
from ...tables.table import Row, Table
from ...tables.units import (
    LENGTH_UNITS,
    METRES,
    METRES_PER_MINUTE,
    MINUTES,
    SPEED_UNITS,
    TIME_UNITS,
    TIME_WORDS,
    named_unit,
    unit_in_heading,
)
from ...text import simplified
from ..dialects import Dialect
from ..settings import Settings, Stated
from .paired_units import unit_of_plain_column

MATCHING_SPEED = {"m": "kph", "km": "kph", "mi": "mph", "ft": "mph"}
MATCHING_LENGTH = {"kph": "km", "mph": "mi", "m/s": "m", "ft/s": "ft", "ft/min": "ft"}
# Bounds on the median link's minutes. Metres taken for kilometres make a city block last an hour or more. A small
# network may be a sketch of a whole country, so it is given more room.
LARGE_NETWORK = 100  # links
LONGEST_IN_LARGE, LONGEST_IN_SMALL, SHORTEST = 30.0, 180.0, 0.005
SHORTEST_IN_METRES = 10.0  # of the median link, where only the dialect says that lengths are metres
# A stated time over length-over-speed in minutes. It may include delays at junctions, so each range reaches upwards.
RATIOS = {"min": (0.5, 4.0), "s": (54.0, 120.0), "h": (0.9 / 60, 2 / 60)}
GIVE_UNITS = "give --length-unit and --speed-unit"


class Measure(NamedTuple):
    """A column of lengths or speeds, and its unit if anything states one."""

    column: str | None
    unit: str | None
    fault: InputError | None = None  # an unknown unit, which matters only if the column is needed


class FreeFlow:
    def __init__(
        self, table: Table, dialect: Dialect, settings: Settings, options: Options, report: ReadReport
    ) -> None:
        self._table, self._dialect, self._options, self._report = table, dialect, options, report
        for column in ("length_with_unit", "speed_with_unit"):
            table.twins.pop(column, None)  # length_km and length_mi may stand side by side
        fixed = Stated(dialect.length_unit, dialect.name) if dialect.length_unit else None
        self._is_dialects_unit = bool(fixed) and not (options.length_unit or settings.length_unit)
        self._lengths = array("d")  # of the links whose times are derived
        self._length = self._measure(
            "length", ("length",), options.length_unit, settings.length_unit or fixed, ANY_LENGTH, LENGTH_UNITS
        )
        speeds = ("speed_ab", "free_speed", "speed")
        self._speed = self._measure("speed", speeds, options.speed_unit, settings.speed_unit, ANY_SPEED, SPEED_UNITS)
        self._length_unit, self._speed_unit = self._length.unit, self._speed.unit
        if self._speed.unit and not self._length.unit:
            self._length_unit = MATCHING_LENGTH.get(self._unit_to_match(self._speed, speeds, METRES_PER_MINUTE))
        elif self._length.unit and not self._speed.unit:
            self._speed_unit = MATCHING_SPEED.get(self._unit_to_match(self._length, ("length",), METRES))
        self._minutes = 60.0  # for a length over a speed in matching units
        if self._length_unit and self._speed_unit:
            self._minutes = METRES[self._length_unit] / METRES_PER_MINUTE[self._speed_unit]
        self._derived = array("d")
        # Only to judge speeds. A speed that is absurd in km/h is absurd in mph too.
        self._guessed_unit = "km" if self.can_derive and not table.has_any(*TIMES) else None
        self._time_units: dict[str, str | None] = {}
        self._found_unit = self._unit_of_loose_time()
        table.needless |= {"length", "length_with_unit", "free_speed", "speed", "speed_with_unit"}
        if table.has("speed_ab"):
            table.needless |= {"speed_ab", "speed_ba"}

    def _measure(
        self,
        kind: str,
        columns: tuple[str, ...],
        option: str | None,
        setting: Stated | None,
        stems: frozenset[str],
        spellings: Mapping[str, str],
    ) -> Measure:
        """The option overrules a heading, and a heading the settings. A column that names its unit beats a guess."""
        table, named = self._table, f"{kind}_with_unit"

        def in_heading(column: str) -> Stated | None:
            text = unit_in_heading(table.heading_of(column), stems, spellings)
            return Stated(text, f"{table.source}, heading {table.heading_of(column)!r}") if text else None

        column = next((column for column in columns if table.has(column)), None)
        is_clear = column and column not in table.twins and (option or setting or in_heading(column))
        if table.has(named) and not is_clear:
            column = named
        if column is None:
            return Measure(None, option or (spellings.get(simplified(setting.text)) if setting else None))
        stated = in_heading(column) or setting
        if option:
            if stated and spellings.get(simplified(stated.text)) != option:
                self._report.notes.append(f"--{kind}-unit {option} overrules {stated.text!r} in {stated.where}")
            return Measure(column, option)
        if stated is None:
            return Measure(column, None)
        try:
            name = "long_length" if kind == "length" and stated is setting else kind
            return Measure(column, named_unit(name, stated.text, spellings, f"{stated.where}: "))
        except InputError as error:
            return Measure(column, None, InputError(f"{error} Or {GIVE_UNITS}."))

    def _unit_to_match(self, known: Measure, plain_columns: tuple[str, ...], sizes: Mapping[str, float]) -> str:
        """The unit that the other measure is taken to match, or "" if that cannot be told.

        A plain speed goes with the plain length, and not with a vdf_length_mi beside it.
        """
        assert known.unit
        table = self._table
        if not self.can_derive or known.column not in ("length_with_unit", "speed_with_unit"):
            return known.unit
        if plain := next((column for column in plain_columns if table.has(column)), None):
            return unit_of_plain_column(table, plain, known.column, known.unit, sizes) or ""
        # TAPLite adds such columns in miles to a table that is metric.
        return "" if simplified(table.heading_of(known.column)).startswith("vdf") else known.unit

    def _unit_of_loose_time(self) -> str | None:
        """A time under a guessed heading is tested against length over speed, which also shows its unit."""
        table, length, speed = self._table, self._length.column, self._speed.column
        column = next((column for column in TIMES if table.has(column)), None)
        if not (column and length and speed and (column in table.guessed or column == "travel_time")):
            return None
        if stated := unit_in_heading(table.heading_of(column), TIME, TIME_UNITS):
            return TIME_UNITS.get(simplified(stated))
        rows = (row for row in table if all(map(row.optional, (column, length, speed))))
        times, lengths, speeds = (
            np.array([[*map(row.number, (column, length, speed))] for row in rows]).reshape(-1, 3).T
        )
        if not (judged := times * lengths * speeds > 0).any():
            return None
        ratio = float(np.median(times[judged] * speeds[judged] / (self._minutes * lengths[judged])))
        unit = next((unit for unit, (least, most) in RATIOS.items() if least <= ratio <= most), None)
        if unit is None:
            self._report.notes.append(
                f"{table.heading_of(column)!r} is {ratio:.3g} times the minutes that length over speed gives; "
                "if it is no free-flow time, give it to --ignore"
            )
        return unit

    @property
    def can_derive(self) -> bool:
        return bool(self._length.column and self._speed.column)

    def stated(self, column: str, time: float) -> float:
        """A time from this column. A plain table keeps its own unit, in which its tolls and results are too."""
        if column not in self._time_units:
            text = unit_in_heading(self._table.heading_of(column), TIME, TIME_UNITS)
            where = f"{self._table.source}, heading {self._table.heading_of(column)!r}: "
            if text and self._dialect.time_is_minutes:
                named_unit("time", text, TIME_UNITS, where)
            self._time_units[column] = TIME_UNITS.get(simplified(text), text or self._found_unit)
        unit = self._time_units[column]
        return time * MINUTES.get(unit or "", 1.0) if self.in_minutes else time

    @property
    def in_minutes(self) -> bool:
        """Whether stated times are turned into minutes, so that length over speed can stand in for an empty cell."""
        return self._dialect.time_is_minutes or self._found_unit is not None

    def derived(self, row: Row, side: str) -> float:
        """Minutes, from length and speed."""
        if fault := self._length.fault or self._speed.fault:
            raise fault
        assert self._length.column and self._speed.column
        if bool(self._length_unit) != bool(self._speed_unit):
            length_name, speed_name = map(self._table.heading_of, (self._length.column, self._speed.column))
            option = "--speed-unit" if self._length_unit else "--length-unit"
            raise InputError(
                f"{self._table.source}: {length_name!r} and {speed_name!r} may not be in matching units; give {option}"
            )
        length = row.number(self._length.column)
        speed_column = self._speed.column.replace("_ab", f"_{side}")
        if length == 0 and not row.optional(speed_column):  # a connector needs no speed
            return 0.0
        if (speed := row.number(speed_column)) == 0:
            row.fault(f"'{speed_column}' must be above 0 on a link that cars use")
            return 1.0
        self._lengths.append(length)
        self._derived.append(self._minutes * length / speed)
        return self._derived[-1]

    def metres(self, row: Row) -> float:
        """The length, or NaN if it or its unit is unknown."""
        column, unit = self._length.column, self._length_unit or self._guessed_unit
        if not column or not unit or column in self._table.twins or not (text := row.optional(column)):
            return np.nan
        return METRES[unit] * row.parse(text, column)

    def close(self, link_count: int) -> None:
        """Say which units were used, and refuse those that give absurd times."""
        report, options = self._report, self._options
        own_unit = next(iter(self._time_units.values()), None)
        in_minutes = self.in_minutes or self._derived
        report.units = {
            "length": self._length_unit,
            "speed": self._speed_unit,
            "time": "min" if in_minutes else own_unit,
        }
        for column, unit in self._time_units.items():
            if unit not in (None, "min"):
                outcome = "is turned into minutes" if in_minutes else "sets the unit of all times, tolls and TSTT"
                origin = f" from {TIME_WORDS[unit]}s" if in_minutes and unit in TIME_WORDS else ""
                report.notes.append(f"{self._table.heading_of(column)!r} {outcome}{origin}")
        if not self._derived:
            if options.length_unit or options.speed_unit:
                report.notes.append("the file gives free-flow times, so the units of length and speed change no time")
            return
        report.assumed.append("free_flow_time")
        self._check_metres()
        if self._time_units:
            report.notes.append(f"{len(self._derived)} links have no free-flow time, so it is length over speed")
        units = "matching units, such as miles and mph"
        if self._length_unit:
            units = f"{self._length_unit} and {self._speed_unit}"
        is_assumed = not (self._length.unit and self._speed.unit)
        if is_assumed:
            report.notes.append(f"no file gives both units, so length and speed are taken in {units}; or {GIVE_UNITS}")
        if not (options.length_unit and options.speed_unit):
            self._check_plausible(units, link_count, is_assumed)

    def _check_metres(self) -> None:
        lengths = np.array(self._lengths)
        name = self._table.heading_of(self._length.column or "")
        if not self._is_dialects_unit or unit_in_heading(name, ANY_LENGTH, LENGTH_UNITS) or not lengths.any():
            return
        if (median := np.median(lengths[lengths > 0])) < SHORTEST_IN_METRES:
            raise InputError(
                f"{self._table.source}: {self._dialect.name} has {name!r} in metres, but the median link would then "
                f"be {median:.3g} m long; {GIVE_UNITS}"
            )

    def _check_plausible(self, units: str, link_count: int, is_assumed: bool) -> None:
        times = np.array(self._derived)
        if not times.any():
            return
        median, is_large = float(np.median(times[times > 0])), link_count >= LARGE_NETWORK
        if SHORTEST <= median <= (LONGEST_IN_LARGE if is_large and is_assumed else LONGEST_IN_SMALL):
            return
        doubt = f"with length and speed in {units}, the median link takes {median:.4g} minutes; {GIVE_UNITS}"
        if is_assumed or is_large:
            raise InputError(f"{self._table.source}: {doubt}")
        self._report.notes.append(f"{doubt} if that is wrong")
