"""Who gains and who pays under the best scheme of each case with classes."""

from dataclasses import replace

from ..captions import CLASS_COSTS, definition_note, sentences
from ..class_cells import CLASS_HEADER, COST_HEADER, class_cells
from ..comparison import Comparison
from ..layout.cells import BLANK, revenue_cell
from ..layout.table import Cell, Table
from ..run_cells import CASE_HEADER, CASE_TEXT, case_cells

ALL_CLASSES = [Cell("(all)"), *[BLANK] * (len(CLASS_HEADER) - 1)]


def class_table(comparison: Comparison) -> Table:
    """The revenue has a row of its own, so that no class seems to pay it."""
    rows, shown = [], []
    for case in comparison.cases:
        if (run := case.best_run) and run.scored.classes:
            heads = case_cells(comparison, case)
            rows += [[*heads, *cells, BLANK] for cells in class_cells(run.scored.classes)]
            rows.append([*heads, *ALL_CLASSES, revenue_cell(run.scored.revenue)])
            shown.append(case)
    caption = sentences(
        "Each class under the best scheme of these runs. A class gains where its change is below 0.",
        CLASS_COSTS,
        definition_note(shown),
    )
    header = [*CASE_HEADER, *CLASS_HEADER, "Revenue"]
    table = Table.of("classes", "Who gains and who pays", caption, header, rows, [*CASE_TEXT, "Class"])
    # It is too wide for a page, and the costs belong together.
    who = tuple(heading for heading in (*CASE_HEADER, *CLASS_HEADER) if heading not in COST_HEADER)
    return replace(table, latex_parts=((*CASE_HEADER, "Class", *COST_HEADER, "Revenue"), who))
