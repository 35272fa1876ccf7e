"""The cells that several tables make from the runs on a case."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from ..running.record import Run
from .comparison import CaseResults, Comparison, median_effort, median_seconds, median_toll_gap
from .layout.cells import (
    BLANK,
    DASH,
    FAILED_MARK,
    LATE_MARK,
    marked,
    number_cell,
    seconds_cell,
    share_cell,
    toll_gap_cell,
    with_best_in_bold,
)
from .layout.table import Cell

CASE_HEADER = ("Instance", "Variant", "Demand scale", "k")
CASE_TEXT = ("Instance", "Variant")


def case_cells(comparison: Comparison, case: CaseResults) -> list[Cell]:
    """A table leaves out the demand scales if all are 1, since it leaves out empty columns."""
    scale = number_cell(case.runs[0].demand_scale, "g") if comparison.has_demand_scales else BLANK
    return [Cell(case.instance), Cell(", ".join(case.variant)), scale, Cell(str(case.k))]


def marks_of(runs: Sequence[Run]) -> str:
    late = any(run.late for run in runs)
    failed = any(run.crashed or not run.has_scheme for run in runs)
    return (LATE_MARK if late else "") + (FAILED_MARK if failed else "")


def median_toll_gap_cell(case: CaseResults, runs: Sequence[Run]) -> Cell:
    toll_gap = median_toll_gap(runs)
    return (
        DASH if toll_gap is None else marked(toll_gap_cell(toll_gap, proved=case.is_optimal(toll_gap)), marks_of(runs))
    )


def failure_cell(runs: Sequence[Run]) -> Cell:
    """Why these runs have no median."""
    failed = [run for run in runs if not run.has_scheme]
    reasons = {"late" if run.late else run.status_name for run in failed}
    if len(failed) == len(runs) and len(reasons) == 1:
        return Cell(reasons.pop())
    return Cell(f"{len(failed)} of {len(runs)} failed")


def toll_gap_cells(case: CaseResults) -> dict[str, Cell]:
    """By method."""
    cells = [median_toll_gap_cell(case, runs) for runs in case.by_method.values()]
    return dict(zip(case.by_method, with_best_in_bold(cells), strict=True))


def iterations_cell(runs: Sequence[Run], form: str) -> Cell:
    return number_cell(median_effort(runs, lambda run: run.iterations), form)


def median_seconds_cell(runs: Sequence[Run]) -> Cell:
    return seconds_cell(median_seconds(runs))


def weighted_share_cell(
    weights: dict[CaseResults, Fraction], method: str, succeeds: Callable[[CaseResults, Run], bool]
) -> Cell:
    """A case with more seeds weighs no more, or two methods' shares would be of different mixes of cases."""
    if not weights:
        return DASH
    hits = Fraction(0)
    for case, weight in weights.items():
        runs = case.by_method[method]
        hits += weight * Fraction(sum(succeeds(case, run) for run in runs), len(runs))
    mean_seeds = Fraction(sum(len(case.by_method[method]) for case in weights), len(weights))
    return share_cell(hits * mean_seeds, sum(weights.values()) * mean_seeds)
