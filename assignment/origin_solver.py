"""Runs the engine's kernels, and gives them the room and the threads that they need.

It checks nothing, so it is given only routed networks and arrays that the package has made or checked.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import psutil

from ..problem import InputError
from ..problem.routed import Routed
from ..problem.routes.topology import padded
from ..problem.support.arrays import Floats, Indices, Mask
from .kernels import state
from .kernels.classes import sum_class_flows
from .kernels.crossings import count_crossings
from .kernels.cycles import UNUSED, find_cycles
from .kernels.newton.system import FITS, enlarged, new_system
from .kernels.pairs import copy_pairs
from .kernels.passes import STATUS, Goal, Workspace, advance
from .kernels.responses import copy_free_pairs
from .kernels.shortest.hierarchy import Hierarchy, new_hierarchy, with_own_costs
from .kernels.shortest.survey import survey_share
from .responses import Responses
from .ties import links_on_free_cycles, links_that_may_tie

DEFAULT_ITERATIONS = 1000
SLACK_SHARE = 0.05  # of the target relative gap: a route may have many links, and each may use the slack
WORK_PER_CALL = 1_000_000  # origins times links, over the passes: a few milliseconds between looks at the clock
MOST_PASSES_PER_CALL = 20
TIGHT_PER_RELATIVE_GAP = 100.0  # a route's excess cost can be this many times the mean that the relative gap measures
TIGHT_RANGE = (1e-11, 1e-6)  # of the mean trip's cost: above rounding, and below any real difference
SMALL_MEMORY = 2**28  # bytes that any machine has, so that small engines need not ask
FEWEST_PAIRS = 128


class Roads:
    """A routed network without home links, and what all of its solvers share."""

    def __init__(self, routed: Routed, name: str) -> None:
        self.routed, self.name = routed, name

    @cached_property
    def hierarchy(self) -> Hierarchy:
        """No cost decides it."""
        return new_hierarchy(state.new_graph(self.routed.graph))

    @cached_property
    def may_tie(self) -> Mask:
        return links_that_may_tie(self.routed)

    @cached_property
    def on_free_cycles(self) -> Mask:
        return links_on_free_cycles(self.routed)


class Progress(NamedTuple):
    relative_gap: float
    passes: int


class Snapshot(NamedTuple):
    """A solver's state, in a tenth of its memory, from which others can start."""

    places: Indices  # in the flattened flows by origin and link
    origin_flows: Floats  # at those places
    may_use: Indices
    link_flows: Floats
    pairs: state.Pairs
    status: np.ndarray
    trips: Floats  # by OD pair
    at_home: Floats | None = None  # by home link


def _new_workspace(roads: Roads, start: Snapshot | None) -> Workspace:
    routes, demands = roads.routed.graph, roads.routed.class_demands
    origin_count = sum(int(np.count_nonzero(np.diff(demand.origin))) + 1 for demand in demands)
    link_count = len(routes.tail)
    needed = state.origins_bytes(origin_count, routes)
    if needed > SMALL_MEMORY and needed > psutil.virtual_memory().available:
        raise InputError(f"{roads.name} needs {needed / 1e9:.1f} GB for its origins' flows, more than is free")
    pair_room = max(FEWEST_PAIRS, 1 << link_count.bit_length(), len(start.pairs.key) if start else 0)
    work = Workspace(
        graph=state.new_graph(routes),
        hierarchy=with_own_costs(roads.hierarchy),
        links=state.new_links(roads.routed.times),
        classes=state.new_classes(roads.routed.classes.aversion, link_count),
        origins=state.new_origins(routes, demands),
        pairs=state.new_pairs(pair_room, origin_count),
        system=new_system(link_count, len(demands)),
        scratch=state.new_scratch(routes),
        status=np.zeros(1, dtype=STATUS),
    )
    if start:
        work.origins.flow.reshape(-1)[start.places] = start.origin_flows
        work.origins.may_use[:], work.links.flow[:], work.status[:] = start.may_use, start.link_flows, start.status
        work.origins.trips[:] = start.trips
        copy_pairs(start.pairs, work.pairs)
    return work


