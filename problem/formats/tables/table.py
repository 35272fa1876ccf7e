"""Rows with named columns, whose cells are read as numbers and labels."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

from ...checking.limits import MAX_LINKS
from ...errors import Faults, InputError, first_few
from ...network import NodeId
from ..text import parse_label, parse_number
from .headings import Columns, Grid, heading, locate

# How GMNS, pandas, R and databases write "no value". It counts as that only in a cell that may be empty.
MISSING = frozenset({"", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "<NA>", "null", "NULL", "Null", "(null)", "None"})
SAMPLE_SIZE = 5  # distinct values: enough to tell a column that is all 0, in any spelling, from one that is not
LISTED_HEADINGS = 40
_DECIMAL = re.compile(r"[+-]?[0-9]*([.,])[0-9]+([eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# Thousands that cannot be decimals: their mark is a space, comes twice, or is followed by the other mark.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")


def _are_same(first: str, second: str) -> bool:
    try:
        return first == second or float(first) == float(second)
    except ValueError:
        return False


class Row:
    """One row. A bad cell is noted in the table's faults and read as a harmless value, so that reading goes on."""

    __slots__ = ("_table", "cells", "line")

    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self._table, self.line, self.cells = table, line, cells

    def fault(self, cause: str, found: str = "") -> None:
        self._table.faults.add(self.line, cause, found)

    def text(self, column: str) -> str:
        table = self._table
        if (position := table.positions.get(column)) is None:
            return ""
        table.read.add(column)
        text = self.cells[position]
        for twin in table.twins.get(column, ()):
            if not _are_same(self.cells[twin], text):
                names = f"{table.header[position]!r} and {table.header[twin]!r}"
                self.fault(f"the columns {names} both mean '{column}', and differ; keep one")
        return text

    def optional(self, column: str) -> str:
        """The cell's text, or "" if it has no value."""
        text = self.text(column)
        return "" if text in MISSING else text

    def label(self, column: str) -> NodeId:
        if not (text := self.text(column)):
            self.fault(f"'{column}' is empty; fill it in")
        return parse_label(text)

    def number(self, column: str, default: float | None = None, *, signed: bool = False) -> float:
        """The cell's number; `default` stands in for a column that the table lacks, never for an empty cell."""
        if default is not None and column not in self._table.positions:
            return default
        return self.parse(self.text(column), column, signed=signed)

    def parse(self, text: str, column: str, *, signed: bool = False) -> float:
        plain = self._table.with_decimal_point(text)
        if plain is None:
            self.fault(f"'{column}' could hold decimals or thousands; write numbers as 1234 or 1.2340", text)
            return 1.0
        try:
            value = parse_number(plain)
        except ValueError:
            self.fault(f"'{column}' must be a finite number" if text else f"'{column}' is empty; fill it in", text)
            return 1.0
        if value < 0 and not signed:
            self.fault(f"'{column}' must not be negative", text)
            return 1.0
        return value


