"""Removes tolls that do nothing, and lowers those that are higher than they need be."""

from contextlib import suppress

import numpy as np
from scipy.optimize import linprog

from ..assignment.levels import NEGLIGIBLE_TOLL, model_at
from ..assignment.probe import BudgetSpent, Point, Probe
from ..problem.arrays import Floats

ALLOWED_LOSS = 2e-7  # in toll gap, over all the trimming
BISECTIONS = 20
FIRST_STEP = 0.01


def _towards(probe: Probe, point: Point, goal: Floats, highest: float) -> Point:
    """Move the tolls as far towards `goal` as they can go without raising the toll gap above `highest`."""
    start, low, high = point.tolls, 0.0, 1.0
    for trial in range(BISECTIONS + 2):
        share = (1.0, FIRST_STEP)[trial] if trial < 2 else (low + high) / 2
        tried = probe.at(goal if trial == 0 else np.clip(start + share * (goal - start), 0, probe.cap), overtime=True)
        if tried.gap <= highest:
            point, low = tried, share
        else:
            high = share
        if low == 1.0 or high == FIRST_STEP:
            break
    return point


def _offsetting_goal(probe: Probe, point: Point) -> Floats:
    """The least tolls that move no flow in the local model: tolls can offset each other, and then fall together."""
    links = point.tolled[point.flows[point.tolled] > 0]  # the model cannot see what keeps a link empty
    if len(links) < 2:
        return point.tolls
    values, vectors = np.linalg.eigh(model_at(probe, point, links).hessian)
    felt, levels = vectors[:, values > 1e-9 * values.max()].T, point.tolls[links] / probe.mean_cost
    if len(felt) in (0, len(links)):
        return point.tolls
    least = linprog(np.ones(len(links)), A_eq=felt, b_eq=felt @ levels, bounds=(0, probe.cap / probe.mean_cost))
    if not least.success:
        return point.tolls
    lowered = np.minimum(least.x * probe.mean_cost, probe.cap)
    return point.changed(links, np.where(least.x > NEGLIGIBLE_TOLL, lowered, 0.0))


def trim(probe: Probe, point: Point) -> Point:
    highest = point.gap + ALLOWED_LOSS
    with suppress(BudgetSpent):
        if (goal := _offsetting_goal(probe, point)) is not point.tolls:
            point = _towards(probe, point, goal, highest)
        for link in sorted(point.tolled, key=lambda link: point.flows[link]):
            point = _towards(probe, point, point.changed(link, 0.0), highest)
    return point
