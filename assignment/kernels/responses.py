"""Kernels for the derivative of link flows by tolls, `-Z (Z'DZ)^-1 A Z'`, for cycles Z with aversions A."""

from ...problem.support.arrays import Floats, Indices
from .compiling.jit import entry, kernel
from .newton.basis import rank_of, sort_free_pairs
from .newton.cholesky import solve
from .newton.system import System, gather, prepare, spread
from .pairs import NO_ROOM, list_free_pairs, remember, segments
from .state import PAIRS, SHARED, Origins, Pairs


@entry
def copy_free_pairs(
    origins: Origins, pairs: Pairs, least: float, aversion: Floats, cycles: Pairs, amounts: Floats
) -> bool:
    """Make `cycles` the pairs with more than `least` flow on both segments. False means that they did not fit.

    `aversion` is by class, and has one more entry at its end, for the pairs that they share.
    """
    cycles.sizes[:] = 0
    cycles.slots[:] = 0
    count = 0
    for pair in range(pairs.sizes[PAIRS]):
        pairs.active[count] = pair
        count += pairs.idle[pair] == 0
    for pair in pairs.unsorted[: list_free_pairs(origins, pairs, count, least, amounts)]:
        first, second = segments(pairs, pair)
        cycle = remember(cycles, first, second, 0, SHARED)
        if cycle == NO_ROOM:
            return False
        cycles.volume[cycle] = pairs.on_first[pair] + pairs.on_second[pair]
        cycles.aversion[cycle] = aversion[pairs.owner[pair]]
    return True


@entry
def factorise_cycles(cycles: Pairs, slope: Floats, system: System) -> int:
    """Returns the size of their basis.

    Two cycles may differ only in constant links. The least toll on one of those moves flow until the cycle that holds
    less has a segment empty. So the basis prefers the cycles that hold more, and ignores constant links.
    """
    count, total = cycles.sizes[PAIRS], 0.0
    for volume in cycles.volume[:count]:
        total += volume
    for cycle in range(count):
        cycles.unsorted[cycle], cycles.rank[cycle] = cycle, rank_of(cycles.volume[cycle] / total)
    sort_free_pairs(cycles, count, system.echelon.counts)
    return prepare(cycles, cycles.free[:count], slope, system, True, cycles.owner[:0], 0)


@kernel
def _times_minus_aversion(cycles: Pairs, basis: Indices, by_cycle: Floats) -> None:
    for at, cycle in enumerate(basis):
        by_cycle[at] *= -cycles.aversion[cycle]


@kernel
def respond_once(cycles: Pairs, system: System, size: int, given: Floats, product: Floats, is_transposed: bool) -> None:
    basis, by_cycle = system.factor.pair[:size], system.change[:size]
    gather(cycles, basis, given, by_cycle)
    if not is_transposed:
        _times_minus_aversion(cycles, basis, by_cycle)
    solve(system.factor, by_cycle)
    if is_transposed:
        _times_minus_aversion(cycles, basis, by_cycle)
    spread(cycles, basis, by_cycle, product)


@entry
def respond(cycles: Pairs, system: System, size: int, given: Floats, products: Floats, is_transposed: bool) -> None:
    """Multiply each row by the derivative of flows by tolls, or by its transpose."""
    for row in range(len(given)):
        respond_once(cycles, system, size, given[row], products[row], is_transposed)
