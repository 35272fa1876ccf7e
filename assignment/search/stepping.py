"""Sets the tolls on given links where only listed levels are allowed.

Rounding each toll of a continuous optimum is often poor, since tolls offset each other. So the local quadratic ranks
steps of one or two tolls, and of many at once, and equilibria judge the best of them.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...problem.support.arrays import Floats, Indices
from .quadratics import LocalQuadratic, Objective, local_quadratic
from .trials import Trial

REACH = 3  # steps either way, for one toll alone: the quadratic cannot see beyond a kink
THOROUGH_STEPS = 15  # a caller that allows this many wants a true local optimum, whatever the quadratic expects
MOST_RANKED = 200


class Changes(NamedTuple):
    """Of one toll each."""

    place: Indices  # among the links
    level: Floats  # the new one
    rise: Floats  # that the quadratic expects


def _changes(here: LocalQuadratic, choices: list[Floats], reach: int) -> Changes:
    places, levels = [], []
    for number, own in enumerate(choices):
        at = int(np.abs(own - here.levels[number]).argmin())
        others = np.delete(own[max(at - reach, 0) : at + reach + 1], min(at, reach))
        places += [number] * len(others)
        levels += others.tolist()
    place, level = np.array(places, dtype=int), np.array(levels)
    step = level - here.levels[place]
    return Changes(place, level, step * (here.gradient[place] + step * here.hessian[place, place] / 2))


def _ranked_neighbours(here: LocalQuadratic, choices: list[Floats]) -> Iterator[tuple[float, Floats]]:
    """Levels that differ in one toll or in two, with their expected rise, the most promising first."""
    singles, near = _changes(here, choices, REACH), _changes(here, choices, 1)
    first, second = np.nonzero(near.place[:, None] < near.place)
    step = near.level - here.levels[near.place]
    interaction = step[first] * step[second] * here.hessian[near.place[first], near.place[second]]
    rises = np.concatenate([singles.rise, near.rise[first] + near.rise[second] + interaction])
    for at in np.argsort(rises, kind="stable")[:MOST_RANKED]:
        levels = here.levels.copy()
        if at < len(singles.rise):
            levels[singles.place[at]] = singles.level[at]
        else:
            pair = [first[at - len(singles.rise)], second[at - len(singles.rise)]]
            levels[near.place[pair]] = near.level[pair]
        yield float(rises[at]), levels


def _least_of_quadratic(here: LocalQuadratic, choices: list[Floats], tolerance: float) -> tuple[float, Floats]:
    """A descent on the quadratic alone, which needs no equilibrium."""
    there = here
    for _ in range(REACH * len(choices)):
        rise, levels = next(_ranked_neighbours(there, choices), (0.0, there.levels))
        if rise > -tolerance:
            break
        there = LocalQuadratic(
            levels, there.value + rise, there.gradient + there.hessian @ (levels - there.levels), there.hessian
        )
    return there.value - here.value, there.levels


def step_levels(
    objective: Objective, trial: Trial, links: Indices, steps: int, tolerance: float, rival: float
) -> Trial:
    """As `tune_levels`, from the allowed scheme that is nearest to the trial's."""
    domain = objective.domain
    if not np.array_equal(domain.nearest(trial.tolls), trial.tolls):
        trial = objective.at(trial.tolls)
    choices, seen = [domain.choices(link) for link in links], {trial.tolls[links].tobytes()}
    is_thorough = steps >= THOROUGH_STEPS
    for _ in range(steps if len(links) else 0):
        here = local_quadratic(objective, trial, links)
        least_rise, least = _least_of_quadratic(here, choices, tolerance)
        if not is_thorough and here.value + 2 * least_rise > rival:
            break
        ranked = [(least_rise, least), *_ranked_neighbours(here, choices)]
        worth_trying = (
            levels for rise, levels in ranked if (is_thorough or rise < -tolerance) and levels.tobytes() not in seen
        )
        for levels in islice(worth_trying, steps // 2 + 1):
            seen.add(levels.tobytes())
            tried = objective.at(trial.tolls_with(links, levels))
            if objective.value(tried) < here.value - tolerance:
                trial = tried
                break
        else:
            break
    return trial
