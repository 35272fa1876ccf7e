"""Splits a box in two, so that its relaxation's solution is in neither half's relaxation, or is nearer the truth.

See "Branching" in docs/formulations.md. Any split is valid, so the constants here affect only the speed.
"""

import numpy as np

from ....problem.support.arrays import Floats
from ...formulations.blocks import LEAKED_TOLL
from .box_relaxation import Box, BoxRelaxation
from .planes import NARROWEST

# Errors are compared as costs, against flow times reduced cost. Splits of ranges come last, as they settle least.
TOLL_WEIGHT, TIME_WEIGHT, REVENUE_WEIGHT = 5.0, 0.33, 0.033
SMALL_FLOW = 0.05  # in model units: added so that a toll that keeps a link empty still counts
OFF_A_LEVEL = 1e-7  # in model units: above the solver's tolerance
NEGLIGIBLE_ERROR = 1e-15  # in model units: rounding, which no split would mend
# Most of a toll's range is too high, so it is cut just above the relaxation's toll.
TOLL_HEADROOM = 1.3  # times that toll's height in its range
LEAST_TOLL_CUT = 0.02  # of the range: added so that the lower half is never a sliver


def _toll_or_not(relaxation: BoxRelaxation, box: Box, link: int) -> list[Box]:
    free, tolled = box.copy(), box.copy()
    free.high[relaxation.beta[link]] = 0.0
    tolled.tolled[link] = True
    return [free, tolled]


def _used_or_not(relaxation: BoxRelaxation, box: Box, at: int) -> list[Box]:
    unused, tight = box.copy(), box.copy()
    unused.high[relaxation.v[at]] = 0.0
    tight.high[relaxation.r[at]] = 0.0
    return [unused, tight]


def _cut(box: Box, column: int, level: float) -> list[Box]:
    below, above = box.copy(), box.copy()
    below.high[column] = level
    above.low[column] = level
    return [below, above]


def _halfway_to_middle(box: Box, column: int, value: float) -> float:
    """A cut at the value would remove its error, and one at the middle would shrink the range most surely."""
    return value / 2 + (box.low[column] + box.high[column]) / 4


def _cut_flow(box: Box, column: int, flow: float) -> list[Box]:
    return _cut(box, column, _halfway_to_middle(box, column, flow))


def _cut_toll(box: Box, column: int, toll: float) -> list[Box]:
    low, high = box.low[column], box.high[column]
    just_above = low + TOLL_HEADROOM * (toll - low) + LEAST_TOLL_CUT * (high - low)
    return _cut(box, column, min(_halfway_to_middle(box, column, toll), just_above))


def _undecided_revenues(relaxation: BoxRelaxation, box: Box, point: Floats) -> Floats:
    """By link: roughly what the point collects there without having been given one of the k tolls."""
    exposures, tolls = point[relaxation.exposure], point[relaxation.beta]
    is_undecided = (tolls > LEAKED_TOLL) & ~box.tolled & relaxation.domain.is_lead
    revenues = relaxation.domain.site_sums(tolls * (exposures - box.low[relaxation.exposure] + SMALL_FLOW))
    return np.where(is_undecided, revenues, 0.0)


def _time_errors(relaxation: BoxRelaxation, point: Floats) -> Floats:
    """By link: the cost by which the point's time and its share of TSTT miss their curves."""
    flows = point[relaxation.x]
    true_times = relaxation.times.time(flows)
    misstated_time = flows * np.abs(point[relaxation.time] - true_times)
    understated_total = np.maximum(relaxation.times.totals(flows) - point[relaxation.link_total], 0)
    return misstated_time + understated_total


def _furthest_from_a_level(relaxation: BoxRelaxation, box: Box, tolls: Floats) -> int | None:
    """The lead whose toll most needs a split to reach a listed level, if any does."""
    domain, unit = relaxation.domain, relaxation.toll_unit
    if domain.steps is None:
        return None
    tolls = domain.levels_of(np.clip(tolls, box.low[relaxation.beta], box.high[relaxation.beta]))
    distances = np.abs(tolls - domain.nearest(tolls * unit) / unit)
    return int(distances.argmax()) if distances.max() > OFF_A_LEVEL * max(tolls.max(), 1.0) else None


def branch(relaxation: BoxRelaxation, box: Box, point: Floats, revenue_weight: float = REVENUE_WEIGHT) -> list[Box]:
    """Two boxes that hold all of the box's equilibria, or none if the point has no error that a split could mend."""
    flows, tolls = point[relaxation.x], point[relaxation.beta]
    is_wide = box.high - box.low > NARROWEST

    undecided_revenues = _undecided_revenues(relaxation, box, point)
    places_left = relaxation.k - box.tolled.sum()
    largest_first = np.sort(undecided_revenues)[::-1]
    budget_error = TOLL_WEIGHT * largest_first[places_left:].sum()
    complementarity_errors = point[relaxation.v] * point[relaxation.r]
    time_errors = TIME_WEIGHT * _time_errors(relaxation, point) * is_wide[relaxation.x]
    unpaid = relaxation.domain.site_sums(tolls * point[relaxation.exposure] - point[relaxation.paid])
    revenue_errors = revenue_weight * unpaid * is_wide[relaxation.beta]
    if budget_error < NEGLIGIBLE_ERROR and (link := _furthest_from_a_level(relaxation, box, tolls)) is not None:
        return (
            _cut(box, relaxation.beta[link], tolls[link]) if box.tolled[link] else _toll_or_not(relaxation, box, link)
        )

    worst = max(budget_error, complementarity_errors.max(), time_errors.max(), revenue_errors.max())
    if worst < NEGLIGIBLE_ERROR:
        return []
    if worst == budget_error:
        return _toll_or_not(relaxation, box, int(undecided_revenues.argmax()))
    if worst == complementarity_errors.max():
        return _used_or_not(relaxation, box, int(complementarity_errors.argmax()))
    if worst == time_errors.max():
        link = int(time_errors.argmax())
        return _cut_flow(box, relaxation.x[link], flows[link])
    link = int(revenue_errors.argmax())
    if not box.tolled[link]:
        return _toll_or_not(relaxation, box, link)
    return _cut_toll(box, relaxation.beta[link], tolls[link])
