"""Derivatives by tolls where drivers are of several classes.

Wherever the tolls on two routes are equal, as they are without any, all classes are in balance between them. The least
change of toll sorts the classes, and which one is then in balance depends on the change. So each direction gets a
solve of its own, a little way along it.
"""

import numpy as np

from ..problem import InputError
from ..problem.support.arrays import Floats
from .origin_solver import OriginSolver
from .responses import Responses

NUDGE = 1e-6  # of the mean trip's time: enough to sort the classes, and too little to reach another kink
NUDGED_RELATIVE_GAP = 1e-14  # at which all but 1e-8 of the trips have been sorted


class OneSidedResponses(Responses):
    """At these tolls. It moves the solver, which must hold their equilibrium."""

    def __init__(self, solver: OriginSolver, tolls: Floats) -> None:
        routed, flows = solver.routed, solver.link_flows()
        self.link_count, self._solver, self._tolls = routed.link_count, solver, tolls
        self._times, self._used = routed.times.time(flows), np.flatnonzero(flows)
        self._nudge = NUDGE * routed.toll_per_time * (routed.times.total(flows) / routed.demand.trips.sum() or 1.0)

    def _along(self, toll_changes: Floats) -> Floats:
        if not toll_changes.any():
            return np.zeros(self.link_count)
        tolls = self._tolls + self._nudge * toll_changes / np.abs(toll_changes).max()
        routed = self._solver.routed
        if len(below := np.flatnonzero(self._times + routed.classes.aversion[-1] * (tolls + routed.existing) < 0)):
            raise InputError(f"link {below[0] + 1} takes no time and has no toll, so its toll cannot fall")
        self._solver.equilibrate(tolls, NUDGED_RELATIVE_GAP)
        return self._solver.exact_responses().product(toll_changes)

    def product(self, toll_changes: Floats) -> Floats:
        rows = toll_changes.reshape(-1, self.link_count)
        return np.array([self._along(row) for row in rows]).reshape(toll_changes.shape)

    def slopes(self, weights: Floats) -> Floats:
        """Each is for a toll that rises, which moves nobody on an empty link."""
        slopes = np.zeros(weights.shape)
        for link in self._used:
            slopes[..., link] = weights @ self.rows(np.array([link]))[0]
        return slopes
