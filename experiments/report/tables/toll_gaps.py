"""A row for each case, with each method's median toll gap."""

from ..captions import marks_note, sentences
from ..comparison import Comparison
from ..layout.cells import BLANK, DASH, toll_gap_cell
from ..layout.table import Table
from ..run_cells import CASE_HEADER, CASE_TEXT, case_cells, failure_cell, toll_gap_cells


def toll_gap_table(comparison: Comparison) -> Table:
    rows = []
    for case in comparison.cases:
        cells = toll_gap_cells(case)
        for method, runs in case.by_method.items():
            if cells[method].value is None:
                cells[method] = failure_cell(runs)
        best = toll_gap_cell(case.best_known, proved=case.proved) if case.known.schemes else DASH
        bound = BLANK if case.bound is None else toll_gap_cell(case.bound)
        by_method = [cells.get(method, BLANK) for method in comparison.methods]
        rows.append([*case_cells(comparison, case), best, bound, *by_method])
    caption = sentences(
        "Median toll gap over seeds: 1 is no tolls, and 0 the system optimum. The best in a row is bold.",
        marks_note(comparison.cases),
    )
    header = [*CASE_HEADER, "Best known", "Bound", *comparison.methods]
    return Table.of("gaps", "Toll gaps", caption, header, rows, CASE_TEXT)
