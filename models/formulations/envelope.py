"""Linear blocks that enclose the link times and underestimate TSTT, so that the KKT model becomes a true relaxation.

See "The linear relaxation" in docs/formulations.md.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.environ import Binary, ConcreteModel, ConstraintList, Objective, Var, quicksum

from ...problem.link_times import LinkTimes
from ...problem.support.arrays import Floats
from .blocks import add_measures, exposure_of, time_spent, trip_costs
from .bounds import Bounds

EVEN_TANGENTS = 5  # beside those at the breaks: tangents need no binaries, so even one segment gets several
CLOSEST_POINTS = 1e-6  # in model flow units: nearer points add nothing but rounding trouble


def _spaced(points: Floats, high: float) -> Floats:
    """The points in order from 0 to `high`, without those that nearly repeat another."""
    kept = [0.0]
    for point in sorted(points):
        if kept[-1] + CLOSEST_POINTS < point < high - CLOSEST_POINTS:
            kept.append(point)
    return np.array([*kept, high])


def _breaks(high: float, segments: int) -> Floats:
    return _spaced(np.linspace(0, high, segments + 1), high)


def _tangent_points(high: float, segments: int) -> Floats:
    return _spaced(np.append(_breaks(high, segments), np.linspace(0, high, EVEN_TANGENTS)), high)


def _add_time_tangents(model: ConcreteModel, link: int, curve: LinkTimes, points: Floats) -> None:
    tangents = np.column_stack([points, curve.time(points), curve.slope(points)])
    for point, height, slope in tangents.tolist():
        model.time_above.add(model.time[link] >= height + slope * (model.x[link] - point))


def _add_time_chords(model: ConcreteModel, link: int, curve: LinkTimes, breaks: Floats) -> None:
    """The flow fills the segments in order: `fill` is each one's share, and `full` lets the next one start."""

    def filled(at_breaks: list[float]) -> Any:
        rises = [end - start for start, end in pairwise(at_breaks)]
        return at_breaks[0] + quicksum(rise * model.fill[link, segment] for segment, rise in enumerate(rises))

    model.time_below.add(model.x[link] == filled(breaks.tolist()))
    model.time_below.add(model.time[link] <= filled(curve.time(breaks).tolist()))
    for segment in range(len(breaks) - 2):
        model.fill_order.add(model.fill[link, segment + 1] <= model.full[link, segment])
        model.fill_order.add(model.full[link, segment] <= model.fill[link, segment])


def add_time_envelope(model: ConcreteModel, bounds: Bounds, segments: int) -> None:
    """`time` lies above the tangents of t(x), and below the chord of the segment that holds x."""
    times = bounds.data.times
    model.time = Var(model.arcs, bounds=lambda _, link: (bounds.time_low[link - 1], bounds.time_high[link - 1]))
    model.time_above, model.time_below, model.fill_order = ConstraintList(), ConstraintList(), ConstraintList()
    curved_links = (np.flatnonzero(times.curved) + 1).tolist()
    breaks = {link: _breaks(bounds.flow_high[link - 1], segments) for link in curved_links}
    all_segments = [(link, segment) for link in curved_links for segment in range(len(breaks[link]) - 1)]
    all_but_last = [(link, segment) for link in curved_links for segment in range(len(breaks[link]) - 2)]
    model.fill = Var(all_segments, bounds=(0, 1))
    model.full = Var(all_but_last, domain=Binary)
    for link in model.arcs:
        curve = times.of_link(link - 1)
        if curve.curved:
            _add_time_tangents(model, link, curve, _tangent_points(bounds.flow_high[link - 1], segments))
            _add_time_chords(model, link, curve, breaks[link])
        else:
            slope = float(curve.scale / curve.capacity)
            model.time_above.add(model.time[link] == float(curve.base) + slope * model.x[link])


def minimize_travel_time_from_below(model: ConcreteModel, bounds: Bounds, segments: int) -> None:
    """`link_total` lies above the tangents of the convex x t(x)."""
    model.link_total = Var(model.arcs, bounds=(0, None))
    model.total_above = ConstraintList()
    for link in model.arcs:
        curve = bounds.data.times.of_link(link - 1)
        points = _tangent_points(bounds.flow_high[link - 1], segments)
        if not curve.congestible:  # its total is a line, so one tangent is exact
            points = points[:1]
        planes = np.column_stack([points, curve.totals(points), curve.marginal_cost(points)])
        for point, height, slope in planes.tolist():
            model.total_above.add(model.link_total[link] >= height + slope * (model.x[link] - point))
    model.objective = Objective(expr=quicksum(model.link_total.values()))
    add_measures(model, bounds.data, model.link_total)


def add_duality_cut(model: ConcreteModel, bounds: Bounds) -> None:
    """At equilibrium, travel time plus tolls in time (at least McCormick's planes) equals the trips' least costs."""
    model.paid = Var(model.candidates, bounds=(0, None))
    model.duality = ConstraintList()
    for link in model.candidates:
        high, cap = float(bounds.exposure_high[link - 1]), float(bounds.toll_high[link - 1])
        model.duality.add(model.paid[link] >= high * model.beta[link] + cap * (exposure_of(model)[link] - high))
    perceived_cost = time_spent(model, bounds.data, model.link_total) + quicksum(model.paid.values())
    model.duality.add(perceived_cost <= trip_costs(model, bounds.data))
