"""`mpec`: the KKT model with its complementarity relaxed, solved locally by Ipopt. It never claims a proof."""

from dataclasses import replace

import numpy as np
from pyomo.environ import ConcreteModel, Constraint, Param, Var, quicksum

from ..assignment import evaluate
from ..problem import Budget, Solution, Status, TollProblem
from ..problem.arrays import Floats
from .blocks import (
    add_link_times,
    add_origin_flows,
    add_potentials,
    add_tolls,
    minimize_total_travel_time,
    new_model,
    start_from_flows,
    values_by_link,
)
from .bounds import toll_caps
from .ipopt import choose_source
from .solvers import solve_nonlinear
from .toll_set import Pattern
from .units import Scaled, oversize

MOST_FLOWS = 20_000
# In model units. The links are chosen while the relaxation is loose, and their levels set as it closes.
CHOOSING_SLACKS = (1e-3, 1e-4, 1e-5)
SETTLING_SLACKS = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
IPOPT_OPTIONS = {"tol": 1e-8, "max_iter": 500, "mu_strategy": "adaptive", "bound_push": 1e-6, "bound_frac": 1e-6}


def too_large(problem: TollProblem) -> str | None:
    return oversize(problem.instance, MOST_FLOWS)


def add_relaxed_wardrop_conditions(model: ConcreteModel, data: Scaled) -> None:
    """Scholtes' relaxation: each flow times its reduced cost is at most `slack`."""
    add_potentials(model, data)
    model.slack = Param(initialize=1.0, mutable=True)
    model.detour = Var(model.origin_links, bounds=(0, None))
    model.no_shortcut = Constraint(model.origin_links, rule=lambda _, *at: model.detour[at] == model.reduced_cost[at])
    model.tight_if_used = Constraint(model.origin_links, rule=lambda _, *at: model.v[at] * model.detour[at] <= model.slack)


def add_relaxed_toll_budget(model: ConcreteModel, k: int) -> None:
    """The choice of links as one more complementarity: a toll times `1 - chosen` is at most `slack`."""
    model.chosen = Var(model.candidates, bounds=(0, 1), initialize=min(k / len(model.candidates), 1.0))
    model.toll_switch = Constraint(
        model.candidates, rule=lambda _, link: model.beta[link] * (1 - model.chosen[link]) <= 100 * model.slack
    )
    model.toll_budget = Constraint(expr=quicksum(model.chosen.values()) <= k)


def _build(data: Scaled, caps: Floats, start: Pattern) -> ConcreteModel:
    model = new_model(data, "mpec")
    add_origin_flows(model, data)
    add_tolls(model, data, caps)
    add_link_times(model, data)
    add_relaxed_wardrop_conditions(model, data)
    minimize_total_travel_time(model, data)
    start_from_flows(model, start.origin_flows, margin=1e-4)
    potentials = data.distances(data.times.time(start.flows) + start.tolls)
    for link in model.candidates:
        model.beta[link].set_value(float(min(start.tolls[link - 1], caps[link - 1])))
    for at, potential in model.pi.items():
        potential.set_value(float(potentials[at]))
    for at, detour in model.detour.items():
        detour.set_value(max(model.reduced_cost[at](), 0.0))
    return model


def _largest(model: ConcreteModel, data: Scaled, k: int) -> Floats:
    tolls = values_by_link(model.beta).clip(0)
    tolls[np.argsort(-tolls, kind="stable")[k:]] = 0.0
    return tolls * data.time_unit


def mpec(problem: TollProblem, budget: Budget, *, ipopt: str = "auto") -> Solution:
    """Choose the links, starting from first-best tolls, and then set their levels. An iteration is one Ipopt run."""
    if reason := too_large(problem):
        return Solution(None, Status.SKIPPED, message=reason)
    ipopt, data = choose_source(ipopt), Scaled.of(problem.instance)
    caps = toll_caps(problem, data)
    budget.record(np.zeros_like(caps), evaluate(problem.instance, None).tstt)
    failures = []

    def close_in(model: ConcreteModel, slacks: tuple[float, ...]) -> Floats:
        for slack in slacks:
            if budget.exhausted:
                break
            model.slack = slack
            outcome = solve_nonlinear(model, budget.seconds_left, ipopt, **IPOPT_OPTIONS)
            budget.iterations += 1
            if outcome.status == Status.ERROR:
                failures.append(outcome.message)
            else:
                score = evaluate(problem.instance, np.minimum(_largest(model, data, problem.k), problem.max_toll or np.inf))
                budget.record(score.tolls, score.tstt)
        return _largest(model, data, problem.k)

    model = _build(data, caps, Pattern.system_optimum(data))
    if len(model.candidates):
        add_relaxed_toll_budget(model, problem.k)
        tolls = close_in(model, CHOOSING_SLACKS)
        if not budget.exhausted:
            close_in(_build(data, np.where(tolls > 0, caps, 0.0), Pattern.under(data, tolls)), SETTLING_SLACKS)
    best, message = budget.best(), f"Ipopt ({ipopt})"
    if failures:
        message += f" failed in {len(failures)} of {budget.iterations} runs, last with {failures[-1]}"
    status = Status.ERROR if failures and len(failures) == budget.iterations else best.status
    return replace(best, status=status, message=message)
