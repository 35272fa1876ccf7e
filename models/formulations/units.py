"""An instance in the units that the models use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...assignment.prepared import PreparedInstance
from ...problem.link_times import LinkTimes
from ...problem.routes.graph import RouteGraph
from ...problem.support.arrays import Floats, Indices, Mask


def oversize(instance: PreparedInstance, limit: int) -> str | None:
    """The reason to skip a model with more origin-link flows than the limit, if it has."""
    size = instance.routed.model_size
    return f"too large: {size:,} origin-link flows, and the limit is {limit:,}" if size > limit else None


@dataclass(frozen=True, eq=False)
class Scaled:
    """The mean origin sends one unit of flow, and the mean untolled trip takes one unit of time.

    Solver tolerances are absolute, so this is what makes results independent of the file's units.
    """

    instance: PreparedInstance
    graph: RouteGraph
    times: LinkTimes
    flow_unit: float
    time_unit: float
    roots: Indices  # by origin: its vertex
    trips: Floats  # by origin and vertex

    @classmethod
    def of(cls, instance: PreparedInstance) -> "Scaled":
        graph, demand = instance.routed.graph, instance.routed.demand
        origin_nodes, origin_of = np.unique(demand.origin, return_inverse=True)
        total_trips = float(demand.trips.sum())
        flow_unit = total_trips / len(origin_nodes)
        mean_trip_time = instance.reference.ue.tstt / total_trips
        time_unit = mean_trip_time or 1.0  # every trip may be free
        trips = np.zeros((len(origin_nodes), graph.size))
        trips[origin_of, demand.destination] = demand.trips / flow_unit
        times = instance.routed.times.rescaled(flow_unit, time_unit)
        return cls(instance, graph, times, flow_unit, time_unit, graph.source[origin_nodes], trips)

    @cached_property
    def existing(self) -> Floats:
        """By link: its existing toll."""
        return self.instance.routed.existing / self.time_unit

    @property
    def cost_unit(self) -> float:
        return self.flow_unit * self.time_unit

    @property
    def home_links(self) -> list[int]:
        """Their link numbers."""
        routed = self.instance.routed
        return list(range(routed.roads.link_count + 1, routed.link_count + 1))

    @cached_property
    def usable(self) -> Mask:
        """By origin and link: whether the link can be on a route from the origin to one of its destinations."""
        graph = self.graph
        usable = np.zeros((len(self.roots), len(graph.tail)), dtype=bool)
        for origin, root in enumerate(self.roots):
            leads_on = (graph.head != root) & (graph.head != graph.tail)  # not back to the origin, and not a loop
            steps = np.where(leads_on, 1.0, np.inf)
            is_reached = np.isfinite(graph.distances(steps, root))
            to_destinations = graph.distances(steps, np.flatnonzero(self.trips[origin]), backward=True)
            reaches_a_destination = np.isfinite(to_destinations.min(axis=0))
            usable[origin] = leads_on & is_reached[graph.tail] & reaches_a_destination[graph.head]
        return usable

    def distances(self, costs: Floats) -> Floats:
        """By origin and vertex: the least cost over the origin's usable links, with the existing tolls added."""
        costs = costs + self.existing
        rows = zip(self.roots, self.usable, strict=True)
        return np.array([self.graph.distances(np.where(usable, costs, np.inf), root) for root, usable in rows])
