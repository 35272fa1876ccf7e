"""The report's figures as functions. Each draws on `ax`, or on a new figure of one column's width, and returns it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes

from ..assignment import evaluate
from ..problem import InputError, Instance, TollProblem
from ..problem.checking.values import as_path, of_type, positive_number, whole_number
from ..problem.errors import first_few, unknown
from ..problem.instance import frozen
from ..problem.toll_problem import Tolls, scope_of
from .attempts.traces import TARGETS
from .frontiers.curve import Frontier
from .frontiers.figure import draw_toll_gaps, set_k_axis
from .naming import instance_name, problem_name
from .report.comparison import CaseResults, Comparison, by_objective, by_problem
from .report.figures.against_k import draw_against_k
from .report.figures.classes import classes_height, draw_classes
from .report.figures.drawing import CHART_INCHES, COLUMN_INCHES, STYLE, add_legend_below
from .report.figures.iterations import draw_iterations, papers_run
from .report.figures.profiles import draw_profiles
from .report.figures.progress import draw_progress
from .report.figures.roads import MOST_LAID_OUT_NODES, roads_of
from .report.figures.toll_map import add_levels, draw_map, map_height
from .running.store import Store

Folder = str | PathLike[str]
SCREEN_DPI = 150  # a column's width is small in a notebook


@contextmanager
def _drawing_on(ax: Axes | None, height: float = CHART_INCHES) -> Iterator[Axes]:
    """A caller's axes keep the caller's style, and get their legend inside."""
    if ax is not None:
        yield of_type("ax", ax, Axes, "give one of Matplotlib's, or leave it out")
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize="small")
        return
    from matplotlib import pyplot

    # Made outside the context, which would undo the settings that a notebook's backend makes as it loads.
    figure = pyplot.figure(figsize=(COLUMN_INCHES, height), dpi=SCREEN_DPI, layout="constrained")
    with matplotlib.rc_context(STYLE):
        axes = figure.subplots()
        axes.tick_params(labelsize=STYLE["font.size"])  # for the ticks that are made later
        yield axes
        for child in axes.child_axes:
            child.tick_params(labelsize=STYLE["font.size"])
        add_legend_below(axes)


def _comparison(folder: Folder) -> Comparison:
    return Comparison.of(Store(as_path("the folder", folder)).contents())


def _cases_of(comparison: Comparison, instance: str | Instance | None, folder: Folder) -> list[CaseResults]:
    """In order of k."""
    names = list(dict.fromkeys(case.instance for case in comparison.cases))
    name = instance.name if isinstance(instance, Instance) else instance
    if name is None and len(names) == 1:
        name = names[0]
    if name not in names and name in (variants := by_problem(comparison.cases)):
        return variants[name]
    if name not in names:
        cause = "give the name of an instance" if name is None else f"there are no runs on {name!r}"
        raise InputError(f"{Path(folder)}: {cause}; it has runs on {first_few(names) or 'none'}")
    return [case for case in comparison.cases if case.instance == name]


def _case_of(comparison: Comparison, instance: str | Instance | None, k: int | None, folder: Folder) -> CaseResults:
    by_k = {case.k: case for case in _cases_of(comparison, instance, folder) if case.with_scheme}
    if k is None and len(by_k) == 1:
        (k,) = by_k
    if k is None or whole_number("k", k, 0) not in by_k:
        raise InputError(f"give a k at which a run on this instance has a scheme: {first_few(list(by_k)) or 'none'}")
    return by_k[k]


def _chosen_methods(cases: list[CaseResults], methods: str | Sequence[str]) -> list[str]:
    chosen = [methods] if isinstance(methods, str) else methods
    if not isinstance(chosen, Sequence) or not chosen:
        raise InputError(f"methods must be a list of one or more names, not {methods!r}")
    present = [method for case in cases for method in case.by_method]
    for method in chosen:
        if method not in present:
            raise InputError(unknown("method", str(method), set(present)))
    return list(chosen)


def plot_scheme(instance: Instance | TollProblem, tolls: Tolls | None, ax: Axes | None = None) -> Axes:
    """A map of the tolled links, and of the changes in flow that they cause.

    Give a problem in place of its instance to draw each site as one thing. The tolls must then be a scheme of it.
    """
    scope, name = None, None
    if isinstance(instance, TollProblem):
        tolls = instance.checked({} if tolls is None else tolls)
        scope, name, instance = scope_of(instance), problem_name(instance), instance.instance
    instance = frozen(instance)
    if (roads := roads_of(instance.network)) is None:
        raise InputError(
            f"{instance.name} has no coordinates, and a layout is made up for at most {MOST_LAID_OUT_NODES:,} nodes; "
            "give load_instance a file of nodes"
        )
    score = evaluate(instance, tolls)
    with _drawing_on(ax, map_height(roads)) as axes:
        draw_map(axes, instance, roads, score, name or instance_name(instance), scope)
    add_levels(axes, roads, score.tolls, scope)
    return axes


def plot_classes(instance: Instance, tolls: Tolls | None, ax: Axes | None = None) -> Axes:
    """Who gains and who pays: each class's cost before and after the tolls, in time, and the revenue, in money."""
    if not frozen(instance).classes:
        raise InputError(f"{instance.name} has no classes of drivers; give load_instance some, as classes=")
    score = evaluate(instance, tolls)
    with _drawing_on(ax, classes_height(score.classes)) as axes:
        draw_classes(axes, score, instance_name(instance), score.notes)
    return axes


