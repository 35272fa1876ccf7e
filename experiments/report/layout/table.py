"""A table of text, before it is written in any format."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

PROVED_MARK = "*"
ROW_NAMES = ("Instance", "Variant", "Demand scale", "k", "Class", "Method", "Seeds", "Optimum", "Best", "Is")


class Cell(NamedTuple):
    text: str
    value: float | None = None  # at full precision, for CSV
    bold: bool = False
    proved: bool = False
    is_remark: bool = False  # words in place of a figure, which CSV leaves empty so that its column stays numeric


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    text_columns: frozenset[str]  # by heading; the rest are numbers, and align right
    latex_parts: tuple[tuple[str, ...], ...] = ()  # for a table too wide for a page: the headings of each part
    legend: str = ""  # the part of the caption that explains the cells
    in_full: "Table | None" = None  # for CSV, where this one rounds or joins figures inside its texts

    @classmethod
    def of(
        cls, name: str, title: str, caption: str, header: list[str], rows: list[list[Cell]], text: Iterable[str]
    ) -> "Table":
        """Leaves out the columns that are empty."""
        kept = [at for at in range(len(header)) if any(row[at].text for row in rows)]
        return cls(name, title, caption, header, rows, frozenset(text)).with_columns(kept)

    def with_columns(self, kept: Sequence[int]) -> "Table":
        header = [self.header[at] for at in kept]
        rows = [[row[at] for at in kept] for row in self.rows]
        return replace(self, header=header, rows=rows)

    def parts_within(self, room: float, widths: Sequence[float]) -> list["Table"]:
        """As few as fit the room, about equally wide. Each repeats the columns that name a row."""
        keys = [at for at, heading in enumerate(self.header) if at == 0 or heading in ROW_NAMES]
        others = [at for at in range(len(widths)) if at not in keys]
        for count in range(1, len(others) + 1):
            size = math.ceil(len(others) / count)
            parts = [sorted(keys + others[start : start + size]) for start in range(0, len(others), size)]
            if all(sum(widths[at] for at in part) <= room for part in parts):
                return [self.with_columns(part) for part in parts]
        return [self]

    @property
    def is_text(self) -> list[bool]:
        return [heading in self.text_columns for heading in self.header]


def one_line(text: str) -> str:
    return "".join(mark if mark.isprintable() else " " for mark in text)
