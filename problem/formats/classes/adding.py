"""Adds up the classes' trips into one demand, and takes them out again."""

from collections.abc import Sequence

import numpy as np

from ...demand import Demand
from ...support.arrays import Floats

WRITTEN_DIGITS = 12  # the most that a number of trips is taken to have been written with
POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # those that a double holds exactly
ROUNDING = 8 * np.finfo(float).eps  # what a sum or a product of trips may be off by


def _as_written(trips: Floats) -> Floats:
    """Undoes rounding, so that 0.1 + 0.2 is 0.3. The fingerprint then does not depend on how a total was split."""
    places = WRITTEN_DIGITS - 1 - np.floor(np.log10(trips))
    scale = POWERS_OF_TEN.take(places.astype(int), mode="clip")
    short = np.round(trips * scale) / scale
    return np.where(np.abs(short - trips) <= ROUNDING * trips, short, trips)


def added_up(demands: Sequence[Demand], node_count: int) -> Demand:
    """Of each class's tidied demand."""
    keys = [demand.origin * node_count + demand.destination for demand in demands]
    pairs = np.unique(np.concatenate(keys))
    by_class = np.zeros((len(pairs), len(demands)))
    for at, demand in enumerate(demands):
        by_class[np.searchsorted(pairs, keys[at]), at] = demand.trips
    total = np.sort(by_class, axis=1).sum(axis=1)  # the same in any order of the classes
    is_sum = np.count_nonzero(by_class, axis=1) > 1
    total[is_sum] = _as_written(total[is_sum])
    return Demand(pairs // node_count, pairs % node_count, total, class_shares=by_class / total[:, None])


def taken_apart(demand: Demand) -> list[Demand]:
    """By class, of tidied demand. It is empty if the classes have no trips of their own."""
    by_class = () if demand.class_shares is None else demand.class_shares.T * demand.trips
    return [Demand(demand.origin[own > 0], demand.destination[own > 0], _as_written(own[own > 0])) for own in by_class]
