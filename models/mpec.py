"""`mpec`: the KKT model with its complementarity relaxed, solved locally by Ipopt. It never claims a proof."""

from dataclasses import replace

import numpy as np
from pyomo.environ import ConcreteModel, Constraint, Param, quicksum

from ..assignment import evaluate
from ..assignment.evaluator import extremes, toll_cap
from ..problem.network import link_times
from ..problem import Budget, Solution, Status, TollProblem
from ..problem.arrays import Floats, Mask
from .blocks import (
    add_link_times,
    add_origin_flows,
    add_potentials,
    add_tolls,
    minimize_total_travel_time,
    new_model,
    start_from_flows,
    trip_costs,
    tolls_of,
)
from .bounds import toll_caps
from .ipopt import choose_source
from .solvers import solve_nonlinear
from .toll_set import Pattern
from .units import Scaled, oversize

MOST_FLOWS = 20_000
CHOOSING_SLACK = 1e-2  # of the difference between UE and SO, as are the next
SETTLING_SLACKS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
TOLL_CHARGE = 0.02  # in toll gap, for each tolled link: makes Ipopt prefer few large tolls among equal schemes
DROPPED_SHARE = 0.3  # of the links beyond k, in each round
IPOPT_OPTIONS = {"tol": 1e-8, "max_iter": 300, "mu_init": 1e-4, "bound_push": 1e-6, "bound_frac": 1e-6}


def too_large(problem: TollProblem) -> str | None:
    return oversize(problem.instance, MOST_FLOWS)


def add_relaxed_wardrop_conditions(model: ConcreteModel, data: Scaled) -> None:
    """Flows times reduced costs, summed, are at most `slack`.

    By flow conservation that sum is the perceived cost less the trips' least costs, a form with one product a link.
    """
    add_potentials(model, data)
    model.slack = Param(initialize=1.0, mutable=True)
    model.no_shortcut = Constraint(model.origin_links, rule=lambda _, *at: model.reduced_cost[at] >= 0)
    paid = quicksum(model.beta[link] * model.x[link] for link in model.candidates)
    excess = model.objective.expr + paid - trip_costs(model, data)
    model.complementarity = Constraint(expr=excess <= model.slack)


def _build(data: Scaled, caps: Floats, start: Pattern) -> ConcreteModel:
    model = new_model(data, "mpec")
    add_origin_flows(model, data)
    add_tolls(model, data, caps)
    add_link_times(model, data)
    minimize_total_travel_time(model, data)
    add_relaxed_wardrop_conditions(model, data)
    start_from_flows(model, start.origin_flows, margin=1e-4)
    potentials = data.distances(data.times.time(start.flows) + start.tolls)
    for link in model.candidates:
        model.beta[link].set_value(float(min(start.tolls[link - 1], caps[link - 1])))
    for at, potential in model.pi.items():
        potential.set_value(float(potentials[at]))
    return model


def _largest(tolls: Floats, count: int) -> Floats:
    kept = tolls.copy()
    kept[np.argsort(-tolls, kind="stable")[count:]] = 0.0
    return kept


def mpec(problem: TollProblem, budget: Budget, *, ipopt: str = "auto") -> Solution:
    """From first-best tolls, drop the smallest until k are left; then close the relaxation. An iteration is one NLP."""
    if reason := too_large(problem):
        return Solution(None, Status.SKIPPED, message=reason)
    ipopt, data, ends = choose_source(ipopt), Scaled.of(problem.instance), extremes(problem.instance)
    caps, spread, cap = toll_caps(problem, data), ends.spread / data.cost_unit, toll_cap(problem)
    budget.record(np.zeros_like(caps), ends.ue.tstt)
    failures = []

    def improved(model: ConcreteModel, slack: float) -> Floats:
        model.slack = slack * spread
        outcome = solve_nonlinear(model, budget.seconds_left, ipopt, **IPOPT_OPTIONS)
        budget.iterations += 1
        if outcome.status == Status.ERROR:
            failures.append(outcome.message)
        tolls = np.minimum(tolls_of(model, data), cap)
        score = evaluate(problem.instance, _largest(tolls, problem.k))
        budget.record(score.tolls, score.tstt)
        return tolls

    def model_at(tolls: Floats, allowed: Mask) -> ConcreteModel:
        """Starting from the tolls' own equilibrium, Ipopt is feasible from its first step."""
        return _build(data, np.where(allowed, caps, 0.0), Pattern.under(data, tolls))

    tolls = np.minimum(link_times(problem.instance.network).external_cost(ends.so.flows), caps * data.time_unit)
    allowed, sizes = caps > 0, np.full(len(caps), tolls.max() / data.time_unit or 1.0)
    while np.count_nonzero(allowed) > problem.k and not budget.exhausted:
        model = model_at(tolls, allowed)
        charges = quicksum(model.beta[link] / float(sizes[link - 1]) for link in model.candidates)
        model.objective.expr += TOLL_CHARGE * spread * charges
        tolls = improved(model, CHOOSING_SLACK)
        surplus = max(np.count_nonzero(tolls > 1e-4 * tolls.max()) - problem.k, 0)
        tolls = _largest(tolls, problem.k + int((1 - DROPPED_SHARE) * surplus))
        allowed, sizes = tolls > 0, (tolls + 0.1 * tolls.max()) / data.time_unit
    if allowed.any() and not budget.exhausted:
        model = model_at(tolls, allowed)
        for slack in SETTLING_SLACKS:
            if not budget.exhausted:
                improved(model, slack)
    best, message = budget.best(), f"Ipopt ({ipopt})"
    if failures:
        message += f" failed in {len(failures)} of {budget.iterations} runs, last with {failures[-1]}"
    status = Status.ERROR if failures and len(failures) == budget.iterations else best.status
    return replace(best, status=status, message=message)
