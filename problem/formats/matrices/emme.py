"""Reads the matrices in Emme's batch files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..read_report import ReadReport
from ..tables.headings import Rows
from ..text import parse_label, read_lines
from ..trips import TripList
from .cells import trips_of_cells
from .choosing import chosen_matrix

SIGN = re.compile(r"\s*t\s+matri(ces|x)(\s+init)?\s*", re.IGNORECASE)
MOST_MATRICES = 10_000
_REMARK = re.compile(r"\s*(c(\s|$)|/|$)|c", re.IGNORECASE)
_COMMAND = re.compile(r"\s*([adm])\s+(?:matrix\s*=\s*)?(?=\S)", re.IGNORECASE)
_FIELD = re.compile(r"""(?:\b(name|default|descr\w*)\s*=\s*)?((?:"[^"]*"|'[^']*'|\S)+)""", re.IGNORECASE)
_ZERO = re.compile(r"0*(\.0*)?")
ADDING = "incr"  # in place of a default: a cell that comes again is added to


class _Matrix(NamedTuple):
    """What a line that starts with `a` or `m` says."""

    line: int
    command: str
    number: str  # such as mf10
    name: str
    default: str


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Those below the first `t matrices`, without comments."""
    has_started = False
    for number, line in enumerate(read_lines(path), start=1):
        if SIGN.fullmatch(line):
            has_started = True
        elif has_started and not _REMARK.match(line):
            yield number, line


def _matrix(line: int, command: str, text: str) -> _Matrix:
    """Its fields stand in order, or each after its keyword."""
    fields: dict[str, str] = {}
    for (keyword, value), usual in zip(_FIELD.findall(text[:1000]), ("number", "name", "default"), strict=False):
        fields[keyword.lower() or usual] = value.replace('"', "").strip("'")
    if stated := re.search(r"\bdefault\s*=\s*(\S+)", text, re.IGNORECASE):
        fields["default"] = stated[1]
    number = fields.get("number", "")
    return _Matrix(line, command.lower(), number, fields.get("name") or number, fields.get("default", "0").lower())


def _full_matrices(path: Path) -> list[_Matrix]:
    """Those with origins and destinations, and not vectors or scalars."""
    matrices: list[_Matrix] = []
    for number, line in _lines(path):
        command = _COMMAND.match(line)
        if command and command[1].lower() != "d":
            matrices.append(_matrix(number, command[1], line[command.end() :]))
        elif not command and not matrices:
            raise InputError(f"{path}, line {number}: expected a line such as 'a matrix=mf01 cars 0' first; add it")
        if len(matrices) > MOST_MATRICES:
            raise InputError(f"{path}: more than {MOST_MATRICES:,} matrices, which is the limit; export only the trips")
    full = [matrix for matrix in matrices if not re.match("m[ods]([0-9]|$)", matrix.number, re.IGNORECASE)]
    if not full:
        raise InputError(f"{path}: this Emme file has no full matrix, such as mf01; export the one with the trips")
    return full


def _chosen(path: Path, matrices: list[_Matrix], wanted: str | None) -> _Matrix:
    found = [matrix for matrix in matrices if matrix.number == wanted]
    if not found:
        name = chosen_matrix(path, [matrix.name for matrix in matrices], wanted)
        found = [matrix for matrix in matrices if matrix.name == name]
    matrix = found[0]
    place = f"{path}, line {matrix.line}"
    if any(other.number == matrix.number for other in matrices if other is not matrix) or len(found) > 1:
        raise InputError(f"{place}: the matrix {matrix.name!r} comes again further down; export it once")
    if matrix.command == "m":
        raise InputError(f"{place}: this changes a matrix that only Emme has; export the whole matrix")
    if matrix.default != ADDING and not _ZERO.fullmatch(matrix.default):
        raise InputError(
            f"{place}: cells that are not listed hold {matrix.default!r}, and the file does not say which zones "
            "there are; export the matrix with a default of 0"
        )
    return matrix


def _cells(path: Path, matrix: _Matrix) -> Rows:
    for number, line in _lines(path):
        if number <= matrix.line:
            continue
        if _COMMAND.match(line):
            return
        words = line.replace(":", " : ").split()
        if len(words) == 3 and ":" not in words:  # a lone cell needs no colon
            words.insert(2, ":")
        origin, destinations, colons, values = words[0], words[1::3], words[2::3], words[3::3]
        if len(words) % 3 != 1 or set(colons) != {":"}:
            raise InputError(f"{path}, line {number}: expected an origin, and then destination:trips; correct it")
        if "all" in map(str.lower, (origin, *destinations)):
            raise InputError(f"{path}, line {number}: the file does not say which zones 'all' are; list each cell")
        for destination, value in zip(destinations, values, strict=True):
            yield number, [origin, destination, value]


def _once_each(path: Path, cells: Rows) -> Rows:
    """Other lists of trips are summed, but a batch file sets cells, so a sum is not what it means."""
    zones = TripList(str(path))
    is_set: dict[int, int] = {}  # by origin: a bit for each destination
    for number, cell in cells:
        origin, destination = (zones.zone(parse_label(text)) for text in cell[:2])
        row = is_set.get(origin, 0)
        if row >> destination & 1:
            raise InputError(f"{path}, line {number}: the cell from {cell[0]} to {cell[1]} is set twice; keep one")
        is_set[origin] = row | 1 << destination
        yield number, cell


def read_emme(path: Path, wanted: str | None, report: ReadReport) -> TripList:
    matrices = _full_matrices(path)
    matrix = _chosen(path, matrices, wanted)
    report.columns["trips"] = [matrix.name]
    if matrix.default == ADDING:
        trips = trips_of_cells(path, lambda: _cells(path, matrix))
    else:
        trips = trips_of_cells(path, lambda: _once_each(path, _cells(path, matrix)))
    trips.other_matrices = [other.name for other in matrices if other is not matrix]
    return trips
