"""Trips between nodes, and the rules that they must meet on a network."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from .checking.freezing import Freezable, frozen_copy, read_only, set_fields
from .checking.limits import MAX_MAGNITUDE, MAX_ZONES
from .checking.values import check_amounts, check_length, check_positions, check_same_rows, position_array, real_array
from .errors import InputError, first_few
from .link_times import LinkTimes
from .network import Network, first_node_of_zone
from .routes.topology import Topology
from .support.arrays import Floats, Indices, Mask
from .support.showing import brief, counted

LONGEST_TIME = 1e200  # times the trips and the largest power, this still fits a double
SHARES_SLACK = 1e-6  # by which shares may miss 1: thirds with seven digits pass


@dataclass(frozen=True, eq=False)
class Demand(Freezable):
    """An entry for each OD pair, in any order. Nodes are positions in the network's `node_ids`.

    With a `slope`, demand is elastic: `trips` are then a pair's most, and it makes `max(0, trips - slope * cost)`.

    Attributes:
        origin: By OD pair: the position of the node where its trips start.
        destination: By OD pair: the position of the node where they end.
        trips: By OD pair: how many there are or, with a slope, how many there would be at no cost.
        slope: By OD pair: the trips lost for each unit of cost. None for fixed demand.
        class_shares: By OD pair and class: its share of the trips. None unless the classes have trips of their own.
    """

    origin: Indices
    destination: Indices
    trips: Floats
    slope: Floats | None = None
    class_shares: Floats | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_same_rows(demand_arrays(self))
        set_fields(
            self,
            origin=position_array("origin", self.origin),
            destination=position_array("destination", self.destination),
            trips=real_array("trips", self.trips),
            slope=None if self.slope is None else real_array("slope", self.slope),
            class_shares=None if self.class_shares is None else real_array("class_shares", self.class_shares),
        )
        _check_entries(self)

    def __repr__(self) -> str:
        total = f"{self.trips.sum():,.8g} trips"
        return brief(self, counted(len(self.trips), "OD pair"), total if self.slope is None else f"at most {total}")


def demand_arrays(demand: Demand) -> dict[str, np.ndarray]:
    """Those that it has, by name."""
    return {each.name: values for each in fields(demand) if (values := getattr(demand, each.name)) is not None}


def some_pairs(demand: Demand, kept: Mask) -> Demand:
    """A copy that can be edited."""
    return Demand(**{name: values[kept] for name, values in demand_arrays(demand).items()})


def _check_class_shares(shares: Floats, trips: Floats) -> None:
    if shares.ndim != 2 or len(shares) != len(trips):
        raise InputError(f"class_shares: expected a row for each of the {len(trips)} origins, got shape {shares.shape}")
    check_amounts("class_shares", shares.T, "row")
    if len(wrong := np.flatnonzero((trips > 0) & (np.abs(shares.sum(axis=1) - 1) > SHARES_SLACK))):
        raise InputError(f"class_shares must add up to 1, and do not on row {first_few((wrong + 1).tolist())}")


def _check_entries(demand: Demand) -> None:
    check_length("destination", demand.destination, len(demand.origin), "origin")
    check_length("trips", demand.trips, len(demand.origin), "origin")
    check_amounts("trips", demand.trips, "row")
    if demand.slope is not None:
        check_length("slope", demand.slope, len(demand.origin), "origin")
        check_amounts("slope", demand.slope, "row")
        if ((demand.slope > 0) & (demand.slope < 1 / MAX_MAGNITUDE)).any():
            raise InputError(f"a slope must be 0, for fixed demand, or at least {1 / MAX_MAGNITUDE:g}")
    if demand.class_shares is not None:
        _check_class_shares(demand.class_shares, demand.trips)
    for name in ("origin", "destination"):
        if (getattr(demand, name) < 0).any():
            raise InputError(f"{name} must hold positions in node_ids, from 0, and it holds a negative number")


def tidied(demand: Demand, network: Network) -> tuple[Demand, list[str]]:
    """Positive trips between distinct zones, one entry a pair, sorted by origin; and notes on what that changed."""
    node_count = len(network.node_ids)
    _check_entries(demand)
    check_positions("origin", demand.origin, node_count, "node_ids")
    check_positions("destination", demand.destination, node_count, "node_ids")
    if network.zone_ids:
        first = first_node_of_zone(network)
        demand = replace(demand, origin=first[demand.origin], destination=first[demand.destination])
    notes = []
    positive = demand.trips > 0
    inside = positive & (demand.origin == demand.destination)
    if inside.any():
        notes.append(f"ignored {demand.trips[inside].sum():g} trips from a zone to itself, in {inside.sum()} entries")
    kept = positive & ~inside
    if not kept.any():
        raise InputError("there are no trips between different zones")
    pairs, pair_of = np.unique((demand.origin * node_count + demand.destination)[kept], return_inverse=True)
    if len(pairs) < len(pair_of):
        notes.append(f"summed {len(pair_of) - len(pairs)} entries that repeat an OD pair")
    origin, destination = np.divmod(pairs, node_count)
    trips = np.bincount(pair_of, demand.trips[kept])
    tidy = frozen_copy(
        demand, origin=read_only(origin), destination=read_only(destination), trips=read_only(trips), slope=None
    )
    if demand.class_shares is not None:
        by_class = np.array([np.bincount(pair_of, (own * demand.trips)[kept]) for own in demand.class_shares.T])
        set_fields(tidy, class_shares=read_only((by_class / by_class.sum(axis=0)).T))
    if demand.slope is not None and demand.slope[kept].any():
        slope = np.bincount(pair_of, demand.slope[kept])
        if len(repeated := np.flatnonzero((slope > 0) & (np.bincount(pair_of) > 1))):
            raise InputError(
                "an elastic OD pair may stand only once, since demand lines do not add up to a line; "
                f"merge the entries from {_first_pairs(network, tidy, repeated)}"
            )
        set_fields(tidy, slope=read_only(slope))
    return tidy, notes


def has_route(network: Network, demand: Demand) -> Mask:
    """By OD pair of tidied demand."""
    graph = Topology.of(network).graph
    return graph.joins(graph.source[demand.origin], demand.destination)


def _first_pairs(network: Network, demand: Demand, positions: Indices) -> str:
    kind, labels = ("zone", network.zone_ids) if network.zone_ids else ("node", network.node_ids)
    pairs = ", ".join(f"{labels[demand.origin[at]]} to {labels[demand.destination[at]]}" for at in positions[:5])
    return f"{kind} {pairs}"


def without_route(network: Network, demand: Demand, stranded: Indices) -> str:
    """Word the complaint about the OD pairs at these positions."""
    return (
        f"{demand.trips[stranded].sum():g} trips in {len(stranded)} OD pairs have no route; check the links' "
        f"directions. The first are from {_first_pairs(network, demand, stranded)}."
    )


def check_carried(network: Network, demand: Demand) -> None:
    """Refuse tidied demand that the network cannot carry."""
    if len(np.union1d(demand.origin, demand.destination)) > MAX_ZONES:
        raise InputError(f"more than {MAX_ZONES:,} zones, which is the limit; merge some zones")
    if len(stranded := np.flatnonzero(~has_route(network, demand))):
        raise InputError(without_route(network, demand, stranded))
    with np.errstate(over="ignore"):
        worst = LinkTimes.of(network).time(np.full(network.link_count, demand.trips.sum()))
    if len(overflowing := np.flatnonzero(worst > LONGEST_TIME)):
        links = first_few((overflowing + 1).tolist())
        raise InputError(f"this demand overflows the time of link {links}; check capacity and power")
