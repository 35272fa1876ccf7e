"""Kernels that move flow from a costly segment to a cheaper one with the same ends."""

from ...problem.support.arrays import Floats, Indices
from .bits import include
from .compiling.jit import inlined
from .costs import add_flow, cost_and_slope
from .state import Links, Origins

RESIDUE = 1e-14  # what a shift leaves on a link, relative to the shift, is rounding error below this
SAFE_MOVE = 0.05  # of a link's flow: the slope changes too little for a Newton step to overshoot badly
NEAR_BALANCE = 0.25  # of the cost difference: a shift that leaves less, either way, is good enough
MOST_BISECTIONS = 100  # enough for a step that is 1e30 times too long


@inlined
def imbalance(links: Links, first: Indices, second: Indices) -> tuple[float, float]:
    """The first segment's cost less the second's, and how fast moving flow closes that difference."""
    difference = slope = 0.0
    for link in first:
        difference += links.cost[link]
        slope += links.slope[link]
    for link in second:
        difference -= links.cost[link]
        slope += links.slope[link]
    return difference, slope


@inlined
def least_flow(flow: Floats, segment: Indices) -> float:
    least = flow[segment[0]]
    for link in segment:
        if flow[link] == 0.0:
            return 0.0
        least = min(least, flow[link])
    return least


@inlined
def take(flow: Floats, segment: Indices, amount: float) -> None:
    for link in segment:
        left = flow[link] - amount
        flow[link] = left if left > RESIDUE * amount else 0.0


@inlined
def move_origin_flow(origins: Origins, origin: int, costly: Indices, cheap: Indices, amount: float) -> None:
    flow = origins.flow[origin]
    take(flow, costly, amount)
    for link in cheap:
        if flow[link] == 0.0:
            include(origins.may_use[origin], link)
        flow[link] += amount


@inlined
def move_link_flow(links: Links, costly: Indices, cheap: Indices, amount: float) -> None:
    for link in costly:
        add_flow(links, link, -amount)
    for link in cheap:
        add_flow(links, link, amount)


@inlined
def difference_after(links: Links, costly: Indices, cheap: Indices, amount: float) -> float:
    difference = 0.0
    for link in costly:
        difference += cost_and_slope(links, link, max(links.flow[link] - amount, 0.0))[0]
    for link in cheap:
        difference -= cost_and_slope(links, link, links.flow[link] + amount)[0]
    return difference


@inlined
def safe_amount(
    links: Links, costly: Indices, cheap: Indices, amount: float, difference: float, surcharge: float
) -> float:
    """Shorten a Newton step that would overshoot, as one onto an empty link with a high power does.

    `difference` includes the surcharge.
    """
    for link in cheap:
        if amount > SAFE_MOVE * links.flow[link] and links.power[link] > 1.0:
            break
    else:
        return amount
    low, high = 0.0, amount
    for _ in range(MOST_BISECTIONS):
        after = difference_after(links, costly, cheap, amount) + surcharge
        if after < -NEAR_BALANCE * difference:
            high = amount
        elif after > NEAR_BALANCE * difference and amount < high:
            low = amount
        else:
            return amount
        amount = 0.5 * (low + high)
    return low
