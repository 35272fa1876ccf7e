"""Kernels that sum costs down the trees, and trips up them, for up to ROWS rows side by side.

P is the matrix of the trees' routes, and the diagonal W holds the demand slopes. Arguments are by row first.
"""

from typing import NamedTuple

import numpy as np

from ...problem.support.arrays import Floats
from ..kernels.compiling.jit import entry, inlined, kernel
from ..kernels.lanes import ROWS, multiply_add
from ..kernels.state import aligned_zeros
from .trees import FIRST_BRANCH, ROOT, Trees, homes_of


class Lanes(NamedTuple):
    """Scratch, with a lane for each row. Kernels leave the trips at 0."""

    cost: Floats  # by road
    routed: Floats  # by road: trips
    label: Floats  # by place in one tree: the cost from the root
    load: Floats  # by place: the trips that pass it
    size: Floats  # one number


def new_lanes(road_count: int, trees: Trees) -> Lanes:
    cost, routed = aligned_zeros(2, road_count, ROWS)
    label, load = aligned_zeros(2, trees.link.shape[1], ROWS)
    return Lanes(cost, routed, label, load, size=np.zeros(ROWS))


@kernel
def _take_costs(lanes: Lanes, costs: Floats) -> None:
    for row in range(len(costs)):
        for link in range(len(lanes.cost)):
            lanes.cost[link, row] = costs[row, link]


@kernel
def _give_trips(lanes: Lanes, routed: Floats) -> None:
    for row in range(len(routed)):
        for link in range(len(lanes.routed)):
            routed[row, link] = lanes.routed[link, row]
    lanes.routed[:] = 0.0


@inlined
def _sweep_down(trees: Trees, origin: int, lanes: Lanes) -> None:
    link, parent, label = trees.link[origin], trees.parent[origin], lanes.label
    for place in range(FIRST_BRANCH, trees.size[origin]):
        multiply_add(label[place], 1.0, label[parent[place]], lanes.cost[link[place]])


@inlined
def _sweep_up(trees: Trees, origin: int, lanes: Lanes) -> None:
    """It leaves no load."""
    link, parent, load = trees.link[origin], trees.parent[origin], lanes.load
    for step in range(FIRST_BRANCH, trees.size[origin]):
        place = trees.size[origin] - step
        multiply_add(lanes.routed[link[place]], 1.0, load[place], lanes.routed[link[place]])
        multiply_add(load[parent[place]], 1.0, load[place], load[parent[place]])
        multiply_add(load[place], 0.0, 0.0, 0.0)
    load[ROOT] = 0.0


@kernel
def trips_deterred(trees: Trees, lanes: Lanes, costs: Floats, routed: Floats) -> None:
    """routed = P W P' costs, and `lanes.size` is its product with the costs, summed so that nothing cancels."""
    _take_costs(lanes, costs)
    lanes.size[:] = 0.0
    for origin in range(len(trees.size)):
        _sweep_down(trees, origin, lanes)
        for home in homes_of(trees, origin):
            label, load = lanes.label[trees.place[home]], lanes.load[trees.place[home]]
            multiply_add(load, trees.demand_slope[home], label, 0.0)
            multiply_add(lanes.size, load, label, lanes.size)
        _sweep_up(trees, origin, lanes)
    _give_trips(lanes, routed)


@entry
def spread_on_routes(trees: Trees, lanes: Lanes, trips: Floats, routed: Floats) -> None:
    """routed = P trips."""
    for origin in range(len(trees.size)):
        for row in range(len(trips)):
            for home in homes_of(trees, origin):
                lanes.load[trees.place[home], row] = trips[row, home]
        _sweep_up(trees, origin, lanes)
    _give_trips(lanes, routed)


@entry
def sum_along_routes(trees: Trees, lanes: Lanes, costs: Floats, by_home: Floats) -> None:
    """by_home = P' costs."""
    _take_costs(lanes, costs)
    for origin in range(len(trees.size)):
        _sweep_down(trees, origin, lanes)
        for row in range(len(costs)):
            for home in homes_of(trees, origin):
                by_home[row, home] = lanes.label[trees.place[home], row]
