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
from ..kernels.passes import PROGRESS, ROUNDING_RELATIVE_GAP
from ..origin_solver import DEFAULT_ITERATIONS, OriginSolver, Progress, Roads, Snapshot
from ..responses import Responses
from .homes import find_surpluses, new_homes
from .moving import move_trips
from .responses import ElasticResponses
from .steps import TripStep, newton_step, shortened
from .trees import Trees, grow_trees, new_trees

# The roads are solved only as closely as the next step needs.
FIRST_ROAD_GAP = 1e-6  # routes that a looser solve misses cost a further step
LOOSEST_ROAD_GAP = 1e-4
ROAD_SHARE = 0.3  # of the target relative gap: the rest is for the demand
FORCING = 0.01  # of the relative gap: the most error that a step's inputs may have
STEP_SHARE = 0.1  # of the target relative gap: an error that is too small to call for another step
STALLS_AT_ROUNDING = 3
STALLS_BEFORE_CAUTION = 20  # very elastic demand has many cut steps, which are healthy
EXACT_PRECISION = 1e-13  # of the responses for `Sensitivity`
QUICK_PRECISION = 1e-5  # of those for searches: its square is the curvature that a flat direction seems to have


class ElasticSolver(OriginSolver):
    """Tolls and flows are by link of `routed`, which is `roads` with home links."""

    def __init__(self, routed: Routed, roads: Roads, threads: int = 1, start: Snapshot | None = None) -> None:
        super().__init__(roads, threads, start)
        homes = routed.homes
        assert homes is not None
        self.routed, self.times = routed, routed.times
        self._excess = 0.0
        origins, at_home = self._work.origins, start.at_home if start else None
        if at_home is None:
            origins.trips[homes.od_pair], at_home = homes.first_trips, homes.max_trips - homes.first_trips
        self._homes = new_homes(homes, origins, at_home)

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
            reached = self._measure()
            stalls = 0 if reached < PROGRESS * least_gap else stalls + 1
            least_gap = min(least_gap, reached)
            is_rounding = reached < ROUNDING_RELATIVE_GAP * self._work.status[0]["toll_dominance"]
            is_at_limit = passes >= max_passes or time.perf_counter() > deadline
            if reached <= relative_gap or is_at_limit or (is_rounding and stalls >= STALLS_AT_ROUNDING):
                return Progress(reached, passes)
            forcing = min(FORCING, least_gap)
            if self._excess > 2 * super().excess():
                precision = max(forcing, min(FORCING, STEP_SHARE * relative_gap / reached))
                step = self._advance(step, precision, is_cautious=stalls >= STALLS_BEFORE_CAUTION)
            else:  # the roads' costs are too rough to steer by
                step = None
            road_gap, passes = min(LOOSEST_ROAD_GAP, forcing * least_gap), passes + 1

    def _measure(self) -> float:
        """The relative gap, with the home links as routes."""
        status = self._work.status[0]
        misplaced, counted, home_cost = find_surpluses(self._work.origins, self._homes, bool(self.is_rough))
        self._excess = float(status["excess"]) + misplaced
        on_roads = float(status["mean_cost"]) * self._work.origins.total_trips
        road_excess = float(status["relative_gap"]) * on_roads if on_roads > 0 else float(status["excess"])
        whole = on_roads + home_cost
        if whole > 0:
            return (road_excess + counted) / whole
        return math.inf if self._excess > 0 else 0.0

    def _advance(self, last: TripStep | None, precision: float, is_cautious: bool) -> TripStep:
        """Take back part of the last step if it went too far, or else make a new one. Returns the step that stands."""
        homes, responses = self._homes, self._step_responses
        if last is not None and (step := shortened(last, homes, is_cautious)) is not None:
            self._move(step.changes - last.changes)
            return step
        super().fill_quickly(responses)
        self._grow(responses.trees, (homes.trips > 0) | (homes.surplus > 0))
        responses.set_roads(self._work.links, precision)
        step = newton_step(homes, responses)
        self._move(step.changes)
        return step

    def _move(self, changes: Floats) -> None:
        graph, hierarchy, links, _, origins, _, _, scratch, _ = self._work
        move_trips(
            graph, links, hierarchy.link_cost, origins, self._step_responses.trees, self._homes, changes, scratch
        )

    @cached_property
    def _step_responses(self) -> ElasticResponses:
        return self.new_responses()

    def _grow(self, trees: Trees, can_move: Mask) -> None:
        graph, hierarchy, _, _, origins, _, _, scratch, _ = self._work
        np.multiply(self._homes.slope, can_move, out=trees.demand_slope)
        grow_trees(graph, hierarchy.link_cost, origins, trees, scratch)

    @property
    def _travels(self) -> Mask:
        """By home link: whether its pair makes any trips."""
        return self._work.origins.trips[self._homes.od_pair] > UNUSED * self._homes.max_trips

    def new_responses(self) -> ElasticResponses:
        trees = new_trees(self._work.graph, self._work.origins, self._homes.od_pair)
        return ElasticResponses(self._road_count, trees)

    def exact_responses(self) -> Responses:
        responses = super().exact_responses()
        assert isinstance(responses, ElasticResponses)
        self._grow(responses.trees, self._travels)
        responses.set_roads(self._work.links, EXACT_PRECISION)
        return responses

    def fill_quickly(self, responses: Responses) -> None:
        """They get a copy of the steps' trees, of which few need growing, and which the next solve will change."""
        assert isinstance(responses, ElasticResponses)
        super().fill_quickly(responses)
        self._grow(self._step_responses.trees, self._travels)
        for own, kept in zip(responses.trees, self._step_responses.trees, strict=True):
            own[:] = kept
        responses.set_roads(self._work.links, QUICK_PRECISION)

    def excess(self) -> float:
        return self._excess

    def link_flows(self) -> Floats:
        return np.concatenate((self._work.links.flow, self._homes.at_home))

    def origin_flows(self) -> Floats:
        at_home = np.zeros((len(self._work.origins.root), len(self._homes.at_home)))
        at_home[self._homes.origin, np.arange(len(self._homes.at_home))] = self._homes.at_home
        return np.hstack((super().origin_flows(), at_home))

    def snapshot(self) -> Snapshot:
        return super().snapshot()._replace(at_home=self._homes.at_home.copy())
