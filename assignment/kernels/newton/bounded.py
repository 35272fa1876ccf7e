"""Minimises the quadratic of a Newton step, over steps that the pairs have the flow for."""

from ....problem.support.arrays import Floats
from ..compiling.jit import inlined, kernel
from ..state import Pairs
from .cholesky import hold, solve
from .system import System, gather, spread

MOST_SOLVES = 30  # each meets at least one bound, and a congested city needs about ten


@inlined
def _bound_ahead(pairs: Pairs, pair: int, change: float) -> float:
    return pairs.on_first[pair] if change > 0.0 else -pairs.on_second[pair]


@kernel
def _list_blockers(pairs: Pairs, system: System, size: int) -> int:
    count = 0
    for unknown, pair in enumerate(system.factor.pair[:size]):
        change = system.change[unknown]
        if change != 0.0:
            system.stop[count] = (_bound_ahead(pairs, pair, change) - system.step[unknown]) / change
            system.blocker[count] = unknown
            count += system.stop[count] < 1.0
    return count


@kernel
def _place_of_least(values: Floats) -> int:
    least = 0
    for at in range(len(values)):
        if values[at] < values[least]:
            least = at
    return least


@kernel
def _stop_at_bound(slope: Floats, pairs: Pairs, system: System, unknown: int, share: float) -> tuple[float, float]:
    """Take a pair out of the direction, this share of the way along. Returns the changes in descent and curvature."""
    pair, change = system.factor.pair[unknown], system.change[unknown]
    moving, settled = system.moving, system.settled
    descent, curvature = -change * system.residual[unknown], 0.0
    for at in range(pairs.start[pair], pairs.start[pair + 1]):
        link = pairs.links[at]
        own = change if at >= pairs.split[pair] else -change
        descent += slope[link] * moving[link] * settled[link]
        curvature -= slope[link] * moving[link] ** 2
        moving[link] -= own
        settled[link] += share * own
        descent -= slope[link] * moving[link] * settled[link]
        curvature += slope[link] * moving[link] ** 2
    system.step[unknown] = _bound_ahead(pairs, pair, change)
    system.change[unknown], system.is_held[unknown] = 0.0, True
    hold(system.factor, unknown)
    return descent, curvature


@kernel
def _follow_direction(slope: Floats, pairs: Pairs, system: System, size: int) -> bool:
    """Add `change` to the step for as long as the quadratic falls, each pair stopping at its bound. True if any did.

    A share s of the way along, link flows have moved by `settled + s * moving`, and the quadratic's derivative is
    `s * curvature - descent`.
    """
    blockers = _list_blockers(pairs, system, size)
    share, is_blocked = 1.0, blockers > 0
    descent = curvature = 0.0
    if is_blocked:
        spread(pairs, system.factor.pair[:size], system.change, system.moving)
        for unknown in range(size):
            descent += system.change[unknown] * system.residual[unknown]
        curvature = descent  # as for any Newton direction
        system.settled[:] = 0.0
    first = _place_of_least(system.stop[:blockers])
    while blockers:
        share = system.stop[first]
        more_descent, more_curvature = _stop_at_bound(slope, pairs, system, system.blocker[first], share)
        descent += more_descent
        curvature += more_curvature
        blockers -= 1
        system.stop[first], system.blocker[first] = system.stop[blockers], system.blocker[blockers]
        first = _place_of_least(system.stop[:blockers])
        next_stop = system.stop[first] if blockers else 1.0
        if descent <= curvature * next_stop:
            share = max(descent / curvature, share) if curvature > 0.0 else share
            break
        share = next_stop
    for unknown in range(size):
        system.step[unknown] += share * system.change[unknown]
    return is_blocked


@kernel
def find_bounded_step(slope: Floats, pairs: Pairs, system: System, size: int) -> None:
    """Set `system.step`, for the cost differences in `system.difference`."""
    basis, change, residual = system.factor.pair[:size], system.change[:size], system.residual
    for unknown in range(size):
        residual[unknown], system.step[unknown], system.is_held[unknown] = system.difference[unknown], 0.0, False
    for _ in range(MOST_SOLVES):
        for unknown in range(size):
            change[unknown] = 0.0 if system.is_held[unknown] else residual[unknown]
        solve(system.factor, change)
        for unknown in range(size):
            change[unknown] *= not system.is_held[unknown]
        if not _follow_direction(slope, pairs, system, size):
            return
        cost_changes = system.moving
        spread(pairs, basis, system.step, cost_changes)
        for link in range(len(slope)):
            cost_changes[link] *= slope[link]
        gather(pairs, basis, cost_changes, residual)
        for unknown in range(size):
            residual[unknown] = system.difference[unknown] - residual[unknown]
