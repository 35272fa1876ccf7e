"""Each case's optimum, with each method's gap to it and its seconds."""

from collections.abc import Sequence
from dataclasses import replace

from ...running.record import Run
from ..captions import definition_note, sentences, troubles_note
from ..cells import BLANK, DASH, marked, toll_gap_cell
from ..comparison import Comparison, Standing, median_seconds, median_toll_gap
from ..run_cells import CASE_TEXT, failure_cell, marks_of
from ..table import Cell, Table

GAP_DECIMALS = 4
PROVED, BEST_KNOWN = "proved", "best known"


def gap_text(standing: Standing, gap: float) -> str:
    if gap <= standing.tolerance:
        return "0"
    return f"{gap:.{GAP_DECIMALS}f}" if round(gap, GAP_DECIMALS) else f"{gap:.0e}"


def _short_seconds(seconds: float) -> str:
    """Four characters as a rule, so that the gaps before them stay aligned."""
    if seconds < 0.005:
        return "<.01"
    decimals = 2 if seconds < 9.995 else 1 if seconds < 99.95 else 0
    return f"{seconds:.{decimals}f}"


def _gap_and_seconds(standing: Standing, runs: Sequence[Run]) -> tuple[float, float] | None:
    toll_gap, seconds = median_toll_gap(runs), median_seconds(runs)
    return None if toll_gap is None or seconds is None else (toll_gap - standing.best_known, seconds)


def _method_cell(standing: Standing, runs: Sequence[Run]) -> Cell:
    if not runs:
        return BLANK
    if (measured := _gap_and_seconds(standing, runs)) is None:
        return failure_cell(runs)
    gap, seconds = measured
    return marked(Cell(f"{gap_text(standing, gap)} ({_short_seconds(seconds)})"), marks_of(runs))


def _figure_cells(standing: Standing, runs: Sequence[Run]) -> list[Cell]:
    measured = _gap_and_seconds(standing, runs)
    return [DASH, DASH] if measured is None else [Cell(str(figure), figure) for figure in measured]


def _case_cells(standing: Standing, with_kind: bool) -> list[Cell]:
    best = toll_gap_cell(standing.best_known) if standing.known.schemes else DASH
    kind = Cell(PROVED if standing.proved else BEST_KNOWN) if with_kind else BLANK
    return [Cell(standing.instance), Cell(", ".join(standing.variant)), Cell(str(standing.k)), best, kind]


def _caption(standings: list[Standing]) -> str:
    if all(standing.proved for standing in standings):
        best, against = "optimum", "Each optimum is proved."
    else:
        best, against = "best", "Where the best is not proved, the gap to the true optimum may be larger."
    return sentences(
        f"Each method's toll gap less the {best}, with seconds in brackets: medians over seeds. 0 is within 0.0001.",
        against,
        troubles_note(standings),
        definition_note(standings),
    )


def answer_table(comparison: Comparison) -> Table:
    standings, methods = comparison.standings, comparison.methods
    all_proved = all(standing.proved for standing in standings)
    rows, full_rows = [], []
    for standing in standings:
        by_method = [standing.by_method.get(method, []) for method in methods]
        rows.append(_case_cells(standing, not all_proved) + [_method_cell(standing, runs) for runs in by_method])
        figures = [cell for runs in by_method for cell in _figure_cells(standing, runs)]
        full_rows.append(_case_cells(standing, with_kind=True) + figures)
    text = [*CASE_TEXT, "Is"]
    full_header = [
        *CASE_TEXT,
        "k",
        "Best",
        "Is",
        *(f"{name} {unit}" for name in methods for unit in ("gap", "seconds")),
    ]
    header = [*CASE_TEXT, "k", "Optimum" if all_proved else "Best", "Is", *methods]
    table = Table.of("answer", "Gaps and seconds", _caption(standings), header, rows, text)
    return replace(table, in_full=Table.of("", "", "", full_header, full_rows, text))
