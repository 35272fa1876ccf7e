"""Who wins and who pays: each OD pair's cost before and after the tolls."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ..problem import Instance, Network
from ..problem.toll_problem import Tolls, toll_vector
from .prepared import prepare
from .solves import DEFAULT_GAP

if TYPE_CHECKING:
    from pandas import DataFrame


def _labels(network: Network) -> np.ndarray:
    """By node: what a demand file calls it."""
    zones = network.zone_ids or [None] * len(network.node_ids)
    labels = [node if zone is None else zone for node, zone in zip(network.node_ids, zones, strict=True)]
    return np.array(labels, dtype=object)


def od_table(instance: Instance, tolls: Tolls | None) -> "DataFrame":
    """A row for each OD pair: origin, destination, trips, cost_before and cost_after, which includes tolls.

    With elastic demand, `trips` are those made under the tolls, and a last column has `trips_before`.
    """
    from pandas import DataFrame

    prepared = prepare(instance)
    network, demand, drivers = prepared.given.network, prepared.given.demand, prepared.drivers
    vector = toll_vector(network, tolls)
    before, after = prepared.reference.ue, prepared.solve(vector).equilibrium
    if (worst := max(before.relative_gap, after.relative_gap)) > DEFAULT_GAP:
        warnings.warn(f"an equilibrium stopped at relative gap {worst:.1e}, so OD costs may be off", stacklevel=2)

    labels = _labels(network)
    columns = {
        "origin": labels[demand.origin],
        "destination": labels[demand.destination],
        "trips": drivers.trips_made(after.flows),
        "cost_before": prepared.od_costs(before.flows),
        "cost_after": prepared.od_costs(after.flows, vector),
    }
    if drivers.are_elastic:
        columns["trips_before"] = drivers.trips_made(before.flows)
    return DataFrame(columns).infer_objects()
