"""Numbers an instance's nodes as TNTP wants: from 1, with zones first, and first of all those that routes avoid."""

from typing import NamedTuple

import numpy as np

from ...checking.limits import MAX_ZONES
from ...errors import InputError
from ...instance import Instance
from ...support.arrays import Indices, Mask

# Nodes with no trips that may pass for zones, so that the labels can stay. Readers keep a matrix of all zones.
MOST_IDLE_ZONES = 100


class Numbering(NamedTuple):
    nodes: Indices  # positions in node_ids, in the order of their numbers. A node that no link touches is left out
    number: Indices  # by node
    zone_count: int
    first_thru_node: int


def _own_order(instance: Instance, nodes: Indices, is_zone: Mask) -> Indices | None:
    """The nodes in the order of their labels, if those will do as TNTP's numbers."""
    network = instance.network
    labels = [network.node_ids[node] for node in nodes]
    if set(labels) != set(range(1, len(nodes) + 1)):
        return None
    ordered = nodes[np.argsort(labels)]
    is_blocked = ~network.passable[ordered]
    if not is_blocked[: is_blocked.sum()].all():
        return None
    zones = np.flatnonzero(is_zone[ordered])
    return ordered if zones[-1] < min(len(zones) + MOST_IDLE_ZONES, MAX_ZONES) else None


def tntp_numbering(instance: Instance) -> Numbering:
    """Of a frozen instance. TNTP can keep routes out of zones alone, so every impassable node counts as one."""
    network, demand = instance.network, instance.demand
    nodes = np.union1d(network.tail, network.head)
    is_zone = ~network.passable
    is_zone[demand.origin] = is_zone[demand.destination] = True
    if is_zone[nodes].sum() > MAX_ZONES:
        raise InputError(
            f"{instance.name}: in TNTP each node that routes may not pass through is a zone, "
            f"which makes more than the limit of {MAX_ZONES:,}"
        )
    ordered = _own_order(instance, nodes, is_zone)
    if ordered is None:
        ordered = nodes[np.lexsort((~is_zone[nodes], network.passable[nodes]))]
    number = np.zeros(len(network.node_ids), dtype=np.int64)
    number[ordered] = np.arange(1, len(ordered) + 1)
    blocked_count = int(np.count_nonzero(~network.passable[nodes]))
    return Numbering(ordered, number, int(number[is_zone].max()), blocked_count + 1)
