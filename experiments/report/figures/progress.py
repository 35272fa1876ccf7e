"""The toll gap in the course of a run. It is by time, since each method has its own kind of iteration."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ...running.store import Store
from ..captions import definition_note, sentences
from ..comparison import CaseResults, Comparison, median_run
from .drawing import MARGIN, PLAIN, Picture, file_name, finish, line_style, literal, new_axes
from .labels import add_objective_axis, draw_best_known, legend_label, toll_gap_label
from .sampling import sampled_cases

EARLIEST_SECONDS = 1e-3  # a logarithmic axis has no place for 0


def draw_progress(axes: Axes, case: CaseResults, methods: list[str]) -> None:
    """For each method, the seed with the median result."""
    highest = 1.0  # a worse scheme on the way must not flatten the rest of the plot
    for index, method in enumerate(methods):
        if not (runs := case.by_method.get(method)):
            continue
        run, label = median_run(runs), legend_label(method, runs)
        if run is None or not run.trace:
            axes.plot([], [], linestyle="none", label=label)
            continue
        seconds = np.maximum([point.seconds for point in run.trace], EARLIEST_SECONDS)
        best_so_far = np.minimum.accumulate([point.toll_gap for point in run.trace])
        best_so_far[-1] = run.scored.toll_gap  # a method may return a worse scheme than it had recorded
        axes.plot(seconds, best_so_far, drawstyle="steps-post", markevery=[-1], label=label, **line_style(index))
        highest = max(highest, best_so_far[-1])
    draw_best_known(axes, case)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(PLAIN)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_title(literal(f"{case.name}, k = {case.k}"), wrap=True)
    margin = MARGIN * (highest - case.best_known or 1.0)
    axes.set(xlabel="Seconds", ylabel=toll_gap_label([case]), ylim=(case.best_known - margin, highest + margin))
    add_objective_axis(axes, case)


def progress_chart(case: CaseResults, methods: list[str]) -> Picture:
    axes = new_axes()
    draw_progress(axes, case, methods)
    caption = sentences(
        f"The best toll gap so far on {case.name} at k = {case.k}, for each method's median seed.",
        "Each line ends at the run's result.",
        definition_note([case]),
    )
    return finish(axes, f"time-{file_name(case.name)}-k{case.k}", caption)


def progress_figures(comparison: Comparison, store: Store) -> Iterator[Picture]:
    for case in sampled_cases(comparison):
        yield progress_chart(case, comparison.methods)
