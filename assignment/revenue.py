"""The money that tolls raise. See "Ties" in docs/formulations.md."""

from typing import NamedTuple

import numpy as np

from ..problem.routes.topology import padded
from ..problem.support.arrays import Floats
from .origin_solver import OriginSolver
from .solves import TIE_DISCOUNTS, TIE_SLACK, TIGHTEST_GAP

OPEN_REVENUE = 1e-6  # of the revenue: a narrower range is the solves' own error
SECOND_PLACE = 1e-5  # of the discount that settles a tie in TSTT, which comes first


class Revenue(NamedTuple):
    """Over the equilibria of least TSTT. Its ends differ where drivers can change routes at no cost to anyone."""

    least: float
    most: float
    flows: Floats  # that raise the least, by real link


def _at_one_end(solver: OriginSolver, tolls: Floats, tying: Floats | None, sign: int) -> float:
    """Make each class mind what it pays a little more, or less, and let that fade."""
    classes = solver.routed.classes
    values_of_time = np.divide(classes.pays, classes.aversion, out=np.zeros(len(classes.pays)), where=classes.pays > 0)
    tilt = sign * (np.outer(values_of_time / values_of_time.max(), tolls) if solver.routed.has_classes else tolls)
    if tying is not None:
        tilt = SECOND_PLACE * tilt - tying
    for discount in TIE_DISCOUNTS:
        solver.equilibrate(tolls + discount * tilt, TIGHTEST_GAP, least_slack=TIE_SLACK)
    paying_flows = classes.pays @ solver.class_flows()
    return float(paying_flows @ tolls[: len(paying_flows)])


def revenue_of(solver: OriginSolver, tolls: Floats, flows: Floats) -> Revenue:
    """`flows` are the equilibrium, which the solver holds. Both arrays are by real link."""
    routed, pays = solver.routed, solver.routed.classes.pays
    routed_tolls = padded(tolls, routed.link_count)
    tying = solver.tolls_that_may_tie(routed_tolls + routed.existing)
    # With one class and no other tolls, TSTT plus revenue is the same for all equilibria.
    is_settled = tying is None or not (routed.has_classes or routed.existing.any())
    if is_settled and (pays == pays[0]).all():
        revenue = float(pays[0] * (tolls @ flows))
        return Revenue(revenue, revenue, flows)
    most, least = (_at_one_end(solver, routed_tolls, tying, sign) for sign in (-1, 1))
    if most - least <= OPEN_REVENUE * most:
        return Revenue(least, least, flows)
    return Revenue(least, most, solver.link_flows()[: len(flows)])
