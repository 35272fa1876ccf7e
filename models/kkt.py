"""The k-toll problem as a single-level program: the drivers' equilibrium is replaced by its KKT conditions."""

from pyomo.environ import Binary, ConcreteModel, Constraint, Var

from ..problem import InputError, TollProblem
from .blocks import (
    add_link_times,
    add_origin_flows,
    add_potentials,
    add_toll_budget,
    add_tolls,
    minimize_total_travel_time,
    new_model,
)
from .bounds import Bounds
from .envelope import Grid, add_duality_cut, add_time_envelope, minimize_travel_time_from_below
from .units import Scaled


def add_wardrop_conditions(model: ConcreteModel, bounds: Bounds) -> None:
    """No link has a negative reduced cost, and an origin uses a link only if its reduced cost is 0."""
    add_potentials(model, bounds.data)
    for at, potential in model.pi.items():
        potential.bounds = float(bounds.potential_low[at]), float(bounds.potential_high[at])
    for link, flow in model.x.items():
        flow.bounds = float(bounds.flow_low[link - 1]), float(bounds.flow_high[link - 1])
    model.used = Var(model.origin_links, domain=Binary)
    for (origin, link), flow in model.v.items():
        high = min(bounds.origin_flow_high[origin, link - 1], bounds.flow_high[link - 1])
        flow.bounds = float(min(bounds.origin_flow_low[origin, link - 1], high)), float(high)
        if flow.lb > 0:
            model.used[origin, link].fix(1)
    model.no_shortcut = Constraint(model.origin_links, rule=lambda _, *at: model.reduced_cost[at] >= 0)
    model.flow_if_used = Constraint(
        model.origin_links, rule=lambda _, *at: model.v[at] <= model.v[at].ub * model.used[at]
    )
    model.tight_if_used = Constraint(
        model.origin_links,
        rule=lambda _, origin, link: (
            model.reduced_cost[origin, link]
            <= bounds.reduced_cost_high(origin, link - 1) * (1 - model.used[origin, link])
        ),
    )


def _flows_and_tolls(bounds: Bounds, name: str) -> ConcreteModel:
    model = new_model(bounds.data, name)
    add_origin_flows(model, bounds.data)
    add_tolls(model, bounds.data, bounds.toll_high)
    add_toll_budget(model, bounds.k)
    return model


def build_relaxation(bounds: Bounds, grid: Grid) -> ConcreteModel:
    model = _flows_and_tolls(bounds, "kkt_relaxation")
    add_time_envelope(model, bounds, grid)
    add_wardrop_conditions(model, bounds)
    minimize_travel_time_from_below(model, bounds, grid)
    add_duality_cut(model, bounds)
    return model


def build_kkt(problem: TollProblem, *, segments: int | None = None) -> ConcreteModel:
    """The exact mixed-integer nonlinear model or, with `segments` chords on each link, its linear relaxation.

    The bounds assume nothing about the optimum, so they stay valid whatever constraints are added.
    """
    bounds = Bounds.of(problem, Scaled.of(problem.instance))
    if segments is not None:
        if segments < 1:
            raise InputError(f"segments must be at least 1, not {segments}")
        return build_relaxation(bounds, Grid.even(bounds, segments))
    model = _flows_and_tolls(bounds, "kkt")
    add_link_times(model, bounds.data)
    add_wardrop_conditions(model, bounds)
    minimize_total_travel_time(model, bounds.data)
    return model
