"""Kernels that bound, between the tolls where it was solved, the drivers' objective of flows within the target.

That least objective is concave and rises with every toll, so a mixture of known floors holds at any higher tolls.
A small linear program finds the best mixture. See "Floors" in docs/formulations.md.
"""

from typing import NamedTuple

import numpy as np

from .....assignment.kernels.compiling.jit import kernel
from .....problem.support.arrays import Floats, Indices
from .mixtures import Curves, price_gain

SLACK = -1  # in the basis, in place of a floor
PIVOTS_PER_ROW = 6  # about twice what is usually needed; any mixture on the way is valid
LEAST_PIVOT = 1e-9
LEAST_GAIN = 1e-13  # of a floor: rounding


class Floors(NamedTuple):
    """By floor, of which the first is at no tolls."""

    levels: Floats
    value: Floats
    prices: Floats  # as `price_gain` takes them
    in_use: Indices  # one number: how many rows are
    # Scratch for the simplex method. It has a row for each toll, and one for the sum of the shares.
    inverse: Floats
    basis: Indices
    share: Floats
    price: Floats
    column: Floats
    direction: Floats
    mixed_rows: Indices  # scratch: the floors of a mixture, and their shares
    mixed_shares: Floats


def new_floors(dimensions: int, link_count: int, room: int) -> Floors:
    rows = dimensions + 1
    share, price, column, direction = np.zeros((4, rows))
    return Floors(
        levels=np.zeros((room, dimensions)),
        value=np.zeros(room),
        prices=np.zeros((room, link_count + 2)),
        in_use=np.zeros(1, dtype=np.int64),
        inverse=np.zeros((rows, rows)),
        basis=np.zeros(rows, dtype=np.int64),
        share=share,
        price=price,
        column=column,
        direction=direction,
        mixed_rows=np.zeros(rows + 1, dtype=np.int64),
        mixed_shares=np.zeros(rows + 1),
    )


@kernel
def _choose_column(floors: Floors, levels: Floats) -> tuple[int, float]:
    """The floor or slack that gains most at the current prices, and its gain. Its column is left in `column`."""
    last = len(levels)
    best, most, slack_row = SLACK, 0.0, 0
    for row in range(last + 1):
        if -floors.price[row] > most:
            most, slack_row = -floors.price[row], row
    price_of_level = floors.direction
    for axis in range(last):  # where a toll is 0, only floors without it can be used
        price_of_level[axis] = floors.price[axis] / levels[axis] if levels[axis] > 0 else 1e200
    for floor in range(1, floors.in_use[0]):
        gain = floors.value[floor] - floors.value[0] - floors.price[last]
        for axis in range(last):
            gain -= price_of_level[axis] * floors.levels[floor, axis]
        if gain > most:
            best, most = floor, gain
    floors.column[:] = 0.0
    floors.column[slack_row if best == SLACK else last] = 1.0
    for axis in range(0 if best == SLACK else last):
        floors.column[axis] = floors.levels[best, axis] / levels[axis] if levels[axis] > 0 else 0.0
    return best, most


@kernel
def _pivot(floors: Floors, entering: int, gain: float) -> float:
    """Bring `column` into the basis, and return by how much the mixture rises, or -1 if it cannot be done."""
    rows, leaving, step = len(floors.basis), -1, np.inf
    for row in range(rows):
        floors.direction[row] = 0.0
        for other in range(rows):
            floors.direction[row] += floors.inverse[row, other] * floors.column[other]
        if floors.direction[row] > LEAST_PIVOT and floors.share[row] < step * floors.direction[row]:
            leaving, step = row, floors.share[row] / floors.direction[row]
    if leaving < 0:
        return -1.0
    for other in range(rows):
        floors.inverse[leaving, other] /= floors.direction[leaving]
        floors.price[other] += gain * floors.inverse[leaving, other]
    for row in range(rows):
        if row != leaving:
            floors.share[row] = max(floors.share[row] - step * floors.direction[row], 0.0)
            for other in range(rows):
                floors.inverse[row, other] -= floors.direction[row] * floors.inverse[leaving, other]
    floors.basis[leaving], floors.share[leaving] = entering, step
    return gain * step


@kernel
def _checked_mixture(floors: Floors, levels: Floats) -> int:
    """List the mixture, with its shares scaled down to fit. So an error in the program can only weaken it.

    Returns its length. The floor at no tolls comes first, and has the share that is left.
    """
    total_share = 0.0
    for row, floor in enumerate(floors.basis):
        if floor != SLACK:
            total_share += floors.share[row]
    overshoot = max(total_share, 1.0)
    for axis, level in enumerate(levels):
        used = 0.0
        for row, floor in enumerate(floors.basis):
            if floor != SLACK:
                used += floors.share[row] * floors.levels[floor, axis]
        if used > level * overshoot:
            overshoot = used / level
    floors.mixed_rows[0], floors.mixed_shares[0], count = 0, max(1 - total_share / overshoot, 0.0), 1
    for row, floor in enumerate(floors.basis):
        if floor != SLACK:
            floors.mixed_rows[count], floors.mixed_shares[count] = floor, floors.share[row] / overshoot
            count += 1
    return count


@kernel
def mixed_floor(curves: Curves, floors: Floors, levels: Floats, wanted: float) -> float:
    """A floor at these tolls. It stops at the first mixture above `wanted`."""
    floors.inverse[:] = 0.0
    for row in range(len(floors.basis)):
        floors.inverse[row, row], floors.basis[row], floors.share[row], floors.price[row] = 1.0, SLACK, 1.0, 0.0
    value = floors.value[0]
    for _ in range(PIVOTS_PER_ROW * len(floors.basis)):
        if value > wanted:
            break
        entering, gain = _choose_column(floors, levels)
        rise = _pivot(floors, entering, gain) if gain > LEAST_GAIN * abs(value) else -1.0
        if rise < 0:
            break
        value += rise
    count, value = _checked_mixture(floors, levels), floors.value[0]
    rows, shares = floors.mixed_rows[:count], floors.mixed_shares[:count]
    for at in range(1, count):
        value += shares[at] * (floors.value[rows[at]] - floors.value[0])
    if count > 1 and not value > wanted:
        value += price_gain(curves, floors.prices, rows, shares)
    return value
