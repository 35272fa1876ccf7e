"""Kernels for the derivative of link flows by tolls, `-Z (Z'DZ)^-1 Z'`, over a basis of cycles Z."""

from ...problem.support.arrays import Floats
from .compiling.jit import entry, kernel
from .newton.basis import rank_of, sort_free_pairs
from .newton.cholesky import solve
from .newton.system import System, gather, prepare, spread
from .pairs import NO_ROOM, list_free_pairs, remember, segments
from .state import PAIRS, Origins, Pairs


@entry
def copy_free_pairs(origins: Origins, pairs: Pairs, least: float, cycles: Pairs, amounts: Floats) -> bool:
    """Make `cycles` the pairs with more than `least` flow on both segments. False means that they did not fit."""
    cycles.sizes[:] = 0
    cycles.slots[:] = 0
    count = 0
    for pair in range(pairs.sizes[PAIRS]):
        pairs.active[count] = pair
        count += pairs.idle[pair] == 0
    for pair in pairs.unsorted[: list_free_pairs(origins, pairs, count, least, amounts)]:
        first, second = segments(pairs, pair)
        cycle = remember(cycles, first, second, 0)
        if cycle == NO_ROOM:
            return False
        cycles.volume[cycle] = pairs.on_first[pair] + pairs.on_second[pair]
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
    return prepare(cycles, cycles.free[:count], slope, system, True)


@kernel
def respond_once(cycles: Pairs, system: System, size: int, toll_changes: Floats, flow_changes: Floats) -> None:
    basis, by_cycle = system.factor.pair[:size], system.change[:size]
    gather(cycles, basis, toll_changes, by_cycle)
    solve(system.factor, by_cycle)
    for cycle in range(size):
        by_cycle[cycle] = -by_cycle[cycle]
    spread(cycles, basis, by_cycle, flow_changes)


@entry
def respond(cycles: Pairs, system: System, size: int, toll_changes: Floats, flow_changes: Floats) -> None:
    """Fill each row of `flow_changes` for that row of `toll_changes`."""
    for row in range(len(toll_changes)):
        respond_once(cycles, system, size, toll_changes[row], flow_changes[row])
