"""A frontier as a figure: the toll gap, what each further toll saves, and which links are tolled."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...problem.scope import SiteName
from ...problem.toll_gap import objective_of
from ...problem.toll_problem import scope_of
from ..naming import problem_name
from ..report.figures.drawing import COLUMN_INCHES, MARGIN, STYLE, Picture, finish, literal
from .curve import Frontier, has_failed, savings, tolled_sites

GAP_INCHES, SAVING_INCHES, MARGIN_INCHES = 1.7, 1.2, 0.9
LINK_INCHES, LEAST_LINKS_INCHES = 0.085, 0.6  # the first is a row, which its label just fits
LINK_FONT_SIZE = 5.5
MOST_LABELLED_LINKS = 60  # more would not fit a page
ACCENT = "#D55E00"


def draw_toll_gaps(axes: Axes, curve: Frontier) -> None:
    title = f"{problem_name(curve.problem)}, by {curve.method}" + ", interrupted" * curve.interrupted
    axes.set_title(literal(title), wrap=True)
    toll_gaps, proved = np.array([score.toll_gap for score in curve.scores]), np.array(curve.proved)
    axes.plot(toll_gaps, color="black")
    for label, is_shown, face in (("proved", proved, "black"), ("not proved", ~proved, "white")):
        if is_shown.any():
            axes.plot(np.flatnonzero(is_shown), toll_gaps[is_shown], "ko", markerfacecolor=face, label=label)
    best_known = np.array(curve.best_known)
    if len(beaten := np.flatnonzero(toll_gaps - best_known > curve.tolerance)):
        axes.plot(beaten, best_known[beaten], "_", color="0.55", markersize=8, markeredgewidth=2, label="best known")
    if failed := [k for k, point in enumerate(curve.points) if has_failed(point)]:
        axes.plot(failed, toll_gaps[failed], "x", color=ACCENT, markersize=8, label="run failed")
    axes.set(ylabel=objective_of(curve.scores[0]).toll_gap_label, ylim=(-MARGIN, 1 + MARGIN))
    if curve.best_k is not None:
        axes.axvline(curve.best_k, color=ACCENT, linewidth=0.8, zorder=0, label=f"best k, {curve.best_k}")


def set_k_axis(axes: Axes, curve: Frontier) -> None:
    axes.set(xlabel=f"Most tolled {scope_of(curve.problem).rules.unit}s, k", xlim=(-0.7, len(curve.points) - 0.3))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_savings(axes: Axes, curve: Frontier) -> None:
    saved = savings(curve.scores)
    axes.bar(range(1, len(saved) + 1), saved, color="0.6")
    axes.set_ylabel(f"{objective_of(curve.scores[0]).saving_label}\nby toll k")
    axes.set_ylim(bottom=0)
    if curve.point_cost is not None:
        axes.axhline(curve.point_cost, color=ACCENT, linewidth=0.8, linestyle="--")
        axes.set_ylim(top=max(axes.get_ylim()[1], 1.2 * curve.point_cost))


def _draw_links(axes: Axes, by_k: list[list[SiteName]], links: list[SiteName], unit: str) -> None:
    """A row for each link or site, with a bar at each k that tolls it."""
    for row, link in enumerate(links):
        ks = [k for k, tolled in enumerate(by_k) if link in tolled]
        axes.barh([row] * len(ks), width=1, height=0.7, left=np.array(ks) - 0.5, color="black")
    axes.set(ylabel=f"Tolled {unit}", ylim=(max(len(links), 1) - 0.4, -0.6), yticks=[])
    if len(links) <= MOST_LABELLED_LINKS:
        axes.set_yticks(range(len(links)), [literal(str(link)) for link in links], fontsize=LINK_FONT_SIZE)
        axes.tick_params(axis="y", length=0)


def frontier_figure(curve: Frontier) -> Picture:
    by_k, unit = tolled_sites(curve), scope_of(curve.problem).rules.unit
    links = list(dict.fromkeys(link for tolled in by_k for link in tolled))  # by their first k
    links_inches = max(LINK_INCHES * min(len(links), MOST_LABELLED_LINKS), LEAST_LINKS_INCHES)
    heights = [GAP_INCHES, SAVING_INCHES, links_inches]
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(COLUMN_INCHES, sum(heights) + MARGIN_INCHES), layout="constrained")
        top, middle, bottom = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        draw_toll_gaps(top, curve)
        if curve.point_cost is not None:  # for the legend, which is made from this panel
            top.plot([], [], color=ACCENT, linewidth=0.8, linestyle="--", label="point cost")
        _draw_savings(middle, curve)
        _draw_links(bottom, by_k, links, unit)
        set_k_axis(bottom, curve)
        figure.align_ylabels()
        return finish(top, "frontier", f"The best toll gap, the saving and the tolled {unit}s, by k.")
