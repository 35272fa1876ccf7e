"""A road network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Indices, Mask
from .errors import InputError, first_few
from .graph import RouteGraph
from .link_times import LinkTimes

NodeId = int | str
Link = int | tuple[NodeId, NodeId]
"""A link's row in its file, counted from 1, or its (from, to) nodes."""


@dataclass(frozen=True, eq=False)
class Network:
    """Links in file order. Arrays count from 0, so link number n is entry n - 1."""

    node_ids: tuple[NodeId, ...]  # by node: the file's own label
    passable: Mask  # by node: whether a route may pass through it
    tail: Indices  # by link: a position in node_ids
    head: Indices
    capacity: Floats
    length: Floats
    free_flow_time: Floats
    b: Floats
    power: Floats
    fixed_cost: Floats  # distance_factor * length + toll_factor * file_toll
    coordinates: Floats | None = None  # by node: x and y, NaN where unknown
    geographic: bool = False  # whether x and y are longitude and latitude

    @property
    def link_count(self) -> int:
        return len(self.tail)

    @cached_property
    def _times(self) -> LinkTimes:
        scale = self.free_flow_time * self.b
        constant = (scale == 0) | (self.power == 0)
        return LinkTimes(
            base=self.free_flow_time + self.fixed_cost + np.where(constant, scale, 0.0),
            scale=np.where(constant, 0.0, scale),
            capacity=np.where(constant, 1.0, self.capacity),
            power=np.where(constant, 1.0, self.power),
        )

    @cached_property
    def _graph(self) -> RouteGraph:
        return RouteGraph.split(self.tail, self.head, self.passable)

    @cached_property
    def _links_between(self) -> dict[tuple[NodeId, NodeId], list[int]]:
        between: dict[tuple[NodeId, NodeId], list[int]] = {}
        for index in range(self.link_count):
            between.setdefault(self.ends(index), []).append(index)
        return between

    def travel_times(self, flows: Floats) -> Floats:
        """Each link's time at these flows, with generalised cost and without tolls."""
        return self._times.time(flows)

    def ends(self, index: int) -> tuple[NodeId, NodeId]:
        return self.node_ids[self.tail[index]], self.node_ids[self.head[index]]

    def index_of(self, link: Link) -> int:
        """The array position of a link number or of a (from, to) pair."""
        if isinstance(link, tuple):
            found = self._links_between.get(link, [])
            name = "-".join(map(str, link))
            if not found:
                raise InputError(f"the network has no link {name}")
            if len(found) > 1:
                numbers = first_few([index + 1 for index in found])
                raise InputError(f"{name} is ambiguous: links {numbers} all join these nodes; give a link number")
            return found[0]
        if isinstance(link, bool) or not isinstance(link, int | np.integer) or not 1 <= link <= self.link_count:
            raise InputError(f"the network has no link {link!r}: links are numbered 1 to {self.link_count}")
        return int(link) - 1


def link_times(network: Network) -> LinkTimes:
    """The package's own view of link times, kept off the public class."""
    return network._times


def route_graph(network: Network) -> RouteGraph:
    return network._graph
