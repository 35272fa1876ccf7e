"""The equilibrium algorithm: passes that survey the origins, reroute their flows, and balance the pairs.

All of a solve can run in one call, since on a small network Python would take longer than the passes do.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...problem.support.arrays import Floats
from .classes import regroup_pairs, set_surcharges
from .compiling.jit import entry, kernel
from .costs import refresh_costs, set_costs, time_spent
from .detours import cancel_free_cycles, reroute, sum_flows
from .lanes import LANES
from .newton.balance import balance_pairs
from .newton.system import FITS, System
from .pairs import forget_idle
from .shortest.hierarchy import Hierarchy
from .shortest.paths import load_origin
from .shortest.survey import survey
from .state import Classes, Graph, Links, Origins, Pairs, Scratch, clear

FAR_RELATIVE_GAP = 1e-2  # above it, labels go stale within a pass, so each group of origins gets fresh ones
MOST_GROUPS = 32  # of blocks of origins: more would cost more in customising than fresher labels save
ROUNDING_RELATIVE_GAP = 1e-13  # below it, one that has stopped falling is rounding error
# Between surveys, the pairs' cost differences are cut by this factor at least, and by more as new pairs become rare.
REDUCTION, REDUCTION_PER_RELATIVE_GAP = 1e-2, 1e4
WORTH_REROUTING = 0.5  # of the mean trip's excess cost: less is mostly what balancing left, and will remove
# Rounds for which an idle pair is kept. Most that a cold solve finds are never wanted again, but tolls come and go.
COLD_MEMORY, WARM_MEMORY = 2, 60
RESUM_EVERY = 64  # passes, before which rounding in the link flows is far below any target
PROGRESS = 0.9  # of the least relative gap so far: a pass that does not get below this has stalled
STALLS_AT_ROUNDING = 5
STALLS_BEFORE_RESTART = 24  # healthy solves stall for a few passes; a fresh start costs about this many
NEWTON_TURN = 4  # stalled passes for which Newton steps, and then plain sweeps, are given a try
EPSILON = float(np.finfo(float).eps)

STATUS = np.dtype(
    [
        ("has_flows", bool),
        ("is_started", bool),  # whether this solve has taken in its tolls
        ("is_warm", bool),  # whether it goes on from the flows of another
        ("is_far", bool),
        ("lacks_pairs", bool),  # whether a pair has found no room
        ("passes", np.int64),
        ("all_passes", np.int64),  # of every solve
        ("stalls", np.int64),
        ("relative_gap", float),
        ("least_relative_gap", float),
        ("excess", float),  # the cost of all trips above that of shortest paths
        ("shortest", float),
        ("mean_cost", float),  # of a trip
        ("toll_dominance", float),  # the cost of all trips, over the cost that the relative gap is a share of
    ],
    align=True,
)


class Workspace(NamedTuple):
    graph: Graph
    hierarchy: Hierarchy
    links: Links
    classes: Classes
    origins: Origins
    pairs: Pairs
    system: System
    scratch: Scratch
    status: Any  # an array of one STATUS


class Goal(NamedTuple):
    """The equilibrium of the costs `t + externality * x t' + toll`, to within a relative gap."""

    tolls: Floats  # by class and link, in time
    externality: float
    relative_gap: float
    slack: float  # of the mean trip's cost: a difference between routes that is too small to matter
    most_passes: int


@kernel
def _measure(links: Links, origins: Origins, tolls: Floats, status: Any) -> None:
    """The relative gap: the cost above that of shortest paths, as a share of theirs.

    A toll that all must pay would shrink that share without moving anyone. So where drivers spend more on tolls
    than on time, it is a share of twice their time, and no less than the rounding in their costs.
    """
    shortest = excess = paid = 0.0
    for origin in range(len(origins.root)):
        shortest += origins.shortest[origin]
        excess += origins.excess[origin]
    for link, toll in enumerate(tolls):
        paid += toll * links.flow[link]
    whole = shortest
    if 2 * paid > shortest and time_spent(links) > 0:
        whole = min(shortest, 2 * time_spent(links))
    if whole > 0:
        status.toll_dominance = shortest / whole
        status.relative_gap = max(excess, EPSILON * (shortest - whole)) / whole
    else:
        status.relative_gap = math.inf if excess > 0 else 0.0
    status.shortest, status.excess, status.mean_cost = shortest, excess, whole / origins.total_trips


@kernel
def _survey_blocks(work: Workspace, first: int, last: int, slack: float) -> None:
    survey(work.graph, work.hierarchy, work.links.cost, work.classes, work.origins, work.scratch, first, last, slack)


@kernel
def _group(origins: Origins, group: int, group_count: int) -> tuple[int, int, range]:
    """Its first block, the block after its last, and its origins."""
    first, last = len(origins.labels) * group // group_count, len(origins.labels) * (group + 1) // group_count
    return first, last, range(first * LANES, min(last * LANES, len(origins.root)))


@kernel
def _load(work: Workspace) -> None:
    """Forget all flows, and put the trips on shortest paths."""
    status, group_count = work.status[0], min(len(work.origins.labels), MOST_GROUPS)
    if status.has_flows:
        clear(work.links, work.origins, work.pairs, work.scratch)
    for group in range(group_count):
        first, last, members = _group(work.origins, group, group_count)
        refresh_costs(work.links)
        _survey_blocks(work, first, last, 0.0)
        for origin in members:
            cost = work.classes.cost[work.origins.of_class[origin]]
            load_origin(work.graph, work.links, cost, work.origins, origin, work.scratch)
    refresh_costs(work.links)
    status.has_flows, status.is_warm, status.is_far = True, False, True
    status.relative_gap, status.least_relative_gap, status.stalls = math.inf, math.inf, 0


@kernel
def _reroute(work: Workspace, goal: Goal) -> None:
    graph, links, classes, origins, status = work.graph, work.links, work.classes, work.origins, work.status[0]
    slack = least_excess = goal.slack * status.mean_cost
    if status.stalls == 0:
        least_excess = WORTH_REROUTING * min(status.relative_gap, FAR_RELATIVE_GAP) * status.mean_cost
    group_count = min(len(work.origins.labels), MOST_GROUPS) if status.is_far else 1
    for group in range(group_count):
        first, last, members = _group(work.origins, group, group_count)
        if status.is_far:
            _survey_blocks(work, first, last, max(slack, least_excess))
        for origin in members:
            if not reroute(graph, links, classes, origins, origin, least_excess, work.pairs, work.scratch):
                status.lacks_pairs = True


@kernel
def _balance(work: Workspace, goal: Goal, reduction: float) -> None:
    status = work.status[0]
    # Plain sweeps always converge, so they take over at times if Newton steps are getting nowhere.
    newton = status.stalls // NEWTON_TURN % 2 == 0
    slack = goal.slack * status.mean_cost
    refresh_costs(work.links)
    balance_pairs(
        work.links, work.classes, work.origins, work.pairs, work.system, work.scratch, slack, reduction, newton
    )
    forget_idle(work.pairs, WARM_MEMORY if status.is_warm else COLD_MEMORY)


@kernel
def _start(work: Workspace, goal: Goal) -> None:
    status = work.status[0]
    set_surcharges(work.classes, goal.tolls)
    set_costs(work.links, work.classes.common, goal.externality)
    if len(goal.tolls) > 1 and not regroup_pairs(work.classes, work.origins, work.pairs):
        status.lacks_pairs = True
    status.is_started, status.passes, status.stalls = True, 0, 0
    if status.has_flows:
        status.is_warm, status.is_far, status.least_relative_gap = True, False, math.inf
        _balance(work, goal, 0.0)
    else:
        _load(work)


@kernel
def _improve(work: Workspace, goal: Goal) -> None:
    """The rest of a pass, after its survey."""
    status = work.status[0]
    if status.is_warm and status.stalls >= STALLS_BEFORE_RESTART:
        _load(work)
    _reroute(work, goal)
    if status.is_far:
        _measure(work.links, work.origins, work.classes.highest, status)
    status.passes += 1
    status.all_passes += 1
    if status.all_passes % RESUM_EVERY == 0:
        sum_flows(work.links, work.origins, work.scratch)
    if status.relative_gap < PROGRESS * status.least_relative_gap:
        status.least_relative_gap, status.stalls = status.relative_gap, 0
    else:
        status.stalls += 1
    _balance(work, goal, min(REDUCTION, REDUCTION_PER_RELATIVE_GAP * status.relative_gap))
    rounding = ROUNDING_RELATIVE_GAP * status.toll_dominance
    status.is_far = status.relative_gap > max(FAR_RELATIVE_GAP, goal.relative_gap, rounding)


@entry
def advance(work: Workspace, goal: Goal, passes: int, is_surveyed: bool) -> bool:
    """Make up to this many passes, and say whether the solve has ended. It also pauses when it needs more room.

    `is_surveyed` says that the caller has made the first survey.
    """
    status = work.status[0]
    if not status.is_started:
        _start(work, goal)
    for _ in range(passes):
        at_limit = status.passes >= goal.most_passes
        if at_limit or not status.is_far:
            if not is_surveyed:
                _survey_blocks(work, 0, len(work.origins.labels), goal.slack * status.mean_cost)
            _measure(work.links, work.origins, work.classes.highest, status)
            is_rounding = status.relative_gap < ROUNDING_RELATIVE_GAP * status.toll_dominance
            has_settled = is_rounding and status.stalls >= STALLS_AT_ROUNDING
            if status.relative_gap <= goal.relative_gap or at_limit or has_settled:
                cancel_free_cycles(work.graph, work.links, work.origins, work.scratch)
                return True
        is_surveyed = False
        _improve(work, goal)
        if status.lacks_pairs or work.system.lack[0] != FITS:
            break
    return False
