"""The best scheme of these runs on each case."""

from dataclasses import replace

from ....problem.support.showing import ALL_DIGITS, toll_text
from ...running.outcome import Toll
from ...running.record import Run
from ..captions import marks_note, sentences
from ..comparison import Comparison
from ..layout.table import Cell, Table
from ..revenue_cells import REVENUE_HEADER, open_revenue_note, revenue_cells
from ..run_cells import CASE_HEADER, CASE_TEXT, case_cells, median_toll_gap_cell


def _toll_text(toll: Toll, digits: int) -> str:
    own_id = "" if toll.link_id is None else f", link_id {toll.link_id}"
    return f"{toll.tail}→{toll.head} ({toll.link}{own_id}): {toll_text(toll.level, digits)}"


def _scheme_text(run: Run, digits: int) -> str:
    if run.rules.sites is None:
        return ", ".join(_toll_text(toll, digits) for toll in run.scored.tolls)
    return ", ".join(f"site {name}: {toll_text(level, digits)}" for name, level in run.scored.sites)


def _table(comparison: Comparison, with_all_digits: bool) -> Table:
    rows = []
    for case in comparison.cases:
        if run := case.best_run:
            digits = ALL_DIGITS if with_all_digits else run.scored.toll_digits
            tolls = _scheme_text(run, digits)
            heads = case_cells(comparison, case)
            toll_gap = median_toll_gap_cell(case, [run])
            revenue = revenue_cells(run.scored.revenue, run.notes)
            rows.append([*heads, Cell(run.method), toll_gap, *revenue, Cell(tolls or "none")])
    forms = {"link": "from→to (link number): toll", "site": "site name: level"}
    units = dict.fromkeys(case.runs[0].rules.unit for case in comparison.cases)
    caption = sentences(
        f"The best scheme of these runs, as {', or as '.join(forms[unit] for unit in units)}.",
        "The tolls have the digits that they need to give this toll gap.",
        open_revenue_note(rows),
        marks_note(comparison.cases),
    )
    header = [*CASE_HEADER, "Method", "Toll gap", *REVENUE_HEADER, "Tolls"]
    return Table.of("tolls", "Toll schemes", caption, header, rows, [*CASE_TEXT, "Method", "Tolls"])


def toll_table(comparison: Comparison) -> Table:
    return replace(_table(comparison, with_all_digits=False), in_full=_table(comparison, with_all_digits=True))
