"""How many of each method's runs come within each target of the best known."""

from functools import partial

from ...attempts.traces import TARGETS
from ..captions import cases_note, definition_note, left_out_note, repeats_note, seeds_note, sentences
from ..comparison import CaseResults, Comparison, case_weights
from ..layout.cells import target_text, with_best_in_bold
from ..layout.table import Cell, Table
from ..run_cells import weighted_share_cell


def _plain_count(cases: list[CaseResults], method: str, target: float) -> Cell:
    within = [case.is_within(run, target) for case in cases for run in case.by_method[method]]
    return Cell(f"{sum(within)} of {len(within)}")


def _target_column(comparison: Comparison, target: float) -> list[Cell]:
    weights, succeeds = case_weights(comparison.shared), partial(CaseResults.is_within, target=target)
    cells = [weighted_share_cell(weights, method, succeeds) for method in comparison.methods]
    # Without a value, the CSV file gives the denominator too.
    return [cell._replace(value=None) for cell in with_best_in_bold(cells, highest=True)]


def target_table(comparison: Comparison) -> Table:
    columns = {"Method": [Cell(method) for method in comparison.methods]}
    for target in TARGETS:
        columns[f"Within {target_text(target)}"] = _target_column(comparison, target)
    repeats = repeats_note(comparison.shared, "The Within columns count")
    repeats = sentences(repeats, seeds_note(comparison))
    if repeats:
        for target in TARGETS:
            counts = [_plain_count(comparison.shared, method, target) for method in comparison.methods]
            columns[f"All runs, {target_text(target)}"] = counts
    caption = sentences(
        "Runs whose toll gap is within each target of the best known. A run with no scheme misses every target.",
        repeats,
        "The best in a column is bold.",
        definition_note(comparison.shared),
        cases_note(comparison.shared),
        left_out_note(comparison),
    )
    rows = [list(row) for row in zip(*columns.values(), strict=True) if comparison.shared]
    return Table.of("targets", "Runs within a target", caption, list(columns), rows, ["Method"])
