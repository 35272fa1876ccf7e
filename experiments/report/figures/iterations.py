"""The paper's Figures 1 and 2: the toll gap and TSTT of its local search, pass by pass."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...running.record import Run
from ...running.store import Store
from ..captions import definition_note, sentences
from ..comparison import Comparison, Standing, median_run
from .drawing import Picture, file_name, finish, joined_where_consecutive, literal, new_axes
from .labels import add_objective_axis, draw_best_known, toll_gap_label
from .sampling import sampled_cases


def papers_run(standing: Standing) -> Run | None:
    """The median seed of the first setting of `local-search`."""
    settings = (runs for runs in standing.by_method.values() if runs[0].is_papers_search)
    return median_run(next(settings, []))


def draw_iterations(axes: Axes, standing: Standing, run: Run) -> None:
    # A pass ends by recording where it stands. The trace's last point is the answer, which may be from any pass.
    by_pass = {point.iteration: point.toll_gap for point in run.trace[:-1]}
    passes, toll_gaps = joined_where_consecutive(list(by_pass), list(by_pass.values()))
    label = literal(f"{run.method}, seed {run.seed}")
    axes.plot(passes, toll_gaps, color="black", marker="o", markersize=2, linewidth=0.7, label=label)
    draw_best_known(axes, standing)
    axes.set_title(literal(f"{standing.name}, k = {standing.k}"), wrap=True)
    axes.set(xlabel="Iteration", ylabel=toll_gap_label([standing]))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_objective_axis(axes, standing)


def iteration_chart(standing: Standing, run: Run) -> Picture:
    axes = new_axes()
    draw_iterations(axes, standing, run)
    caption = sentences(
        f"The toll gap after each pass of {run.method} on {standing.name} at k = {standing.k}, for its median seed.",
        "A long run keeps only its early passes and those that improve.",
        definition_note([standing]),
    )
    return finish(axes, f"iteration-{file_name(standing.name)}-k{standing.k}", caption)


def iteration_figures(comparison: Comparison, store: Store) -> Iterator[Picture]:
    for standing in sampled_cases(comparison):
        if (run := papers_run(standing)) and len(run.trace) > 1:
            yield iteration_chart(standing, run)
