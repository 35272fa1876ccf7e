"""The network, with its tolled links and the changes in flow that they cause."""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path

from ....assignment import Score, evaluate
from ....assignment.prepared import prepare
from ....problem import Instance, Network
from ....problem.by_link import by_number
from ....problem.scope import Scope
from ....problem.support.arrays import Floats
from ....problem.support.showing import counted
from ...best_known.facts import scope_of_run
from ...running.record import Run
from ...running.store import Store
from ..captions import sentences
from ..comparison import Comparison
from .drawing import Picture, add_legend_below, file_name, finish, literal, new_axes
from .roads import RoadLayout, roads_of
from .sampling import sampled_instances
from .toll_labels import Label, label_tolls

MOST_LABELLED_TOLLS = 12  # more labels would hide the map
TOLL_PLACE, ARROW_PLACE = 0.4, 0.7  # along a link, so that they cover neither each other nor the opposite link's
VISIBLE_CHANGE = 0.02  # of the largest change
SCHEMATIC = "Schematic layout: the network has no coordinates"
PARTED = "Close nodes are drawn further apart"
IN_MONEY = "Tolls are money, and flows are of all classes together"
DART = Path([(1, 0), (-0.8, 0.7), (-0.4, 0), (-0.8, -0.7), (1, 0)], closed=True)  # points to the right
ABOVE_LABELS = 4  # a z-order
# Less flow is dashed, since in grey its orange is near that of a link with no change.
CHANGES = ((1, "#00306B", "-", "more flow"), (-1, "#E0761B", (0, (1.5, 0.6)), "less flow"))
SITE_COLOURS = ("#F7EC7A", "#9FE0C3", "#F2BBDC", "#B5DEF7", "#D3C4F2", "#D9D2B0")  # pale, to lie under lines and text
EXISTING_PLACE = 0.22  # along a link, before a new toll's marker


class DrawnSite(NamedTuple):
    links: list[int]  # array positions
    text: str
    colour: str


def _drawn_sites(scope: Scope | None, tolls: Floats) -> list[DrawnSite] | None:
    """Those that are tolled, or None if the problem has no sites."""
    if scope is None or scope.rules.sites is None:
        return None
    sites, levels = dict(scope.rules.sites), scope.levels_of(by_number(tolls))
    return [
        DrawnSite([link - 1 for link in sites[name].links], f"{name}: {_level_text(level)}", colour)
        for (name, level), colour in zip(levels.items(), cycle(SITE_COLOURS))
    ]


def _level_text(level: float) -> str:
    return f"{float(f'{level:.3g}'):g}"


def _draw_sites(axes: Axes, roads: RoadLayout, sites: list[DrawnSite]) -> None:
    """A band of one colour lies under all the links of a site."""
    width = 9 if roads.is_small else 5
    for site in sites:
        axes.add_collection(
            LineCollection(list(roads.lines[site.links]), colors=site.colour, linewidths=width, zorder=0)
        )
    if sites:
        axes.plot([], [], color=SITE_COLOURS[0], linewidth=5, label="site, one colour each")


def _mark_existing_tolls(axes: Axes, roads: RoadLayout, tolls: Floats | None) -> None:
    if tolls is not None and tolls.any():
        east, north = roads.spots(EXISTING_PLACE)[tolls > 0].T
        axes.plot(east, north, "ks", markersize=3.5 if roads.is_small else 2, zorder=3, label="existing toll")


def _draw_changes(axes: Axes, roads: RoadLayout, change: Floats) -> None:
    share = np.abs(change) / (np.abs(change).max() or 1.0)
    unchanged = list(roads.lines[share < VISIBLE_CHANGE])
    axes.add_collection(LineCollection(unchanged, colors="0.8", linewidths=0.7 if roads.is_small else 0.3))
    for sign, colour, dashes, label in CHANGES:
        shown = (share >= VISIBLE_CHANGE) & (sign * change > 0)
        if shown.any():
            widths = (0.5 + 2.5 * share[shown]) * (1.0 if roads.is_small else 0.6)
            lines = list(roads.lines[shown])
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=widths, linestyles=[dashes]))
            axes.plot([], [], color=colour, linewidth=2, linestyle=dashes, label=label)


def _draw_arrows(axes: Axes, roads: RoadLayout) -> None:
    axes.quiver(
        *roads.spots(ARROW_PLACE).T,
        *roads.directions.T,
        color="0.35",
        pivot="mid",
        units="inches",
        scale=13,
        width=0.018,
        headlength=4,
        headaxislength=3.5,
        zorder=2,
    )


def _label_nodes(axes: Axes, network: Network, roads: RoadLayout) -> None:
    circle = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.6}
    for node, point in zip(network.node_ids, roads.nodes, strict=True):
        axes.annotate(literal(str(node)), point, ha="center", va="center_baseline", fontsize=6.5, bbox=circle)


