"""How the tables write a figure."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from .table import Cell

TOLL_GAP_DECIMALS = 5  # one more than the tolerance has, so that a miss shows
TIME_DIGITS = 3  # significant: timings repeat no better
TIME_DECIMALS = (2, 6)  # fewest and most
LONG_TSTT = 100  # from here on, two decimals give at least five significant digits
BLANK = Cell("")  # the column does not apply. A column of these is left out
DASH = Cell("–", is_remark=True)  # there is nothing to measure
LATE_MARK = "†"
FAILED_MARK = "‡"


def toll_gap_text(toll_gap: float) -> str:
    return f"{toll_gap:.{TOLL_GAP_DECIMALS}f}"


def seconds_text(seconds: float) -> str:
    fewest, most = TIME_DECIMALS
    if seconds <= 0:
        return "0"
    decimals = TIME_DIGITS - 1 - math.floor(math.log10(seconds))
    return f"{seconds:.{min(max(decimals, fewest), most)}f}"


def target_text(target: float) -> str:
    """A power of ten, as in 1e-4."""
    return f"1e{round(math.log10(target))}"


def number_cell(value: float | None, form: str) -> Cell:
    return DASH if value is None else Cell(format(value, form), value)


def toll_gap_cell(toll_gap: float | None, *, proved: bool = False) -> Cell:
    return DASH if toll_gap is None else Cell(toll_gap_text(toll_gap), toll_gap, proved=proved)


def seconds_cell(seconds: float | None) -> Cell:
    return DASH if seconds is None else Cell(seconds_text(seconds), seconds)


def tstt_cell(tstt: float | None) -> Cell:
    return number_cell(tstt, ".2f" if (tstt or 0) >= LONG_TSTT else ".5g")


def change_cell(change: float, form: str) -> Cell:
    """With its sign, unless it rounds to nothing."""
    text = format(change, f"+{form}")
    return Cell(text if float(text.rstrip("%")) else format(0, form), change)


def decimals_for(values: Iterable[float], digits: int) -> int:
    """As many as give the largest of them these significant digits, so that a column's points line up."""
    largest = max(map(abs, values), default=0.0) or 1.0
    return max(digits - 1 - math.floor(math.log10(largest)), 0)


def _count_text(count: Fraction) -> str:
    return str(count) if count.denominator == 1 else f"{float(count):.1f}"


def share_cell(hits: Fraction, total: Fraction) -> Cell:
    return Cell(f"{_count_text(hits)} of {_count_text(total)}", float(hits / total)) if total else DASH


def marked(cell: Cell, marks: str) -> Cell:
    """The marks go first, so that the digits stay aligned."""
    return cell._replace(text=f"{marks} {cell.text}") if marks else cell


def with_best_in_bold(cells: Sequence[Cell], *, highest: bool = False) -> list[Cell]:
    """Figures that print the same are all bold."""
    figures = [cell for cell in cells if cell.value is not None]
    if not figures:
        return list(cells)
    best = (max if highest else min)(figures, key=lambda cell: cell.value or 0.0)
    if highest and best.value == 0:
        return list(cells)

    def prints_as_best(cell: Cell) -> bool:
        marks = f"{LATE_MARK}{FAILED_MARK} "
        return cell.value == best.value or cell.text.lstrip(marks) == best.text.lstrip(marks)

    return [cell._replace(bold=prints_as_best(cell)) for cell in cells]
