"""The money that tolls raise. See "Ties" in docs/formulations.md."""

from typing import NamedTuple

import numpy as np

from ..problem.routes.topology import padded
from ..problem.support.arrays import Floats
from .origin_solver import OriginSolver
from .solves import TIE_DISCOUNTS, TIE_SLACK, TIGHTEST_GAP

SECOND_PLACE = 1e-2  # of the discount that settles a tie in TSTT, which comes first


class RevenueRange(NamedTuple):
    """Over the equilibria. Its ends differ if classes that pay different amounts can swap routes at no cost."""

    least: float
    most: float


def _at_one_end(solver: OriginSolver, tolls: Floats, sign: int) -> float:
    """Make each class mind what it pays a little more, or less, and let that fade."""
    classes, tying = solver.routed.classes, solver.tolls_that_may_tie(tolls + solver.routed.existing)
    values_of_time = np.divide(classes.pays, classes.aversion, out=np.zeros(len(classes.pays)), where=classes.pays > 0)
    tilt = sign * np.outer(values_of_time / values_of_time.max(), tolls)
    if tying is not None:
        tilt = SECOND_PLACE * tilt - tying
    for discount in TIE_DISCOUNTS:
        solver.equilibrate(tolls + discount * tilt, TIGHTEST_GAP, least_slack=TIE_SLACK)
    return float(classes.pays @ solver.class_flows() @ tolls)


def revenue_range(solver: OriginSolver, tolls: Floats, flows: Floats) -> RevenueRange:
    """`flows` are the equilibrium, which the solver holds. Both arrays are by real link."""
    pays = solver.routed.classes.pays
    if (pays == pays[0]).all():
        revenue = float(pays[0] * (tolls @ flows))
        return RevenueRange(revenue, revenue)
    tolls = padded(tolls, solver.routed.link_count)
    return RevenueRange(*sorted(_at_one_end(solver, tolls, sign) for sign in (1, -1)))
