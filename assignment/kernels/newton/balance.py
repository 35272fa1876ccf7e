"""Balances the remembered pairs, by sweeps over them and Newton steps on all together. It needs no shortest paths."""

import math

from ....problem.support.arrays import Floats
from ..compiling.jit import kernel
from ..costs import cost_and_slope, refresh_costs
from ..pairs import list_free_pairs, move_members, offered, segments, sweep
from ..shifts import SAFE_MOVE, imbalance
from ..state import PAIRS, Classes, Links, Origins, Pairs, Scratch
from .basis import rank_of, sort_free_pairs
from .bounded import find_bounded_step
from .system import System, prepare, spread

MOST_NEWTON_STEPS = 3  # between surveys: by then, the pairs that are not yet known matter more
MOST_PLAIN_SWEEPS = 20
ALLOWED_RISE = 1.5  # times the objective's first rate of fall: a quadratic would rise by 1, and would gain nothing at 2
LEAST_CUT = 0.3  # of a step that went too far: the secant cuts too much where costs rise as a high power
MOST_CUTS = 30
UNFELT = (
    0.1  # of the slack: a step that changes its pair's costs by less is left out, so far-off flows stay as they are
)


@kernel
def _safe_share(links: Links, direction: Floats, descent: float) -> float:
    """A share of this change in link flows that lowers the objective, which starts to fall at the rate `descent`."""
    if not descent > 0.0:
        return 0.0
    share = 1.0
    for _ in range(MOST_CUTS):
        rise = 0.0
        for link in range(len(direction)):
            if share * abs(direction[link]) <= SAFE_MOVE * links.flow[link]:
                rise += share * links.slope[link] * direction[link] ** 2
            else:
                flow = max(links.flow[link] + share * direction[link], 0.0)
                rise += direction[link] * (cost_and_slope(links, link, flow)[0] - links.cost[link])
        if rise <= ALLOWED_RISE * descent:
            return share
        share *= max(descent / rise, LEAST_CUT)
    return 0.0


@kernel
def _take_step(links: Links, origins: Origins, pairs: Pairs, system: System, size: int, scratch: Scratch) -> None:
    """Pairs draw on the same flows, so one may have to wait for what another brings, and gets a second turn."""
    step = system.step
    for _ in range(2):
        for unknown, pair in enumerate(system.factor.pair[:size]):
            if step[unknown] != 0.0:
                costly, cheap = segments(pairs, pair)
                if step[unknown] < 0.0:
                    costly, cheap = cheap, costly
                amount = offered(pairs, pair, origins, costly, abs(step[unknown]), scratch.amounts)
                if amount > 0.0:
                    move_members(pairs, pair, origins, costly, cheap, amount, scratch.amounts)
                    for link in costly:
                        links.flow[link] = max(links.flow[link] - amount, 0.0)
                    for link in cheap:
                        links.flow[link] += amount
                    step[unknown] -= math.copysign(amount, step[unknown])
    refresh_costs(links)


@kernel
def _newton_step(
    links: Links,
    classes: Classes,
    origins: Origins,
    pairs: Pairs,
    count: int,
    system: System,
    scratch: Scratch,
    slack: float,
) -> None:
    free = list_free_pairs(origins, pairs, count, 0.0, scratch.amounts)
    # The best basis has much flow to move, so that few bounds hold it, and few links, so that its factor is sparse.
    for at, pair in enumerate(pairs.unsorted[:free]):
        room, length = min(pairs.on_first[pair], pairs.on_second[pair]), pairs.start[pair + 1] - pairs.start[pair]
        pairs.rank[at] = rank_of(room / origins.total_trips / length**2)
    sort_free_pairs(pairs, free, system.echelon.counts)
    size = prepare(pairs, pairs.free[:free], links.slope, system, False, classes.booth, classes.booth_count[0])
    basis = system.factor.pair[:size]
    refresh_costs(links)
    for unknown, pair in enumerate(basis):
        first, second = segments(pairs, pair)
        system.difference[unknown] = imbalance(links, first, second)[0] + pairs.surcharge[pair]
    find_bounded_step(links.slope, pairs, system, size)

    spread(pairs, basis, system.step, system.moving)
    descent = 0.0
    for unknown in range(size):
        descent += system.step[unknown] * system.difference[unknown]
    share = _safe_share(links, system.moving, descent)
    for unknown in range(size):
        is_felt = abs(system.step[unknown]) * system.factor.diagonal[unknown] > UNFELT * slack
        system.step[unknown] *= share * is_felt
    _take_step(links, origins, pairs, system, size, scratch)


@kernel
def balance_pairs(
    links: Links,
    classes: Classes,
    origins: Origins,
    pairs: Pairs,
    system: System,
    scratch: Scratch,
    slack: float,
    reduction: float,
    newton: bool,
) -> None:
    """Cut the pairs' cost differences by the factor `reduction`, or to `slack`."""
    count = pairs.sizes[PAIRS]
    for pair in range(count):
        pairs.active[pair] = pair
        pairs.idle[pair] += 1
    goal = 0.0
    for done in range(MOST_NEWTON_STEPS if newton else MOST_PLAIN_SWEEPS):
        count, unbalance = sweep(links, origins, pairs, count, slack, scratch.amounts)
        if done == 0:
            goal = reduction * unbalance
        if unbalance <= max(goal, slack * count):
            break
        if newton:
            _newton_step(links, classes, origins, pairs, count, system, scratch, slack)
    for pair in pairs.active[:count]:
        pairs.idle[pair] = 0
    refresh_costs(links)
