"""Kernels that follow an origin's flow back from a costly link, and move it onto the shortest path."""

from ...problem.support.arrays import Floats, Indices
from .bits import include, list_members
from .classes import has_booth, price_pair, surcharge_between
from .compiling.jit import inlined, kernel
from .costs import add_flow
from .lanes import LANES
from .pairs import NO_ROOM, remember
from .shifts import difference_after, imbalance, least_flow, move_link_flow, move_origin_flow, safe_amount, take
from .shortest.paths import SAME_LABEL, walk_back
from .state import NO_LINK, SHARED, Classes, Graph, Links, Origins, Pairs, Scratch, next_stamp

MOST_SEGMENTS_PER_LINK = 4  # a link's flow may have come by many routes; the next pass takes the rest
# Of a segment's flow. Where its links are flat at no flow, Newton steps would only ever take about 1 / power of it.
NEARLY_EMPTYING = 0.04


@inlined
def busiest_inflow(graph: Graph, flow: Floats, vertex: int) -> int:
    busiest, most = NO_LINK, 0.0
    for link in graph.in_link[graph.in_start[vertex] : graph.in_start[vertex + 1]]:
        if flow[link] > most:
            busiest, most = link, flow[link]
    return busiest


@kernel
def _discard(links: Links, flow: Floats, segment: Indices) -> None:
    """Remove flow that carries no trip: a directed cycle, or rounding error that comes from nowhere."""
    amount = least_flow(flow, segment)
    take(flow, segment, amount)
    for link in segment:
        add_flow(links, link, -amount)


