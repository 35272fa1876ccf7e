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


class Trees(NamedTuple):
    tail: Indices  # by road
    head: Indices
    root: Indices  # by origin: its vertex
    first_home: Indices  # by origin, and one more: where its home links start
    destination: Indices  # by home link
    demand_slope: Floats  # by home link, or 0 if its pair's trips are to stay as they are. Such a pair needs no route
    links: Indices  # by origin: its tree's roads, each after its parent
    size: Indices  # by origin: how many those are
    by_vertex: Floats  # scratch


def new_trees(graph: Graph, origins: Origins, od_pair: Indices) -> Trees:
    origin_count, vertex_count = len(origins.root), len(graph.out_start) - 1
    return Trees(
        tail=graph.tail,
        head=graph.head,
        root=origins.root,
        first_home=unsigned(np.searchsorted(od_pair, origins.first_trip)),
        destination=origins.destination[od_pair],
        demand_slope=np.zeros(len(od_pair)),
        links=np.zeros((origin_count, vertex_count), dtype=np.uint32),
        size=np.zeros(origin_count, dtype=np.int64),
        by_vertex=np.zeros(vertex_count),
    )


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


@entry
def grow_trees(graph: Graph, cost: Floats, origins: Origins, trees: Trees, scratch: Scratch) -> None:
    """`cost` is that of the origins' labels."""
    for origin in range(len(trees.root)):
        in_tree, size = next_stamp(scratch), 0
        scratch.flow_mark[trees.root[origin]] = in_tree
        for home in range(trees.first_home[origin], trees.first_home[origin + 1]):
            if trees.demand_slope[home] > 0.0:
                length = trace_route(graph, cost, origins, origin, trees.destination[home], in_tree, scratch)
                for link in scratch.path[:length][::-1]:
                    trees.links[origin, size], scratch.flow_mark[graph.head[link]] = link, in_tree
                    size += 1
        trees.size[origin] = size


@inlined
def load_tree(trees: Trees, origin: int, by_home: Floats) -> None:
    """Put in `by_vertex` the origin's trips that pass each vertex of its tree."""
    load, links = trees.by_vertex, trees.links[origin, : trees.size[origin]]
    load[:] = 0.0
    for home in range(trees.first_home[origin], trees.first_home[origin + 1]):
        load[trees.destination[home]] = by_home[home]
    for link in links[::-1]:
        load[trees.tail[link]] += load[trees.head[link]]


@kernel
def spread_on_routes(trees: Trees, by_home: Floats, by_road: Floats) -> None:
    """by_road = P by_home."""
    by_road[:] = 0.0
    for origin in range(len(trees.root)):
        load_tree(trees, origin, by_home)
        for link in trees.links[origin, : trees.size[origin]]:
            by_road[link] += trees.by_vertex[trees.head[link]]


@kernel
def sum_along_routes(trees: Trees, by_road: Floats, by_home: Floats) -> None:
    """by_home = P' by_road, and 0 for a pair that has no route."""
    label = trees.by_vertex
    for origin in range(len(trees.root)):
        label[trees.root[origin]] = 0.0
        for link in trees.links[origin, : trees.size[origin]]:
            label[trees.head[link]] = label[trees.tail[link]] + by_road[link]
        for home in range(trees.first_home[origin], trees.first_home[origin + 1]):
            by_home[home] = label[trees.destination[home]] if trees.demand_slope[home] > 0.0 else 0.0
