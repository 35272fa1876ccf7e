"""A network's links and nodes, with one node for each zone.

A Network holds real links alone, so nothing that reads one can show, count or toll an added link. Routes are found on
a topology, in which a zone of several nodes is one more node, joined to them by *connectors*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..network import Network, first_node_of_zone
from ..support.arrays import Floats, Indices, Mask
from .graph import RouteGraph


def padded(values: Floats, link_count: int) -> Floats:
    """Values by real link, in the last axis, with 0 for each connector and home link."""
    if values.shape[-1] == link_count:
        return values
    longer = np.zeros((*values.shape[:-1], link_count))
    longer[..., : values.shape[-1]] = values
    return longer


@dataclass(frozen=True, eq=False)
class Topology:
    """Real links keep their positions, and added ones follow them."""

    tail: Indices  # by link
    head: Indices
    passable: Mask  # by node

    @classmethod
    def of(cls, network: Network) -> "Topology":
        plain, hub_of = cls(network.tail, network.head, network.passable), first_node_of_zone(network)
        return plain.with_hubs(hub_of, needs_hub=np.bincount(hub_of)[hub_of] > 1)

    @cached_property
    def graph(self) -> RouteGraph:
        return RouteGraph.split(self.tail, self.head, self.passable)

    def with_links(self, tail: Indices, head: Indices) -> "Topology":
        return Topology(np.append(self.tail, tail), np.append(self.head, head), self.passable)

    def with_hubs(self, hub_of: Indices, needs_hub: Mask) -> "Topology":
        """Join each node that needs it to a hub, which takes the position `hub_of[node]`, so demand needs no change."""
        nodes = np.arange(len(hub_of))

        # A node that no route may pass needs no connector: its links can start and end at the hub itself.
        position = np.where(needs_hub & ~self.passable, hub_of, nodes)
        joined = np.flatnonzero(needs_hub & self.passable)
        displaced = joined[hub_of[joined] == joined]
        position[displaced] = len(nodes) + np.arange(len(displaced))
        passable = np.concatenate([self.passable, np.ones(len(displaced), dtype=bool)])
        passable[displaced] = False

        tail = np.concatenate([position[self.tail], hub_of[joined], position[joined]])
        head = np.concatenate([position[self.head], position[joined], hub_of[joined]])
        return Topology(tail, head, passable)

    def with_closed_ends(self, ends: Indices) -> "Topology":
        """No route may pass through these nodes' positions."""
        nodes = np.arange(len(self.passable))
        could_be_passed = self.passable & np.isin(nodes, self.tail) & np.isin(nodes, self.head)
        return self.with_hubs(hub_of=nodes, needs_hub=could_be_passed & np.isin(nodes, ends))
