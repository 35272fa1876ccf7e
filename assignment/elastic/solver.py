"""Solves a routed network that has home links, by Newton's method on the trips of its OD pairs.

The kernels see only the roads, at a fixed demand that changes between their solves. So a home link costs a few
numbers, where a road costs one for each origin.
"""

import math
import time
from functools import cached_property

import numpy as np

from ...problem.routed import Routed
from ...problem.support.arrays import Floats, Mask
from ..kernels.cycles import UNUSED
from ..kernels.lanes import LANES
from ..kernels.passes import PROGRESS, ROUNDING_RELATIVE_GAP
from ..origin_solver import DEFAULT_ITERATIONS, OriginSolver, Progress, Roads, Snapshot
from ..responses import Responses
from .moving import move_trips
from .responses import ElasticResponses
from .steps import TripBalance, TripStep, newton_step, shortened
from .trees import grow_trees, new_trees

# The roads are solved only as closely as the next step needs.
FIRST_ROAD_GAP = 1e-4
ROAD_SHARE = 0.3  # of the target relative gap: the rest is for the demand
FORCING = 0.01  # of the relative gap: the most error that a step's inputs may have
STALLS_AT_ROUNDING = 3
STALLS_BEFORE_CAUTION = 20  # very elastic demand has many cut steps, which are healthy
EXACT_PRECISION, QUICK_PRECISION = 1e-13, 1e-6  # of the responses: for `Sensitivity`, and for searches


