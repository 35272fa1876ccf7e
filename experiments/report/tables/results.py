"""A row for each method on each case."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter

from ....problem.contract.budget import DEFAULT_TOLERANCE, MIN_TOLERANCE
from ...running.record import Run
from ..captions import marks_note, sentences
from ..comparison import CaseResults, Comparison, at_median, objectives_of
from ..layout.cells import BLANK, DASH, seconds_text, target_text, toll_gap_cell, toll_gap_text, tstt_cell
from ..layout.table import Cell, Table
from ..run_cells import CASE_HEADER, CASE_TEXT, case_cells, iterations_cell, median_seconds_cell, toll_gap_cells

GAPS = ("Toll gap", "Gap range", "Optimality gap", "Gap to best known")
COST = ("Iterations", "Seconds", "Time range")


def _range(runs: Sequence[Run], figure: Callable[[Run], float], write: Callable[[float], str]) -> Cell:
    if len(runs) == 1:
        return BLANK
    values = [figure(run) for run in runs if run.has_scheme]
    if not values:
        return DASH
    least, most = write(min(values)), write(max(values))
    return Cell(least if least == most else f"{least}–{most}")


def _statuses(runs: Sequence[Run]) -> Cell:
    counts = Counter(f"{run.status_name} (late)" if run.late else run.status_name for run in runs)
    return Cell(", ".join(name if len(counts) == 1 else f"{count} {name}" for name, count in counts.items()))


def _optimality_gap_cell(case: CaseResults, toll_gap: float | None) -> Cell:
    if case.bound is None:
        return BLANK
    if toll_gap is None:
        return DASH
    above_bound = toll_gap - case.bound
    # A proof stops just inside its tolerance, so digits below it would tell of the proof and not of the scheme.
    if case.is_optimal(toll_gap) and above_bound <= DEFAULT_TOLERANCE + MIN_TOLERANCE:
        return Cell(f"≤ {target_text(DEFAULT_TOLERANCE)}", above_bound)
    return toll_gap_cell(above_bound)


def result_table(comparison: Comparison) -> Table:
    rows, columns = [], objectives_of(comparison.cases)[-1].columns
    for case in comparison.cases:
        for method, toll_gap in toll_gap_cells(case).items():
            runs = case.by_method[method]
            rows.append(
                [
                    *case_cells(comparison, case),
                    Cell(method),
                    _statuses(runs),
                    *(tstt_cell(at_median(runs, attrgetter(name))) for name in columns.values()),
                    toll_gap,
                    _range(runs, lambda run: run.scored.toll_gap, toll_gap_text),
                    _optimality_gap_cell(case, toll_gap.value),
                    toll_gap_cell(None if toll_gap.value is None else toll_gap.value - case.best_known),
                    iterations_cell(runs, ".0f"),
                    median_seconds_cell(runs),
                    _range(runs, lambda run: run.seconds, seconds_text),
                ]
            )
    heads = (*CASE_HEADER, "Method")
    header = [*heads, "Status", *columns, *GAPS, *COST]
    caption = sentences(
        "Medians and ranges over seeds. Ranges, iterations and times are of the runs that gave a scheme.",
        "The optimality gap is measured from the best proved bound, so it includes the proof's tolerance.",
        "The best toll gap of a case is bold.",
        marks_note(comparison.cases),
    )
    table = Table.of("results", "Results by instance", caption, header, rows, [*CASE_TEXT, "Method", "Status"])
    # Side by side on a page, the quality and the cost of the results would be too small to read.
    return replace(table, latex_parts=((*heads, *columns, *GAPS), (*heads, "Status", *COST)))
