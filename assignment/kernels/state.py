"""The engine's arrays. Link and vertex numbers are unsigned, which spares Numba a sign check on every access."""

import math
from typing import NamedTuple

import numpy as np

from ...problem.demand import Demand
from ...problem.link_times import LinkTimes
from ...problem.routes.graph import RouteGraph
from ...problem.support.arrays import Floats, Indices
from .bits import WORD, list_members
from .compiling.jit import inlined, kernel
from .lanes import LANES

NO_LINK = np.iinfo(np.uint32).max
UNREACHED = 1e300  # finite, so that a flow of 0 times a reduced cost is 0
UNPRICED = -1.0
MOST_MEMBERS = 128  # of a pair: more origins than this seldom hold flow that it needs
MOST_COSTLY = 512  # links of one origin that a pass relieves; any others wait for the next
LINKS_PER_PAIR = 32  # of room, on average
CACHE_LINE = 64  # bytes
NO_BOOTH = -1
SHARED = -1  # in place of the class that owns a pair
PAIRS, USED_LINKS = 0, 1  # positions in Pairs.sizes


class Graph(NamedTuple):
    tail: Indices  # by link
    head: Indices
    out_start: Indices  # by vertex: where its links start in out_link
    out_link: Indices
    in_start: Indices
    in_link: Indices


class Links(NamedTuple):
    """By link. The perceived cost is `base + scale * (flow * inverse_capacity) ** power`."""

    flow: Floats
    cost: Floats
    slope: Floats
    priced_flow: Floats  # the flow at which those two are exact, or UNPRICED
    base: Floats
    scale: Floats
    time_base: Floats  # those two for the time alone
    time_scale: Floats
    inverse_capacity: Floats
    power: Floats


class Classes(NamedTuple):
    aversion: Floats  # by class
    common: Floats  # by link: the part of its toll that every class perceives, in time
    highest: Floats  # by link: the most that any class perceives
    surcharge: Floats  # by class and link: what it perceives above the common part
    booth: Indices  # by link: its number among those with a surcharge, or NO_BOOTH
    booth_count: Indices  # one number
    cost: Floats  # by class and link: the costs of its origins' labels


class Origins(NamedTuple):
    """An origin is of one class, and so is a block. Origins without trips fill up the last block of a class."""

    root: Indices  # by origin: its vertex
    of_class: Indices
    first_trip: Indices  # by origin: where its entries start in destination and trips
    destination: Indices
    trips: Floats
    total_trips: float
    flow: Floats  # by origin and link
    may_use: Indices  # by origin: a bit for each link, set wherever it has flow, and cleared late
    labels: Floats  # by block of origins, vertex and lane: the least cost from the origin
    costly: Indices  # by origin: the links that carry its flow off the shortest paths
    reduced_cost: Floats  # by origin: that of each costly link
    costly_count: Indices
    excess: Floats  # by origin: perceived cost above that of shortest paths
    shortest: Floats  # by origin: the cost of its trips on shortest paths


class Pairs(NamedTuple):
    """Pairs of alternative segments: two routes between the same vertices that share no link."""

    links: Indices  # each pair's first segment, then its second
    start: Indices  # by pair: a position in links; the next pair's start is its end
    split: Indices  # by pair: where its second segment starts
    key: Indices  # by pair: a hash of its links
    owner: Indices  # by pair: the class of its members, or SHARED
    surcharge: Floats  # by pair: its owner's on the first segment, less that on the second
    members: Indices  # by pair: origins that have used it, the most useful first
    member_count: Indices
    idle: Indices  # by pair: rounds since it could last move flow or was in balance
    slots: Indices  # open-addressed table from key to pair + 1
    sizes: Indices
    active: Indices  # scratch: the pairs being swept
    free: Indices  # scratch: the pairs that can move flow both ways
    on_first: Floats  # by pair, if it is free: the flow that its members have on its first segment
    on_second: Floats
    volume: Floats  # by pair, for sensitivities: the flow on both its segments
    aversion: Floats  # by pair, for sensitivities: that of the drivers who are in balance on it
    unsorted: Indices  # scratch for sorting the free pairs
    rank: Indices
    place: Indices


class Scratch(NamedTuple):
    load: Floats  # by vertex
    by_vertex: Indices
    mark: Indices  # by vertex: a stamp, mostly for shortest paths
    flow_mark: Indices  # by vertex: a stamp, for paths that follow flow
    stamp: Indices  # one number: the latest stamp
    path: Indices
    other_path: Indices
    amounts: Floats  # by member
    links: Indices  # a list of links
    link_sets: Indices  # two, with a bit for each link


@inlined
def next_stamp(scratch: Scratch) -> int:
    """A mark that no vertex has yet, which spares clearing the marks."""
    scratch.stamp[0] += 1
    return scratch.stamp[0]


def unsigned(values: Indices) -> Indices:
    return np.ascontiguousarray(values, dtype=np.uint32)


def graph_of(tail: Indices, head: Indices, vertex_count: int) -> Graph:
    def adjacency(ends: Indices) -> tuple[Indices, Indices]:
        starts = np.concatenate([[0], np.cumsum(np.bincount(ends, minlength=vertex_count))])
        return unsigned(starts), unsigned(np.argsort(ends, kind="stable"))

    return Graph(unsigned(tail), unsigned(head), *adjacency(tail), *adjacency(head))


def new_graph(graph: RouteGraph) -> Graph:
    return graph_of(graph.tail, graph.head, graph.size)


