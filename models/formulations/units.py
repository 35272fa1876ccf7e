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

    A typical driver minds one unit of toll as much as one of time. Solver tolerances are absolute, so this is what
    makes results independent of the file's units.
    """

    instance: PreparedInstance
    graph: RouteGraph
    times: LinkTimes
    flow_unit: float
    time_unit: float
    roots: Indices  # by origin: its vertex. A node is an origin for each class that starts there
    of_class: Indices  # by origin
    trips: Floats  # by origin and vertex

    @classmethod
    def of(cls, instance: PreparedInstance) -> "Scaled":
        routed = instance.routed
        total_trips = float(routed.demand.trips.sum())
        flow_unit = total_trips / len(np.unique(routed.demand.origin))
        mean_trip_time = instance.reference.ue.tstt / total_trips
        time_unit = mean_trip_time or 1.0  # every trip may be free
        roots, of_class, trips = [], [], []
        for number, demand in enumerate(routed.class_demands):
            origin_nodes, origin_of = np.unique(demand.origin, return_inverse=True)
            roots.append(routed.graph.source[origin_nodes])
            of_class.append(np.full(len(origin_nodes), number))
            trips.append(np.zeros((len(origin_nodes), routed.graph.size)))
            trips[-1][origin_of, demand.destination] = demand.trips / flow_unit
        times = routed.times.rescaled(flow_unit, time_unit)
        return cls(instance, routed.graph, times, flow_unit, time_unit, *map(np.concatenate, (roots, of_class, trips)))

    @property
    def has_classes(self) -> bool:
        return self.instance.routed.has_classes

    @cached_property
    def toll_unit(self) -> float:
        return self.time_unit * self.instance.routed.toll_per_time

    @cached_property
    def aversion(self) -> Floats:
        """By origin."""
        routed = self.instance.routed
        return (
            routed.classes.aversion[self.of_class] * routed.toll_per_time
            if self.has_classes
            else np.ones(len(self.roots))
        )

    @cached_property
    def existing(self) -> Floats:
        """By link: its existing toll."""
        return self.instance.routed.existing / self.toll_unit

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

    def costs(self, times: Floats, tolls: Floats | float = 0.0) -> Floats:
        """By origin and link, with the existing tolls added."""
        aversion = self.aversion[:, None]
        return times + aversion * tolls + aversion * self.existing

    def distances(self, times: Floats, tolls: Floats | float = 0.0) -> Floats:
        """By origin and vertex: the least of those costs over the origin's usable links."""
        costs = np.where(self.usable, self.costs(times, tolls), np.inf)
        return np.array([self.graph.distances(own, root) for root, own in zip(self.roots, costs, strict=True)])
