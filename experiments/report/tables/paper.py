"""The paper's published results, beside these runs of its search."""

from ....problem import load_instance
from ....problem.catalog.names import BUNDLED
from ....problem.instance import fingerprint
from ..captions import marks_note, sentences
from ..comparison import CaseResults, Comparison
from ..layout.cells import BLANK, toll_gap_cell
from ..layout.table import Cell, Table
from ..run_cells import iterations_cell, median_seconds_cell, median_toll_gap_cell

# Table 4 of Bagchi, Li and Tong (2024): iterations and toll gap, for k = 1, 2 and 3.
PUBLISHED = {
    "braess": [(7, "<0.01"), (4, "<0.01"), (4, "<0.01")],
    "new-braess-1od": [(120, "0.17"), (9, "<0.01"), (10, "<0.01")],
    "new-braess-2od": [(120, "0.17"), (9, "<0.01"), (9, "<0.01")],
}


def _paper_rows(case: CaseResults, published: tuple[int, str]) -> list[list[Cell]]:
    """A row for each setting of the paper's search, named so that none passes for another."""
    rows = []
    for method, runs in case.by_method.items():
        if runs[0].is_papers_search:
            facts = (case.instance, *runs[0].size, case.k, *published, method)
            measured = [
                iterations_cell(runs, "g"),
                median_seconds_cell(runs),
                median_toll_gap_cell(case, runs),
                toll_gap_cell(case.best_known, proved=True) if case.proved else BLANK,
            ]
            rows.append([*(Cell(str(fact)) for fact in facts), *measured])
    return rows


def paper_table(comparison: Comparison) -> Table:
    bundled = {fingerprint(load_instance(BUNDLED / name)): results for name, results in PUBLISHED.items()}
    rows, shown = [], []
    for case in comparison.cases:
        run = case.runs[0]
        results = bundled.get(run.fingerprint, [])
        unrestricted = run.candidates is None and run.given_max_toll is None and run.rules.is_plain
        if unrestricted and 1 <= case.k <= len(results):
            rows += _paper_rows(case, results[case.k - 1])
            shown.append(case)
    header = ["Network", "Nodes", "Links", "OD pairs", "k", "Paper its.", "Paper gap"]
    header += ["Method", "Its.", "Seconds", "Toll gap", "Optimum"]
    caption = sentences(
        "Table 4 of Bagchi, Li and Tong (2024), beside these runs of their local search (medians over seeds).",
        "As published, it stops at toll gap 0.01.",
        marks_note(shown),
    )
    return Table.of("paper", "The paper's cases", caption, header, rows, ["Network", "Method"])
