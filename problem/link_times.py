"""The BPR link time, and every function of it that ktoll needs.

Outside this file, only the kernels and the proofs' envelopes may use `scale`, `capacity` and `power`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .checking.limits import MAX_MAGNITUDE, MAX_POWER
from .support.arrays import Floats, Mask

POWER_RULE = f"'power' must be 0 (constant time) or from 1 to {MAX_POWER:g}"
CAPACITY_RULE = "capacity 0 on a link whose time depends on its flow; give a capacity, or set b to 0"


def breaks_power_rule(link: Any) -> Any:
    """For one link or a network. A power below 1 makes the time concave, and no bound would hold."""
    return ((link.power > 0) & (link.power < 1)) | (link.power > MAX_POWER)


def breaks_capacity_rule(link: Any) -> Any:
    """For one link or a network."""
    return (link.capacity < 1 / MAX_MAGNITUDE) & (link.free_flow_time * link.b * link.power > 0)


@dataclass(frozen=True, eq=False)
class LinkTimes:
    """`t(x) = base + scale * (x / capacity) ** power`, by link, with generalised cost in `base`.

    A constant link has scale 0, capacity 1 and power 1, so no formula needs a special case.

    A home link (routed.py) has base 0 and power 1. Nobody on it delays anyone else, so it has no external cost, and
    its share of TSTT is the integral of its time.
    """

    base: Floats  # the time at no flow
    scale: Floats
    capacity: Floats
    power: Floats
    is_road: Mask | bool = True  # false on home links

    @classmethod
    def of(cls, network: Any) -> "LinkTimes":
        """From `t = fixed_cost + free_flow_time * (1 + b * (x / capacity) ** power)`, as files state it."""
        scale = network.free_flow_time * network.b
        is_constant = (scale == 0) | (network.power == 0)
        return cls(
            base=network.free_flow_time + network.fixed_cost + np.where(is_constant, scale, 0.0),
            scale=np.where(is_constant, 0.0, scale),
            capacity=np.where(is_constant, 1.0, network.capacity),
            power=np.where(is_constant, 1.0, network.power),
        )

    def with_connectors(self, link_count: int) -> "LinkTimes":
        """With links of no time after these, up to this count."""
        zeros, ones = np.zeros(link_count - len(self.base)), np.ones(link_count - len(self.base))
        base, scale, capacity, power = map(np.append, self.parameters, (zeros, zeros, ones, ones))
        return LinkTimes(base, scale, capacity, power)

    def with_home_links(self, max_trips: Floats, slope: Floats) -> "LinkTimes":
        """With one more link for each of these demand lines, whose time is its flow over the slope."""
        return LinkTimes(
            base=np.append(self.base, np.zeros(len(slope))),
            scale=np.append(self.scale, max_trips / slope),
            capacity=np.append(self.capacity, max_trips),
            power=np.append(self.power, np.ones(len(slope))),
            is_road=np.arange(len(self.base) + len(slope)) < len(self.base),
        )

    @property
    def parameters(self) -> tuple[Floats, ...]:
        """All that decides the times."""
        return self.base, self.scale, self.capacity, self.power

    @property
    def congestible(self) -> Mask:
        return self.scale > 0

    @property
    def curved(self) -> Mask:
        """By link: whether its time is neither constant nor linear."""
        return self.power > 1

    @cached_property
    def curvature_ratio(self) -> Floats:
        """By link: the second derivative of its share of TSTT, over that of its share of Beckmann's function."""
        return 1 + self._external_ratio

    @cached_property
    def _external_ratio(self) -> Floats:
        """By link: its external cost over its delay."""
        return self.power * self.is_road

    @cached_property
    def counted_share(self) -> Floats:
        """By link: the share of `x t(x)` that counts in TSTT. It is 1 on a road, and a half on a home link."""
        return self.curvature_ratio / (1 + self.power)

    def mean_curvature_ratio(self, weights: Floats | None = None) -> float:
        """Over the roads."""
        roads = np.broadcast_to(self.is_road, self.power.shape)
        return 1 + float(np.average(self.power[roads], weights=None if weights is None else weights[roads]))

    def delay(self, flows: Floats) -> Floats:
        """`t(x) - t(0)`."""
        return self.scale * (flows / self.capacity) ** self.power

    def time(self, flows: Floats) -> Floats:
        return self.base + self.delay(flows)

    def slope(self, flows: Floats) -> Floats:
        """`t'(x)`."""
        return self.scale * self.power / self.capacity * (flows / self.capacity) ** (self.power - 1)

    def external_cost(self, flows: Floats) -> Floats:
        """`x t'(x)`: the delay that one more driver causes the others."""
        return self._external_ratio * self.delay(flows)

    def marginal_cost(self, flows: Floats) -> Floats:
        """The derivative of TSTT by each link's flow."""
        return self.base + self.curvature_ratio * self.delay(flows)

    def marginal_slope(self, flows: Floats) -> Floats:
        """The second derivative of TSTT by each link's flow."""
        return self.curvature_ratio * self.slope(flows)

    def marginal_cost_and_slope(self, flows: Floats) -> tuple[Floats, Floats]:
        """Both for the price of one, since raising the flows to their powers is what takes the time."""
        per_flow = self.curvature_ratio * self.scale / self.capacity * (flows / self.capacity) ** (self.power - 1)
        return self.base + per_flow * flows, per_flow * self.power

    def totals(self, flows: Floats) -> Floats:
        """By link: its share of TSTT."""
        return flows * self.time(flows) * self.counted_share

    def total(self, flows: Floats) -> float:
        """TSTT."""
        return float(flows @ (self.time(flows) * self.counted_share))

    def beckmann(self, flows: Floats) -> float:
        return float(flows @ (self.base + self.delay(flows) / (1 + self.power)))

    def most_flow(self, total_delay: float) -> Floats:
        """By link: the flow at which its delays add this much to TSTT. It is infinite on a constant link."""
        at_capacity = self.scale * self.capacity * self.counted_share
        with np.errstate(divide="ignore"):
            return self.capacity * (total_delay / at_capacity) ** (1 / (self.power + 1))

    def of_link(self, index: int) -> "LinkTimes":
        """One link's functions, which take any number of flows."""
        is_road = np.broadcast_to(self.is_road, self.power.shape)[index]
        return LinkTimes(self.base[index], self.scale[index], self.capacity[index], self.power[index], is_road)

    def rescaled(self, flow_unit: float, time_unit: float) -> "LinkTimes":
        capacity = np.where(self.congestible, self.capacity / flow_unit, 1.0)
        return LinkTimes(self.base / time_unit, self.scale / time_unit, capacity, self.power, self.is_road)

    def time_expression(self, index: int, flow: Any) -> Any:
        """`t(x)` of one link, for a flow that is a model's variable."""
        return self._expression(index, flow, extra_power=0)

    def total_expression(self, index: int, flow: Any) -> Any:
        """The link's share of TSTT."""
        return self._expression(index, flow, extra_power=1, divisor=1 / float(self.counted_share[index]))

    def integral_expression(self, index: int, flow: Any) -> Any:
        """The integral of `t` from 0 to `x`."""
        return self._expression(index, flow, extra_power=1, divisor=float(self.power[index]) + 1)

    def _expression(self, index: int, flow: Any, extra_power: int, divisor: float = 1.0) -> Any:
        """`x ** extra_power * (base + delay / divisor)`, written as plain powers so that writers see its degree."""
        constant_part = float(self.base[index]) * (flow if extra_power else 1)
        if not self.congestible[index]:
            return constant_part
        capacity, power = float(self.capacity[index]), float(self.power[index]) + extra_power
        load = flow / capacity
        if power != 1:
            load = load ** (int(power) if power.is_integer() else power)
        return constant_part + float(self.scale[index]) * capacity**extra_power / divisor * load
