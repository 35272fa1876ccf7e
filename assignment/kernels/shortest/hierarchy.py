"""Shortest-path costs from many origins at once, by a contraction hierarchy.

Vertices are ranked once, and a shortcut stands for each path through lower ranks. Every shortest path then climbs and
descends, so one sweep up the ranks and one down label all vertices, in an order that is the same for every origin.
The processor can therefore label a block of origins side by side. Vertices with too many shortcuts stay in a core,
which is swept until nothing changes.
"""

from typing import NamedTuple

import numpy as np

from ....problem.support.arrays import Floats, Indices
from ..compiling.jit import inlined, kernel
from ..lanes import relax_lanes
from ..state import UNREACHED, Graph, unsigned
from .elimination import eliminate

MOST_DEGREE = 150  # a vertex costs the square of its shortcuts in each customisation; city networks stay below this
UP, DOWN = 0, 1


class Hierarchy(NamedTuple):
    """Edges join a lower and an upper rank. Vertices that links only leave, or only enter, need none."""

    vertex: Indices  # by rank
    core: int  # the first rank of the core
    first_edge: Indices  # by rank, and one more: its edges to higher ranks
    upper: Indices  # by edge: a vertex
    first_below: Indices  # by rank, and one more: a position in `below` and `below_end`
    below: Indices  # the edges that reach each rank from outside the core
    below_end: Indices  # for each of those: the end of its lower rank's edges
    slot: Indices  # by link: its position in the flattened `edge_cost`, or the spare last row
    sinks: Indices  # the vertices that links only enter
    edge_cost: Floats  # by edge: the cost upwards, and the cost downwards
    link_cost: Floats  # by link: the costs that `edge_cost` was made from
    edge_to: Indices  # scratch, by vertex


def new_hierarchy(graph: Graph) -> Hierarchy:
    size = len(graph.out_start) - 1
    is_left, is_entered = np.diff(graph.out_start) > 0, np.diff(graph.in_start) > 0
    is_inner = is_left & is_entered
    has_edge = is_inner[graph.tail] & is_inner[graph.head] & (graph.tail != graph.head)
    order, first_edge, upper, core = eliminate(size, graph.tail[has_edge], graph.head[has_edge], MOST_DEGREE)
    lower = np.repeat(np.arange(size), np.diff(first_edge))
    below = np.argsort(upper[: first_edge[core]], kind="stable")

    rank = np.argsort(order)
    tail, head = rank[graph.tail], rank[graph.head]
    edge = np.searchsorted(lower * size + upper, np.minimum(tail, head) * size + np.maximum(tail, head))
    return Hierarchy(
        vertex=unsigned(order),
        core=core,
        first_edge=unsigned(first_edge),
        upper=unsigned(order[upper]),
        first_below=unsigned(np.searchsorted(upper[below], np.arange(size + 1))),
        below=unsigned(below),
        below_end=unsigned(first_edge[lower[below] + 1]),
        slot=unsigned(np.where(has_edge, 2 * edge + (tail > head), 2 * len(upper))),
        sinks=unsigned(np.flatnonzero(~is_left)),
        edge_cost=np.zeros((len(upper) + 1, 2)),
        link_cost=np.zeros(len(tail)),
        edge_to=np.zeros(size, dtype=np.uint32),
    )


def with_own_costs(hierarchy: Hierarchy) -> Hierarchy:
    """The same ranks and edges, for another thread to customise."""
    own = {name: getattr(hierarchy, name).copy() for name in ("edge_cost", "link_cost", "edge_to")}
    return hierarchy._replace(**own)


