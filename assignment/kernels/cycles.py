"""Kernels that list the cycles that the origins' equilibrium routes make."""

import math

from ...problem.support.arrays import Floats, Indices, Mask
from .bits import list_members
from .compiling.jit import entry, kernel
from .lanes import LANES
from .pairs import NO_ROOM, remember
from .shifts import least_flow
from .state import NO_LINK, PAIRS, SHARED, Classes, Graph, Origins, Pairs, Scratch, next_stamp

UNUSED = 1e-11  # of an origin's trips: a smaller flow is what rounding left behind, not a route


@kernel
def _close_cycle(graph: Graph, flow: Floats, link: int, cycles: Pairs, scratch: Scratch) -> bool:
    """Remember the cycle that `link` makes with the spanning tree in scratch.by_vertex."""
    parent, first, second = scratch.by_vertex, scratch.path, scratch.other_path
    on_path = next_stamp(scratch)
    vertex, length = graph.head[link], 0
    while parent[vertex] != NO_LINK and length < len(scratch.mark):
        first[length] = parent[vertex]
        vertex = graph.tail[parent[vertex]]
        scratch.mark[vertex] = on_path
        length += 1
    second[0], vertex, other_length = link, graph.tail[link], 1
    while scratch.mark[vertex] != on_path:
        if parent[vertex] == NO_LINK or other_length > len(scratch.mark):
            return True  # the remains of a route that has all but emptied
        if vertex == graph.head[link]:
            return True  # a directed cycle, which no trip would go round
        second[other_length] = parent[vertex]
        vertex = graph.tail[parent[vertex]]
        other_length += 1
    length = 1
    while graph.tail[first[length - 1]] != vertex:
        length += 1
    cycle = remember(cycles, first[:length], second[:other_length], 0, SHARED)
    if cycle != NO_ROOM:
        cycles.volume[cycle] += least_flow(flow, first[:length]) + least_flow(flow, second[:other_length])
    return cycle != NO_ROOM


@kernel
def _span_used_links(
    graph: Graph, cost: Floats, loose: float, origins: Origins, origin: int, least: float, scratch: Scratch
) -> int:
    """List the origin's used links in scratch.links, count them, and put their spanning tree in scratch.by_vertex."""
    label, parent, count = origins.labels[origin // LANES, :, origin % LANES], scratch.by_vertex, 0
    parent[:] = NO_LINK
    for link in scratch.links[: list_members(origins.may_use[origin], scratch.links)]:
        if (
            origins.flow[origin, link] > least
            and label[graph.tail[link]] + cost[link] - label[graph.head[link]] <= loose
        ):
            scratch.links[count] = link
            count += 1
            parent[graph.head[link]] = min(parent[graph.head[link]], link)
    return count


@kernel
def _list_spare_links(
    graph: Graph,
    cost: Floats,
    shared: Mask,
    tight: float,
    origins: Origins,
    origin: int,
    least: float,
    used: int,
    scratch: Scratch,
) -> int:
    """List the shared links that the origin does not use, but that lead as cheaply to a vertex that it does."""
    label, parent, waiting = origins.labels[origin // LANES, :, origin % LANES], scratch.by_vertex, scratch.path
    visited, vertex_count, count = next_stamp(scratch), 0, 0
    for link in scratch.links[:used]:
        if parent[graph.head[link]] == link:
            waiting[vertex_count], scratch.mark[graph.head[link]] = graph.head[link], visited
            vertex_count += 1
    while vertex_count:
        vertex_count -= 1
        vertex = waiting[vertex_count]
        for link in graph.in_link[graph.in_start[vertex] : graph.in_start[vertex + 1]]:
            tail = graph.tail[link]
            if link == parent[vertex] or label[tail] + cost[link] - label[vertex] > tight:
                continue
            if shared[link] and origins.flow[origin, link] <= least:
                scratch.links[count] = link
                count += 1
                if scratch.mark[tail] != visited:
                    waiting[vertex_count], scratch.mark[tail] = tail, visited
                    vertex_count += 1
    return count


@kernel
def _attach_spare_links(graph: Graph, flow: Floats, root: int, spare: Indices, cycles: Pairs, scratch: Scratch) -> bool:
    """Grow the spanning tree over the spare links that the origin can reach, and remember their cycles."""
    parent, is_growing = scratch.by_vertex, True
    while is_growing:
        is_growing = False
        for at in range(len(spare) - 1, -1, -1):
            link = spare[at]
            if link == NO_LINK or graph.head[link] == root:
                continue
            if graph.tail[link] == root or parent[graph.tail[link]] != NO_LINK:
                spare[at] = NO_LINK
                if parent[graph.head[link]] == NO_LINK:
                    parent[graph.head[link]] = link
                    is_growing = True
                elif not _close_cycle(graph, flow, link, cycles, scratch):
                    return False
    return True


@entry
def find_cycles(
    graph: Graph, classes: Classes, shared: Mask, tight: float, origins: Origins, cycles: Pairs, scratch: Scratch
) -> bool:
    """List the distinct fundamental cycles of the origins' equilibrium routes. False means that they did not fit.

    Which origin uses which of two equal routes is chance. So an origin's routes include those that it does not use,
    if their reduced costs are within `tight` and their links are `shared`.
    """
    # What is left of a class on a route that is dearer for it would give that cycle the wrong aversion.
    loose = tight if len(classes.aversion) > 1 else math.inf
    for origin in range(len(origins.root)):
        flow, own, known = origins.flow[origin], origins.of_class[origin], cycles.sizes[PAIRS]
        least = UNUSED * origins.trips[origins.first_trip[origin] : origins.first_trip[origin + 1]].sum()
        used = _span_used_links(graph, classes.cost[own], loose, origins, origin, least, scratch)
        for link in scratch.links[:used]:
            is_merging = scratch.by_vertex[graph.head[link]] != link
            if is_merging and not _close_cycle(graph, flow, link, cycles, scratch):
                return False
        spare = _list_spare_links(graph, classes.cost[own], shared, tight, origins, origin, least, used, scratch)
        if not _attach_spare_links(graph, flow, origins.root[origin], scratch.links[:spare], cycles, scratch):
            return False
        cycles.aversion[known : cycles.sizes[PAIRS]] = classes.aversion[own]
    return True