@inlined
def _find_detour(
    graph: Graph, links: Links, cost: Floats, origins: Origins, origin: int, link: int, scratch: Scratch
) -> tuple[int, int]:
    """Follow the flow back from `link`, and the shortest path back from its head, until they meet.

    They are left in scratch.path and scratch.other_path. Returns their lengths, which are 0 after a clean-up.
    """
    detour, shortest, end = scratch.path, scratch.other_path, graph.head[link]
    label, flow, stamp = origins.labels[origin // LANES, :, origin % LANES], origins.flow[origin], next_stamp(scratch)
    scratch.mark[end] = scratch.flow_mark[end] = stamp
    detour[0], length, depth, front = link, 1, 0, end
    while True:
        vertex = graph.tail[detour[length - 1]]
        if scratch.flow_mark[vertex] == stamp:
            start = 0
            while graph.head[detour[start]] != vertex:
                start += 1
            _discard(links, flow, detour[start:length])
            return 0, 0
        scratch.flow_mark[vertex] = stamp
        # Labels fall along the shortest path, so it has passed the vertex once its front is lower.
        while label[front] >= label[vertex] * (1 - SAME_LABEL) and front != origins.root[origin]:
            depth = walk_back(graph, cost, label, shortest, depth, end, scratch.mark, stamp)
            if depth < 0:
                return 0, 0
            front = graph.tail[shortest[depth - 1]] if depth else end
        if scratch.mark[vertex] == stamp:
            while graph.tail[shortest[depth - 1]] != vertex:
                depth -= 1
            return length, depth
        previous = busiest_inflow(graph, flow, vertex)
        if previous == NO_LINK:
            _discard(links, flow, detour[length - 1 : length])
            return 0, 0
        detour[length] = previous
        length += 1


@inlined
def _relieve(
    graph: Graph,
    links: Links,
    classes: Classes,
    origins: Origins,
    origin: int,
    link: int,
    pairs: Pairs,
    scratch: Scratch,
) -> bool:
    """Shift flow off the link until it is empty or no longer costly. False means that a pair found no room."""
    flow, own, has_room = origins.flow[origin], origins.of_class[origin], True
    for _ in range(MOST_SEGMENTS_PER_LINK):
        if flow[link] == 0.0:
            break
        length, depth = _find_detour(graph, links, classes.cost[own], origins, origin, link, scratch)
        if length == 0:
            continue
        costly, cheap = scratch.path[:length], scratch.other_path[:depth]
        if cheap[0] == link:  # it was costly by rounding alone
            break
        owner = own if has_booth(classes, costly, cheap) else SHARED
        pair = remember(pairs, costly, cheap, origin, owner)
        has_room &= pair != NO_ROOM
        if pair != NO_ROOM and owner != SHARED:
            price_pair(classes, pairs, pair)
        difference, slope = imbalance(links, costly, cheap)
        surcharge = surcharge_between(classes, owner, costly, cheap)
        difference += surcharge
        if difference <= 0.0:
            break
        available = least_flow(flow, costly)
        amount = safe_amount(links, costly, cheap, min(available, difference / slope), difference, surcharge)
        is_nearly_emptying = NEARLY_EMPTYING * available < amount < available
        if is_nearly_emptying and difference_after(links, costly, cheap, available) + surcharge >= 0:
            amount = available
        move_origin_flow(origins, origin, costly, cheap, amount)
        move_link_flow(links, costly, cheap, amount)
        if amount < available:
            break
    return has_room


@kernel
def reroute(
    graph: Graph,
    links: Links,
    classes: Classes,
    origins: Origins,
    origin: int,
    least_excess: float,
    pairs: Pairs,
    scratch: Scratch,
) -> bool:
    """Relieve the origin's costly links, as they were last surveyed. False means that a pair found no room."""
    has_room = True
    for at, link in enumerate(origins.costly[origin, : origins.costly_count[origin]]):
        if origins.reduced_cost[origin, at] > least_excess:
            has_room &= _relieve(graph, links, classes, origins, origin, link, pairs, scratch)
    return has_room


@kernel
def sum_flows(links: Links, origins: Origins, scratch: Scratch) -> None:
    """Recompute link flows from origin flows, so that rounding errors cannot pile up."""
    links.flow[:] = 0.0
    for origin in range(len(origins.root)):
        for link in scratch.links[: list_members(origins.may_use[origin], scratch.links)]:
            links.flow[link] += origins.flow[origin, link]


@kernel
def _find_free_links(graph: Graph, links: Links, free: Indices, scratch: Scratch) -> bool:
    """Those of zero cost that another such link leads to, and another leads on from. False if there are none."""
    stamp, has_any = next_stamp(scratch), False
    free[:] = 0
    for link in range(len(links.cost)):
        if links.cost[link] == 0.0:
            scratch.mark[graph.head[link]] = scratch.flow_mark[graph.tail[link]] = stamp
    for link in range(len(links.cost)):
        if links.cost[link] == 0.0 and scratch.mark[graph.tail[link]] == scratch.flow_mark[graph.head[link]] == stamp:
            include(free, link)
            has_any = True
    return has_any


@kernel
def _list_free_junctions(graph: Graph, origins: Origins, origin: int, free: Indices, scratch: Scratch) -> int:
    """List the vertices that the origin enters and leaves by free links. A cycle needs one, and they are rare."""
    own, entered, count = scratch.link_sets[1], next_stamp(scratch), 0
    for word in range(len(free)):
        own[word] = free[word] & origins.may_use[origin, word]
    own_links = scratch.links[: list_members(own, scratch.links)]
    for link in own_links:
        if origins.flow[origin, link] > 0.0:
            scratch.mark[graph.head[link]] = entered
    for link in own_links:
        if scratch.mark[graph.tail[link]] == entered and origins.flow[origin, link] > 0.0:
            scratch.links[count] = graph.tail[link]
            count += 1
    return count


@kernel
def cancel_free_cycles(graph: Graph, links: Links, origins: Origins, scratch: Scratch) -> None:
    """Remove flow that circles on links of zero cost, which no cost difference would ever reveal."""
    path, mark, position = scratch.path, scratch.mark, scratch.by_vertex
    free = scratch.link_sets[0]
    has_any = _find_free_links(graph, links, free, scratch)
    for origin in range(len(origins.root) if has_any else 0):
        flow, count = origins.flow[origin], _list_free_junctions(graph, origins, origin, free, scratch)
        finished = next_stamp(scratch)
        for first in scratch.links[:count]:
            start = int(first)
            walking, vertex, length = next_stamp(scratch), start, 0
            while mark[start] != finished:
                mark[vertex], position[vertex] = walking, length
                onward = NO_LINK
                for link in graph.out_link[graph.out_start[vertex] : graph.out_start[vertex + 1]]:
                    if links.cost[link] == 0.0 and flow[link] > 0.0 and mark[graph.head[link]] != finished:
                        onward = link
                if onward == NO_LINK:
                    mark[vertex] = finished
                    length = max(length - 1, 0)
                    vertex = graph.tail[path[length]]
                    continue
                path[length], vertex = onward, graph.head[onward]
                length += 1
                if mark[vertex] == walking:
                    _discard(links, flow, path[position[vertex] : length])
                    walking, vertex, length = next_stamp(scratch), start, 0
