"""The toll gap against the number of tolled links."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...running.store import Store
from ..captions import definition_note, sentences
from ..comparison import CaseResults, Comparison, median_toll_gap
from .drawing import MARGIN, Picture, file_name, finish, joined_where_consecutive, line_style, literal, new_axes
from .labels import legend_label, toll_gap_label
from .sampling import sampled_instances

LEAST_VISIBLE_TOLL_GAP = 0.02  # on an axis from 0 to 1, anything less lies inside a marker at 0
OPTIMUM_STYLE: dict[str, Any] = {"marker": "o", "markersize": 9, "color": "#F0D840", "markeredgewidth": 0}
BOUND_STYLE: dict[str, Any] = {"marker": "_", "markersize": 14, "color": "0.65", "markeredgewidth": 3}


def _points(cases: list[CaseResults], method: str) -> list[tuple[float, float, float, float]]:
    """Each k with the median, least and greatest toll gap. NaN, where there is none, breaks the line."""
    points = []
    for case in cases:
        if runs := case.by_method.get(method):
            median = median_toll_gap(runs)
            toll_gaps = [run.scored.toll_gap for run in runs if run.has_scheme] or [math.nan]
            points.append((float(case.k), math.nan if median is None else median, min(toll_gaps), max(toll_gaps)))
    return points


def _draw_what_is_proved(axes: Axes, cases: list[CaseResults]) -> None:
    """Behind the methods' markers, which are hollow."""
    optima = [(case.k, case.best_known) for case in cases if case.proved]
    bounds = [(case.k, case.bound) for case in cases if case.bound is not None and not case.proved]
    for label, points, style in (("proved optimum", optima, OPTIMUM_STYLE), ("lower bound", bounds, BOUND_STYLE)):
        if points:
            axes.plot(*zip(*points, strict=True), linestyle="none", zorder=0, label=label, **style)


def draw_against_k(axes: Axes, cases: list[CaseResults], methods: list[str], left_out: Collection[str] = ()) -> None:
    """A method's style follows its place in `methods`, so it is the same whichever are left out."""
    axes.set_title(literal(cases[0].name), wrap=True)
    for index, method in enumerate(methods):
        if method not in left_out and (points := _points(cases, method)):
            ks, medians, least, most = np.array(points).T
            runs = [run for case in cases for run in case.by_method.get(method, ())]
            style = line_style(index)
            axes.plot(*joined_where_consecutive(ks, medians), label=legend_label(method, runs), **style)
            axes.vlines(ks, least, most, color=style["color"], linewidth=0.6)
    _draw_what_is_proved(axes, cases)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    toll_gaps = [run.scored.toll_gap for case in cases for run in case.with_scheme]
    top = max([1.0, *filter(math.isfinite, toll_gaps)])
    axes.set(
        xlabel=f"Tolled {cases[0].runs[0].rules.unit}s, k",
        ylabel=toll_gap_label(cases),
        ylim=(-MARGIN * top, (1 + MARGIN) * top),
    )


def chart_against_k(cases: list[CaseResults], methods: list[str]) -> Picture:
    name, axes = cases[0].name, new_axes()
    draw_against_k(axes, cases, methods)
    any_failed = any(len(case.with_scheme) < len(case.runs) for case in cases)
    caption = sentences(
        f"The toll gap against k on {name}: medians, with the range over seeds.",
        "Lines join only neighbouring values of k.",
        "Seeds with no scheme rank last, and a median that falls on one is not drawn." if any_failed else "",
        definition_note(cases),
    )
    return finish(axes, f"k-{file_name(name)}", caption)


def _is_flat_at_zero(cases: list[CaseResults]) -> bool:
    return all(run.scored.toll_gap < LEAST_VISIBLE_TOLL_GAP for case in cases for run in case.with_scheme)


def figures_against_k(comparison: Comparison, store: Store) -> Iterator[Picture]:
    for cases in sampled_instances(comparison, fewest_cases=2):
        if not _is_flat_at_zero(cases):
            yield chart_against_k(cases, comparison.methods)
