"""Kernels that read shortest paths off an origin's labels, backwards, and put the first flows on them."""

import numpy as np

from ....problem.support.arrays import Floats, Indices
from ..bits import include
from ..compiling.jit import inlined, kernel
from ..lanes import LANES
from ..state import NO_LINK, Graph, Links, Origins, Scratch, next_stamp

SAME_LABEL = 1e-13  # of a label: well above its rounding, even on a route of a thousand links


@inlined
def walk_back(
    graph: Graph, cost: Floats, label: Floats, path: Indices, length: int, end: int, mark: Indices, stamp: int
) -> int:
    """Add the best link into the start of the path, whose first `length` links lead back from `end`.

    Returns the new length. Links of zero cost can lead into a dead end, and the path then gets shorter. Vertices on it
    have the mark `stamp`, and dead ends its negative.
    """
    vertex = graph.tail[path[length - 1]] if length else np.uint32(end)
    best, least = NO_LINK, label[vertex] * (1 + SAME_LABEL)
    for link in graph.in_link[graph.in_start[vertex] : graph.in_start[vertex + 1]]:
        through = label[graph.tail[link]] + cost[link]
        if through <= least and abs(mark[graph.tail[link]]) != stamp:
            best, least = link, through
    if best == NO_LINK:
        mark[vertex] = -stamp
        return length - 1
    path[length], mark[graph.tail[best]] = best, stamp
    return length + 1


@kernel
def load_origin(graph: Graph, links: Links, cost: Floats, origins: Origins, origin: int, scratch: Scratch) -> None:
    """Put the trips of an origin that has no flow yet on a tree of shortest paths."""
    label, flow, load = origins.labels[origin // LANES, :, origin % LANES], origins.flow[origin], scratch.load
    in_tree, tree_size = next_stamp(scratch), 0
    scratch.flow_mark[origins.root[origin]] = in_tree
    for at in range(origins.first_trip[origin], origins.first_trip[origin + 1]):
        destination = vertex = origins.destination[at]
        walking, length = next_stamp(scratch), 0
        scratch.mark[destination] = walking
        while scratch.flow_mark[vertex] != in_tree:
            length = walk_back(graph, cost, label, scratch.path, length, destination, scratch.mark, walking)
            if length < 0:
                raise RuntimeError("no shortest path leads to a destination")
            vertex = graph.tail[scratch.path[length - 1]] if length else destination
        for link in scratch.path[:length][::-1]:  # so that every link is listed after its parent
            scratch.flow_mark[graph.head[link]], load[graph.head[link]] = in_tree, 0.0
            scratch.links[tree_size] = link
            tree_size += 1
        load[destination] += origins.trips[at]
    for link in scratch.links[:tree_size][::-1]:
        flow[link] = load[graph.head[link]]
        load[graph.tail[link]] += flow[link]
        links.flow[link] += flow[link]
        include(origins.may_use[origin], link)
