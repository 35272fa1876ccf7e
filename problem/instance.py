"""A network with its demand."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Floats, Indices
from .errors import InputError
from .limits import MAX_MAGNITUDE
from .network import Network, link_times


@dataclass(frozen=True, eq=False)
class Demand:
    """Positive trips between distinct nodes: one entry a pair, sorted by origin. Nodes are positions in `node_ids`."""

    origin: Indices
    destination: Indices
    trips: Floats


@dataclass(frozen=True, eq=False)
class Instance:
    """A network and its demand, with the reader's notes on what it ignored or merged."""

    name: str
    network: Network
    demand: Demand
    notes: tuple[str, ...] = ()

    def scaled(self, factor: float) -> "Instance":
        """The same network under `factor` times the demand."""
        if not 0 < factor < MAX_MAGNITUDE:
            raise InputError(f"a demand scale must be a positive number, not {factor}")
        if factor == 1:
            return self
        demand = replace(self.demand, trips=self.demand.trips * factor)
        return replace(self, name=f"{self.name} x{factor:.12g}", demand=demand)


def freeze(instance: Instance) -> None:
    """Make its arrays read-only, so that a method cannot change the instance that it is then scored on."""
    for holder in (instance.network, instance.demand):
        for value in vars(holder).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


def fingerprint(instance: Instance) -> str:
    """A digest of everything that decides the equilibria, so not of names, notes or coordinates."""
    network, demand, times = instance.network, instance.demand, link_times(instance.network)
    digest = hashlib.sha256()
    for array in (
        *(network.tail, network.head, network.passable),
        *(times.base, times.scale, times.capacity, times.power),
        *(demand.origin, demand.destination, demand.trips),
    ):
        digest.update(np.asarray(array, dtype="<f8").tobytes() + b"|")
    return digest.hexdigest()[:16]


def model_size(instance: Instance) -> int:
    """Origins times links: the most flow variables that a model of this instance can have."""
    return len(np.unique(instance.demand.origin)) * instance.network.link_count