class Table:
    """Iterating gives the rows that have data, and ends by raising an InputError if any of them had a fault."""

    def __init__(self, grid: Grid, columns: Columns, *, takes_roles: bool = False) -> None:
        self.grid, self.source, self.header = grid, grid.source, grid.header
        self.faults = Faults(grid.source, grid.unit)
        self.read: set[str] = set()  # the columns that a reader has asked for
        self.needless: set[str] = set()  # the columns that a reader knows to change nothing
        self.said: set[str] = set()  # the columns whose headings the user gave
        self.guessed: set[str] = set()
        self.hidden: dict[int, str] = {}  # by position: the name under which the user ignores it
        self.withheld: set[str] = set()  # those of the names that would have been read
        self._takes_roles = takes_roles  # whether --column applies
        self.emptied: dict[str, str] = {}  # the headings of the columns that `survey` found empty
        self.samples: list[set[str]] = []  # by position, after `survey`: a few of the column's values
        # grid2demand keeps a private _zone_id beside zone_id.
        self._place(
            {
                key: [at for at in positions if not grid.header[at].startswith("_")] or positions
                for key, positions in locate(grid.header, columns).items()
            }
        )

    def _place(self, located: dict[str, list[int]]) -> None:
        self.positions = {key: positions[0] for key, positions in located.items() if positions}
        self.twins = {key: positions[1:] for key, positions in located.items() if len(positions) > 1}

    def _located(self) -> dict[str, list[int]]:
        return {key: [at, *self.twins.get(key, ())] for key, at in self.positions.items()}

    def _release(self, places: list[int]) -> dict[str, list[int]]:
        """Where each column is, once these places have no role but those that the user gave."""
        return {key: [at for at in own if key in self.said or at not in places] for key, own in self._located().items()}

    def assign(self, column: str, places: list[int]) -> None:
        self._place(self._release(places) | {column: places})

    def hide(self, name: str, places: list[int]) -> None:
        if self.places_of(self.positions).intersection(places):
            self.withheld.add(name)
        self._place(self._release(places))
        self.hidden |= dict.fromkeys(places, name)

    def forget(self, column: str) -> None:
        """Take back a guess."""
        self._place(self._located() | {column: []})
        self.guessed.discard(column)

    def places_of(self, columns: Iterable[str]) -> set[int]:
        located = self._located()
        return {at for column in columns for at in located.get(column, ())}

    @cached_property
    def headings(self) -> list[str]:
        """The header, simplified."""
        return [heading(text) for text in self.header]

    @property
    def listing(self) -> str:
        return first_few([repr(text) for text in self.header], LISTED_HEADINGS)

    def cells(self, at: int) -> Iterator[str]:
        """Those that have a value, in the column at this position."""
        for _, cells in self.grid.rows():
            if at < len(cells) and cells != self.header and (cell := cells[at].strip()) not in MISSING:
                yield cell

    def values(self, at: int) -> set[str]:
        if self.samples and len(self.samples[at]) < SAMPLE_SIZE:
            return self.samples[at]
        return set(islice(self.cells(at), MAX_LINKS))

    def has(self, *columns: str) -> bool:
        return all(column in self.positions for column in columns)

    def has_any(self, *columns: str) -> bool:
        return any(column in self.positions for column in columns)

    def heading_of(self, column: str) -> str:
        return self.header[self.positions[column]]

    def headings_read(self) -> list[str]:
        return [self.header[at] for at in sorted({self.positions[key] for key in self.read & set(self.positions)})]

    def require(self, *columns: str, remedy: str = "") -> None:
        missing = [column for column in columns if not self.has(column)]
        if empty := [repr(self.emptied[column]) for column in missing if column in self.emptied]:
            raise InputError(f"{self.source}: {' and '.join(empty)} is empty in every row; fill it in")
        if missing:
            usual = "add it to the header row"
            if self._takes_roles:
                usual = "say which it is with " + " ".join(f"--column {column}=HEADING" for column in missing)
            raise InputError(
                f"{self.source}: no column {', '.join(map(repr, missing))} among {self.listing}; {usual}"
                + (f", or {remedy}" if remedy else "")
            )

    def survey(self, most_rows: int) -> int:
        """Sample each column, and forget those that are wholly empty. It counts the rows, up to one too many."""
        self.samples = [set() for _ in self.header]
        sampling, count = list(range(len(self.header))), 0
        for _, cells in self.grid.rows():
            if not any(cells) or cells == self.header:
                continue
            if (count := count + 1) > most_rows:
                break
            for at in sampling:
                if at < len(cells) and (cell := cells[at].strip()) not in MISSING:
                    self.samples[at].add(cell)
                    if len(self.samples[at]) >= SAMPLE_SIZE:
                        sampling = [other for other in sampling if other != at]
        if count:
            located = self._located()
            self._place({key: [at for at in places if self.samples[at]] for key, places in located.items()})
            self.emptied = {key: self.header[places[0]] for key, places in located.items() if not self.has(key)}
        return count

    def __iter__(self) -> Iterator[Row]:
        width = len(self.header)
        for line, raw in self.grid.rows():
            cells = [cell.strip() for cell in raw]
            if not any(cells) or cells == self.header:
                continue
            if len(cells) < width or any(cells[width:]):
                self.faults.add(line, f"expected {width} values, and the row has {len(cells)}", " ".join(cells))
            else:
                yield Row(self, line, cells)
        self.faults.raise_if_any()

    def with_decimal_point(self, text: str) -> str | None:
        """The number as Python writes it, or None if the file does not show what its separator means."""
        if self.grid.delimiter is None or text.isdigit():
            return text
        if doubtful := _MAYBE_THOUSANDS.fullmatch(text):
            decimal, grouping = self._marks
            if doubtful[1] in grouping - decimal:
                return text.replace(doubtful[1], "")
            usual = {","} if self.grid.delimiter == ";" else {"."}
            if (decimal or usual) != {doubtful[1]}:
                return None
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return text.replace(",", ".")

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """Those that the file surely uses for decimals, and those that it surely uses for thousands."""
        decimal, grouping = set(), set()
        for cell in (cell.strip() for _, row in self.grid.rows() for cell in row):
            if cell.isdigit() or _MAYBE_THOUSANDS.fullmatch(cell):
                continue
            if found := _DECIMAL.fullmatch(cell):
                decimal.add(found[1])
            elif (found := _GROUPED.fullmatch(cell)) and {".", ","} <= set(cell):  # 1.234.567 may be a name
                grouping.add(found[1])
        return decimal, grouping
