"""A scheme's revenue in tables and figures. It is open where the equilibrium does not say who pays."""

import re
from collections.abc import Iterable, Sequence

from .layout.cells import BLANK, marked, number_cell
from .layout.table import Cell

REVENUE_HEADER = ("Revenue", "Revenue at most")
OPEN_MARK = "≥"
_RANGE = re.compile(r"the revenue is anything from \S+ to ([\d.e+-]+);")  # as the evaluator's note has it


def _most(notes: Iterable[str]) -> float | None:
    return next((float(found[1]) for found in map(_RANGE.search, notes) if found), None)


def revenue_cells(revenue: float, notes: Sequence[str]) -> list[Cell]:
    """Under `REVENUE_HEADER`. The second column is for an open revenue, and tells it in CSV too, which has no marks."""
    least, most = number_cell(revenue, ".2f"), _most(notes)
    return [least, BLANK] if most is None else [marked(least, OPEN_MARK), number_cell(most, ".2f")]


def revenue_text(revenue: float, notes: Sequence[str]) -> str:
    most = _most(notes)
    return f"{revenue:.2f}" if most is None else f"anything from {revenue:.2f} to {most:.2f}"


def open_revenue_note(rows: Iterable[Iterable[Cell]]) -> str:
    """For the caption of a table with these rows."""
    if not any(cell.value is not None and cell.text.startswith(OPEN_MARK) for row in rows for cell in row):
        return ""
    return (
        f"{OPEN_MARK} marks a revenue that is open, since some drivers can change routes at no cost to anyone. "
        "It is the least, and the next column has the most."
    )
