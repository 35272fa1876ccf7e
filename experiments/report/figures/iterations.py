"""The paper's Figures 1 and 2: the toll gap and TSTT of its local search, pass by pass."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...running.record import Run
from ...running.store import Store
from ..captions import definition_note, sentences
from ..comparison import CaseResults, Comparison, median_run
from .drawing import Picture, file_name, finish, joined_where_consecutive, literal, new_axes
from .labels import add_objective_axis, draw_best_known, toll_gap_label
from .sampling import sampled_cases


def papers_run(case: CaseResults) -> Run | None:
    """The median seed of the first setting of `local-search`."""
    settings = (runs for runs in case.by_method.values() if runs[0].is_papers_search)
    return median_run(next(settings, []))


def draw_iterations(axes: Axes, case: CaseResults, run: Run) -> None:
    # A pass ends by recording where it stands. The trace's last point is the answer, which may be from any pass.
    by_pass = {point.iteration: point.toll_gap for point in run.trace[:-1]}
    passes, toll_gaps = joined_where_consecutive(list(by_pass), list(by_pass.values()))
    label = literal(f"{run.method}, seed {run.seed}")
    axes.plot(passes, toll_gaps, color="black", marker="o", markersize=2, linewidth=0.7, label=label)
    draw_best_known(axes, case)
    axes.set_title(literal(f"{case.name}, k = {case.k}"), wrap=True)
    axes.set(xlabel="Iteration", ylabel=toll_gap_label([case]))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_objective_axis(axes, case)


def iteration_chart(case: CaseResults, run: Run) -> Picture:
    axes = new_axes()
    draw_iterations(axes, case, run)
    caption = sentences(
        f"The toll gap after each pass of {run.method} on {case.name} at k = {case.k}, for its median seed.",
        "A long run keeps only its early passes and those that improve.",
        definition_note([case]),
    )
    return finish(axes, f"iteration-{file_name(case.name)}-k{case.k}", caption)


def iteration_figures(comparison: Comparison, store: Store) -> Iterator[Picture]:
    for case in sampled_cases(comparison):
        if (run := papers_run(case)) and len(run.trace) > 1:
            yield iteration_chart(case, run)
