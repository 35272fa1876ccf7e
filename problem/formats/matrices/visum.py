"""Reads PTV's text matrices, which Visum writes and SUMO reads: $O, $V and $E."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..read_report import ReadReport
from ..tables.headings import Rows
from ..text import parse_label, parse_number, read_lines
from ..trips import TripList, check_zone_count
from .cells import trips_of_cells

# The layout, in which Visum takes 0 for O. Then M: a mode follows. N: no interval and factor do. R: SUMO's rounding.
SIGN = re.compile(r"\s*\$([VO0EST])([MNR]*)\s*(;[\w\s;]*)?", re.IGNORECASE)
_CLOCK = re.compile(r"([0-9]{1,4})(?:[.,:]([0-5][0-9]?))?")  # hours and minutes
_FACTOR = re.compile(r"(?![1-9][0-9]{0,2},[0-9]{3}$)[0-9]*([.,][0-9]*)?([eE][+-]?[0-9]+)?")  # 1,200 could be either
PERIODS = {0: None, 60: "hour", 24 * 60: "day"}  # by minutes

Lines = Iterator[tuple[int, list[str]]]
"""Each line's number and words."""


class _Head(NamedTuple):
    layout: str
    period: str | None = None
    factor: float = 1.0


def _lines(path: Path, after: int) -> Lines:
    """Without comments, and without the zones' names at the end."""
    has_names = False
    for number, line in islice(enumerate(read_lines(path), start=1), after, None):
        words = line.split()
        if SIGN.fullmatch(line):
            raise InputError(f"{path}, line {number}: a second matrix starts here; give each a file of its own")
        has_names = has_names or line.strip().upper() == "$NAMES"
        if words and not has_names and not words[0].startswith("*"):
            yield number, words


def _next_words(path: Path, lines: Lines, what: str, *patterns: re.Pattern[str]) -> list[str]:
    """The next line, which must have one word for each pattern."""
    number, words = next(lines, (0, []))
    if not words:
        raise InputError(f"{path}: the file ends before {what}; export it again")
    if len(words) != len(patterns) or not all(map(re.fullmatch, patterns, words)):
        raise InputError(f"{path}, line {number}: expected {what}, and found {' '.join(words)[:60]!r}; correct it")
    return words


def _minutes(clock: str) -> int:
    hours, minutes = _CLOCK.findall(clock)[0]
    return 60 * int(hours) + int(minutes.ljust(2, "0"))


def _period(start: str, end: str) -> str | None:
    span = _minutes(end) - _minutes(start)
    if span < 0:  # it passes midnight
        span %= 24 * 60
    return PERIODS.get(span, f"{span}min" if span % 60 else f"{span // 60}h")


def _opened(path: Path) -> tuple[_Head, Lines]:
    """What stands above the cells, and the lines from there on."""
    signs = ((number, SIGN.fullmatch(line)) for number, line in enumerate(read_lines(path), start=1))
    number, sign = next((number, sign) for number, sign in signs if sign)
    layout, flags, lines = sign[1].upper().replace("0", "O"), sign[2].upper(), _lines(path, after=number)
    if layout not in _LAYOUTS:
        raise InputError(f"{path}: ktoll does not read Visum's format ${layout}; save the matrix as $O or $V")
    if "M" in flags:
        _next_words(path, lines, "the mode", re.compile(r"\S+"))
    if "N" in flags:
        return _Head(layout), lines
    start, end = _next_words(path, lines, "the interval in hours and minutes, such as 7.00 8.30", _CLOCK, _CLOCK)
    (factor,) = _next_words(path, lines, "the factor, such as 1.00", _FACTOR)
    try:
        return _Head(layout, _period(start, end), parse_number(factor.replace(",", "."))), lines
    except ValueError:
        raise InputError(f"{path}: the factor must be a finite number, not {factor[:60]!r}; correct it") from None


def _pair_cells(path: Path, lines: Lines) -> Rows:
    """$O has a cell in each line."""
    return lines


def _square_cells(path: Path, lines: Lines) -> Rows:
    """$V has the number of zones, their labels, and then every cell, row by row. A row may take several lines."""
    count = int(_next_words(path, lines, "the number of zones", re.compile("[1-9][0-9]{0,17}"))[0])
    check_zone_count(str(path), count)

    def next_row(what: str) -> Iterator[tuple[int, str]]:
        left = count
        while left:
            number, words = next(lines, (0, []))
            if not words:
                raise InputError(f"{path}: the file ends within {what}; export it again")
            if (left := left - len(words)) < 0:
                raise InputError(f"{path}, line {number}: {what} must have {count} values, and end with a line")
            yield from ((number, word) for word in words)

    zones = [word for _, word in next_row("the list of zones")]
    if len(set(map(parse_label, zones))) < count:
        raise InputError(f"{path}: the list of zones names a zone twice; correct it")
    for origin in zones:
        for (number, value), destination in zip(next_row(f"the row of zone {origin}"), zones, strict=True):
            if value.strip("0") not in ("", "."):  # most cells of a large matrix are 0
                yield number, [origin, destination, value]
    for number, _ in lines:
        raise InputError(f"{path}, line {number}: more rows than the {count} zones need; correct the number of zones")


def _origin_cells(path: Path, lines: Lines) -> Rows:
    """$E has each origin after a minus sign, and then pairs of a destination and its trips."""
    origin = ""
    for number, words in lines:
        if words[0].startswith("-"):
            origin = words.pop(0)[1:]
        if not origin or len(words) % 2:
            raise InputError(f"{path}, line {number}: expected -origin, and then pairs of a destination and its trips")
        for destination, value in zip(words[::2], words[1::2], strict=True):
            yield number, [origin, destination, value]


_LAYOUTS = {"O": _pair_cells, "V": _square_cells, "E": _origin_cells}


def read_visum(path: Path, matrix: str | None, report: ReadReport) -> TripList:
    if matrix is not None:
        raise InputError(f"{path}: the matrix {matrix!r} was asked for, but a Visum file has only one")
    head, _ = _opened(path)
    trips = trips_of_cells(path, lambda: _LAYOUTS[head.layout](path, _opened(path)[1]), head.factor)
    trips.ends, trips.period = "zone", head.period
    if head.factor != 1:
        report.notes.append(f"the trips in {path.name} are multiplied by its factor, {head.factor:g}")
    return trips
