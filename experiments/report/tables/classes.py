"""Who gains and who pays under the best scheme of each case with classes."""

from dataclasses import replace

from ..captions import CLASS_COSTS, definition_note, sentences
from ..class_cells import CLASS_HEADER, COST_HEADER, class_cells, total_cells
from ..comparison import Comparison
from ..layout.cells import BLANK
from ..layout.table import Table
from ..revenue_cells import REVENUE_HEADER, open_revenue_note, revenue_cells
from ..run_cells import CASE_HEADER, CASE_TEXT, case_cells

UNITS = {
    "Value of time": "money/time",
    "Pays": "times the toll",
    **dict.fromkeys(("Cost before", "Cost after", "Change"), "time"),
    **dict.fromkeys(REVENUE_HEADER, "money"),
}


def _with_units(*headings: str) -> tuple[str, ...]:
    return tuple(f"{heading} ({UNITS[heading]})" if heading in UNITS else heading for heading in headings)


def class_table(comparison: Comparison) -> Table:
    """The revenue has a row of its own, so that no class seems to pay it."""
    rows, shown = [], []
    for case in comparison.cases:
        if (run := case.best_run) and (classes := run.scored.classes):
            heads = case_cells(comparison, case)
            rows += [[*heads, *cells, BLANK, BLANK] for cells in class_cells(classes)]
            rows.append([*heads, *total_cells(classes), *revenue_cells(run.scored.revenue, run.notes)])
            shown.append(case)
    caption = sentences(
        "Each class under the best scheme of these runs. A class gains where its change is below 0.",
        CLASS_COSTS,
        open_revenue_note(rows),
        definition_note(shown),
    )
    header = list(_with_units(*CASE_HEADER, *CLASS_HEADER, *REVENUE_HEADER))
    table = Table.of("classes", "Who gains and who pays", caption, header, rows, [*CASE_TEXT, "Class"])
    # It is too wide for a page, and the costs belong together.
    costs = _with_units(*CASE_HEADER, "Class", *COST_HEADER, *REVENUE_HEADER)
    who = _with_units(*(heading for heading in (*CASE_HEADER, *CLASS_HEADER) if heading not in COST_HEADER))
    return replace(table, latex_parts=(costs, who))
