"""Kernels that change the trips of OD pairs, and their origins' flows with them."""

from ...problem.support.arrays import Floats, Indices
from ..kernels.bits import include
from ..kernels.compiling.jit import entry, kernel
from ..kernels.detours import sum_flows
from ..kernels.shifts import least_flow, take
from ..kernels.state import Graph, Links, Origins, Scratch, next_stamp
from .trees import Trees, load_tree, trace_route

ALL_BUT_EMPTYING = 1 - 1e-6  # of a flow: a tree that takes more would leave its rounding behind
ROUNDING = 1e-11  # of all trips, made or not: if fewer have no flow to carry them, rounding has taken it


@kernel
def _move_on_tree(origins: Origins, origin: int, trees: Trees, changes: Floats) -> bool:
    """All the origin's changes at once. False means that its tree lacks the flow for that."""
    flow, load, links = origins.flow[origin], trees.by_vertex, trees.links[origin, : trees.size[origin]]
    load_tree(trees, origin, changes)
    for link in links:
        if -load[trees.head[link]] > ALL_BUT_EMPTYING * flow[link]:
            return False
    for link in links:
        flow[link] += load[trees.head[link]]
        include(origins.may_use[origin], link)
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


@entry
def move_trips(
    graph: Graph,
    links: Links,
    cost: Floats,
    origins: Origins,
    trees: Trees,
    od_pair: Indices,
    changes: Floats,
    left: Floats,
    scratch: Scratch,
) -> None:
    """Change the flows for these changes in trips. `left` gets the trips that had to stay. Arrays are by home link."""
    left[:] = 0.0
    for origin in range(len(origins.root)):
        trips = origins.trips[origins.first_trip[origin] : origins.first_trip[origin + 1]]
        is_moved = _move_on_tree(origins, origin, trees, changes)
        for home in range(trees.first_home[origin], trees.first_home[origin + 1]):
            if not is_moved:
                stuck = _move_on_routes(graph, cost, origins, origin, trees.destination[home], changes[home], scratch)
                left[home] = stuck if stuck > ROUNDING * origins.total_trips else 0.0
            origins.trips[od_pair[home]] += changes[home] + left[home]
        if trips.sum() == 0.0:
            origins.flow[origin, :] = 0.0
    sum_flows(links, origins, scratch)
