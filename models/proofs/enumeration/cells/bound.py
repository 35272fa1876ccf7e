"""Lower bounds on TSTT over a polytope of tolls, from assignments at its corners.

Quoted headings are in docs/formulations.md. `tolls`, `equilibria` and `weighted` (the weighted solves) are by corner.
"""

import math
from collections.abc import Sequence

import numpy as np

from .....problem.link_times import LinkTimes
from .....problem.support.arrays import Floats
from ..assignments import Solved

LEAST_CURVATURE = 1e-300  # keeps a divisor above 0 on links whose prices do not differ
LEAST_SAG = 1e-18  # keeps a divisor above 0; raising a sag only weakens the bound


def _fall_of_v(times: LinkTimes, tolls: Floats, equilibria: Sequence[Solved]) -> Floats:
    """By two corners: f in `V <= chord - sum of λ_i λ_j f_ij`. As V is concave, f <= 0. See "V from above"."""
    flows, exposures = np.array([each.flows for each in equilibria]), np.array([each.exposure for each in equilibria])
    flow_changes, exposure_changes = flows[:, None] - flows, exposures[:, None] - exposures
    toll_changes = tolls[:, None] - tolls
    least_curvatures = times.slope(flows.min(axis=0))  # d
    return flow_changes**2 @ least_curvatures / 2 + (toll_changes * exposure_changes).sum(axis=2)


def _rise_of_w(times: LinkTimes, weight: float, flows: Floats) -> Floats:
    """By two corners: how far W is at least above the line between them. See "W from below"."""
    factor = times.curvature_ratio + weight
    prices = factor * times.delay(flows)  # G', less a constant
    most_curvatures = np.maximum(factor * times.slope(flows.max(axis=0)), LEAST_CURVATURE)  # g
    price_changes = prices[:, None] - prices
    return price_changes**2 @ (0.5 / most_curvatures)


def sags(times: LinkTimes, tolls: Floats, equilibria: Sequence[Solved], weighted: Sequence[Solved]) -> Floats:
    """By two corners: the most that `W - w V` bends below the line between them. See "The second-order bound"."""
    weight = weighted[0].weight  # all share it
    fall_of_v = _fall_of_v(times, tolls, equilibria)
    rise_of_w = _rise_of_w(times, weight, np.array([solved.flows for solved in weighted]))
    return -(rise_of_w + weight * fall_of_v)


def _water_level(slopes: Floats, curvatures: Floats) -> float:
    """The multiplier at which the shares `max(level - slope, 0) / (2 * curvature)` add up to 1."""
    level, numerator, denominator = math.inf, 1.0, 0.0
    for slope, curvature in sorted(zip(slopes.tolist(), curvatures.tolist(), strict=True)):
        if slope >= level:
            break
        numerator += slope / (2 * curvature)
        denominator += 1 / (2 * curvature)
        level = numerator / denominator
    return level


def least_on_simplex(values: Floats, sag: Floats) -> float:
    """A lower bound on `sum(m[i] * values[i]) - sum over i < j of m[i] * m[j] * sag[i, j]`, for all mixtures m.

    See "The least over a cell".
    """
    curvatures = np.maximum(sag.max(axis=1) / 2, LEAST_SAG)  # h
    slopes = values - curvatures
    level = _water_level(slopes, curvatures)
    # This is the Lagrangian dual at `level`, so it is a bound even if rounding has moved that.
    dual = level - (np.maximum(level - slopes, 0.0) ** 2 / (4 * curvatures)).sum()
    return max(float(dual), float(slopes.min()))
