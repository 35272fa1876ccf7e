"""Each case's optimum, with each method's gap to it and its seconds."""

from collections.abc import Sequence
from dataclasses import replace

from ...running.record import Run
from ..captions import definition_note, sentences, troubles_note
from ..comparison import CaseResults, Comparison, median_seconds, median_toll_gap
from ..layout.cells import BLANK, DASH, marked, toll_gap_cell
from ..layout.table import Cell, Table
from ..run_cells import CASE_TEXT, failure_cell, marks_of

GAP_DECIMALS = 4
PROVED, BEST_KNOWN = "proved", "best known"


def gap_text(case: CaseResults, gap: float) -> str:
    if gap <= case.tolerance:
        return "0"
    return f"{gap:.{GAP_DECIMALS}f}" if round(gap, GAP_DECIMALS) else f"{gap:.0e}"


def _short_seconds(seconds: float) -> str:
    """Four characters as a rule, so that the gaps before them stay aligned."""
    if seconds < 0.005:
        return "<.01"
    decimals = 2 if seconds < 9.995 else 1 if seconds < 99.95 else 0
    return f"{seconds:.{decimals}f}"


def _gap_and_seconds(case: CaseResults, runs: Sequence[Run]) -> tuple[float, float] | None:
    toll_gap, seconds = median_toll_gap(runs), median_seconds(runs)
    return None if toll_gap is None or seconds is None else (toll_gap - case.best_known, seconds)


def _method_cell(case: CaseResults, runs: Sequence[Run]) -> Cell:
    if not runs:
        return BLANK
    if (measured := _gap_and_seconds(case, runs)) is None:
        return failure_cell(runs)
    gap, seconds = measured
    return marked(Cell(f"{gap_text(case, gap)} ({_short_seconds(seconds)})"), marks_of(runs))


def _figure_cells(case: CaseResults, runs: Sequence[Run]) -> list[Cell]:
    measured = _gap_and_seconds(case, runs)
    return [DASH, DASH] if measured is None else [Cell(str(figure), figure) for figure in measured]


def _case_cells(case: CaseResults, with_kind: bool) -> list[Cell]:
    best = toll_gap_cell(case.best_known) if case.known.schemes else DASH
    kind = Cell(PROVED if case.proved else BEST_KNOWN) if with_kind else BLANK
    return [Cell(case.instance), Cell(", ".join(case.variant)), Cell(str(case.k)), best, kind]


def _caption(cases: list[CaseResults]) -> str:
    if all(case.proved for case in cases):
        best, against = "optimum", "Each optimum is proved."
    else:
        best, against = "best", "Where the best is not proved, the gap to the true optimum may be larger."
    return sentences(
        f"Each method's toll gap less the {best}, with seconds in brackets: medians over seeds. 0 is within 0.0001.",
        against,
        troubles_note(cases),
        definition_note(cases),
    )


def answer_table(comparison: Comparison) -> Table:
    cases, methods = comparison.cases, comparison.methods
    all_proved = all(case.proved for case in cases)
    rows, full_rows = [], []
    for case in cases:
        by_method = [case.by_method.get(method, []) for method in methods]
        rows.append(_case_cells(case, not all_proved) + [_method_cell(case, runs) for runs in by_method])
        figures = [cell for runs in by_method for cell in _figure_cells(case, runs)]
        full_rows.append(_case_cells(case, with_kind=True) + figures)
    text = [*CASE_TEXT, "Is"]
    full_header = [
        *CASE_TEXT,
        "k",
        "Best",
        "Is",
        *(f"{name} {unit}" for name in methods for unit in ("gap", "seconds")),
    ]
    header = [*CASE_TEXT, "k", "Optimum" if all_proved else "Best", "Is", *methods]
    table = Table.of("answer", "Gaps and seconds", _caption(cases), header, rows, text)
    return replace(table, in_full=Table.of("", "", "", full_header, full_rows, text))
