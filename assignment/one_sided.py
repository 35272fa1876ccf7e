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

# Of the mean trip's time. The first sorts the classes, and the second moves little flow even between flat links.
NUDGES = (1e-6, 1e-9)
NUDGED_RELATIVE_GAP = 1e-14  # at which the first has sorted all but 1e-8 of the trips


class OneSidedResponses(Responses):
    """At these tolls. It moves the solver, which must hold their equilibrium."""

    def __init__(self, solver: OriginSolver, tolls: Floats) -> None:
        routed, flows = solver.routed, solver.link_flows()
        self.link_count, self._solver, self._tolls = routed.link_count, solver, tolls
        self._times, self._used = routed.times.time(flows), np.flatnonzero(flows)
        self._mean_trip_toll = routed.toll_per_time * (routed.times.total(flows) / routed.demand.trips.sum() or 1.0)

    def _along(self, toll_changes: Floats) -> Floats:
        if not toll_changes.any():
            return np.zeros(self.link_count)
        routed, direction = self._solver.routed, self._mean_trip_toll * toll_changes / np.abs(toll_changes).max()
        for nudge in NUDGES:
            tolls = self._tolls + nudge * direction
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
