"""A row that sums up each method over the cases that all methods have."""

from collections.abc import Callable
from statistics import fmean

from ...running.record import Run
from ..captions import cases_note, definition_note, left_out_note, repeats_note, seeds_note, sentences
from ..comparison import CaseResults, Comparison, case_weights
from ..layout.cells import BLANK, FAILED_MARK, marked, seconds_cell, toll_gap_cell, with_best_in_bold
from ..layout.table import Cell, Table
from ..measures import primal_integral, shifted_geometric_mean
from ..run_cells import weighted_share_cell

SHARE_COLUMNS = ("Optimal", "At best known")
COST_COLUMNS = ("Mean gap", "Worst gap", "Seconds", "Primal integral")


def _charged_seconds(case: CaseResults, run: Run) -> float:
    """A method must not look fast because it broke off."""
    return run.seconds if run.ended_well else max(run.seconds, case.horizon)


def _primal_integral(case: CaseResults, run: Run) -> float:
    trace = [(point.seconds, point.toll_gap) for point in run.trace]
    return primal_integral(trace, case.best_known, case.horizon)


def _summary_row(comparison: Comparison, method: str) -> dict[str, Cell]:
    cases = comparison.shared
    pairs = [(case, run) for case in cases for run in case.by_method[method]]
    weights = [1 / len(case.by_method[method]) for case, _ in pairs]  # each case counts the same
    proved_cases = [case for case in cases if case.proved]
    runs = [run for _, run in pairs]
    failed = sum(not run.has_scheme for run in runs)
    gaps_to_best_known = [case.gap_to_best_known(run) for case, run in pairs]
    seconds = [_charged_seconds(case, run) for case, run in pairs]
    integrals = [_primal_integral(case, run) for case, run in pairs]
    quality_mark = FAILED_MARK if failed else ""
    time_mark = FAILED_MARK if not all(run.ended_well for run in runs) else ""

    def count_if_any(holds: Callable[[Run], bool]) -> Cell:
        return Cell(str(sum(map(holds, runs)))) if any(map(holds, comparison.contents.runs)) else BLANK

    return {
        "Method": Cell(method),
        "Runs": Cell(str(len(runs))),
        "Failed": Cell(str(failed)),
        "Crashed": count_if_any(lambda run: run.crashed and run.has_scheme),
        "Late": count_if_any(lambda run: run.late),
        "Proofs": Cell(str(sum(run.is_proof for run in runs))),
        "Optimal": weighted_share_cell(case_weights(proved_cases), method, CaseResults.matches_best),
        "At best known": weighted_share_cell(case_weights(cases), method, CaseResults.matches_best),
        "Mean gap": marked(toll_gap_cell(fmean(gaps_to_best_known, weights)), quality_mark),
        "Worst gap": Cell("no scheme", is_remark=True) if failed else toll_gap_cell(max(gaps_to_best_known)),
        "Seconds": marked(seconds_cell(shifted_geometric_mean(seconds, weights)), time_mark),
        "Primal integral": marked(toll_gap_cell(fmean(integrals, weights)), quality_mark),
    }


def summary_table(comparison: Comparison) -> Table:
    rows = [_summary_row(comparison, method) for method in comparison.methods if comparison.shared]
    for heading in (*SHARE_COLUMNS, *COST_COLUMNS):
        column = with_best_in_bold([row[heading] for row in rows], highest=heading in SHARE_COLUMNS)
        for row, cell in zip(rows, column, strict=True):
            row[heading] = cell
    stand_ins = (
        f"{FAILED_MARK} marks a mean that includes stand-ins: a failed run (one with no scheme, skipped ones too) "
        "counts as toll gap 1, and a failed, crashed or late run as at least the full time limit."
    )
    caption = sentences(
        "Optimal counts the runs within 0.0001 of the optimum, on the cases where one is proved.",
        repeats_note(comparison.shared, "Optimal and At best known count"),
        seeds_note(comparison),
        "In the means, each case counts the same. Gaps are to the best known.",
        "The primal integral counts every valid scheme that a run recorded, even if it returned a worse one.",
        "Seconds is the geometric mean, shifted by 1 s. The best in a column is bold.",
        stand_ins if any(FAILED_MARK in row["Seconds"].text for row in rows) else "",
        "Crashed runs are scored on a scheme that they had recorded." if rows and rows[0]["Crashed"].text else "",
        definition_note(comparison.shared),
        cases_note(comparison.shared),
        left_out_note(comparison),
    )
    header = list(rows[0]) if rows else []
    return Table.of("summary", "Summary by method", caption, header, [list(row.values()) for row in rows], ["Method"])
