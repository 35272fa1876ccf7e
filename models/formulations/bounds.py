"""Bounds on flows, times and potentials, from which every big M of the KKT model follows.

See "Big Ms" in docs/formulations.md.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...assignment.prepared import PreparedProblem, TollDomain
from ...problem.support.arrays import Floats
from .units import Scaled


def toll_caps(problem: PreparedProblem, data: Scaled) -> Floats:
    """By link: its highest toll, in model units."""
    caps = np.zeros(len(data.graph.tail))
    variables = problem.domain.variables
    caps[variables] = problem.domain.caps[variables] / data.toll_unit if problem.k else 0.0
    return problem.domain.spread(caps)


@dataclass(frozen=True, eq=False)
class Bounds:
    """In model units. They hold for every feasible scheme or, after `under`, for each one within a TSTT."""

    data: Scaled
    domain: TollDomain
    toll_high: Floats  # by link
    flow_high: Floats
    origin_flow_high: Floats  # by origin and link

    @classmethod
    def of(cls, problem: PreparedProblem, data: Scaled) -> "Bounds":
        """An equilibrium needs no cycles, so an origin puts at most its own trips on a link."""
        origin_trips = data.trips.sum(axis=1)
        origin_flow_high = data.usable * origin_trips[:, None]
        return cls(
            data,
            domain=problem.domain,
            toll_high=toll_caps(problem, data),
            flow_high=origin_flow_high.sum(axis=0),
            origin_flow_high=origin_flow_high,
        )

    def under(self, tstt: float) -> "Bounds":
        """No link's own delay can exceed the whole TSTT. This tames high powers before any LP is built."""
        return replace(self, flow_high=np.minimum(self.flow_high, self.data.times.most_flow(tstt)))

    @cached_property
    def exposure_high(self) -> Floats:
        aversion = self.data.aversion
        if not self.data.has_classes:
            return self.flow_high
        return np.minimum(aversion @ self.origin_flow_high, aversion.max() * self.flow_high)

    @property
    def time_low(self) -> Floats:
        return self.data.times.base

    @cached_property
    def time_high(self) -> Floats:
        return self.data.times.time(self.flow_high)

    @cached_property
    def potential_low(self) -> Floats:
        return self.data.distances(self.time_low)

    @cached_property
    def potential_high(self) -> Floats:
        """A path pays at no more than k sites, and at most the cap on each of its links."""
        most_paid = np.sort(self.domain.site_sums(self.toll_high))[::-1][: self.domain.k].sum()
        paying_all = self.data.distances(self.time_high, self.toll_high)
        return np.minimum(self.data.distances(self.time_high) + self.data.aversion[:, None] * most_paid, paying_all)

    @cached_property
    def _cost_high(self) -> Floats:
        return self.data.costs(self.time_high, self.toll_high)

    def reduced_cost_high(self, origin: int, link: int) -> float:
        tail, head = self.data.graph.tail[link], self.data.graph.head[link]
        largest_drop = self.potential_high[origin, tail] - self.potential_low[origin, head]
        return max(float(self._cost_high[origin, link] + largest_drop), 0.0)
