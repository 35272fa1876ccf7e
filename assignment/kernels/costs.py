"""Kernels that keep link costs in step with link flows."""

from ...problem.support.arrays import Floats
from .compiling.jit import inlined, kernel
from .state import UNPRICED, Links

# Below this share of a link's flow, a second-order update is as good as pow() until the next refresh.
SMALL_MOVE = 1e-3


@inlined
def cost_and_slope(links: Links, link: int, flow: float) -> tuple[float, float]:
    power = links.power[link]
    if flow == 0.0 and power > 1.0:  # many links are empty, and a fractional power is slow
        return links.base[link], 0.0
    load = flow * links.inverse_capacity[link]
    if power == 4.0:
        lower = load * load * load
    elif power == 1.0:
        lower = 1.0
    elif power == 2.0:
        lower = load
    else:
        lower = load ** (power - 1.0)
    lower *= links.scale[link]
    return links.base[link] + lower * load, lower * power * links.inverse_capacity[link]


@kernel
def refresh_costs(links: Links) -> None:
    """Make the costs exact, where flows have changed since they last were."""
    for link, flow in enumerate(links.flow):
        if flow != links.priced_flow[link]:
            links.cost[link], links.slope[link] = cost_and_slope(links, link, flow)
            links.priced_flow[link] = flow


@inlined
def add_flow(links: Links, link: int, amount: float) -> None:
    before = links.flow[link]
    links.flow[link] = after = max(before + amount, 0.0)
    power, links.priced_flow[link] = links.power[link], UNPRICED
    if power != 4.0 and power != 1.0 and abs(amount) < SMALL_MOVE * before:
        growth = links.slope[link] * (power - 1.0) * amount / before
        links.cost[link] += (links.slope[link] + 0.5 * growth) * amount
        links.slope[link] += growth
    else:
        links.cost[link], links.slope[link] = cost_and_slope(links, link, after)
        links.priced_flow[link] = after


@kernel
def set_costs(links: Links, tolls: Floats, externality: float) -> None:
    """Make drivers perceive `t + externality * x t' + toll`, which has the form of `t` itself."""
    for link in range(len(tolls)):
        base = links.time_base[link] + tolls[link]
        scale = links.time_scale[link] * (1 + externality * links.power[link])
        if base != links.base[link] or scale != links.scale[link]:
            links.base[link], links.scale[link], links.priced_flow[link] = base, scale, UNPRICED


@kernel
def time_spent(links: Links) -> float:
    """The perceived cost of all trips without their tolls, summed so that no vast toll can blur it."""
    total = 0.0
    for link, flow in enumerate(links.flow):
        total += flow * (links.time_base[link] + links.slope[link] * flow / links.power[link])
    return total