def _markers(roads: RoadLayout, tolls: Floats) -> dict[int, Floats]:
    """By array position, for the tolled links whose ends both have coordinates."""
    spots = roads.spots(TOLL_PLACE)
    return {int(link): spots[link] for link in np.flatnonzero(tolls) if np.isfinite(spots[link]).all()}


def _mark_tolls(axes: Axes, roads: RoadLayout, tolls: Floats) -> None:
    """Each marker points the way of its link, which tells the two directions of a road apart."""
    size = 8 if roads.is_small else 6
    look = {"color": "black", "markerfacecolor": "white", "markeredgewidth": 0.8, "markersize": size, "linestyle": ""}
    for link, spot in _markers(roads, tolls).items():
        east, north = roads.directions[link]
        dart = MarkerStyle(DART).rotated(rad=np.arctan2(north, east))
        axes.plot(*spot, marker=dart, zorder=ABOVE_LABELS, **look)  # type: ignore[arg-type]
    if tolls.any():
        axes.plot([], [], marker=DART, label="toll, this way", **look)  # type: ignore[arg-type]


def _remarks(roads: RoadLayout, score: Score) -> list[str]:
    """They go on the figure itself, which is often shown without its caption."""
    undrawn = int(np.isnan(roads.lines).any(axis=(1, 2)).sum())
    undrawn_tolls = np.count_nonzero(score.tolls) - len(_markers(roads, score.tolls))
    lacking = f"Not drawn, for lack of coordinates: {counted(undrawn, 'link')}, {undrawn_tolls} tolled"
    remarks = {IN_MONEY: score.classes, SCHEMATIC: roads.is_schematic, PARTED: roads.is_parted, lacking: undrawn}
    return [remark for remark, holds in remarks.items() if holds]


def map_height(roads: RoadLayout) -> float:
    """Inches: the network's shape at one column's width, with room for the title and the legend."""
    width, height = roads.extent
    return float(np.clip(0.9 + 3.2 * height / (width or 1.0), 2.2, 4.8))


def _flow_changes(instance: Instance, score: Score) -> Floats:
    return score.flows - prepare(instance).real_reference.ue.flows


def draw_map(axes: Axes, instance: Instance, roads: RoadLayout, score: Score, name: str, scope: Scope | None) -> None:
    """All but the tolls' levels, which `add_levels` places once the legend has taken its room."""
    _draw_changes(axes, roads, _flow_changes(instance, score))
    sites = _drawn_sites(scope, score.tolls)
    _draw_sites(axes, roads, sites or [])
    _mark_existing_tolls(axes, roads, instance.network.existing_toll)
    _mark_tolls(axes, roads, score.tolls)
    if roads.is_small:
        _draw_arrows(axes, roads)
        _label_nodes(axes, instance.network, roads)
    toll_count = counted(int(np.count_nonzero(score.tolls)), "toll") if sites is None else counted(len(sites), "site")
    axes.set_title(literal(f"{name}, {toll_count}: toll gap {score.toll_gap:.4f}"), wrap=True)
    axes.set_xlabel("\n".join(_remarks(roads, score)), fontsize=7, style="italic")
    axes.margins(0.07 if roads.is_small else 0.02)
    axes.autoscale()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[], frame_on=False)


def add_levels(axes: Axes, roads: RoadLayout, tolls: Floats, scope: Scope | None) -> None:
    """One label for each toll, or for each site."""
    markers, sites = _markers(roads, tolls), _drawn_sites(scope, tolls)
    labels = [Label(link, _level_text(tolls[link])) for link in markers] if sites is None else []
    for site in sites or ():
        marked = [link for link in site.links if link in markers]
        labels += [Label(link, site.text, site.colour) for link in marked[:1]]
    if roads.is_small and 0 < len(labels) <= MOST_LABELLED_TOLLS:
        label_tolls(axes, roads, markers, labels)


def toll_map(instance: Instance, run: Run, name: str) -> Picture | None:
    if not run.scored.levels or (roads := roads_of(instance.network)) is None:
        return None
    axes, score = new_axes(map_height(roads)), evaluate(instance, run.scored.levels)
    draw_map(axes, instance, roads, score, name, scope_of_run(run))
    add_legend_below(axes)
    add_levels(axes, roads, score.tolls, scope_of_run(run))
    caption = sentences(
        f"The best scheme on {name} at k = {run.k}. Each direction is drawn on its right.",
        "The table of toll schemes has the tolls' further digits.",
        f"The widest line is a change of {np.abs(_flow_changes(instance, score)).max():.4g} trips.",
        *(f"{remark}." for remark in _remarks(roads, score)),
    )
    return finish(axes, f"map-{file_name(name)}-k{run.k}", caption)


def map_figures(comparison: Comparison, store: Store) -> Iterator[Picture]:
    """Each instance's best scheme, at its middle k."""
    for cases in sampled_instances(comparison):
        run = cases[len(cases) // 2].best_run
        if run is None or (instance := store.instance(run)) is None:
            continue
        if picture := toll_map(instance, run, cases[0].name):
            yield picture
