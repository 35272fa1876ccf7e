"""A row for each case, with each method's median toll gap."""

from ..captions import marks_note, sentences
from ..cells import BLANK, DASH, toll_gap_cell
from ..comparison import Comparison
from ..run_cells import CASE_HEADER, CASE_TEXT, case_cells, failure_cell, toll_gap_cells
from ..table import Table


def toll_gap_table(comparison: Comparison) -> Table:
    rows = []
    for standing in comparison.standings:
        cells = toll_gap_cells(standing)
        for method, runs in standing.by_method.items():
            if cells[method].value is None:
                cells[method] = failure_cell(runs)
        best = toll_gap_cell(standing.best_known, proved=standing.proved) if standing.known.schemes else DASH
        bound = BLANK if standing.bound is None else toll_gap_cell(standing.bound)
        by_method = [cells.get(method, BLANK) for method in comparison.methods]
        rows.append([*case_cells(comparison, standing), best, bound, *by_method])
    caption = sentences(
        "Median toll gap over seeds: 1 is no tolls, and 0 the system optimum. The best in a row is bold.",
        marks_note(comparison.standings),
    )
    header = [*CASE_HEADER, "Best known", "Bound", *comparison.methods]
    return Table.of("gaps", "Toll gaps", caption, header, rows, CASE_TEXT)