class OriginSolver:
    """Keeps each origin's link flows, and moves them to the equilibrium of the costs that it is given."""

    def __init__(self, roads: Roads, threads: int = 1, start: Snapshot | None = None) -> None:
        self.routed, self.times = roads.routed, roads.routed.times
        self._roads = roads  # the links that the kernels see
        self._road_count, self._has_existing_tolls = roads.routed.link_count, bool(roads.routed.existing.any())
        self._aversion = roads.routed.classes.aversion
        self._has_classes = roads.routed.has_classes
        self._class_flows: Floats | None = None  # of the last solve, once they are asked for
        self.holds_user_equilibrium = False
        self.is_rough = False  # whether only TSTT need be as close as the relative gap says, as in a search
        self._work = _new_workspace(roads, start)
        self._threads = min(threads, len(self._work.origins.labels))
        self._passes_per_call = min(1 + WORK_PER_CALL // self._work.origins.flow.size, MOST_PASSES_PER_CALL)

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
        """Reach this relative gap under the costs `t + externality * x t' + aversion * toll`, or stop at a limit.

        The tolls are by link, or by class and link. Existing tolls count as far as drivers are selfish, so times
        `1 - externality`. No flow moves between routes whose costs differ by less than `least_slack` of the mean
        trip's.
        """
        deadline = math.inf if time_limit is None else time.perf_counter() + time_limit
        slack = max(SLACK_SHARE * relative_gap, least_slack)
        if self._has_existing_tolls:
            tolls = tolls + (1 - externality) * self._roads.routed.existing
        # Exact types, since any other would compile the kernels again.
        perceived = self._aversion[:, None] * tolls
        goal = Goal(perceived, float(externality), float(relative_gap), float(slack), int(max_passes))
        status = self._work.status[0]
        status["is_started"] = self.holds_user_equilibrium = False
        self._class_flows, has_ended = None, False
        while not has_ended:
            if time.perf_counter() > deadline:
                goal = goal._replace(most_passes=0)
            if self._threads > 1:
                has_ended = self._pass_on_threads(goal)
            else:
                has_ended = advance(self._work, goal, self._passes_per_call, False)
            self._make_room()
        self.holds_user_equilibrium = externality == 0
        return Progress(float(status["relative_gap"]), int(status["passes"]))

    def flows(
        self, tolls: Floats, relative_gap: float, time_limit: float | None = None, externality: float = 0.0
    ) -> tuple[Floats, float]:
        """Link flows under the costs `t + externality * x t' + toll`, and their cost above that of shortest paths."""
        self.equilibrate(tolls, relative_gap, externality=externality, time_limit=time_limit)
        return self.link_flows(), self.excess()

    def tolls_that_may_tie(self, tolls: Floats) -> Floats | None:
        """The tolls on constant links that a circulation can pass, or None if there are none.

        Classes can swap places on any tolled link, and leave it by different constant ones. So all their tolls count.
        """
        on_roads, may_tie = tolls[: self._road_count], self._roads.may_tie
        if self._has_classes:
            return tolls if tolls.any() and may_tie.any() else None
        return padded(on_roads * may_tie, len(tolls)) if on_roads.dot(may_tie) else None

    def excess(self) -> float:
        return float(self._work.status[0]["excess"])

    def link_flows(self) -> Floats:
        return self._work.links.flow.copy()

    def class_flows(self) -> Floats:
        """By class and link. Equilibrium does not settle how the classes share equal routes."""
        if self._class_flows is None:
            self._class_flows = np.zeros(self._work.classes.cost.shape)
            sum_class_flows(self._work.origins, self._work.scratch, self._class_flows)
        return self._class_flows

    def exposure(self, flows: Floats) -> Floats:
        """By link: each class's flow times its aversion, summed. `flows` are the present link flows."""
        if self._has_classes:
            return self._aversion @ self.class_flows()
        return flows if self._aversion[0] == 1 else self._aversion[0] * flows

    def origin_flows(self) -> Floats:
        """The rows are each class's origins in turn."""
        origins = self._work.origins
        return origins.flow[np.diff(origins.first_trip) > 0]

    def crossings(self, links: Indices, tail: Indices, head: Indices) -> Floats:
        """By class, entry and exit: the trips on a part of the network. Its links have these ends, counted from 0."""
        origins, size = self._work.origins, int(max(tail.max(), head.max())) + 1
        trips, part = np.zeros((len(self._aversion), size, size)), state.graph_of(tail, head, size)
        scratch = np.zeros(len(links)), np.zeros(size), np.zeros(size, dtype=np.uint32)
        least = UNUSED * origins.total_trips / len(origins.root)
        count_crossings(origins, state.unsigned(links), part, least, trips, *scratch)
        return trips

    def snapshot(self) -> Snapshot:
        links, origins, pairs, status = self._work.links, self._work.origins, self._work.pairs, self._work.status
        needed = max(pairs.sizes[state.PAIRS], pairs.sizes[state.USED_LINKS] // state.LINKS_PER_PAIR)
        kept_pairs = state.new_pairs(1 << int(needed).bit_length(), len(origins.root))
        copy_pairs(pairs, kept_pairs)
        places = np.flatnonzero(origins.flow)
        flows = origins.flow.reshape(-1)[places]
        may_use, trips = origins.may_use.copy(), origins.trips.copy()
        return Snapshot(places, flows, may_use, links.flow.copy(), kept_pairs, status.copy(), trips)

    def drift(self) -> float:
        """The cost by which rounding has taken the last link flows away from carrying exactly the demand."""
        links, classes, status = self._work.links, self._work.classes, self._work.status[0]
        cost = links.cost.dot(links.flow)
        if self._has_classes:
            cost += np.vdot(classes.surcharge, self.class_flows())
        return abs(float(cost - (status["shortest"] + status["excess"])))

    def new_responses(self) -> Responses:
        return Responses(self._road_count)

    def exact_responses(self) -> Responses:
        """Over all equilibrium routes of the last solve, whichever origins happen to use them."""
        graph, _, links, classes, origins, _, _, scratch, (status,) = self._work
        least, most = TIGHT_RANGE
        tight = min(max(TIGHT_PER_RELATIVE_GAP * status["relative_gap"], least), most) * status["mean_cost"]
        # An origin may take over another's flow on a link, unless that would only send it round a free cycle.
        shared = (links.flow > UNUSED * origins.total_trips) & ~(self._roads.on_free_cycles & (links.cost == 0))
        responses = self.new_responses()
        responses.fill(
            lambda cycles: find_cycles(graph, classes, shared, float(tight), origins, cycles, scratch), links.slope
        )
        return responses

    def fill_quickly(self, responses: Responses) -> None:
        """Over the pairs that the solve balanced. They miss only routes that tie by coincidence."""
        _, _, links, _, origins, pairs, _, scratch, _ = self._work
        least = UNUSED * origins.total_trips / len(origins.root)
        aversion = self._aversion_by_owner
        responses.fill(
            lambda cycles: copy_free_pairs(origins, pairs, least, aversion, cycles, scratch.amounts), links.slope
        )

    @cached_property
    def _aversion_by_owner(self) -> Floats:
        """A pair that the classes share has no toll. Which of them a first toll there would move is only guessed."""
        return np.append(self._aversion, 1 / self._roads.routed.toll_per_time)

    def _make_room(self) -> None:
        work = self._work
        if work.status[0]["lacks_pairs"]:
            larger = state.new_pairs(4 * len(work.pairs.key), len(work.origins.root))
            copy_pairs(work.pairs, larger)
            self._work, work.status[0]["lacks_pairs"] = work._replace(pairs=larger), False
        if work.system.lack[0] != FITS:
            self._work = self._work._replace(system=enlarged(work.system))

    @cached_property
    def _helpers(self) -> tuple[ThreadPoolExecutor, list[Workspace]]:
        """Threads, and for each a workspace with scratch space of its own."""
        routes = self._roads.routed.graph
        own = [
            self._work._replace(hierarchy=with_own_costs(self._work.hierarchy), scratch=state.new_scratch(routes))
            for _ in range(self._threads - 1)
        ]
        return ThreadPoolExecutor(len(own)), own

    def _pass_on_threads(self, goal: Goal) -> bool:
        """Only a survey of all origins can be shared."""
        status = self._work.status[0]
        if not status["is_started"]:
            return advance(self._work, goal, 0, False)
        if status["is_far"]:
            return advance(self._work, goal, 1, False)

        def survey(work: Workspace, blocks: tuple[int, int]) -> None:
            slack = float(goal.slack * status["mean_cost"])
            graph, hierarchy, links, classes, origins, _, _, scratch, _ = work
            survey_share(graph, hierarchy, links.cost, classes, origins, scratch, *blocks, slack)

        pool, workspaces = self._helpers
        block_count = len(self._work.origins.labels)
        mine, *theirs = pairwise(block_count * part // self._threads for part in range(self._threads + 1))
        surveys = [pool.submit(survey, *share) for share in zip(workspaces, theirs, strict=True)]
        try:
            survey(self._work, mine)
        finally:
            for share in surveys:
                share.result()
        return advance(self._work, goal, 1, True)
