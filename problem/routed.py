"""The *routed* network, on which every solver, model and built-in method works.

Its demand is fixed, and each zone is one node. Each elastic OD pair gets a *home link* from its origin to its
destination, and sends all of its `max_trips`. Those on the home link do not travel. Its time is their number over the
slope, which is what the last trip made is worth. So the routed network's equilibrium is the elastic one, and its TSTT
is the social cost. See "Elastic demand" in docs/formulations.md.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .classes import ONE_CLASS, MergedClasses
from .demand import Demand
from .link_times import LinkTimes
from .network import Network
from .routes.graph import RouteGraph
from .routes.topology import Topology, padded
from .support.arrays import Floats, Indices


class HomeLinks(NamedTuple):
    """The arrays are by home link."""

    roads: "Routed"  # the same network without them
    od_pair: Indices  # a position in the demand
    max_trips: Floats
    slope: Floats
    first_trips: Floats  # a guess at the trips that are made, for a solver to start from


@dataclass(frozen=True, eq=False)
class Routed:
    """Real links keep their positions. Connectors follow them, and home links come last."""

    topology: Topology
    times: LinkTimes
    demand: Demand  # tidied
    existing: Floats  # by link: the tolls that drivers pay whatever the scheme
    homes: HomeLinks | None = None
    classes: MergedClasses = ONE_CLASS

    @classmethod
    def of(cls, network: Network, demand: Demand, classes: MergedClasses = ONE_CLASS) -> "Routed":
        topology = Topology.of(network)
        count, existing = len(topology.tail), network.existing_toll
        times = LinkTimes.of(network).with_connectors(count)
        existing = np.zeros(count) if existing is None else padded(existing, count)
        return cls(topology, times, demand, existing, classes=classes)

    @property
    def graph(self) -> RouteGraph:
        return self.topology.graph

    @property
    def link_count(self) -> int:
        return len(self.topology.tail)

    @property
    def roads(self) -> "Routed":
        return self.homes.roads if self.homes else self

    @property
    def has_classes(self) -> bool:
        """Whether solvers have several to tell apart."""
        return len(self.classes.aversion) > 1

    @cached_property
    def class_demands(self) -> list[Demand]:
        """By merged class. To a solver, a node that several classes start from is an origin for each."""
        demand = self.demand
        if not self.has_classes:
            return [demand]
        by_class = self.classes.shares * demand.trips
        return [Demand(demand.origin[own > 0], demand.destination[own > 0], own[own > 0]) for own in by_class]

    @cached_property
    def toll_per_time(self) -> float:
        """The toll that a typical driver who pays would give for one unit of time. Without classes it is 1."""
        aversion, pays_any = self.classes.aversion, self.classes.aversion > 0
        if pays_any.sum() == 1:
            return float(1 / aversion[-1])
        trips = np.array([own.trips.sum() for own in self.class_demands])
        return float(np.exp(-np.average(np.log(aversion[pays_any]), weights=trips[pays_any])))

    @property
    def model_size(self) -> int:
        """The most flow variables that a model can have: one for each origin and road, and one for each home link."""
        road_count = self.roads.link_count
        return sum(len(np.unique(own.origin)) for own in self.class_demands) * road_count + self.link_count - road_count

    def drivers_objective(self, flows: Floats, exposure: Floats) -> float:
        """What an equilibrium without new tolls minimises: Beckmann's function, plus the existing tolls in time."""
        return self.times.beckmann(flows) + float(self.existing @ exposure)

    def od_costs(self, times: Floats, tolls: Floats | float = 0.0, aversion: float = 1.0) -> Floats:
        """The least cost between each OD pair to drivers of this aversion. The existing tolls are added."""
        nodes, origin_of = np.unique(self.demand.origin, return_inverse=True)
        costs = padded(times + aversion * tolls, self.link_count) + aversion * self.existing
        distances = self.graph.distances(costs, self.graph.source[nodes])
        return distances[origin_of, self.demand.destination]

    def fingerprint(self, more: str = "") -> str:
        """A digest of everything that decides the equilibria, and of any `more`."""
        digest, topology, demand = hashlib.sha256(), self.topology, self.demand
        links = (topology.tail, topology.head, topology.passable, *self.times.parameters)
        existing = [self.existing] if self.existing.any() else []
        trips = (demand.origin, demand.destination, demand.trips, *([] if demand.slope is None else [demand.slope]))
        for array in (*existing, *links, *trips, *self.classes.for_digest()):
            digest.update(np.asarray(array, dtype="<f8").tobytes() + b"|")
        digest.update(more.encode())
        return digest.hexdigest()[:16]

    def with_home_links(self, max_trips: Floats, slope: Floats, first_trips: Floats) -> "Routed":
        """The arrays are by OD pair. A pair of slope 0 gets no home link."""
        elastic = np.flatnonzero(slope)
        origins, destinations = self.demand.origin[elastic], self.demand.destination[elastic]
        # No route may pass through their ends, so that none can use another pair's home link.
        topology = self.topology.with_closed_ends(np.union1d(origins, destinations))
        demand = Demand(self.demand.origin, self.demand.destination, max_trips)
        road_count = len(topology.tail)
        roads = Routed(topology, self.times.with_connectors(road_count), demand, padded(self.existing, road_count))
        homes = HomeLinks(roads, elastic, max_trips[elastic], slope[elastic], first_trips[elastic])
        times = roads.times.with_home_links(homes.max_trips, homes.slope)
        existing = padded(self.existing, road_count + len(elastic))
        return Routed(topology.with_links(origins, destinations), times, demand, existing, homes)
