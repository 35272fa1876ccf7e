"""The state of the home links, and the kernel that sets it against the costs of the roads."""

from typing import NamedTuple

import numpy as np

from ...problem.routed import HomeLinks
from ...problem.support.arrays import Floats, Indices
from ..kernels.compiling.jit import entry
from ..kernels.lanes import LANES
from ..kernels.state import Origins, unsigned

# Of a trip's cost. Its external cost nets out at about three times this, and a trial may be off by ten times its gap.
EXTERNAL_SHARE = 0.03


class Homes(NamedTuple):
    """By home link."""

    od_pair: Indices
    origin: Indices
    max_trips: Floats
    slope: Floats
    at_home: Floats
    # `find_surpluses` sets these two.
    trips: Floats
    surplus: Floats  # what one more trip is worth, less its cost
    moved: Floats  # scratch


def new_homes(links: HomeLinks, origins: Origins, at_home: Floats) -> Homes:
    origin = np.searchsorted(origins.first_trip, links.od_pair, side="right") - 1
    numbers = np.array([links.max_trips, links.slope, at_home], dtype=float)
    return Homes(unsigned(links.od_pair), unsigned(origin), *numbers, *np.zeros((3, len(origin))))


@entry
def find_surpluses(origins: Origins, homes: Homes, is_rough: bool) -> tuple[float, float, float]:
    """Returns what drivers pay above the cheaper of roads and home link, how much of that counts, and all home costs.

    A rough solve counts only the error in the social cost: the external cost of the trips that are still to change.
    """
    misplaced = counted = home_cost = 0.0
    for home, pair in enumerate(homes.od_pair):
        origin, at_home, trips = homes.origin[home], homes.at_home[home], origins.trips[pair]
        worth = at_home / homes.slope[home]
        cost = origins.labels[origin // LANES, origins.destination[pair], origin % LANES]
        homes.trips[home], homes.surplus[home] = trips, worth - cost
        excess = max(at_home * (worth - cost), trips * (cost - worth))
        to_change = homes.slope[home] * abs(worth - cost)
        misplaced += excess
        counted += min(excess, EXTERNAL_SHARE * max(worth, cost) * to_change) if is_rough else excess
        home_cost += at_home * worth
    return misplaced, counted, home_cost
