"""What makes the times of the engine and its peers comparable."""

import time
from collections.abc import Callable

import numpy as np

from ...problem import Instance
from ...problem.instance import is_elastic

GAP = 1e-10


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def blocked_count(instance: Instance) -> int:
    """The nodes that routes may not pass through."""
    return int(np.count_nonzero(~instance.network.passable))


def zone_count(instance: Instance) -> int:
    """The peers take the first nodes for the zones."""
    last_with_trips = max(instance.demand.origin.max(), instance.demand.destination.max())
    return max(int(last_with_trips) + 1, blocked_count(instance))


def obstacle_for_peers(instance: Instance) -> str | None:
    """What would make the peers solve another problem than the engine does."""
    network = instance.network
    if is_elastic(instance):
        return "elastic demand"
    if instance.classes or network.has_existing_tolls:
        return "classes or existing tolls"
    zones = [zone for zone in network.zone_ids or () if zone is not None]
    if len(set(zones)) < len(zones):
        return "zones of several nodes"
    if network.passable[: blocked_count(instance)].any():
        return "centroids that are not its first nodes"
    if network.fixed_cost.any():
        return "a distance factor or a toll factor"
    return None
