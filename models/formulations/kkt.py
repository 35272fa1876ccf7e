"""The k-toll problem as a single-level program: the drivers' equilibrium is replaced by its KKT conditions.

See "Blocks" in docs/formulations.md.
"""

from typing import Any

import numpy as np
from pyomo.environ import Binary, ConcreteModel, Constraint, Objective, Var, quicksum

from ...assignment.prepared import TollDomain, prepare_problem
from ...problem import TollProblem
from ...problem.checking.values import whole_number
from ...problem.support.arrays import Floats
from .blocks import (
    add_link_times,
    add_origin_flows,
    add_potentials,
    add_toll_rules,
    add_tolls,
    exposure_of,
    minimize_total_travel_time,
    new_model,
    time_spent,
    trip_costs,
)
from .bounds import Bounds
from .envelope import add_duality_cut, add_time_envelope, minimize_travel_time_from_below
from .units import Scaled


def _add_bounded_potentials(model: ConcreteModel, bounds: Bounds) -> None:
    add_potentials(model, bounds.data)
    for at, potential in model.pi.items():
        potential.bounds = float(bounds.potential_low[at]), float(bounds.potential_high[at])


def add_wardrop_conditions(model: ConcreteModel, bounds: Bounds) -> None:
    """No link has a negative reduced cost, and an origin uses a link only if its reduced cost is 0."""
    _add_bounded_potentials(model, bounds)
    model.used = Var(model.origin_links, domain=Binary)

    def flow_if_used(_: ConcreteModel, origin: int, link: int) -> Any:
        flow = model.v[origin, link]
        return flow <= flow.ub * model.used[origin, link]

    def tight_if_used(_: ConcreteModel, origin: int, link: int) -> Any:
        big_m = bounds.reduced_cost_high(origin, link - 1)
        return model.reduced_cost[origin, link] <= big_m * (1 - model.used[origin, link])

    model.no_shortcut = Constraint(model.origin_links, rule=lambda _, *at: model.reduced_cost[at] >= 0)
    model.flow_if_used = Constraint(model.origin_links, rule=flow_if_used)
    model.tight_if_used = Constraint(model.origin_links, rule=tight_if_used)


def _flows_and_tolls(bounds: Bounds, name: str) -> ConcreteModel:
    model = new_model(bounds.data, name)
    add_origin_flows(model, bounds.data)
    for link, flow in model.x.items():
        flow.bounds = 0.0, float(bounds.flow_high[link - 1])
        exposure_of(model)[link].bounds = 0.0, float(bounds.exposure_high[link - 1])
    for (origin, link), flow in model.v.items():
        flow.bounds = 0.0, float(bounds.origin_flow_high[origin, link - 1])
    add_tolls(model, bounds.data, bounds.toll_high, bounds.domain)
    return model


def _sums_its_site(model: ConcreteModel, domain: TollDomain, lead: int) -> Any:
    """Classes can swap places among a site's links, so the sum has a far narrower range than its terms."""
    links = np.flatnonzero(domain.lead == lead - 1).tolist()
    return model.site_exposure[lead] == quicksum(float(domain.share[at]) * model.exposure[at + 1] for at in links)


def build_linear_part(bounds: Bounds) -> ConcreteModel:
    """The rows that `exact` has in every box. See "The linear part".

    Branching enforces the budget and `v r = 0`, so there are no binaries.
    """
    model = _flows_and_tolls(bounds, "kkt_linear_part")

    def by_link(low: Floats, high: Floats) -> Var:
        return Var(model.arcs, bounds=lambda _, link: (float(low[link - 1]), float(high[link - 1])))

    zeros = np.zeros_like(bounds.flow_high)
    model.time = by_link(bounds.time_low, bounds.time_high)
    model.link_total = by_link(zeros, bounds.flow_high * bounds.time_high)
    exposure_high = bounds.exposure_high
    if bounds.data.has_classes:
        exposure_high = bounds.domain.gather(exposure_high)
        model.site_exposure = by_link(zeros, exposure_high)
        model.site_sum = Constraint(model.arcs, rule=lambda _, link: _sums_its_site(model, bounds.domain, link))
    model.paid = by_link(zeros, exposure_high * bounds.toll_high)
    _add_bounded_potentials(model, bounds)
    model.r = Var(model.origin_links, bounds=lambda _, origin, link: (0, bounds.reduced_cost_high(origin, link - 1)))
    model.no_shortcut = Constraint(model.origin_links, rule=lambda _, *at: model.reduced_cost[at] == model.r[at])
    model.objective = Objective(expr=quicksum(model.link_total.values()))
    perceived_cost = time_spent(model, bounds.data, model.link_total) + quicksum(model.paid.values())
    model.duality = Constraint(expr=perceived_cost <= trip_costs(model, bounds.data))
    return model


def build_relaxation(bounds: Bounds, segments: int) -> ConcreteModel:
    model = _flows_and_tolls(bounds, "kkt_relaxation")
    add_toll_rules(model, bounds.data, bounds.domain)
    add_time_envelope(model, bounds, segments)
    add_wardrop_conditions(model, bounds)
    minimize_travel_time_from_below(model, bounds, segments)
    add_duality_cut(model, bounds)
    return model


def build_kkt(problem: TollProblem, *, segments: int | None = None) -> ConcreteModel:
    """The exact mixed-integer nonlinear model or, with `segments` chords on each link, its linear relaxation.

    The bounds assume nothing about the optimum, so they stay valid whatever constraints are added.
    """
    prepared = prepare_problem(problem)
    bounds = Bounds.of(prepared, Scaled.of(prepared.instance))
    if segments is not None:
        return build_relaxation(bounds, whole_number("segments", segments, 1))
    model = _flows_and_tolls(bounds, "kkt")
    add_toll_rules(model, bounds.data, bounds.domain)
    add_link_times(model, bounds.data)
    add_wardrop_conditions(model, bounds)
    minimize_total_travel_time(model, bounds.data)
    return model
