"""Kernels that find how trips and road costs settle after a change, by conjugate gradients on up to ROWS rows.

With P for the trees' routes, D for the roads' slopes and J for their response at fixed demand, a change q in trips and
b in tolls moves the roads' flows by `x = P q + J (b + D P q)`, and their costs by `c = b + D x`. Demand answers with
`q = q0 - W P' c`, where W holds its slopes. That is a definite system in q, which takes only a few steps, since it is
near `1 / W` unless demand is very elastic.

Each vector of the steps is `P'` or `W P'` times one by road. Only that one is kept, as roads are far fewer than pairs.
"""

from typing import NamedTuple

import numpy as np

from ...problem.support.arrays import Floats
from ..kernels.compiling.jit import entry, kernel
from ..kernels.lanes import ROWS, dot
from ..kernels.newton.system import System
from ..kernels.responses import respond_once
from ..kernels.state import Pairs
from .sweeps import Lanes, trips_deterred
from .trees import Trees

MOST_STEPS = 2000  # about ten times what the highest elasticity needs
ROUNDING = 1e-15  # of the first residual: less is the error in summing it along routes
STEEPEST_FALL = 0.01  # of a residual's size, that a step is trusted to make


class Rerouting(NamedTuple):
    """J and D."""

    cycles: Pairs
    system: System
    size: int
    slope: Floats


class Changes(NamedTuple):
    """By row and road."""

    routed: Floats  # P q
    flows: Floats  # x
    costs: Floats  # c


class Vectors(NamedTuple):
    """Scratch. The *size* of a vector of costs v is `v' P W P' v`."""

    # By road.
    zeros: Floats
    rerouted: Floats
    image: Floats
    # By row and road.
    residual: Floats  # the costs that the trips cause, less c
    direction: Floats  # of c
    by_residual: Floats  # the trips that those two deter
    by_direction: Floats
    # By row.
    size: Floats  # of the last residual
    direction_size: Floats
    goal: Floats  # for the residual's size, or infinite once that is met


def new_vectors(road_count: int) -> Vectors:
    return Vectors(*np.zeros((3, road_count)), *np.zeros((4, ROWS, road_count)), *np.zeros((3, ROWS)))


@kernel
def _reroute(rerouting: Rerouting, vectors: Vectors, routed: Floats, tolls: Floats, costs: Floats) -> None:
    """Fill `costs` with c for this P q and b, and `vectors.rerouted` with the rest of x."""
    for link in range(len(costs)):
        costs[link] = tolls[link] + rerouting.slope[link] * routed[link]
    respond_once(rerouting.cycles, rerouting.system, rerouting.size, costs, vectors.rerouted, False)
    for link in range(len(costs)):
        costs[link] += rerouting.slope[link] * vectors.rerouted[link]


@entry
def costs_of_trips(rerouting: Rerouting, vectors: Vectors, routed: Floats, costs: Floats) -> None:
    _reroute(rerouting, vectors, routed, vectors.zeros, costs)


@kernel
def _start(rerouting: Rerouting, trees: Trees, lanes: Lanes, vectors: Vectors, tolls: Floats, changes: Changes) -> None:
    """From the costs at fixed demand, and the trips that those call for."""
    count = len(tolls)
    for row in range(count):
        _reroute(rerouting, vectors, vectors.zeros, tolls[row], changes.costs[row])
    vectors.by_residual[:count], lanes.size[:] = 0.0, 0.0
    if tolls.any():
        trips_deterred(trees, lanes, changes.costs, vectors.by_residual[:count])
    for row in range(count):
        routed = changes.routed[row]
        vectors.size[row] = max(vectors.size[row] - 2 * dot(routed, changes.costs[row]) + lanes.size[row], 0.0)
        for link in range(len(routed)):
            routed[link] -= vectors.by_residual[row, link]
        _reroute(rerouting, vectors, routed, vectors.zeros, vectors.residual[row])
    vectors.direction[:count], vectors.by_direction[:count], vectors.direction_size[:] = 0.0, 0.0, 0.0


@kernel
def _step(rerouting: Rerouting, vectors: Vectors, changes: Changes, row: int, size: float) -> None:
    """From a residual of this size."""
    residual, direction, by_direction = vectors.residual[row], vectors.direction[row], vectors.by_direction[row]
    kept = size / vectors.size[row] if vectors.direction_size[row] > 0.0 else 0.0
    for link in range(len(residual)):
        direction[link] = residual[link] + kept * direction[link]
        by_direction[link] = vectors.by_residual[row, link] + kept * by_direction[link]
    vectors.size[row], vectors.direction_size[row] = size, size + kept**2 * vectors.direction_size[row]
    _reroute(rerouting, vectors, by_direction, vectors.zeros, vectors.image)
    length = size / (vectors.direction_size[row] + max(dot(by_direction, vectors.image), 0.0))
    for link in range(len(residual)):
        changes.costs[row, link] += length * direction[link]
        changes.routed[row, link] -= length * by_direction[link]
        residual[link] -= length * (direction[link] + vectors.image[link])


@kernel
def _advance(rerouting: Rerouting, vectors: Vectors, changes: Changes, row: int, size: float) -> bool:
    """Step if the row needs it, and say whether it is solved. Its next size would cost a sweep, so that is forecast."""
    if size > 0.0 and vectors.goal[row] < np.inf:
        fall = min(max(size / vectors.size[row], STEEPEST_FALL), 1.0)
        _step(rerouting, vectors, changes, row, size)
        if fall * size > vectors.goal[row]:
            return False
    vectors.goal[row] = np.inf
    return True


@entry
def settle(
    rerouting: Rerouting,
    trees: Trees,
    lanes: Lanes,
    vectors: Vectors,
    tolls: Floats,
    changes: Changes,
    precision: float,
) -> None:
    """Fill `changes`, cutting the residual of q = 0 by the factor `precision`.

    The caller has put `P q0` in `changes.routed`, and `q0' W^-1 q0` in `vectors.size`.
    """
    count = len(tolls)
    _start(rerouting, trees, lanes, vectors, tolls, changes)
    for step in range(MOST_STEPS):
        trips_deterred(trees, lanes, vectors.residual[:count], vectors.by_residual[:count])
        is_solved = True
        for row in range(count):
            if step == 0:
                vectors.goal[row] = max(precision**2 * vectors.size[row], ROUNDING**2 * lanes.size[row])
            is_solved &= _advance(rerouting, vectors, changes, row, lanes.size[row])
        if is_solved:
            break
    for row in range(count):
        _reroute(rerouting, vectors, changes.routed[row], tolls[row], vectors.image)
        for link in range(len(vectors.image)):
            changes.flows[row, link] = changes.routed[row, link] + vectors.rerouted[link]
