"""Among the schemes that give the same flows, finds the one of least revenue and then of least sum.

See "Least tolls" in docs/formulations.md.
"""

from functools import partial

import numpy as np
from pyomo.environ import Constraint, Objective, quicksum

from ...assignment import Score
from ...assignment.evaluator import routed_score
from ...assignment.prepared import PreparedProblem, TollDomain
from ...problem import Budget, Status
from ...problem.support.arrays import Floats
from ..formulations.blocks import add_toll_rules, tolls_of
from ..formulations.bounds import toll_caps
from ..formulations.toll_set import TolledFlows, build_toll_set, score_breaking_ties
from ..formulations.units import Scaled, oversize
from ..solvers.gateway import solve_linear

MOST_FLOWS = 20_000  # a larger model would outlast the time that a proof keeps for this step
SAME_REVENUE = 1e-9  # in model units: the solver's feasibility tolerance
SLIGHT_TOLL = 1e-5  # of the largest toll: likely noise from tuning, so the flows without it are tried first
SAME_TOLL_GAP = 1e-6  # the evaluator's accuracy


def _cheapest(problem: PreparedProblem, data: Scaled, target: TolledFlows, budget: Budget) -> Floats | None:
    model = build_toll_set(data, target, toll_caps(problem, data), problem.domain)
    add_toll_rules(model, data, problem.domain)
    model.objective = Objective(expr=model.revenue)
    by_revenue = solve_linear(model, budget.seconds_left)
    if by_revenue.status != Status.OPTIMAL or by_revenue.objective is None:
        return None
    model.least_revenue = Constraint(expr=(None, model.revenue, by_revenue.objective + SAME_REVENUE))
    model.objective.expr = quicksum(model.beta.values())
    by_sum = solve_linear(model, budget.seconds_left, warm=True)
    if by_sum.status != Status.OPTIMAL:
        return None
    tolls = tolls_of(model, data)
    # HiGHS may wrongly find nothing better than its start. With the links chosen, the linear program is more reliable.
    for link, switch in model.tolled.items():
        switch.fix(int(tolls[link - 1] > 0))
    if solve_linear(model, budget.seconds_left).status == Status.OPTIMAL:
        tolls = tolls_of(model, data)
    return problem.domain.nearest(problem.domain.levels_of(tolls))


def _flows_to_try(data: Scaled, domain: TollDomain, best: Score, tolerance: float) -> list[TolledFlows]:
    targets = []
    if best.toll_gap <= tolerance and not data.has_classes:
        # Flows that are optimal only within the tolerance would give tolls that are least only within it.
        targets.append(TolledFlows.system_optimum(data))
    is_slight = (best.tolls > 0) & (best.tolls < SLIGHT_TOLL * best.tolls.max())
    if is_slight.any():
        targets.append(TolledFlows.under(data, domain.spread(np.where(is_slight, 0.0, best.tolls))))
    targets.append(TolledFlows.under(data, domain.spread(best.tolls)))
    return targets


def least_tolls(problem: PreparedProblem, best: Score, budget: Budget, highest_toll_gap: float) -> Score | None:
    """The least scheme with the flows of `best`, if it is found in time and scores at most `highest_toll_gap`."""
    if not best.tolls.any():
        return best
    if oversize(problem.instance, MOST_FLOWS):
        return None
    data = Scaled.of(problem.instance)
    for target in _flows_to_try(data, problem.domain, best, budget.tolerance):
        if budget.seconds_left <= 0:
            break
        tolls = _cheapest(problem, data, target, budget)
        if tolls is None:
            continue
        score = score_breaking_ties(partial(routed_score, problem), tolls)
        if score.toll_gap <= min(best.toll_gap + SAME_TOLL_GAP, highest_toll_gap):
            return score
    return None