def plot_against_k(
    folder: Folder,
    instance: str | Instance | None = None,
    ax: Axes | None = None,
    *,
    methods: str | Sequence[str] | None = None,
) -> Axes:
    """The median toll gap against k of these methods, or of all. A folder of one instance needs no name."""
    comparison = _comparison(folder)
    # A line must not join two variants of an instance, so the one with the most cases is drawn.
    cases = max(by_problem(_cases_of(comparison, instance, folder)).values(), key=len)
    shown = comparison.methods if methods is None else _chosen_methods(cases, methods)
    with _drawing_on(ax) as axes:
        draw_against_k(axes, cases, comparison.methods, left_out=set(comparison.methods) - set(shown))
    return axes


def plot_progress(
    folder: Folder, instance: str | Instance | None = None, k: int | None = None, ax: Axes | None = None
) -> Axes:
    """Each method's best toll gap so far against time, on one case. An instance with one k needs none given."""
    comparison = _comparison(folder)
    case = _case_of(comparison, instance, k, folder)
    with _drawing_on(ax) as axes:
        draw_progress(axes, case, comparison.methods)
    return axes


def plot_iterations(
    folder: Folder, instance: str | Instance | None = None, k: int | None = None, ax: Axes | None = None
) -> Axes:
    """The toll gap and TSTT after each pass of `local-search` on one case, for its median seed."""
    case = _case_of(_comparison(folder), instance, k, folder)
    if (run := papers_run(case)) is None:
        raise InputError(f"{Path(folder)}: local-search has no result on {case.name} at k = {case.k}")
    with _drawing_on(ax) as axes:
        draw_iterations(axes, case, run)
    return axes


def plot_profile(
    folder: Folder, target: float = min(TARGETS), ax: Axes | None = None, *, objective: str | None = None
) -> Axes:
    """The performance profile of the time to come within `target` of the best known toll gap.

    If the folder has both fixed and elastic demand, `objective` chooses: "tstt" or "welfare".
    """
    if positive_number("the target", target) not in TARGETS:  # a trace is thinned, and keeps only these exactly
        raise InputError(f"the target must be one of {', '.join(map(str, TARGETS))}, not {target}")
    parts = [part.comparison for part in by_objective(_comparison(folder)) if part.comparison.cases]
    by_name = {part.cases[0].objective.name: part for part in parts}
    if objective is None and len(by_name) == 1:
        (objective,) = by_name
    if objective not in by_name:
        raise InputError(f"{Path(folder)}: give one of its runs' objectives, which are {list(by_name)}")
    methods = by_name[objective].methods
    if not (cases := by_name[objective].shared):
        raise InputError(f"{Path(folder)}: no case has runs of every method, so there is no profile")
    with _drawing_on(ax) as axes:
        draw_profiles({target: axes}, cases, methods)
    return axes


def plot_frontier(curve: Frontier, ax: Axes | None = None) -> Axes:
    """The best toll gap for each k, with the points that are proved."""
    of_type("the frontier", curve, Frontier, "make one with frontier(instance, max_k)")
    with _drawing_on(ax) as axes:
        draw_toll_gaps(axes, curve)
        set_k_axis(axes, curve)
    return axes
