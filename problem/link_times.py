"""The BPR link time and the functions derived from it."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class LinkTimes:
    """`t(x) = base + scale * (x / capacity) ** power`, by link, with generalised cost in `base`.

    A constant link has scale 0, capacity 1 and power 1, so no formula needs a special case.
    """

    base: Floats
    scale: Floats
    capacity: Floats
    power: Floats

    @property
    def congestible(self) -> Mask:
        return self.scale > 0

    def delay(self, flows: Floats) -> Floats:
        return self.scale * (flows / self.capacity) ** self.power

    def time(self, flows: Floats) -> Floats:
        return self.base + self.delay(flows)

    def slope(self, flows: Floats) -> Floats:
        return self.scale * self.power / self.capacity * (flows / self.capacity) ** (self.power - 1)

    def external_cost(self, flows: Floats) -> Floats:
        """`x t'(x)`: the delay that one more driver causes the others."""
        return self.power * self.delay(flows)

    def marginal_cost(self, flows: Floats) -> Floats:
        return self.base + (1 + self.power) * self.delay(flows)

    def total(self, flows: Floats) -> float:
        return float(flows @ self.time(flows))

    def beckmann(self, flows: Floats) -> float:
        return float(flows @ (self.base + self.delay(flows) / (self.power + 1)))

    def of_link(self, index: int) -> "LinkTimes":
        """One link's functions, which take any number of flows."""
        return LinkTimes(self.base[index], self.scale[index], self.capacity[index], self.power[index])

    def rescaled(self, flow_unit: float, time_unit: float) -> "LinkTimes":
        capacity = np.where(self.congestible, self.capacity / flow_unit, 1.0)
        return LinkTimes(self.base / time_unit, self.scale / time_unit, capacity, self.power)
