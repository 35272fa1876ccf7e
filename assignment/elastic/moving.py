"""Kernels that change the trips of OD pairs, and their origins' flows with them."""

from ...problem.support.arrays import Floats
from ..kernels.bits import include
from ..kernels.compiling.jit import entry, inlined, kernel
from ..kernels.shifts import least_flow, take
from ..kernels.state import Graph, Links, Origins, Scratch, next_stamp
from .homes import Homes
from .trees import FIRST_BRANCH, Trees, homes_of, trace_route

ALL_BUT_EMPTYING = 1 - 1e-6  # of a flow: a tree that takes more would leave its rounding behind
ROUNDING = 1e-11  # of all trips, made or not: if fewer have no flow to carry them, rounding has taken it


@kernel
def _move_on_tree(origins: Origins, origin: int, trees: Trees, changes: Floats, load: Floats) -> bool:
    """All the origin's changes at once. False means that its tree lacks the flow for that. `load` is scratch."""
    flow, link, parent, size = origins.flow[origin], trees.link[origin], trees.parent[origin], trees.size[origin]
    load[:size] = 0.0
    for home in homes_of(trees, origin):
        load[trees.place[home]] = changes[home]
    for step in range(FIRST_BRANCH, size):
        place = size - step
        if -load[place] > ALL_BUT_EMPTYING * flow[link[place]]:
            return False
        load[parent[place]] += load[place]
    for place in range(FIRST_BRANCH, size):
        flow[link[place]] += load[place]
        include(origins.may_use[origin], link[place])
    return True


@kernel
def _move_on_routes(
    graph: Graph, cost: Floats, origins: Origins, origin: int, destination: int, change: float, scratch: Scratch
) -> float:
    """One pair's change, a route at a time. Returns the trips that it found no flow to take from."""
    flow = origins.flow[origin]
    while change != 0.0:
        scratch.flow_mark[origins.root[origin]] = goal = next_stamp(scratch)
        route = scratch.path[: trace_route(graph, cost, origins, origin, destination, goal, scratch)]
        if change > 0.0:
            for link in route:
                flow[link] += change
                include(origins.may_use[origin], link)
            return 0.0
        amount = min(-change, least_flow(flow, route))
        if amount == 0.0:
            break
        take(flow, route, amount)
        change += amount
    return -change


@inlined
def _after(change: float, trips: float, at_home: float, max_trips: float) -> tuple[float, float]:
    """Trips and those at home add up to `max_trips`. The smaller of the two has the digits, and sets the other."""
    change = min(max(change, -trips), at_home)
    if trips + change > at_home - change:
        return max_trips - (at_home - change), at_home - change
    return trips + change, max_trips - (trips + change)


@entry
def move_trips(
    graph: Graph,
    links: Links,
    cost: Floats,
    origins: Origins,
    trees: Trees,
    homes: Homes,
    changes: Floats,
    scratch: Scratch,
) -> None:
    """Make these changes in trips, by home link, as far as there are trips to change."""
    links.flow[:] = 0.0
    for origin in range(len(origins.root)):
        for home in homes_of(trees, origin):
            trips = origins.trips[homes.od_pair[home]]
            after, homes.at_home[home] = _after(changes[home], trips, homes.at_home[home], homes.max_trips[home])
            homes.moved[home] = after - trips if changes[home] != 0.0 else 0.0
        if not _move_on_tree(origins, origin, trees, homes.moved, scratch.load):
            for home in homes_of(trees, origin):
                destination = trees.destination[home]
                stuck = _move_on_routes(graph, cost, origins, origin, destination, homes.moved[home], scratch)
                if stuck > ROUNDING * origins.total_trips:
                    homes.moved[home] += stuck
                    homes.at_home[home] -= stuck
        for home in homes_of(trees, origin):
            origins.trips[homes.od_pair[home]] += homes.moved[home]
        if not origins.trips[origins.first_trip[origin] : origins.first_trip[origin + 1]].any():
            origins.flow[origin, :] = 0.0
        for link in range(len(links.flow)):  # while they are in the processor's cache
            links.flow[link] += origins.flow[origin, link]