def new_links(times: LinkTimes) -> Links:
    base, scale, capacity, power = times.parameters
    return Links(
        flow=np.zeros(len(base)),
        cost=np.zeros(len(base)),
        slope=np.zeros(len(base)),
        priced_flow=np.full(len(base), UNPRICED),
        base=base.copy(),
        scale=scale.copy(),
        time_base=base.copy(),
        time_scale=scale.copy(),
        inverse_capacity=1 / capacity,
        power=power.copy(),
    )


def new_classes(aversion: Floats, link_count: int) -> Classes:
    surcharge, cost = np.zeros((2, len(aversion), link_count))
    return Classes(
        aversion=np.array(aversion, dtype=float),
        common=np.zeros(link_count),
        highest=np.zeros(link_count),
        surcharge=surcharge,
        booth=np.full(link_count, NO_BOOTH, dtype=np.int32),
        booth_count=np.zeros(1, dtype=np.int64),
        cost=cost,
    )


def origins_bytes(origin_count: int, graph: RouteGraph) -> int:
    return origin_count * (8 * len(graph.tail) + 8 * graph.size + 8 * MOST_COSTLY)


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no row of lanes straddles one more than it must."""
    size = math.prod(shape)
    padded = np.zeros(size + CACHE_LINE // 8)
    start = -padded.ctypes.data % CACHE_LINE // 8
    return padded[start : start + size].reshape(shape)


def new_origins(graph: RouteGraph, class_demands: list[Demand]) -> Origins:
    roots, trip_counts = [], []
    for demand in class_demands:
        nodes, counts = np.unique(demand.origin, return_counts=True)
        fillers = 0 if demand is class_demands[-1] else -len(nodes) % LANES
        roots.append(np.append(graph.source[nodes], np.full(fillers, graph.source[nodes[0]])))
        trip_counts.append(np.append(counts, np.zeros(fillers, dtype=int)))
    trips = np.concatenate([demand.trips for demand in class_demands])
    count = sum(map(len, roots))
    return Origins(
        root=unsigned(np.concatenate(roots)),
        of_class=np.repeat(np.arange(len(roots), dtype=np.int32), list(map(len, roots))),
        first_trip=unsigned(np.concatenate([[0], *trip_counts]).cumsum()),
        destination=unsigned(np.concatenate([demand.destination for demand in class_demands])),
        trips=trips,
        total_trips=float(trips.sum()),
        flow=np.zeros((count, len(graph.tail))),
        may_use=np.zeros((count, math.ceil(len(graph.tail) / WORD)), dtype=np.uint64),
        labels=aligned_zeros(math.ceil(count / LANES), graph.size, LANES),
        costly=np.zeros((count, min(len(graph.tail), MOST_COSTLY)), dtype=np.uint32),
        reduced_cost=np.zeros((count, min(len(graph.tail), MOST_COSTLY))),
        costly_count=np.zeros(count, dtype=np.int64),
        excess=np.zeros(count),
        shortest=np.zeros(count),
    )


def new_pairs(capacity: int, origin_count: int) -> Pairs:
    """Room for `capacity` pairs, which must be a power of two."""
    return Pairs(
        links=np.zeros(LINKS_PER_PAIR * capacity, dtype=np.uint32),
        start=np.zeros(capacity + 1, dtype=np.uint32),
        split=np.zeros(capacity, dtype=np.uint32),
        key=np.zeros(capacity, dtype=np.int64),
        owner=np.zeros(capacity, dtype=np.int32),
        surcharge=np.zeros(capacity),
        members=np.zeros((capacity, min(origin_count, MOST_MEMBERS)), dtype=np.uint32),
        member_count=np.zeros(capacity, dtype=np.int32),
        idle=np.zeros(capacity, dtype=np.int32),
        slots=np.zeros(2 * capacity, dtype=np.int32),
        sizes=np.zeros(2, dtype=np.int64),
        active=np.zeros(capacity, dtype=np.uint32),
        free=np.zeros(capacity, dtype=np.uint32),
        on_first=np.zeros(capacity),
        on_second=np.zeros(capacity),
        volume=np.zeros(capacity),
        aversion=np.zeros(capacity),
        unsorted=np.zeros(capacity, dtype=np.uint32),
        rank=np.zeros(capacity, dtype=np.int32),
        place=np.zeros(capacity, dtype=np.int32),
    )


@kernel
def clear(links: Links, origins: Origins, pairs: Pairs, scratch: Scratch) -> None:
    """Leave no flow and no pair."""
    for origin in range(len(origins.root)):
        for link in scratch.links[: list_members(origins.may_use[origin], scratch.links)]:
            origins.flow[origin, link] = 0.0
    links.flow[:] = 0.0
    pairs.sizes[:] = 0
    pairs.slots[:] = 0


def new_scratch(graph: RouteGraph) -> Scratch:
    return Scratch(
        load=np.zeros(graph.size),
        by_vertex=np.zeros(graph.size, dtype=np.uint32),
        mark=np.zeros(graph.size, dtype=np.int64),
        flow_mark=np.zeros(graph.size, dtype=np.int64),
        stamp=np.zeros(1, dtype=np.int64),
        path=np.zeros(graph.size + 2, dtype=np.uint32),
        other_path=np.zeros(graph.size + 2, dtype=np.uint32),
        amounts=np.zeros(MOST_MEMBERS),
        links=np.zeros(len(graph.tail) + 1, dtype=np.uint32),
        link_sets=np.zeros((2, math.ceil(len(graph.tail) / WORD)), dtype=np.uint64),
    )
