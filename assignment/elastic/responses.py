"""The linear response of flows to tolls, where trips respond too.

With P for the trees' routes, D for the roads' slopes and J for their response at fixed demand, a change q in trips and
b in tolls moves the roads' flows by `x = P q + J (b + D P q)`, and the pairs' costs by `P' (b + D x)`. Demand then
answers to those costs. That is a definite system in q, which conjugate gradients solve in a few steps, since it is near
its diagonal unless demand is very elastic.
"""

from typing import NamedTuple

import numpy as np

from ...problem.support.arrays import Floats, Mask
from ..kernels.compiling.jit import entry, kernel
from ..kernels.newton.system import System
from ..kernels.responses import respond_once
from ..kernels.state import Pairs
from ..responses import Responses
from .trees import Trees, spread_on_routes, sum_along_routes

MOST_STEPS = 2000  # of conjugate gradients: about ten times what the highest elasticity needs


class Vectors(NamedTuple):
    road_slope: Floats
    # The rest is scratch. These are by road,
    routed: Floats
    road_costs: Floats
    no_tolls: Floats
    # and these by home link.
    weight: Floats  # about one over the system's diagonal
    residual: Floats
    direction: Floats
    image: Floats


class Rerouting(NamedTuple):
    """J."""

    cycles: Pairs
    system: System
    size: int


@kernel
def _follow(rerouting: Rerouting, trees: Trees, vectors: Vectors, trips: Floats, tolls: Floats, flows: Floats) -> None:
    """For these changes in trips and tolls, fill `flows` with x, and `vectors.image` with the costs of the pairs."""
    routed, costs = vectors.routed, vectors.road_costs
    spread_on_routes(trees, trips, routed)
    for link in range(len(flows)):
        costs[link] = tolls[link] + vectors.road_slope[link] * routed[link]
    respond_once(rerouting.cycles, rerouting.system, rerouting.size, costs, flows, False)
    for link in range(len(flows)):
        costs[link] += vectors.road_slope[link] * flows[link]
        flows[link] += routed[link]
    sum_along_routes(trees, costs, vectors.image)


@kernel
def _find_image(rerouting: Rerouting, trees: Trees, vectors: Vectors, trips: Floats, flows: Floats) -> None:
    """Put the system's matrix times `trips` in `vectors.image`. `flows` is scratch."""
    _follow(rerouting, trees, vectors, trips, vectors.no_tolls, flows)
    for home, slope in enumerate(trees.demand_slope):
        if slope > 0.0:
            vectors.image[home] += trips[home] / slope


@entry
def _multiply(rerouting: Rerouting, trees: Trees, vectors: Vectors, trips: Floats, flows: Floats) -> None:
    _find_image(rerouting, trees, vectors, trips, flows)


@kernel
def _solve(
    rerouting: Rerouting, trees: Trees, vectors: Vectors, trips: Floats, flows: Floats, precision: float
) -> None:
    """Change `trips` until the residual has fallen by the factor `precision`. `flows` is scratch."""
    weight, residual, direction, image = vectors.weight, vectors.residual, vectors.direction, vectors.image
    size = 0.0
    for home in range(len(trips)):
        direction[home] = weight[home] * residual[home]
        size += direction[home] * residual[home]
    goal = precision**2 * size
    for _ in range(MOST_STEPS):
        if size <= goal:
            return
        _find_image(rerouting, trees, vectors, direction, flows)
        curvature = 0.0
        for home in range(len(trips)):
            curvature += direction[home] * image[home]
        if not curvature > 0.0:
            return
        length, last_size, size = size / curvature, size, 0.0
        for home in range(len(trips)):
            trips[home] += length * direction[home]
            residual[home] -= length * image[home]
            size += weight[home] * residual[home] ** 2
        for home in range(len(trips)):
            direction[home] = weight[home] * residual[home] + size / last_size * direction[home]


@entry
def _respond(
    rerouting: Rerouting, trees: Trees, vectors: Vectors, toll_changes: Floats, flow_changes: Floats, precision: float
) -> None:
    """Rows have the roads, and then the home links. For those, `flow_changes` starts with a guess at their trips'."""
    road_count, slope = len(vectors.road_slope), trees.demand_slope
    sum_along_routes(trees, vectors.road_slope, vectors.weight)
    for home in range(len(slope)):
        vectors.weight[home] = slope[home] / (1 + slope[home] * vectors.weight[home])
    for row in range(len(toll_changes)):
        tolls, home_costs = toll_changes[row, :road_count], toll_changes[row, road_count:]
        flows, trips = flow_changes[row, :road_count], flow_changes[row, road_count:]
        _follow(rerouting, trees, vectors, trips, tolls, flows)
        for home in range(len(slope)):
            unmet = home_costs[home] - trips[home] / slope[home] - vectors.image[home]
            vectors.residual[home] = unmet if slope[home] > 0.0 else 0.0
        _solve(rerouting, trees, vectors, trips, flows, precision)
        _follow(rerouting, trees, vectors, trips, tolls, flows)


class ElasticResponses(Responses):
    """Its links are the roads, and then the home links. `fill` gives J, and the solver sets the trees and slopes."""

    def __init__(self, road_count: int, trees: Trees) -> None:
        super().__init__(road_count)
        home_count = len(trees.destination)
        self.link_count, self.trees = road_count + home_count, trees
        self.precision = 0.0  # the factor by which a product cuts its residual
        self._vectors = Vectors(*np.zeros((4, road_count)), *np.zeros((4, home_count)))

    def set_road_slopes(self, slope: Floats) -> None:
        self._vectors.road_slope[:] = slope

    def product(self, toll_changes: Floats) -> Floats:
        rows = np.require(toll_changes, float, requirements=["C", "W"]).reshape(-1, self.link_count)
        flow_changes = np.zeros(rows.shape)
        _respond(self._rerouting, self.trees, self._vectors, rows, flow_changes, self.precision)
        flow_changes[:, len(self._vectors.road_slope) :] *= -1  # one more trip is one fewer at home
        return flow_changes.reshape(toll_changes.shape)

    def slopes(self, weights: Floats) -> Floats:
        return self.product(weights)  # it is symmetric

    def trip_changes(self, surplus: Floats, guess: Floats, is_held: Mask | None) -> Floats:
        """By home link: the change in trips that removes these surpluses. A pair that is held keeps its guess."""
        no_tolls, trees = self._vectors.no_tolls, self.trees
        if is_held is not None:
            trees = trees._replace(demand_slope=trees.demand_slope * ~is_held)
        costs, changes = np.concatenate((no_tolls, surplus))[None], np.concatenate((no_tolls, guess))[None]
        _respond(self._rerouting, trees, self._vectors, costs, changes, self.precision)
        return changes[0, len(no_tolls) :]

    def surplus_lost(self, trip_changes: Floats) -> Floats:
        """By home link: the system's matrix times these changes."""
        _multiply(self._rerouting, self.trees, self._vectors, trip_changes, np.empty(len(self._vectors.road_slope)))
        return self._vectors.image.copy()

    @property
    def _rerouting(self) -> Rerouting:
        return Rerouting(self._cycles, self._system, self._basis_size)
