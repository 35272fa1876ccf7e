"""The solves behind one reported equilibrium: usually one, and more where the tolls lie on a tie."""

import math
import time
from typing import NamedTuple

import numpy as np

from ..problem.routes.topology import padded
from ..problem.support.arrays import Floats
from .equilibrium import Equilibrium
from .origin_solver import DEFAULT_ITERATIONS, OriginSolver
from .ties import flat_links

DEFAULT_GAP = 1e-12
TIGHTEST_GAP = 1e-15  # the least relative gap that doubles can show
# Of the tolls that may tie. The first is large enough to settle a tie quickly. Each later one moves so little flow
# that the tie stays settled.
TIE_DISCOUNTS = (1e-4, 1e-7, 1e-10, 0.0)
TIE_SLACK = 1e-14  # of the mean trip cost: rounding in a route's cost, which must not unsettle a tie
# A near tie shows when tolls lower by this share move more than this share of all trips: a thousand times the usual.
PROBE_DISCOUNT, PROBE_MOVE = 1e-9, 1e-6
LOOSEST_PROBED = 1e-12  # relative gap: a looser solve would not notice the probe


class Answer(NamedTuple):
    equilibrium: Equilibrium
    tstt_doubt: float = 0.0  # how far its TSTT may be off although it has converged, because of a near tie


class Solves:
    """They share one relative gap and one set of limits. Their results are on all of the solver's links."""

    def __init__(
        self,
        solver: OriginSolver,
        relative_gap: float,
        max_passes: int = DEFAULT_ITERATIONS,
        seconds: float = math.inf,
    ) -> None:
        self._solver, self._relative_gap = solver, relative_gap
        self._max_passes, self._deadline = max_passes, time.perf_counter() + seconds
        self._passes = 0

    def system_optimum(self) -> Equilibrium:
        return self._at(np.zeros(self._solver.routed.link_count), externality=1.0)

    def user_equilibrium(self, tolls: Floats) -> Answer:
        """The one of least TSTT."""
        solver = self._solver
        tolls = padded(tolls, solver.routed.link_count)
        paid = tolls + solver.routed.existing
        tying = solver.tolls_that_may_tie(paid)
        if tying is not None:
            return Answer(self._from_below(tolls, tying)[-1])
        solved = self._at(tolls)
        if not solved.converged or self._relative_gap > LOOSEST_PROBED:
            return Answer(solved)
        flows = solver.link_flows()
        is_flat = flat_links(solver.routed, paid, flows)
        if not is_flat.any():
            return Answer(solved)
        flat = paid if solver.routed.has_classes else paid * is_flat
        self._at(tolls - PROBE_DISCOUNT * flat)
        moved = np.abs(solver.link_flows() - flows)[is_flat].max()
        if moved <= PROBE_MOVE * solver.routed.demand.trips.sum():
            return Answer(solved)
        _, near, _, solved = self._from_below(tolls, flat)
        return Answer(solved, tstt_doubt=abs(solved.tstt - near.tstt))

    def _from_below(self, tolls: Floats, tying: Floats) -> list[Equilibrium]:
        """Of tied equilibria, the one of least TSTT pays the most toll. So approach the tolls from below."""
        return [self._at(tolls - discount * tying, least_slack=TIE_SLACK) for discount in TIE_DISCOUNTS]

    def _at(self, tolls: Floats, *, externality: float = 0.0, least_slack: float = 0.0) -> Equilibrium:
        reached = self._solver.equilibrate(
            tolls,
            self._relative_gap,
            externality=externality,
            max_passes=self._max_passes - self._passes,
            time_limit=self._deadline - time.perf_counter(),
            least_slack=least_slack,
        )
        self._passes += reached.passes
        flows, times = self._solver.link_flows(), self._solver.times
        return Equilibrium(
            flows=flows,
            tstt=times.total(flows),
            beckmann=times.beckmann(flows),
            relative_gap=reached.relative_gap,
            converged=reached.relative_gap <= self._relative_gap,
            iterations=self._passes,
        )
