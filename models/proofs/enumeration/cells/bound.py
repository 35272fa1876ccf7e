"""Lower bounds on TSTT over a polytope of tolls, from assignments at its corners.

Quoted headings are in docs/formulations.md. `tolls`, `equilibria` and `weighted` (the weighted solves) are by corner.
"""

import math
from collections.abc import Sequence

import numpy as np

from .....assignment.kernels.compiling.jit import entry
from .....problem.link_times import LinkTimes
from .....problem.support.arrays import Floats
from ..assignments import Solved

TINY, TINY_POWER = 1e-200, 1e-9  # keep divisors above 0
EIGENVALUE_ROUNDING = 1e-12  # of the largest sag; raising a sag only weakens the bound
THIRDS_AT_ONCE = 64  # corners: a cell of seven tolls has hundreds, whose triples would fill the memory
MOST_STEPS = 200


def _below_slopes(times: LinkTimes, flows: Floats) -> Floats:
    """By corner and link: a line that is below t' all over the corners' flows. See "V from above"."""
    low, high, power = flows.min(axis=0), flows.max(axis=0), times.power
    # A tangent any further up would be below 0 at the lowest flow.
    touching = np.minimum((low + high) / 2, low * (power - 1) / np.maximum(power - 2, TINY_POWER))
    tangent = times.slope(touching) * (1 + (power - 1) * (flows - touching) / np.maximum(touching, TINY))
    chord = times.slope(low) + (times.slope(high) - times.slope(low)) * ((flows - low) / np.maximum(high - low, TINY))
    return np.where(power > 2, tangent, chord)


def _below_conjugate_curvatures(times: LinkTimes, factor: Floats, delays: Floats) -> Floats:
    """By corner and link: a tangent of the curvature of G*, as a function of the price. See "W from below"."""
    middle = (delays.min(axis=0) + delays.max(axis=0)) / 2
    is_priced = middle > TINY
    middle = np.where(is_priced, middle, 1.0)
    flows = times.capacity * (middle / np.where(is_priced, times.scale, 1.0)) ** (1 / times.power)
    at_middle = is_priced * flows / (factor * times.power * middle)
    return at_middle * (1 - (1 - 1 / times.power) * (delays - middle) / middle)


def _least_bends(values: Floats, lines: Floats, thirds: slice = slice(None)) -> Floats:
    """By three corners i, j and m: the sum by link of `(values_i - values_j)^2 (lines_i + lines_j + lines_m) / 6`."""
    squares = (values[:, None] - values) ** 2
    at_first = (squares @ lines[:, :, None])[:, :, 0]
    return (squares @ lines[thirds].T + (at_first + at_first.T)[:, :, None]) / 6


def sags(times: LinkTimes, tolls: Floats, equilibria: Sequence[Solved], weighted: Sequence[Solved]) -> Floats:
    """By two corners: the most that `W - w V` bends below the line between them. See "The second-order bound"."""
    weight = weighted[0].weight  # all share it
    flows, exposures = np.array([each.flows for each in equilibria]), np.array([each.exposure for each in equilibria])
    factor, delays = times.curvature_ratio + weight, np.array([each.delays for each in weighted])
    slopes = _below_slopes(times, np.maximum(flows, 0.0))
    curvatures = _below_conjugate_curvatures(times, factor, delays)
    least_bend = np.full((len(flows), len(flows)), np.inf)
    for first in range(0, len(flows), THIRDS_AT_ONCE):
        thirds = slice(first, first + THIRDS_AT_ONCE)
        bends = weight * _least_bends(flows, slopes, thirds) + _least_bends(factor * delays, curvatures, thirds)
        least_bend = np.minimum(least_bend, bends.min(axis=2))
    tolls_times_exposures = ((tolls[:, None] - tolls) * (exposures[:, None] - exposures)).sum(axis=2)
    return -(weight * tolls_times_exposures + least_bend)


def least_on_simplex(values: Floats, sag: Floats, wanted: float = math.inf) -> float:
    """A lower bound on `sum(m[i] * values[i]) - sum over i < j of m[i] * m[j] * sag[i, j]`, for all mixtures m.

    It stops as soon as it knows on which side of `wanted` the bound is. See "The least over a cell".
    """
    if not np.isfinite(sag).all():
        return -math.inf
    count, sag = len(values), np.maximum(sag, 0.0)  # a sag below 0 would count as concavity, which no cut removes
    centred = sag - sag.mean(axis=0) - sag.mean(axis=1)[:, None] + sag.mean()
    concavity = max(float(np.linalg.eigvalsh(centred)[-1]), 0.0) + EIGENVALUE_ROUNDING * float(np.abs(sag).max())
    raised = sag + concavity * (1 - np.eye(count))
    return _least_of_convex(values, raised, np.zeros(count), np.zeros(count), float(wanted))


@entry
def _least_of_convex(values: Floats, sag: Floats, shares: Floats, slopes: Floats, wanted: float) -> float:
    """Moves share from one corner to another. By convexity, the tangent plane at any mixture gives a bound."""
    shares[0], bound = 1.0, -math.inf
    for _ in range(MOST_STEPS):
        value = mean_slope = 0.0
        giver, taker = -1, 0
        for corner in range(len(values)):
            slopes[corner] = values[corner]
            for other in range(len(values)):
                slopes[corner] -= sag[corner, other] * shares[other]
            value += shares[corner] * (values[corner] + slopes[corner]) / 2
            mean_slope += shares[corner] * slopes[corner]
            if slopes[corner] < slopes[taker]:
                taker = corner
            if shares[corner] > 0.0 and (giver < 0 or slopes[corner] > slopes[giver]):
                giver = corner
        bound = max(bound, value - mean_slope + slopes[taker])
        if bound >= wanted or value < wanted < math.inf or giver == taker:
            break
        amount = min(shares[giver], (slopes[giver] - slopes[taker]) / max(2 * sag[giver, taker], TINY))
        shares[giver] -= amount
        shares[taker] += amount
    return bound
