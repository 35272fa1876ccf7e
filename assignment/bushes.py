"""Kernels that list the cycles of the equilibrium bushes, and form products with them."""

from ..problem.arrays import Floats
from .jit import kernel
from .newton import gather, spread
from .pairs import remember, segments
from .state import NO_LINK, PAIRS, Graph, Origins, Pairs, Scratch
from .trees import next_stamp

UNUSED = 1e-11  # of an origin's trips: a smaller flow is what rounding left behind, not a route


@kernel
def _close_cycle(graph: Graph, link: int, cycles: Pairs, scratch: Scratch) -> bool:
    """Remember the cycle that `link` makes with the spanning tree in scratch.queue."""
    parent, first, second = scratch.queue, scratch.path, scratch.other_path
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
        second[other_length] = parent[vertex]
        vertex = graph.tail[parent[vertex]]
        other_length += 1
    length = 1
    while graph.tail[first[length - 1]] != vertex:
        length += 1
    return remember(cycles, first[:length], second[:other_length], 0)


@kernel
def find_cycles(graph: Graph, origins: Origins, cycles: Pairs, scratch: Scratch) -> bool:
    """List the distinct fundamental cycles of each origin's used links. False means that they did not fit."""
    parent = scratch.queue[: len(scratch.mark)]
    for origin in range(len(origins.root)):
        flow = origins.flow[origin]
        least = UNUSED * origins.trips[origins.first_trip[origin] : origins.first_trip[origin + 1]].sum()
        used = 0
        for link in range(len(flow)):
            scratch.used[used] = link
            used += flow[link] > least
        parent[:] = NO_LINK
        merging, count = scratch.used, 0
        for link in scratch.used[:used]:
            if parent[graph.head[link]] == NO_LINK:
                parent[graph.head[link]] = link
            else:
                merging[count] = link
                count += 1
        for link in merging[:count]:
            if not _close_cycle(graph, link, cycles, scratch):
                return False
    for cycle in range(cycles.sizes[PAIRS]):
        cycles.active[cycle] = cycle
    return True


@kernel
def fill_curvature(cycles: Pairs, slope: Floats, matrix: Floats, by_link: Floats) -> None:
    """The lower triangle of Z'DZ."""
    by_link[:] = 0.0
    for cycle in range(len(matrix)):
        first, second = segments(cycles, cycle)
        for link in first:
            by_link[link] = -slope[link]
        for link in second:
            by_link[link] = slope[link]
        gather(cycles, cycle + 1, by_link, matrix[cycle])
        for link in cycles.links[cycles.start[cycle] : cycles.start[cycle + 1]]:
            by_link[link] = 0.0


@kernel
def gather_rows(cycles: Pairs, by_link: Floats, by_cycle: Floats) -> None:
    for row in range(len(by_link)):
        gather(cycles, by_cycle.shape[1], by_link[row], by_cycle[row])


@kernel
def spread_rows(cycles: Pairs, by_cycle: Floats, by_link: Floats) -> None:
    for row in range(len(by_link)):
        spread(cycles, by_cycle.shape[1], by_cycle[row], by_link[row])