@kernel
def customise(hierarchy: Hierarchy, cost: Floats) -> None:
    """Give each edge the cost of the cheapest path between its ends through lower ranks."""
    edge_cost, upper, edge_to = hierarchy.edge_cost, hierarchy.upper, hierarchy.edge_to
    edge_cost[:] = UNREACHED
    for link in range(len(cost)):
        hierarchy.link_cost[link] = cost[link]
        edge, way = hierarchy.slot[link] >> 1, hierarchy.slot[link] & 1
        edge_cost[edge, way] = min(edge_cost[edge, way], cost[link])
    for rank in range(len(hierarchy.vertex)):
        for edge in range(hierarchy.first_edge[rank], hierarchy.first_edge[rank + 1]):
            edge_to[upper[edge]] = edge
        for at in range(hierarchy.first_below[rank], hierarchy.first_below[rank + 1]):
            near_side = hierarchy.below[at]
            going_down, coming_up = edge_cost[near_side, DOWN], edge_cost[near_side, UP]
            for far_side in range(np.uint32(near_side + 1), hierarchy.below_end[at]):
                edge = edge_to[upper[far_side]]
                edge_cost[edge, UP] = min(edge_cost[edge, UP], going_down + edge_cost[far_side, UP])
                edge_cost[edge, DOWN] = min(edge_cost[edge, DOWN], edge_cost[far_side, DOWN] + coming_up)


@inlined
def _relax(labels: Floats, start: int, end: int, cost: float) -> None:
    relax_lanes(labels[end], labels[start], cost)


@kernel
def _sweep_up(hierarchy: Hierarchy, labels: Floats, first_rank: int, is_reached: Indices) -> None:
    for rank in range(first_rank, len(hierarchy.vertex)):
        vertex = hierarchy.vertex[rank]
        if is_reached[vertex] or rank >= hierarchy.core:
            for edge in range(hierarchy.first_edge[rank], hierarchy.first_edge[rank + 1]):
                is_reached[hierarchy.upper[edge]] = True
                _relax(labels, vertex, hierarchy.upper[edge], hierarchy.edge_cost[edge, UP])


@kernel
def _sweep_down(hierarchy: Hierarchy, labels: Floats, last_rank: int) -> None:
    for rank in range(len(hierarchy.vertex) - 1, last_rank - 1, -1):
        vertex = hierarchy.vertex[rank]
        for edge in range(hierarchy.first_edge[rank], hierarchy.first_edge[rank + 1]):
            if hierarchy.edge_cost[edge, DOWN] < UNREACHED:
                _relax(labels, hierarchy.upper[edge], vertex, hierarchy.edge_cost[edge, DOWN])


@kernel
def _core_is_settled(hierarchy: Hierarchy, labels: Floats) -> bool:
    """After a sweep down, only the way up can still be shorter."""
    for rank in range(hierarchy.core, len(hierarchy.vertex)):
        for edge in range(hierarchy.first_edge[rank], hierarchy.first_edge[rank + 1]):
            for lane in range(labels.shape[1]):
                through = labels[hierarchy.vertex[rank], lane] + hierarchy.edge_cost[edge, UP]
                if through < labels[hierarchy.upper[edge], lane]:
                    return False
    return True


@kernel
def label_block(graph: Graph, hierarchy: Hierarchy, roots: Indices, labels: Floats, is_reached: Indices) -> None:
    """Set `labels[vertex, lane]` to the least cost from `roots[lane]`. `is_reached` is scratch, by vertex."""
    cost = hierarchy.link_cost
    labels[:] = UNREACHED
    is_reached[:] = False
    for lane, root in enumerate(roots):
        labels[root, lane], is_reached[root] = 0.0, True
        for link in graph.out_link[graph.out_start[root] : graph.out_start[root + 1]]:
            head = graph.head[link]
            labels[head, lane], is_reached[head] = min(labels[head, lane], cost[link]), True
    _sweep_up(hierarchy, labels, 0, is_reached)
    _sweep_down(hierarchy, labels, hierarchy.core)
    while not _core_is_settled(hierarchy, labels):
        _sweep_up(hierarchy, labels, hierarchy.core, is_reached)
        _sweep_down(hierarchy, labels, hierarchy.core)
    _sweep_down(hierarchy, labels, 0)
    for sink in hierarchy.sinks:
        for link in graph.in_link[graph.in_start[sink] : graph.in_start[sink + 1]]:
            _relax(labels, graph.tail[link], sink, cost[link])
