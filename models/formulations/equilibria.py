"""The user equilibrium and the system optimum as convex programs."""

from dataclasses import replace

import numpy as np
from pyomo.environ import ConcreteModel

from ...assignment import Equilibrium
from ...assignment.kernels.passes import EPSILON
from ...assignment.prepared import PreparedInstance, prepare
from ...problem import Budget, Instance, Status
from ...problem.routed import Routed
from ...problem.routes.topology import padded
from ...problem.support.arrays import Floats
from ...problem.toll_problem import Tolls, toll_vector
from ..solvers.gateway import solve_nonlinear
from ..solvers.outcome import Outcome
from .blocks import (
    add_origin_flows,
    exposure_of,
    minimize_beckmann,
    minimize_total_travel_time,
    new_model,
    start_from_flows,
    values_by_link,
)
from .units import Scaled, oversize

MOST_FLOWS = 500_000  # a larger model takes Pyomo minutes and gigabytes to build
IPOPT_RELATIVE_GAP = 1e-5  # an interior point ends far below this, unless its tolerances were swamped
STARTING_FLOW = 0.01  # in model units: small, but clear of the bound at 0
MOST_COST_OVER_TSTT = 2  # as in the engine: tolls that all must pay may not shrink the relative gap by more


def equilibrium_model(instance: PreparedInstance, tolls: Floats, objective: str) -> ConcreteModel:
    """The tolls are by real link."""
    data = Scaled.of(instance)
    model = new_model(data, "system_optimum" if objective == "so" else "user_equilibrium")
    add_origin_flows(model, data)
    start_from_flows(model, data, np.zeros(data.usable.shape), margin=STARTING_FLOW)
    if objective == "so":
        minimize_total_travel_time(model, data)
    else:
        minimize_beckmann(model, data, padded(tolls, instance.routed.link_count))
    return model


def build_ue(instance: Instance, tolls: Tolls | None = None) -> ConcreteModel:
    """Beckmann's program, whose minimum is the user equilibrium under these tolls."""
    prepared = prepare(instance)
    return equilibrium_model(prepared, toll_vector(prepared.given.network, tolls), "ue")


def build_so(instance: Instance) -> ConcreteModel:
    """The flows of least total travel time."""
    prepared = prepare(instance)
    return equilibrium_model(prepared, np.zeros(prepared.link_count), "so")


def _relative_gap(routed: Routed, flows: Floats, exposure: Floats, tolls: Floats, objective: str) -> float:
    """The cost of these flows above shortest paths, as a share of the cost on shortest paths."""
    times = routed.times
    if objective == "so":
        costs, largest_divisor = times.marginal_cost(flows), np.inf
        routed, tolls = replace(routed, existing=0 * tolls), 0 * tolls  # the system optimum heeds no toll
    else:
        costs = times.time(flows)
        largest_divisor = MOST_COST_OVER_TSTT * times.total(flows)
    shortest = 0.0
    for aversion, shares in zip(routed.classes.aversion, routed.classes.shares, strict=True):
        shortest += float((shares * routed.demand.trips) @ routed.od_costs(costs, tolls, aversion))
    divisor = min(shortest, largest_divisor)
    excess = abs(float(flows @ costs + exposure @ (tolls + routed.existing)) - shortest)
    hidden_by_rounding = EPSILON * (shortest - divisor)
    return max(excess, hidden_by_rounding) / divisor if divisor else 0.0


def assign_by_ipopt(
    instance: PreparedInstance, tolls: Floats, objective: str, time_limit: float | None, ipopt: str
) -> tuple[Equilibrium | None, Outcome, float]:
    """Ipopt's own flows with their relative gap, its outcome, and the seconds of building and solving."""
    if reason := oversize(instance, MOST_FLOWS):
        return None, Outcome(Status.SKIPPED, "Ipopt", message=reason), 0.0
    _ = instance.reference  # the model's units come from it, and the engine's start-up is not Ipopt's time
    budget = Budget(time_limit)
    model = equilibrium_model(instance, tolls, objective)
    outcome = solve_nonlinear(model, budget.seconds_left, ipopt)
    seconds = budget.seconds
    if outcome.objective is None:
        return None, outcome, seconds
    times, flows = instance.routed.times, values_by_link(model.x).clip(0) * model.flow_unit.value
    exposure = values_by_link(exposure_of(model)).clip(0) * model.flow_unit.value / instance.routed.toll_per_time
    relative_gap = _relative_gap(instance.routed, flows, exposure, padded(tolls, len(flows)), objective)
    equilibrium = Equilibrium(
        flows=flows,
        tstt=times.total(flows),
        beckmann=times.beckmann(flows),
        relative_gap=relative_gap,
        converged=relative_gap <= IPOPT_RELATIVE_GAP,
        iterations=0,
    )
    return instance.drivers.on_real_links(equilibrium), outcome, seconds