class ElasticSolver(OriginSolver):
    """Tolls and flows are by link of `routed`, which is `roads` with home links."""

    def __init__(self, routed: Routed, roads: Roads, threads: int = 1, start: Snapshot | None = None) -> None:
        super().__init__(roads, threads, start)
        homes = routed.homes
        assert homes is not None
        self.routed, self.times, self._homes = routed, routed.times, homes
        self._excess = 0.0
        origins = self._work.origins
        if start is None or start.at_home is None:
            origins.trips[homes.od_pair] = homes.first_trips
            self._at_home = homes.max_trips - homes.first_trips
        else:
            self._at_home = start.at_home.copy()
        self._origin = np.searchsorted(origins.first_trip, homes.od_pair, side="right") - 1  # by home link
        place = self._origin // LANES, origins.destination[homes.od_pair], self._origin % LANES
        self._label = np.ravel_multi_index(place, origins.labels.shape)  # by home link: where its pair's cost is

    def equilibrate(
        self,
        tolls: Floats,
        relative_gap: float,
        *,
        externality: float = 0.0,
        max_passes: int = DEFAULT_ITERATIONS,
        time_limit: float | None = None,
        least_slack: float = 0.0,
    ) -> Progress:
        """Each change in trips counts as a pass."""
        deadline = math.inf if time_limit is None else time.perf_counter() + time_limit
        road_gap, least_gap, stalls, passes = FIRST_ROAD_GAP, math.inf, 0, 0
        step: TripStep | None = None
        while True:
            passes += super().equilibrate(
                tolls[: self._road_count],
                max(road_gap, ROAD_SHARE * relative_gap),
                externality=externality,
                max_passes=max_passes - passes,
                time_limit=deadline - time.perf_counter(),
                least_slack=least_slack,
            ).passes  # fmt: skip
            balance = self._balance()
            reached = self._measure(balance)
            stalls = 0 if reached < PROGRESS * least_gap else stalls + 1
            least_gap = min(least_gap, reached)
            is_rounding = reached < ROUNDING_RELATIVE_GAP * self._work.status[0]["toll_dominance"]
            is_at_limit = passes >= max_passes or time.perf_counter() > deadline
            if reached <= relative_gap or is_at_limit or (is_rounding and stalls >= STALLS_AT_ROUNDING):
                return Progress(reached, passes)
            forcing = min(FORCING, least_gap)
            if self._excess > 2 * super().excess():
                precision = max(forcing, FORCING * relative_gap / reached)
                step = self._advance(balance, step, precision, is_cautious=stalls >= STALLS_BEFORE_CAUTION)
            else:  # the roads' costs are too rough to steer by
                step = None
            road_gap, passes = min(road_gap, forcing * least_gap), passes + 1

    def _balance(self) -> TripBalance:
        origins, homes = self._work.origins, self._homes
        costs = origins.labels.reshape(-1)[self._label]
        return TripBalance(origins.trips[homes.od_pair], self._at_home, surplus=self._at_home / homes.slope - costs)

    def _measure(self, balance: TripBalance) -> float:
        """The relative gap, with the home links as routes."""
        status = self._work.status[0]
        trips, at_home, surplus = balance
        misplaced = float(np.where(surplus > 0, at_home, -trips) @ surplus)
        self._excess = float(status["excess"]) + misplaced
        on_roads = float(status["mean_cost"]) * self._work.origins.total_trips
        road_excess = float(status["relative_gap"]) * on_roads if on_roads > 0 else float(status["excess"])
        whole = on_roads + float(at_home @ (at_home / self._homes.slope))
        if whole > 0:
            return (road_excess + misplaced) / whole
        return math.inf if self._excess > 0 else 0.0

    def _advance(self, balance: TripBalance, last: TripStep | None, precision: float, is_cautious: bool) -> TripStep:
        """Take back part of the last step if it went too far, or else make a new one. Returns the step that stands."""
        if last is not None and (step := shortened(last, balance, is_cautious)) is not None:
            self._move(balance, step.changes - last.changes)
            return step
        responses = self._step_responses
        super().fill_quickly(responses)
        self._fill_trees(responses, (balance.trips > 0) | (balance.surplus > 0), precision)
        step = newton_step(balance, responses)
        self._move(balance, step.changes)
        return step

    def _move(self, balance: TripBalance, changes: Floats) -> None:
        """Trips and those at home add up to `max_trips`. The smaller of the two has the digits, and sets the other."""
        graph, hierarchy, links, _, origins, _, _, scratch, _ = self._work
        max_trips, od_pair = self._homes.max_trips, self._homes.od_pair
        changes = np.clip(changes, -balance.trips, balance.at_home)
        trips, at_home = balance.trips + changes, balance.at_home - changes
        most_travel = trips > at_home
        trips, at_home = np.where(most_travel, (max_trips - at_home, at_home), (trips, max_trips - trips))
        trees, left = self._step_responses.trees, np.empty(len(trips))
        moved = np.where(changes == 0, 0.0, trips - balance.trips)
        move_trips(graph, links, hierarchy.link_cost, origins, trees, od_pair, moved, left, scratch)
        self._at_home = at_home - left

    @cached_property
    def _step_responses(self) -> ElasticResponses:
        return self.new_responses()

    def _fill_trees(self, responses: Responses, can_move: Mask, precision: float) -> None:
        assert isinstance(responses, ElasticResponses)
        graph, hierarchy, links, _, origins, _, _, scratch, _ = self._work
        responses.precision = float(precision)
        responses.set_road_slopes(links.slope)
        responses.trees.demand_slope[:] = self._homes.slope * can_move
        grow_trees(graph, hierarchy.link_cost, origins, responses.trees, scratch)

    @property
    def _travels(self) -> Mask:
        """By home link: whether its pair makes any trips."""
        return self._work.origins.trips[self._homes.od_pair] > UNUSED * self._homes.max_trips

    def new_responses(self) -> ElasticResponses:
        trees = new_trees(self._work.graph, self._work.origins, self._homes.od_pair)
        return ElasticResponses(self._road_count, trees)

    def exact_responses(self) -> Responses:
        responses = super().exact_responses()
        self._fill_trees(responses, self._travels, EXACT_PRECISION)
        return responses

    def fill_quickly(self, responses: Responses) -> None:
        super().fill_quickly(responses)
        self._fill_trees(responses, self._travels, QUICK_PRECISION)

    def excess(self) -> float:
        return self._excess

    def link_flows(self) -> Floats:
        return np.concatenate((self._work.links.flow, self._at_home))

    def origin_flows(self) -> Floats:
        at_home = np.zeros((len(self._work.origins.root), len(self._at_home)))
        at_home[self._origin, np.arange(len(self._at_home))] = self._at_home
        return np.hstack((super().origin_flows(), at_home))

    def snapshot(self) -> Snapshot:
        return super().snapshot()._replace(at_home=self._at_home.copy())
