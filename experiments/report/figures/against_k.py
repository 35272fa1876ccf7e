"""The toll gap against the number of tolled links."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...running.store import Store
from ..captions import definition_note, sentences
from ..comparison import Comparison, Standing, median_toll_gap
from .drawing import MARGIN, Picture, file_name, finish, joined_where_consecutive, line_style, literal, new_axes
from .labels import legend_label, toll_gap_label
from .sampling import sampled_instances

LEAST_VISIBLE_TOLL_GAP = 0.02  # on an axis from 0 to 1, anything less lies inside a marker at 0


def _points(standings: list[Standing], method: str) -> list[tuple[float, float, float, float]]:
    """Each k with the median, least and greatest toll gap. NaN, where there is none, breaks the line."""
    points = []
    for standing in standings:
        if runs := standing.by_method.get(method):
            median = median_toll_gap(runs)
            toll_gaps = [run.scored.toll_gap for run in runs if run.has_scheme] or [math.nan]
            points.append((float(standing.k), math.nan if median is None else median, min(toll_gaps), max(toll_gaps)))
    return points


def draw_against_k(axes: Axes, standings: list[Standing], methods: list[str]) -> None:
    axes.set_title(literal(standings[0].name), wrap=True)
    for index, method in enumerate(methods):
        if points := _points(standings, method):
            ks, medians, least, most = np.array(points).T
            runs = [run for standing in standings for run in standing.by_method.get(method, ())]
            style = line_style(index)
            axes.plot(*joined_where_consecutive(ks, medians), label=legend_label(method, runs), **style)
            axes.vlines(ks, least, most, color=style["color"], linewidth=0.6)
    if bounds := [(standing.k, standing.bound) for standing in standings if standing.bound is not None]:
        axes.plot(
            *zip(*bounds, strict=True),
            "_",
            color="0.65",
            markersize=14,
            markeredgewidth=3,
            zorder=0,
            label="lower bound",
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    toll_gaps = [run.scored.toll_gap for standing in standings for run in standing.with_scheme]
    top = max([1.0, *filter(math.isfinite, toll_gaps)])
    axes.set(xlabel="Tolled links, k", ylabel=toll_gap_label(standings), ylim=(-MARGIN * top, (1 + MARGIN) * top))


def chart_against_k(standings: list[Standing], methods: list[str]) -> Picture:
    name, axes = standings[0].name, new_axes()
    draw_against_k(axes, standings, methods)
    any_failed = any(len(standing.with_scheme) < len(standing.runs) for standing in standings)
    caption = sentences(
        f"The toll gap against k on {name}: medians, with the range over seeds.",
        "Lines join only neighbouring values of k.",
        "Seeds with no scheme rank last, and a median that falls on one is not drawn." if any_failed else "",
        definition_note(standings),
    )
    return finish(axes, f"k-{file_name(name)}", caption)


def _is_flat_at_zero(standings: list[Standing]) -> bool:
    return all(run.scored.toll_gap < LEAST_VISIBLE_TOLL_GAP for standing in standings for run in standing.with_scheme)


def figures_against_k(comparison: Comparison, store: Store) -> Iterator[Picture]:
    for standings in sampled_instances(comparison, fewest_cases=2):
        if not _is_flat_at_zero(standings):
            yield chart_against_k(standings, comparison.methods)
