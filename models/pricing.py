"""First-best pricing: tolls on any number of links that make the system optimum an equilibrium.

See "First-best pricing" in docs/formulations.md.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from pyomo.environ import ConcreteModel, Constraint, Objective, Var, quicksum

from ..assignment import Score
from ..assignment.evaluator import real_score, score_facts
from ..assignment.prepared import PreparedInstance, prepare
from ..problem import Budget, InputError, Instance, Status
from ..problem.checking.values import of_type
from ..problem.errors import unknown
from ..problem.support.arrays import Floats
from ..problem.support.showing import brief, figure
from .formulations.blocks import LEAKED_TOLL, add_toll_budget, tolls_of, values_by_link
from .formulations.equilibria import MOST_FLOWS
from .formulations.toll_set import TolledFlows, build_toll_set, score_breaking_ties
from .formulations.units import Scaled, oversize
from .solvers.gateway import solve_linear

OBJECTIVES = ("marginal", "minsys", "minmax", "mintb")
OVERTOLLED = "an existing toll is above its link's external cost"
SAME_REVENUE = "every first-best scheme takes the same revenue from the elastic OD pairs"
WHOLE_NUMBER_SLACK = 1e-6  # a bound on a count that is this little above a whole number is rounding

# The reweighted linear programs that give `mintb` its start.
REWEIGHTING_SHARE = 0.4  # of the time limit: the rest is for the bound
REWEIGHTING_STARTS = 200  # at most, and no more than there are links, so that small networks are quick
REWEIGHTING_STEPS = 5  # from each start: the tolled links seldom change after that
WEIGHT_FLOOR = 0.02  # of the largest toll: added to each, so that an untolled link's weight is finite
WEIGHT_NOISE = 1.5  # the spread of its logarithm at a new start: wide enough to reach other links


@dataclass(frozen=True, eq=False)
class FirstBest:
    """Tolls on any number of links that make the system optimum an equilibrium.

    Attributes:
        objective: What chose among such tolls: "marginal", "minsys", "minmax" or "mintb".
        status: How the solve ended.
        score: The tolls, as the evaluator scores them.
        value: The revenue (marginal, minsys), the largest toll (minmax) or the number of links (mintb).
        lower_bound: The solver's bound on `value`, which ktoll does not check. None if it gave none.
        seconds: The time to find the tolls, without scoring them.
        message: What a reader must know, such as that the marginal-cost tolls stand in.
    """

    objective: str
    status: Status
    score: Score
    value: float
    lower_bound: float | None
    seconds: float
    message: str = ""

    def __repr__(self) -> str:
        value = figure(self.objective, self.value)
        return brief(self, str(self.status), value, *score_facts(self.score), self.message)


def _checked(instance: Instance, objective: str) -> PreparedInstance:
    if of_type("the objective", objective, str) not in OBJECTIVES:
        raise InputError(unknown("first-best objective", objective, OBJECTIVES))
    prepared = prepare(instance)
    if prepared.routed.has_classes:
        raise InputError(
            "first-best pricing takes no classes that mind or pay a toll differently, since no tolls may then "
            "give the system optimum at a known revenue. Solve with k as large as the number of links"
        )
    return prepared


def _build(data: Scaled, optimum: TolledFlows, objective: str) -> ConcreteModel:
    cap = np.inf
    if objective == "mintb":  # It needs a big M. With the largest marginal toll within it, there is always a solution.
        largest_marginal = _marginal_tolls(data.instance)[0].max() / data.toll_unit
        cap = max(data.instance.default_max_toll / data.toll_unit, optimum.tolls.max(), largest_marginal)
    model = build_toll_set(data, optimum, np.full(len(optimum.tolls), cap))
    if objective == "minmax":
        model.largest = Var(bounds=(0, None))
        model.below_largest = Constraint(model.candidates, rule=lambda _, link: model.beta[link] <= model.largest)
        model.objective = Objective(expr=model.largest)
    elif objective == "mintb":
        add_toll_budget(model, len(model.arcs))
        model.objective = Objective(expr=quicksum(model.tolled.values()))
    else:
        model.objective = Objective(expr=model.revenue)
    if objective == "marginal":
        marginal = _marginal_tolls(data.instance)[0] / data.toll_unit if data.existing.any() else optimum.tolls
        model.marginal = Constraint(model.candidates, rule=lambda _, link: model.beta[link] == marginal[link - 1])
    return model


def build_first_best(instance: Instance, objective: str) -> ConcreteModel:
    """The linear model of `marginal`, `minsys`, `minmax` or `mintb` pricing."""
    data = Scaled.of(_checked(instance, objective))
    return _build(data, TolledFlows.system_optimum(data), objective)


def _sparse_start(model: ConcreteModel, budget: Budget) -> bool:
    """Leave a scheme of few links in MINTB's variables, found by LPs that charge most for small tolls."""
    rng, count_of_tolled = np.random.default_rng(budget.seed), model.objective.expr
    fewest, best_values = math.inf, []
    tolls = np.ones(len(model.arcs))
    for switch in model.tolled.values():
        switch.fix(1)
    for step in range(REWEIGHTING_STEPS * min(REWEIGHTING_STARTS, len(model.arcs))):
        if budget.seconds > REWEIGHTING_SHARE * (budget.time_limit or math.inf):
            break
        weights = 1 / (tolls + WEIGHT_FLOOR * (tolls.max() or 1.0))
        if step % REWEIGHTING_STEPS == 0:
            weights *= rng.lognormal(0.0, WEIGHT_NOISE, len(tolls))
        model.objective.expr = quicksum(weights[link - 1] / weights.mean() * model.beta[link] for link in model.arcs)
        if solve_linear(model, budget.seconds_left).objective is None:
            break
        tolls = values_by_link(model.beta)
        tolled_count = int(np.count_nonzero(tolls > LEAKED_TOLL))
        if tolled_count < fewest:
            fewest = tolled_count
            best_values = [(variable, variable.value) for variable in (*model.beta.values(), *model.pi.values())]
    model.objective.expr = count_of_tolled
    for variable, value in best_values:
        variable.set_value(value, skip_validation=True)
    for link, switch in model.tolled.items():
        switch.unfix()
        switch.set_value(int(model.beta[link].value > LEAKED_TOLL))
    return bool(best_values)


