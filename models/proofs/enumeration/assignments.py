"""The assignments that the bounds of `enumerate` rest on. See "Solves" in docs/formulations.md."""

import math
from typing import NamedTuple

from ....assignment.origin_solver import OriginSolver
from ....problem.support.arrays import Floats
from ..proof import Proof

SOLVES_PER_ENGINE = 1000  # the bounds need feasible flows, and warm starts let conservation drift
ROUNDING = 1e-14  # of a drivers' objective: allows for rounding in its sum
LEAST_RELATIVE_GAP = 1e-14  # rounding allows no better
EQUILIBRIUM_WEIGHT = math.inf  # at which only the drivers' objective counts


class Solved(NamedTuple):
    """The flows that minimise `TSTT + weight * drivers_objective`; at infinite weight, the equilibrium."""

    weight: float
    flows: Floats
    exposure: Floats  # the slopes of the drivers' objective by the link tolls
    delays: Floats  # each link's time, less that at no flow
    tstt: float
    beckmann: float  # with the existing tolls paid
    drivers_objective: float  # Beckmann's function plus the tolls paid
    excess: float  # the engine's cost above shortest paths, which is for the weighted sum over 1 + weight
    drift: float  # in the same unit: what rounding in the flows is worth

    @property
    def objective_ceiling(self) -> float:
        """At least the drivers' objective of the feasible flows that these flows round."""
        return self.drivers_objective * (1 + ROUNDING) + self.drift

    def tstt_floor(self, drivers_objective: float) -> float:
        """No flows with at most this drivers' objective have a lower TSTT."""
        allowance = (1 + self.weight) * (self.excess + self.drift)
        return self.tstt + self.weight * (self.drivers_objective - drivers_objective) - allowance

    def objective_floor(self, tstt: float) -> float:
        """No flows with at most this TSTT have a lower drivers' objective."""
        return self.drivers_objective + (self.tstt_floor(self.drivers_objective) - tstt) / self.weight


class Assignments:
    def __init__(self, proof: Proof) -> None:
        self._proof, self._times = proof, proof.trials.times
        self._existing = proof.problem.routed.existing
        self._saving_share = proof.reference.possible_saving / proof.reference.ue.tstt
        self._integral_shares = self._times.counted_share / self._times.curvature_ratio
        # One engine for each kind of assignment, so that each starts near its answer.
        self._engines: list[OriginSolver] = []
        self.count = 0

    def relative_gap(self, weight: float, error: float) -> float:
        """At which a solve costs its bound about `error` of toll gap."""
        engine_error = error if weight == EQUILIBRIUM_WEIGHT else error / (1 + weight)
        return max(engine_error * self._saving_share, LEAST_RELATIVE_GAP)

    def solve(self, tolls: Floats, weight: float, error: float) -> Solved:
        if self.count % SOLVES_PER_ENGINE == 0:
            self._engines = [self._proof.problem.instance.drivers.new_solver() for _ in range(2)]
        self.count += 1
        # Over 1 + weight, the weighted sum is an assignment in which drivers feel this share of their external cost.
        externality = 1 / (1 + weight)
        for_equilibria, for_weighted_sums = self._engines
        engine = for_weighted_sums if externality > 0 else for_equilibria
        relative_gap, tolls = self.relative_gap(weight, error), self._proof.problem.domain.spread(tolls)
        flows, excess = engine.flows(tolls * (1 - externality), relative_gap, self._proof.seconds_left, externality)
        exposure = engine.exposure(flows)
        # `total` and `beckmann` in one, so that this hot path raises the flows to their powers only once.
        delays = self._times.delay(flows)
        lost = flows * delays
        uncongested = flows.dot(self._times.base)
        tstt = float(uncongested + lost.dot(self._times.counted_share))
        beckmann = float(uncongested + lost.dot(self._integral_shares) + exposure.dot(self._existing))
        drivers_objective = beckmann + float(exposure.dot(tolls))
        solved = Solved(weight, flows, exposure, delays, tstt, beckmann, drivers_objective, excess, engine.drift())
        if not math.isfinite(tstt + solved.objective_ceiling + excess):  # comparisons with NaN could pass for a bound
            raise FloatingPointError("an assignment's costs are not finite")
        return solved
