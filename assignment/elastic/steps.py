"""Chooses the change in trips from one fixed-demand equilibrium to the next. Arrays are by home link.

The drivers' objective, at the best routes for given trips, is convex in those trips. Its derivative is minus the
*surplus*: what one more trip is worth, less its cost.
"""

from typing import NamedTuple

import numpy as np

from ...problem.support.arrays import Floats
from .homes import Homes
from .responses import ElasticResponses

MOST_ROUNDS = 30  # of choosing the pairs to hold at a bound: one or two do, unless demand is very elastic
MOST_HALVINGS = 30
ALLOWED_RISE = 1.5  # as in the engine's Newton steps: a quadratic would rise by 1, and would gain nothing at 2
LEAST_CUT = 0.3  # of a step that went too far: the secant cuts too much where costs rise as a high power
MOST_CUTS = 10  # a step that still goes too far was not downhill, which only an error in the roads' costs can cause


class TripStep(NamedTuple):
    changes: Floats
    descent: float  # the rate at which the objective starts to fall along it
    cuts: int = 0


class Forecast(NamedTuple):
    """By the quadratic model, after some changes."""

    changes: Floats
    surplus: Floats
    gain: float


def _within_bounds(homes: Homes, responses: ElasticResponses, last: Forecast, goal: Floats) -> Forecast | None:
    """Go towards the goal, each pair stopping at its bound, for as long as the model gains."""
    for _ in range(MOST_HALVINGS):
        changes = goal.clip(-homes.trips, homes.at_home)
        surplus = homes.surplus - responses.surplus_lost(changes)
        if (gain := float(changes @ (homes.surplus + surplus)) / 2) > last.gain:
            return Forecast(changes, surplus, gain)
        goal = (goal + last.changes) / 2
    return None


def newton_step(homes: Homes, responses: ElasticResponses) -> TripStep:
    """Minimise the model over trips from none to the most, by projected Newton steps."""
    least, most = -homes.trips, homes.at_home
    forecast = Forecast(np.zeros(len(least)), homes.surplus, gain=0.0)
    changes, is_held = forecast.changes, None
    for _ in range(MOST_ROUNDS):
        goal = responses.trip_changes(homes.surplus, changes, is_held)
        is_within = bool((least <= goal).all() and (goal <= most).all())
        if is_within and is_held is None:
            return TripStep(goal, float(goal @ homes.surplus))
        # A pair that is all but at its bound can block the way, which the demand at the forecast costs never does.
        demanded = changes + responses.trees.demand_slope * forecast.surplus
        better = _within_bounds(homes, responses, forecast, goal)
        if (better := better or _within_bounds(homes, responses, forecast, demanded)) is None:
            break
        was_held, forecast, changes = is_held, better, better.changes
        is_held = np.where(forecast.surplus < 0, changes == least, changes == most)
        if is_within and np.array_equal(is_held, was_held):
            break
    return TripStep(changes, float(changes @ homes.surplus))


def shortened(step: TripStep, homes: Homes, is_cautious: bool) -> TripStep | None:
    """The part to keep of a step that has led to these surpluses, or None if that is all of it.

    A cautious step never passes the least of the objective along it, so such steps cannot go round in a circle.
    """
    if not step.descent > 0 or step.cuts == MOST_CUTS:
        return None
    rise = 1 - float(step.changes @ homes.surplus) / step.descent
    if rise <= (1.0 if is_cautious else ALLOWED_RISE):
        return None
    share = max(1 / rise, LEAST_CUT)
    return TripStep(share * step.changes, share * step.descent, step.cuts + 1)
