"""The labels, axes and reference lines that several figures have."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from ....problem import Status
from ....problem.toll_gap import unit_of
from ...running.record import Run
from ...running.store import OTHER_VERSION
from ..comparison import CaseResults, objectives_of
from .drawing import literal


def legend_label(method: str, runs: Sequence[Run]) -> str:
    """The legend says what went wrong, since a figure is often shown without its tables."""
    skipped = sum(run.status == Status.SKIPPED for run in runs)
    counts = {
        "skipped": skipped,
        "failed": sum(not run.has_scheme and run.status != Status.SKIPPED for run in runs),
        "crashed": sum(run.crashed and run.has_scheme for run in runs),
        "late": sum(run.late for run in runs),
        "outdated": sum(OTHER_VERSION in run.notes for run in runs),
    }
    if skipped == len(runs):
        return literal(f"{method}: skipped")
    troubles = ", ".join(f"{count} of {len(runs)} {trouble}" for trouble, count in counts.items() if count)
    return literal(f"{method}: {troubles}" if troubles else method)


def toll_gap_label(cases: Sequence[CaseResults]) -> str:
    objective = objectives_of(cases)[-1]
    return objective.coinciding_label if any(case.coincide for case in cases) else objective.toll_gap_label


def add_objective_axis(axes: Axes, case: CaseResults) -> None:
    objective = case.objective
    at_so, unit = getattr(case.scale, f"{objective.name}_so"), objective.slope * unit_of(case.scale)
    if unit:
        scales = (lambda toll_gap: at_so + toll_gap * unit, lambda value: (value - at_so) / unit)
        right = axes.secondary_yaxis("right", functions=scales, ylabel=objective.label)
        right.ticklabel_format(axis="y", useOffset=False, style="plain")


def draw_best_known(axes: Axes, case: CaseResults) -> None:
    label = "optimum" if case.proved else "best known"
    axes.axhline(case.best_known, color="0.75", linewidth=2.5, zorder=0, label=label)
