"""Who wins and who pays: each OD pair's and each class's cost before and after the tolls."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ..problem import Instance, Network
from ..problem.classes import ClassFigures, class_shares
from ..problem.support.arrays import Floats
from ..problem.toll_problem import Tolls, toll_vector
from .prepared import PreparedInstance, prepare
from .solves import DEFAULT_GAP

if TYPE_CHECKING:
    from pandas import DataFrame


def _labels(network: Network) -> np.ndarray:
    """By node: what a demand file calls it."""
    zones = network.zone_ids or [None] * len(network.node_ids)
    labels = [node if zone is None else zone for node, zone in zip(network.node_ids, zones, strict=True)]
    return np.array(labels, dtype=object)


def _class_costs(instance: PreparedInstance, flows: Floats, tolls: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """By class, and then by OD pair: its share of the trips, and its cost before and after the tolls."""
    classes, before = instance.given.classes, instance.reference.ue.flows
    costs = {
        aversion: (instance.od_costs(before, 0.0, aversion), instance.od_costs(flows, tolls, aversion))
        for aversion in {each.aversion for each in classes}
    }
    shares = class_shares(classes, instance.given.demand)
    return [(own, *costs[each.aversion]) for each, own in zip(classes, shares, strict=True)]


def class_figures(instance: PreparedInstance, flows: Floats, tolls: Floats) -> tuple[ClassFigures, ...]:
    """They come from least costs, which do not depend on how the classes share equal routes."""
    classes, all_trips, figures = instance.given.classes, instance.given.demand.trips, []
    for each, (shares, *costs) in zip(classes, _class_costs(instance, flows, tolls) if classes else [], strict=True):
        trips = shares * all_trips
        before, after = (float(np.average(own, weights=trips if trips.any() else all_trips)) for own in costs)
        figures.append(ClassFigures(each.name, each.value_of_time, each.pays, float(trips.sum()), before, after))
    return tuple(figures)


def od_table(instance: Instance, tolls: Tolls | None) -> "DataFrame":
    """A row for each OD pair: origin, destination, trips, cost_before and cost_after, which includes tolls.

    With elastic demand, `trips` are those made under the tolls, and a last column has `trips_before`.
    With classes, a pair has a row for each `class` that travels there, and costs are in that class's time.
    """
    from pandas import DataFrame, concat

    prepared = prepare(instance)
    network, demand, drivers = prepared.given.network, prepared.given.demand, prepared.drivers
    vector = toll_vector(network, tolls)
    before, after = prepared.reference.ue, prepared.solve(vector).equilibrium
    if (worst := max(before.relative_gap, after.relative_gap)) > DEFAULT_GAP:
        warnings.warn(f"an equilibrium stopped at relative gap {worst:.1e}, so OD costs may be off", stacklevel=2)

    labels = _labels(network)
    pairs = {"origin": labels[demand.origin], "destination": labels[demand.destination]}
    if classes := prepared.given.classes:
        by_class = [
            DataFrame(
                pairs | {"class": each.name, "trips": shares * demand.trips, "cost_before": old, "cost_after": new}
            )
            for each, (shares, old, new) in zip(classes, _class_costs(prepared, after.flows, vector), strict=True)
        ]
        rows = concat(by_class).sort_index(kind="stable")
        return rows[rows["trips"] > 0].reset_index(drop=True).infer_objects()
    columns = pairs | {
        "trips": drivers.trips_made(after.flows),
        "cost_before": prepared.od_costs(before.flows),
        "cost_after": prepared.od_costs(after.flows, vector),
    }
    if drivers.are_elastic:
        columns["trips_before"] = drivers.trips_made(before.flows)
    return DataFrame(columns).infer_objects()
