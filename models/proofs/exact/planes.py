"""Linear inequalities that hold for every equilibrium in a box, and close in on it as the box shrinks.

Quoted headings are in docs/formulations.md. Arrays are by link, or by point and link.
"""

from typing import NamedTuple

import numpy as np

from ....problem.link_times import LinkTimes
from ....problem.support.arrays import Floats

NARROWEST = 1e-9  # in model units: a narrower range is neither divided by nor split
STEEPEST_TILT = 9.0  # powers near 1 would allow far more, at the price of a badly scaled row
FARTHEST_MEAN = 2 / 3  # of the way from the lowest flow to the point: the argument gives no more for powers above 2
LEAST_EXCESS_POWER = 1e-9  # keeps a divisor above 0 on linear links, whose tilt is 0 anyway


class Planes(NamedTuple):
    """`value >= height + by_flow * flow + by_other * other`; each function below names its value and its other."""

    height: Floats
    by_flow: Floats
    by_other: Floats | float = 0.0


def time_tangents(times: LinkTimes, points: Floats) -> Planes:
    """The value is the time. See "Tangents and chords"."""
    slopes = times.slope(points)
    return Planes(times.time(points) - slopes * points, slopes)


def time_chords(times: LinkTimes, low: Floats, high: Floats) -> Planes:
    """The value is minus the time. See "Tangents and chords"."""
    is_wide = high - low > NARROWEST
    chord_slopes = (times.delay(high) - times.delay(low)) / np.where(is_wide, high - low, 1)
    slopes = np.where(is_wide, chord_slopes, times.slope(high))  # no chord is steeper than its higher end
    return Planes(slopes * low - times.time(low), -slopes)


def total_tangents(times: LinkTimes, points: Floats, low: Floats) -> Planes:
    """The value is the link's share of TSTT, and the other is the time: a time above its curve raises the total too.

    See "Tilted tangents".
    """
    power = times.power
    factor = np.minimum((power + 1) / np.maximum(power - 1, LEAST_EXCESS_POWER), STEEPEST_TILT)  # f
    share = np.minimum(power / (power + 1), FARTHEST_MEAN)  # g
    least_mean_flow = low + share * (points - low)
    tilt = np.where(times.curved, factor * least_mean_flow, 0.0)  # c
    slopes = times.marginal_cost(points) - tilt * times.slope(points)
    heights = (points * times.counted_share - tilt) * times.time(points) - slopes * points
    return Planes(heights, slopes, tilt)


def revenue_planes(flow_ends: Floats, toll_ends: Floats) -> Planes:
    """McCormick's planes through the lowest and the highest corner. The value is revenue, and the other the toll.

    See "Revenue planes".
    """
    return Planes(-flow_ends * toll_ends, toll_ends, flow_ends)
