"""Matches headings to the columns that a reader knows, and finds the header among a table's first rows."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ...errors import InputError
from ...support.grouping import grouped
from ..text import simplified

Columns = Mapping[str, Collection[str]]
"""For each column that a reader knows, the simplified headings that mean it."""
Rows = Iterable[tuple[int, list[str]]]
"""Each row's line and cells."""

HEADER_SEARCH_LINES = 30  # room for a title and some remarks
HEADER_SEARCH_CELLS = 200  # enough to recognise a header; a matrix has thousands
_BRACKETS = re.compile(r"\((.*?)\)|\[(.*?)\]")


class Grid(NamedTuple):
    """A header and the rows below it, as any container gives them."""

    source: str
    header: list[str]
    rows: Callable[[], Rows]
    delimiter: str | None = None  # where numbers may have decimal commas
    unit: str = "line"
    index_counts_rows: bool = False  # whether the first column is a DataFrame's default index
    top_label: str = ""  # what stands over the columns, as a pivot table's field does


class EarlyRow(NamedTuple):
    """A row that may be the header. In text there is one for each delimiter."""

    line: int
    cells: list[str]
    delimiter: str | None = None


def heading(text: str) -> str:
    return simplified(_BRACKETS.sub("", text))


def bracketed(text: str) -> str:
    """What a heading says in brackets, which is usually a unit."""
    return " ".join(round_ or square for round_, square in _BRACKETS.findall(text)).strip()


def locate(header: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    """The positions in `header` of each known column that it has."""
    places = grouped(range(len(header)), lambda at: heading(header[at]))
    found = {
        key: sorted(at for name in places if name in names for at in places[name]) for key, names in columns.items()
    }
    return {key: positions for key, positions in found.items() if positions}


def trimmed(cells: Iterable[str]) -> list[str]:
    """Without spaces round each cell, and without empty cells at the end."""
    kept = [cell.strip() for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def label_over(header: EarlyRow, early: Sequence[EarlyRow], margin: int = 0) -> str:
    """The one label that the row above the header has beyond its first column, if it has one."""
    for row in early:
        if (row.line, row.delimiter) == (header.line - 1, header.delimiter):
            labels = set(row.cells[margin + 1 :]) - {""}
            return labels.pop() if len(labels) == 1 else ""
    return ""


def find_header(source: str, early: Sequence[EarlyRow], columns: Columns) -> EarlyRow:
    """The early row that names the most known columns. In a matrix it is the first row that is wide."""

    def rank(row: EarlyRow) -> tuple[int, bool, bool, int]:
        start = row.cells[:HEADER_SEARCH_CELLS]
        known = len({at for positions in locate(start, columns).values() for at in positions})
        is_split = not any(mark in cell for cell in start for mark in ";\t|")  # no other delimiter is left in a cell
        # A title is words between spaces too, so spaces count as the delimiter only where no mark does as well.
        has_marks = row.delimiter != " " and len(row.cells) > 1
        return known if has_marks or known > 1 or len(row.cells) == 1 else 0, has_marks, is_split, len(row.cells)

    ranked = [(rank(row), row) for row in early if row.cells]
    if not ranked:
        raise InputError(f"{source}: it is empty")
    (known, *_), best = max(ranked, key=lambda pair: pair[0])
    if known >= min(2, len(best.cells)):
        return best
    _, widest = max(ranked, key=lambda pair: pair[0][1:])
    return next(row for row in early if row.delimiter == widest.delimiter and 2 * len(row.cells) > len(widest.cells))
