"""The linear response of flows to tolls, where trips respond too. conjugate.py has its equations and letters."""

import numpy as np

from ...problem.support.arrays import Floats, Mask
from ..kernels.lanes import ROWS
from ..kernels.state import Links
from ..responses import Responses
from .conjugate import Changes, Rerouting, costs_of_trips, new_vectors, settle
from .sweeps import new_lanes, spread_on_routes, sum_along_routes
from .trees import Trees

ROUGH_PRECISION = 3e-2  # an error in a gradient costs only its square in the toll gap


def _batches(count: int) -> list[slice]:
    return [slice(first, first + ROWS) for first in range(0, count, ROWS)]


class ElasticResponses(Responses):
    """Its links are the roads, and then the home links. `fill` gives J, and the solver sets the rest."""

    def __init__(self, road_count: int, trees: Trees) -> None:
        super().__init__(road_count)
        self.link_count, self.trees = road_count + len(trees.destination), trees
        self.precision = 0.0  # the factor by which a product cuts its residual
        self._road_count, self._vectors = road_count, new_vectors(road_count)
        self._road_cost, self._road_slope = np.zeros((2, road_count))
        self._lanes = new_lanes(road_count, trees)

    def set_roads(self, links: Links, precision: float) -> None:
        self.precision = float(precision)
        self._road_cost[:], self._road_slope[:] = links.cost, links.slope

    def product(self, toll_changes: Floats) -> Floats:
        """The tolls on home links are ignored, as there can be none."""
        changes = self._settle(np.atleast_2d(toll_changes)[:, : self._road_count])
        flow_changes = np.empty((len(changes.flows), self.link_count))
        flow_changes[:, : self._road_count] = changes.flows
        for rows in _batches(len(flow_changes)):
            route_costs = self._route_costs(changes.costs[rows])
            np.multiply(route_costs, self.trees.demand_slope, out=flow_changes[rows, self._road_count :])
        return flow_changes.reshape(toll_changes.shape)

    def slopes(self, weights: Floats) -> Floats:
        """They are left at 0 on home links. The response is symmetric, so a weight acts as a toll."""
        rows = np.atleast_2d(weights)
        slopes = np.zeros(rows.shape)
        slopes[:, : self._road_count] = self._settle(rows[:, : self._road_count], rows[:, self._road_count :]).flows
        return slopes.reshape(weights.shape)

    def derivatives(self, toll_changes: Floats, marginal_cost: Floats, marginal_slope: Floats) -> tuple[Floats, Floats]:
        """A home link costs what its pair's route does, and its slope is `1 / W`. So its terms are sums over roads."""
        roads = slice(self._road_count)
        routed, flows, costs = self._settle(toll_changes[:, roads])
        gradient = flows @ marginal_cost[roads] - routed @ self._road_cost
        hessian = (flows * marginal_slope[roads]) @ flows.T - costs @ routed.T
        return gradient, (hessian + hessian.T) / 2

    def trip_changes(self, surplus: Floats, guess: Floats, is_held: Mask | None) -> Floats:
        """By home link: the change in trips that removes these surpluses. A pair that is held keeps its guess."""
        trees = self.trees
        if is_held is not None:
            trees = trees._replace(demand_slope=trees.demand_slope * ~is_held)
        held = 0.0 if is_held is None else guess * (trees.demand_slope == 0)
        costs = self._settle(self._vectors.zeros[None], surplus[None], held, trees).costs
        return held + trees.demand_slope * (surplus - self._route_costs(costs)[0])

    def surplus_lost(self, trip_changes: Floats) -> Floats:
        """By home link: the system's matrix times these changes."""
        (routed, costs), slope = np.empty((2, 1, self._road_count)), self.trees.demand_slope
        spread_on_routes(self.trees, self._lanes, trip_changes[None], routed)
        costs_of_trips(self._rerouting, self._vectors, routed[0], costs[0])
        route_costs = self._route_costs(costs)[0]
        return np.divide(trip_changes + slope * route_costs, slope, out=np.zeros(len(slope)), where=slope > 0)

    def _settle(
        self, tolls: Floats, worth: Floats | None = None, held: Floats | float = 0.0, trees: Trees | None = None
    ) -> Changes:
        """For rows of changes in the roads' tolls, and in what each pair's trips are worth: `q0 = W worth + held`."""
        tolls, trees = np.array(tolls, dtype=float, order="C"), trees or self.trees
        precision = ROUGH_PRECISION if self.is_rough else self.precision
        changes = Changes(*np.zeros((3, *tolls.shape)))
        for rows in _batches(len(tolls)):
            batch = Changes(*(part[rows] for part in changes))
            self._vectors.size[:] = 0.0
            if worth is not None:
                trips = np.multiply(worth[rows], trees.demand_slope, order="C")
                self._vectors.size[: len(trips)] = np.vecdot(trips, worth[rows])
                trips += held
                spread_on_routes(trees, self._lanes, trips, batch.routed)
            settle(self._rerouting, trees, self._lanes, self._vectors, tolls[rows], batch, precision)
        return changes

    def _route_costs(self, costs: Floats) -> Floats:
        by_home = np.empty((len(costs), len(self.trees.destination)))
        sum_along_routes(self.trees, self._lanes, costs, by_home)
        return by_home

    @property
    def _rerouting(self) -> Rerouting:
        return Rerouting(self._cycles, self._system, self._basis_size, self._road_slope)
