"""Turns trips of any format into a checked Instance."""

from array import array
from collections.abc import Mapping

import numpy as np

from .arrays import Indices, Mask
from .errors import InputError, first_few
from .graph import RouteGraph
from .instance import Demand, Instance
from .limits import MAX_ZONES
from .network import Network, NodeId, link_times, route_graph
from .table import Table
from .text import parse_label

TRIP_COLUMNS = {
    "origin": ("origin", "o", "from", "ozoneid", "orig", "origtaz", "fromzone", "originzone"),
    "destination": ("destination", "d", "to", "dzoneid", "dest", "desttaz", "tozone", "destinationzone"),
    "trips": ("trips", "demand", "volume", "flow", "total"),
}


def check_zone_count(source: str, count: float) -> None:
    if count > MAX_ZONES:
        raise InputError(f"{source}: more than {MAX_ZONES:,} zones, which is the limit; merge some zones")


class TripList:
    """Trips as a file states them, between zone labels."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.zones: dict[NodeId, int] = {}
        self.origins, self.destinations, self.trips = array("i"), array("i"), array("d")

    def zone(self, label: NodeId) -> int:
        if label not in self.zones:
            check_zone_count(self.source, len(self.zones) + 1)
            self.zones[label] = len(self.zones)
        return self.zones[label]

    def add(self, origin: int, destination: int, trips: float) -> None:
        if trips > 0:
            self.origins.append(origin)
            self.destinations.append(destination)
            self.trips.append(trips)


def read_trip_table(table: Table) -> TripList:
    """A list with origin, destination and trips columns, or a matrix with origins down its first column."""
    trips = TripList(table.source)
    if table.has("capacity"):
        raise InputError(f"{table.source}: this looks like a table of links, where trips were expected")
    if table.has("origin", "destination") or table.has("origin", "trips") and len(table.header) <= 3:
        table.require(*TRIP_COLUMNS)
        for row in table:
            trips.add(trips.zone(row.label("origin")), trips.zone(row.label("destination")), row.number("trips"))
        return trips
    labels = [parse_label(cell) for cell in table.header[1:]]
    if not labels or len(set(labels)) < len(labels) or "" in labels:
        raise InputError(
            f"{table.source}: expected the columns origin, destination and trips, or a matrix whose first row "
            f"names each destination once; the header is {first_few(table.header)}"
        )
    destinations = [trips.zone(label) for label in labels]
    corner = parse_label(table.header[0])
    if isinstance(corner, int) and corner != 0:
        raise InputError(f"{table.source}: the first row holds only numbers; add a header, or label the matrix's zones")
    for row in table:
        origin = trips.zone(parse_label(row.cells[0]))
        for destination, cell in zip(destinations, row.cells[1:], strict=False):
            trips.add(origin, destination, row.parse(cell, "trips") if cell else 0.0)
    return trips


def _routable(graph: RouteGraph, origin: Indices, destination: Indices) -> Mask:
    routable = np.zeros(len(origin), dtype=bool)
    nodes, starts = np.unique(origin, return_index=True)
    for start, end, reached in zip(
        starts, [*starts[1:], len(origin)], graph.reachable(graph.source[nodes]), strict=True
    ):
        routable[start:end] = reached[destination[start:end]]
    return routable


def build_instance(
    name: str, network: Network, listed: TripList, zone_nodes: Mapping[NodeId, NodeId] | None = None
) -> Instance:
    """Join trips to a network. `zone_nodes` gives each zone's node where zones have labels of their own."""
    position = {label: index for index, label in enumerate(network.node_ids)}
    if zone_nodes is not None:
        position = {zone: position[node] for zone, node in zone_nodes.items() if node in position}
    labels = list(listed.zones)
    node_of = np.array([position.get(label, -1) for label in labels], dtype=np.int64)
    starts, ends, trips = np.asarray(listed.origins), np.asarray(listed.destinations), np.asarray(listed.trips)

    def refuse(bad: Mask, cause: str) -> None:
        if bad.any():
            pairs = ", ".join(f"{labels[starts[at]]} to {labels[ends[at]]}" for at in np.flatnonzero(bad)[:5])
            raise InputError(
                f"{listed.source}: {trips[bad].sum():g} trips in {bad.sum()} OD pairs {cause}. The first are {pairs}."
            )

    notes = []
    if (inside := starts == ends).any():
        notes.append(f"ignored {trips[inside].sum():g} trips from a zone to itself, in {inside.sum()} entries")
    starts, ends, trips = starts[~inside], ends[~inside], trips[~inside]
    if not len(trips):
        raise InputError(f"{listed.source}: there are no trips between different zones")
    refuse((node_of[starts] < 0) | (node_of[ends] < 0), "start or end at an unknown node; check that the files match")
    size = len(network.node_ids)
    pairs, pair_of = np.unique(node_of[starts] * size + node_of[ends], return_inverse=True)
    if len(pairs) < len(trips):
        notes.append(f"summed {len(trips) - len(pairs)} entries that repeat an OD pair")
    demand = Demand(pairs // size, pairs % size, np.bincount(pair_of, trips).astype(float))
    routable = _routable(route_graph(network), demand.origin, demand.destination)
    refuse(~routable[pair_of], "have no route; check the links' directions and the first thru node")
    with np.errstate(over="ignore"):
        worst = link_times(network).time(np.full(network.link_count, trips.sum()))
    if len(overflowing := np.flatnonzero(worst > 1e200)):
        links = first_few((overflowing + 1).tolist())
        raise InputError(f"{listed.source}: this demand overflows the time of link {links}; check capacity and power")
    return Instance(name, network, demand, tuple(notes))