def _marginal_tolls(instance: PreparedInstance) -> tuple[Floats, str]:
    """On top of any existing tolls, and with a remark if one of those is above its link's external cost.

    No toll can be negative. But drivers make the same choices under any multiple of the marginal costs, as long as
    the trips are fixed, and a large enough multiple covers the existing tolls.
    """
    routed, flows = instance.routed, instance.reference.so.flows
    tolls = routed.toll_per_time * routed.times.external_cost(flows) - routed.existing
    marginal_costs = routed.toll_per_time * routed.times.marginal_cost(flows)
    if not (is_over := tolls < 0).any():
        return tolls, ""
    if routed.homes or not marginal_costs[is_over].all():
        return np.maximum(tolls, 0.0), f"{OVERTOLLED}, so these tolls do not reach the system optimum"
    surplus = float((-tolls[is_over] / marginal_costs[is_over]).max())
    remark = f"{OVERTOLLED}, so drivers pay {1 + surplus:.4g} times the marginal costs"
    return np.maximum(tolls + surplus * marginal_costs, 0.0), remark


def _value(objective: str, score: Score) -> float:
    if objective == "minmax":
        return float(score.tolls.max())
    if objective == "mintb":
        return float(np.count_nonzero(score.tolls))
    return float(score.revenue)


def _bound_in_file_units(objective: str, bound: float, data: Scaled) -> float:
    if objective == "mintb":
        return math.ceil(bound - WHOLE_NUMBER_SLACK)
    return bound * data.toll_unit * (data.flow_unit if objective == "minsys" else 1)


def first_best(instance: Instance, objective: str, *, time_limit: float | None = None) -> FirstBest:
    """Solve and re-score first-best tolls. If the solver finds none, the marginal-cost tolls stand in."""
    prepared = _checked(instance, objective)
    marginal, remark = _marginal_tolls(prepared)
    budget = Budget(time_limit)

    def result(status: Status, tolls: Floats, bound: float | None = None, message: str = "") -> FirstBest:
        seconds = budget.seconds  # scoring is not the solver's time
        score = score_breaking_ties(partial(real_score, prepared), tolls[: prepared.link_count])
        value = _value(objective, score)
        lower_bound = None if bound is None else min(bound, value)
        if objective == "minsys" and prepared.drivers.are_elastic:
            message = "; ".join(filter(None, (message, SAME_REVENUE)))
        return FirstBest(objective, status, score, value, lower_bound, seconds, message)

    if objective == "marginal":
        return result(Status.CONVERGED, marginal, message=remark)
    stand_in = "; ".join(filter(None, ("; these are the marginal-cost tolls", remark)))
    if reason := oversize(prepared, MOST_FLOWS):
        return result(Status.SKIPPED, marginal, message=reason + stand_in)
    data = Scaled.of(prepared)
    model = _build(data, TolledFlows.system_optimum(data), objective)
    has_start = objective == "mintb" and _sparse_start(model, budget)
    outcome = solve_linear(model, budget.seconds_left, warm=has_start)
    bound = None if outcome.bound is None else _bound_in_file_units(objective, outcome.bound, data)
    if outcome.objective is None and not has_start:
        return result(outcome.status, marginal, bound, outcome.message + stand_in)
    return result(outcome.status, tolls_of(model, data), bound, outcome.message)
