"""The linear system `Z'DZ z = r` of a set of pairs.

Z has a column for each pair, +1 on its second segment and -1 on its first, and D holds the link slopes. Moving z trips
from first to second segments lowers the pairs' cost differences by `Z'DZ z`.
"""

from typing import NamedTuple

import numpy as np

from ....problem.support.arrays import Floats, Indices, Mask
from ..compiling.jit import kernel
from ..pairs import segments
from ..state import Pairs
from .basis import Echelon, choose_basis, new_echelon
from .cholesky import Factor, factorise, new_factor

# The first room. City networks have an unknown for about every tenth link, and more is found when it is needed.
LINKS_PER_UNKNOWN, FIRST_UNKNOWNS = 8, (32, 2048)
ROOM_PER_LINK = 16
FITS, NEEDS_UNKNOWNS, NEEDS_ROOM = 0, 1, 2


class System(NamedTuple):
    echelon: Echelon
    factor: Factor
    lack: Indices  # one number: FITS, or what the last system lacked
    step: Floats  # by unknown: the trips to move from the first segment to the second
    change: Floats  # by unknown: the direction in which the step is growing
    difference: Floats  # by unknown: the first segment's cost less the second's
    residual: Floats  # by unknown: what the step leaves of that
    is_held: Mask  # by unknown: whether its step has reached a bound
    blocker: Indices  # the unknowns that would pass a bound
    stop: Floats  # for each of those: the share of `change` at which it does
    moving: Floats  # by link
    settled: Floats


def _system(link_count: int, class_count: int, unknowns: int, room: int) -> System:
    step, change, difference, residual, stop = np.zeros((5, unknowns))
    moving, settled = np.zeros((2, link_count))
    echelon, factor = new_echelon(link_count, class_count, room), new_factor(link_count, unknowns, room)
    is_held, blocker = np.zeros(unknowns, dtype=bool), np.zeros(unknowns, dtype=np.uint32)
    lack = np.full(1, FITS)
    return System(echelon, factor, lack, step, change, difference, residual, is_held, blocker, stop, moving, settled)


def new_system(link_count: int, class_count: int = 1) -> System:
    fewest, most = FIRST_UNKNOWNS
    unknowns = min(max(link_count // LINKS_PER_UNKNOWN, fewest), most)
    return _system(link_count, class_count, unknowns, ROOM_PER_LINK * link_count)


def enlarged(system: System) -> System:
    """With more of what the last system lacked."""
    link_count, unknowns, room = len(system.moving), len(system.step), len(system.factor.row)
    class_count = len(system.echelon.vector) // link_count
    if system.lack[0] == NEEDS_UNKNOWNS:
        return _system(link_count, class_count, 2 * unknowns, room)
    return _system(link_count, class_count, unknowns, 4 * room)


@kernel
def prepare(
    pairs: Pairs,
    candidates: Indices,
    slope: Floats,
    system: System,
    sloped_only: bool,
    booth: Indices,
    booth_count: int,
) -> int:
    """Put a basis of these pairs in `factor.pair`, and factorise its matrix. Returns its size, or 0 if too big."""
    least_slope = 0.0 if sloped_only else -1.0
    size = choose_basis(pairs, candidates, slope, least_slope, booth, booth_count, system.factor.pair, system.echelon)
    if size == len(system.step):
        system.lack[0] = NEEDS_UNKNOWNS
    elif size < 0 or not factorise(pairs, slope, system.factor, size):
        system.lack[0] = NEEDS_ROOM
    return size if system.lack[0] == FITS else 0


@kernel
def spread(pairs: Pairs, chosen: Indices, by_pair: Floats, by_link: Floats) -> None:
    """by_link = Z by_pair, over the chosen pairs."""
    by_link[:] = 0.0
    for at, pair in enumerate(chosen):
        value = by_pair[at]
        if value != 0.0:
            first, second = segments(pairs, pair)
            for link in first:
                by_link[link] -= value
            for link in second:
                by_link[link] += value


@kernel
def gather(pairs: Pairs, chosen: Indices, by_link: Floats, by_pair: Floats) -> None:
    """by_pair = Z' by_link, over the chosen pairs."""
    for at, pair in enumerate(chosen):
        first, second = segments(pairs, pair)
        total = 0.0
        for link in first:
            total -= by_link[link]
        for link in second:
            total += by_link[link]
        by_pair[at] = total
