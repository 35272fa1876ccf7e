"""Kernels that mix solved witnesses, and solved floors' prices, into better ones that need no assignment.

See "Mixtures" in docs/formulations.md. A link's *curved part* is its share of Beckmann's function, less `base * flow`.
"""

import math
from typing import NamedTuple

import numpy as np

from .....assignment.kernels.compiling.jit import inlined, kernel
from .....assignment.kernels.lanes import dot
from .....problem.link_times import LinkTimes
from .....problem.support.arrays import Floats, Indices
from .partition import plane_at

MOST_MIXED = 10  # witnesses in one mixture: those whose planes are lowest
MOST_STEPS = 12
CLOSE_ENOUGH = 0.05  # of the room: a mixture that is this near to the best is not improved
GAIN_ROUNDING = 1e-13  # of the sums that a gain is the difference of


class Curves(NamedTuple):
    """By link: its delay is `scale * (flow / capacity) ** power`."""

    scale: Floats
    capacity: Floats
    power: Floats
    curvature_ratio: Floats


class Solves(NamedTuple):
    """By witness that was solved for."""

    planes: Floats
    loads: Floats  # its flow on each link, the sum of their curved parts, and its room
    in_use: Indices  # one number: how many rows are
    # Scratch, by place in a mixture,
    chosen: Indices
    linear: Floats  # the plane's height, less the curved parts
    share: Floats
    slope: Floats
    # and by link.
    flow: Floats
    delay: Floats


def curves_of(times: LinkTimes) -> Curves:
    return Curves(*np.array([times.scale, times.capacity, times.power, times.curvature_ratio], dtype=float))


def new_solves(dimensions: int, link_count: int, room: int) -> Solves:
    linear, share, slope = np.zeros((3, MOST_MIXED))
    planes, loads = np.zeros((room, dimensions + 1)), np.zeros((room, link_count + 2))
    in_use, chosen = np.zeros(1, dtype=np.int64), np.zeros(MOST_MIXED, dtype=np.int64)
    return Solves(planes, loads, in_use, chosen, linear, share, slope, *np.zeros((2, link_count)))


@inlined
def _to_power(value: float, power: float) -> float:
    if power == 4.0:
        return (value * value) ** 2
    if power == 0.25:
        return math.sqrt(math.sqrt(value))
    return value if power == 1.0 or value == 0.0 else value**power


@kernel
def _choose_lowest(solves: Solves, levels: Floats) -> int:
    """Fill `chosen` with the witnesses whose planes are lowest here, in rising order, and count them."""
    heights, count = solves.linear, 0
    for witness in range(solves.in_use[0]):
        height = plane_at(solves.planes[witness], levels)
        if count == MOST_MIXED and height >= heights[-1]:
            continue
        count = min(count + 1, MOST_MIXED)
        place = count - 1
        while place and heights[place - 1] > height:
            heights[place], solves.chosen[place] = heights[place - 1], solves.chosen[place - 1]
            place -= 1
        heights[place], solves.chosen[place] = height, witness
    for place in range(count):
        solves.linear[place], solves.share[place] = heights[place] - solves.loads[solves.chosen[place], -2], place == 0
    return count


@kernel
def _curved_parts(curves: Curves, solves: Solves) -> float:
    """At `flow`. It also sets `delay`."""
    total = 0.0
    for link, flow in enumerate(solves.flow):
        solves.delay[link] = curves.scale[link] * _to_power(flow / curves.capacity[link], curves.power[link])
        total += flow * solves.delay[link] / (1 + curves.power[link])
    return total


@kernel
def _load_mixture(solves: Solves, count: int) -> None:
    solves.flow[:] = 0.0
    for place in range(count):
        if solves.share[place] > 0.0:
            share, loads = solves.share[place], solves.loads[solves.chosen[place]]
            for link in range(len(solves.flow)):
                solves.flow[link] += share * loads[link]


@kernel
def _shift_share(curves: Curves, solves: Solves, giver: int, taker: int) -> None:
    """By a Newton step."""
    given, taken, curvature = solves.loads[solves.chosen[giver]], solves.loads[solves.chosen[taker]], 0.0
    for link, flow in enumerate(solves.flow):
        if flow > 0.0:
            curvature += curves.power[link] * solves.delay[link] / flow * (taken[link] - given[link]) ** 2
    fall = solves.slope[giver] - solves.slope[taker]
    amount = min(solves.share[giver], fall / max(curvature, 1e-300))
    solves.share[giver] -= amount
    solves.share[taker] += amount


@kernel
def mix_witnesses(curves: Curves, solves: Solves, levels: Floats, floor: float, lead: float, plane: Floats) -> bool:
    """Seek a mixture whose plane is below the floor here by `lead` times its room. It leaves one in `plane`."""
    count, link_count = _choose_lowest(solves, levels), len(solves.flow)
    if count < 2:
        return False
    for step in range(MOST_STEPS + 1):
        _load_mixture(solves, count)
        height = curved = _curved_parts(curves, solves)
        room = mean_slope = 0.0
        giver, taker = -1, 0
        for place in range(count):
            share, loads = solves.share[place], solves.loads[solves.chosen[place]]
            solves.slope[place] = solves.linear[place] + dot(solves.delay, loads[:link_count])
            height += share * solves.linear[place]
            room += share * loads[-1]
            mean_slope += share * solves.slope[place]
            if solves.slope[place] < solves.slope[taker]:
                taker = place
            if share > 0.0 and (giver < 0 or solves.slope[place] > solves.slope[giver]):
                giver = place
        most_fall, wanted = mean_slope - solves.slope[taker], floor - lead * room  # the first by convexity
        if height - most_fall >= wanted:
            return False
        if step == MOST_STEPS or (most_fall < CLOSE_ENOUGH * room and height < wanted):
            break
        _shift_share(curves, solves, giver, taker)
    _write_plane(solves, count, curved, plane)
    return plane_at(plane, levels) < wanted


@kernel
def _write_plane(solves: Solves, count: int, curved: float, plane: Floats) -> None:
    """The mixture of the planes, less what convexity saves on the curved parts."""
    plane[:] = 0.0
    mean_curved = 0.0
    for place in range(count):
        share, witness = solves.share[place], solves.chosen[place]
        mean_curved += share * solves.loads[witness, -2]
        for axis in range(len(plane)):
            plane[axis] += share * solves.planes[witness, axis]
    plane[-1] -= mean_curved * (1 - GAIN_ROUNDING) - curved


@kernel
def price_gain(curves: Curves, prices: Floats, rows: Indices, shares: Floats) -> float:
    """How far the floor of the mixed prices is above the mixture of their floors.

    A row of `prices` has each link's price above its base, the row's multiplier on TSTT, and its conjugate.
    """
    multiplier = mean_conjugate = conjugate = 0.0
    for at, row in enumerate(rows):
        multiplier += shares[at] * prices[row, -2]
        mean_conjugate += shares[at] * prices[row, -1]
    for link in range(len(curves.scale)):
        price = 0.0
        for at, row in enumerate(rows):
            price += shares[at] * prices[row, link]
        if price > 0.0:
            power, scale = curves.power[link], curves.scale[link] * (1 + multiplier * curves.curvature_ratio[link])
            conjugate += price * curves.capacity[link] * _to_power(price / scale, 1 / power) * power / (1 + power)
    return mean_conjugate * (1 - GAIN_ROUNDING) - conjugate
