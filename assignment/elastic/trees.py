"""Kernels for a tree of routes from each origin, which says where one more trip of an elastic OD pair would go.

Call P the matrix with a column for each home link, which is 1 on the roads of its pair's route.
"""

from typing import NamedTuple

import numpy as np

from ...problem.support.arrays import Floats, Indices
from ..kernels.compiling.jit import entry, inlined, kernel
from ..kernels.detours import busiest_inflow
from ..kernels.lanes import LANES
from ..kernels.shortest.paths import walk_back
from ..kernels.state import NO_LINK, Graph, Origins, Scratch, next_stamp, unsigned

KEPT_FLOW = 0.5  # of what a tree's road had when it was grown: with less, it may no longer be the busiest way
ROOT, FIRST_BRANCH = 0, np.uint32(1)  # places in a tree. Unsigned ones spare Numba a sign check


class Trees(NamedTuple):
    """A vertex's *place* in a tree is in order of depth, so that a sweep seldom waits for the step before."""

    first_home: Indices  # by origin, and one more: where its home links start
    size: Indices  # by origin: its tree's places
    link: Indices  # by origin and place: the road from the parent
    parent: Indices  # by origin and place
    least_flow: Floats  # by origin and place: the tree is kept while its road has more
    destination: Indices  # by home link
    place: Indices  # by home link: its destination's, or ROOT if it has no route
    demand_slope: Floats  # by home link, or 0 if its pair's trips are to stay as they are. Such a pair needs no route


def new_trees(graph: Graph, origins: Origins, od_pair: Indices) -> Trees:
    shape = len(origins.root), len(graph.out_start) - 1
    return Trees(
        first_home=unsigned(np.searchsorted(od_pair, origins.first_trip)),
        size=np.ones(len(origins.root), dtype=np.uint32),
        link=np.zeros(shape, dtype=np.uint32),
        parent=np.zeros(shape, dtype=np.uint32),
        least_flow=np.zeros(shape, dtype=np.float32),
        destination=origins.destination[od_pair],
        place=np.full(len(od_pair), ROOT, dtype=np.uint32),
        demand_slope=np.zeros(len(od_pair)),
    )


@inlined
def homes_of(trees: Trees, origin: int) -> range:
    return range(trees.first_home[origin], trees.first_home[origin + 1])


@inlined
def trace_route(
    graph: Graph, cost: Floats, origins: Origins, origin: int, destination: int, goal: int, scratch: Scratch
) -> int:
    """Put in `scratch.path` the roads back from the destination to a vertex with the flow mark `goal`, and count them.

    They follow the origin's busiest flow, and a shortest path where it has none.
    """
    label, flow, path = origins.labels[origin // LANES, :, origin % LANES], origins.flow[origin], scratch.path
    walking, vertex, length = next_stamp(scratch), destination, 0
    scratch.mark[destination] = walking
    while scratch.flow_mark[vertex] != goal:
        link = busiest_inflow(graph, flow, vertex)
        if link != NO_LINK and abs(scratch.mark[graph.tail[link]]) != walking:
            path[length], scratch.mark[graph.tail[link]] = link, walking
            length += 1
        else:
            length = walk_back(graph, cost, label, path, length, destination, scratch.mark, walking)
        if length < 0:
            raise RuntimeError("no shortest path leads to a destination")
        vertex = graph.tail[path[length - 1]] if length else destination
    return length


@kernel
def _still_serves(trees: Trees, origin: int, flow: Floats) -> bool:
    for home in homes_of(trees, origin):
        if trees.place[home] == ROOT and trees.demand_slope[home] > 0.0:
            return False
    link, least_flow = trees.link[origin], trees.least_flow[origin]
    for place in range(FIRST_BRANCH, trees.size[origin]):  # noqa: SIM110
        if flow[link[place]] <= least_flow[place]:
            return False
    return True


@kernel
def _list_roads(graph: Graph, cost: Floats, origins: Origins, origin: int, trees: Trees, scratch: Scratch) -> int:
    """Put a new tree's roads in `scratch.links` and count them. `scratch.by_vertex` gets the depths."""
    in_tree, depth, count = next_stamp(scratch), scratch.by_vertex, 0
    scratch.flow_mark[origins.root[origin]], depth[origins.root[origin]] = in_tree, 0
    for home in homes_of(trees, origin):
        if trees.demand_slope[home] > 0.0:
            length = trace_route(graph, cost, origins, origin, trees.destination[home], in_tree, scratch)
            for link in scratch.path[:length][::-1]:
                scratch.flow_mark[graph.head[link]], depth[graph.head[link]] = in_tree, depth[graph.tail[link]] + 1
                scratch.links[count] = link
                count += 1
    return count


@kernel
def _grow(graph: Graph, cost: Floats, origins: Origins, origin: int, trees: Trees, scratch: Scratch) -> None:
    roads = scratch.links[: _list_roads(graph, cost, origins, origin, trees, scratch)]
    depth, next_place = scratch.by_vertex, scratch.path[: len(roads) + 2]  # the second is by depth
    next_place[:], next_place[1] = 0, FIRST_BRANCH
    for link in roads:
        next_place[depth[graph.head[link]] + 1] += 1
    for level in range(1, len(next_place)):
        next_place[level] += next_place[level - 1]
    place_of = scratch.other_path  # by vertex
    place_of[origins.root[origin]] = ROOT
    for link in roads:
        place = place_of[graph.head[link]] = next_place[depth[graph.head[link]]]
        next_place[depth[graph.head[link]]] += 1
        trees.link[origin, place], trees.parent[origin, place] = link, place_of[graph.tail[link]]
        trees.least_flow[origin, place] = KEPT_FLOW * origins.flow[origin, link]
    for home in homes_of(trees, origin):
        trees.place[home] = place_of[trees.destination[home]] if trees.demand_slope[home] > 0.0 else ROOT
    trees.size[origin] = len(roads) + 1


@entry
def grow_trees(graph: Graph, cost: Floats, origins: Origins, trees: Trees, scratch: Scratch) -> None:
    """Anew for the origins whose flows have left their trees. `cost` is that of the origins' labels."""
    for origin in range(len(origins.root)):
        if not _still_serves(trees, origin, origins.flow[origin]):
            _grow(graph, cost, origins, origin, trees, scratch)
