"""The blocks that the Pyomo models are made of. docs/formulations.md gives each in mathematics.

Links are indexed by their numbers, from 1. Origins and vertices are indexed by array position.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from pyomo.environ import Binary, ConcreteModel, Constraint, Expression, Objective, Param, RangeSet, Set, Var, quicksum

from ...assignment.prepared import TollDomain
from ...problem.support.arrays import Floats
from .units import Scaled

LEAKED_TOLL = 1e-9  # in model units: the solvers' feasibility tolerance


def origin_link_pairs(data: Scaled) -> list[tuple[int, int]]:
    return [(origin, link + 1) for origin, link in np.argwhere(data.usable).tolist()]


def new_model(data: Scaled, name: str) -> ConcreteModel:
    model = ConcreteModel(name)
    model.flow_unit = Param(initialize=data.flow_unit)
    model.time_unit = Param(initialize=data.time_unit)
    model.toll_unit = Param(initialize=data.toll_unit)
    model.links = RangeSet(data.instance.link_count)
    model.arcs = RangeSet(len(data.graph.tail))  # the links, then any connectors and home links
    model.origin_links = Set(dimen=2, initialize=origin_link_pairs(data))
    vertices = {(origin, int(data.graph.head[link - 1])) for origin, link in model.origin_links}
    model.origin_vertices = Set(dimen=2, initialize=sorted(vertices))  # without each origin's own vertex
    return model


def add_origin_flows(model: ConcreteModel, data: Scaled) -> None:
    """Flows by origin that carry the demand, and their sums `x`. `flow` is `x` in the file's units."""
    model.v = Var(model.origin_links, bounds=(0, None))
    model.x = Var(model.arcs, bounds=(0, None))
    model.flow = Expression(model.links, rule=lambda _, link: data.flow_unit * model.x[link])
    net_inflow, on_link = defaultdict(list), defaultdict(list)
    for (origin, link), flow in model.v.items():
        net_inflow[origin, data.graph.head[link - 1]].append(flow)
        net_inflow[origin, data.graph.tail[link - 1]].append(-flow)
        on_link[link].append(flow)
    for link in set(model.arcs) - set(on_link):  # no origin can use these
        model.x[link].fix(0.0)
    model.conservation = Constraint(
        model.origin_vertices, rule=lambda _, *at: quicksum(net_inflow[at]) == float(data.trips[at])
    )
    model.link_flow = Constraint(sorted(on_link), rule=lambda _, link: model.x[link] == quicksum(on_link[link]))
    if data.has_classes:
        _add_exposure(model, data)


def _add_exposure(model: ConcreteModel, data: Scaled) -> None:
    """On each link, the origins' flows times their aversions."""
    model.exposure = Var(model.arcs, bounds=(0, None))
    on_link = defaultdict(list)
    for (origin, link), flow in model.v.items():
        on_link[link].append(float(data.aversion[origin]) * flow)
    model.link_exposure = Constraint(model.arcs, rule=lambda _, link: model.exposure[link] == quicksum(on_link[link]))


def exposure_of(model: ConcreteModel) -> Var:
    """By link: the time that one unit of toll there is worth to its drivers. With one class, that is their flow."""
    return getattr(model, "exposure", model.x)


def start_from_flows(model: ConcreteModel, data: Scaled, origin_flows: Floats, margin: float) -> None:
    """Start just inside the bounds: a fractional power has no second derivative at zero flow."""
    totals: dict[int, float] = defaultdict(float)
    exposures: dict[int, float] = defaultdict(float)
    for (origin, link), flow in model.v.items():
        flow.set_value(float(origin_flows[origin, link - 1]) + margin)
        totals[link] += flow.value
        exposures[link] += float(data.aversion[origin]) * flow.value
    for link, total in totals.items():
        exposure_of(model)[link].set_value(exposures[link], skip_validation=True)
        model.x[link].set_value(total, skip_validation=True)


def add_link_times(model: ConcreteModel, data: Scaled) -> None:
    model.time = Expression(model.arcs, rule=lambda _, link: data.times.time_expression(link - 1, model.x[link]))


def _totals(model: ConcreteModel, data: Scaled) -> dict[int, Any]:
    return {link: data.times.total_expression(link - 1, model.x[link]) for link in model.arcs}


def add_measures(model: ConcreteModel, data: Scaled, totals: Any) -> None:
    """`tstt` and, with elastic demand, `welfare`, in the file's units. `totals` has each link's share of T."""
    home_links = data.home_links
    on_roads = range(1, len(model.arcs) - len(home_links) + 1)
    model.tstt = Expression(expr=data.cost_unit * quicksum(totals[link] for link in on_roads))
    if home_links:
        if_nobody_travels = data.times.totals(data.times.capacity)  # a home link's capacity is its `max_trips`
        worth_of_trips = quicksum(float(if_nobody_travels[link - 1]) - totals[link] for link in home_links)
        model.welfare = Expression(expr=data.cost_unit * worth_of_trips - model.tstt)


def time_spent(model: ConcreteModel, data: Scaled, totals: Any = None) -> Any:
    """The sum of `x t(x)`, from each link's share of T, plus existing tolls. A home link counts in full here."""
    totals, shares = _totals(model, data) if totals is None else totals, data.times.counted_share.tolist()
    exposure = exposure_of(model)
    existing = quicksum(float(data.existing[at]) * exposure[at + 1] for at in np.flatnonzero(data.existing).tolist())
    return quicksum(totals[link] / shares[link - 1] for link in model.arcs) + existing


def minimize_total_travel_time(model: ConcreteModel, data: Scaled) -> None:
    totals = _totals(model, data)
    model.objective = Objective(expr=quicksum(totals.values()))
    add_measures(model, data, totals)


def minimize_beckmann(model: ConcreteModel, data: Scaled, tolls: Floats) -> None:
    def integral_and_toll(link: int) -> Any:
        paid = float(tolls[link - 1] / data.toll_unit + data.existing[link - 1]) * exposure_of(model)[link]
        return data.times.integral_expression(link - 1, model.x[link]) + paid

    model.objective = Objective(expr=quicksum(integral_and_toll(link) for link in model.arcs))
    add_measures(model, data, _totals(model, data))


def add_tolls(model: ConcreteModel, data: Scaled, caps: Floats, domain: TollDomain | None = None) -> None:
    """Tolls `beta` from 0 to `caps`, by link. `toll` is `beta` in the file's units.

    `sites` has one link of each of the domain's sites, whose toll the others follow.
    """
    limits = [cap if cap < np.inf else None for cap in caps.tolist()]
    model.beta = Var(model.arcs, bounds=lambda _, link: (0, limits[link - 1]), initialize=0.0)
    model.toll = Expression(model.links, rule=lambda _, link: data.toll_unit * model.beta[link])
    lead = np.arange(len(caps)) if domain is None else domain.lead
    site_is_usable = np.bincount(lead, data.usable.any(axis=0), len(lead))[lead] > 0
    candidates = np.flatnonzero(((caps > 0) & site_is_usable)[: data.instance.link_count])
    model.candidates = Set(initialize=(candidates + 1).tolist())
    model.sites = Set(initialize=(np.unique(lead[candidates]) + 1).tolist())
    for link in set(model.arcs) - set(model.candidates):
        model.beta[link].fix(0.0)
    if domain is not None and domain.has_followers:

        def follows(_: ConcreteModel, link: int) -> Any:
            return model.beta[link] == float(domain.share[link - 1]) * model.beta[int(lead[link - 1]) + 1]

        model.one_level = Constraint(sorted(set(model.candidates) - set(model.sites)), rule=follows)


def add_toll_budget(model: ConcreteModel, k: int) -> None:
    """The paper's equations 3 to 5."""
    model.tolled = Var(model.sites, domain=Binary)
    model.toll_switch = Constraint(
        model.sites, rule=lambda _, link: model.beta[link] <= model.beta[link].ub * model.tolled[link]
    )
    if len(model.sites):
        model.toll_budget = Constraint(expr=quicksum(model.tolled.values()) <= k)


def add_toll_rules(model: ConcreteModel, data: Scaled, domain: TollDomain) -> None:
    """At most k sites and, where levels are listed, one of them at each tolled site."""
    add_toll_budget(model, domain.most_tolls)
    if domain.steps is None:
        return
    choices = {link: (domain.choices(link - 1)[1:] / data.toll_unit).tolist() for link in model.sites}
    model.chosen = Var([(link, at) for link, own in choices.items() for at in range(len(own))], domain=Binary)

    def chosen_sum(link: int, values: list[float]) -> Any:
        return quicksum(value * model.chosen[link, at] for at, value in enumerate(values))

    model.one_choice = Constraint(
        model.sites, rule=lambda _, link: chosen_sum(link, [1.0] * len(choices[link])) == model.tolled[link]
    )
    model.on_a_level = Constraint(model.sites, rule=lambda _, link: model.beta[link] == chosen_sum(link, choices[link]))


def add_potentials(model: ConcreteModel, data: Scaled) -> None:
    """Each origin's cost to each vertex, `pi`, and each link's reduced cost against them."""
    model.pi = Var(model.origin_vertices)

    def reduced_cost(_: ConcreteModel, origin: int, link: int) -> Any:
        tail, head = int(data.graph.tail[link - 1]), int(data.graph.head[link - 1])
        at_tail = 0 if tail == data.roots[origin] else model.pi[origin, tail]
        aversion = float(data.aversion[origin])
        toll = aversion * model.beta[link] + aversion * float(data.existing[link - 1])
        return model.time[link] + toll + at_tail - model.pi[origin, head]

    model.reduced_cost = Expression(model.origin_links, rule=reduced_cost)


def trip_costs(model: ConcreteModel, data: Scaled) -> Any:
    """What all trips cost at the potentials of their destinations."""
    return quicksum(float(data.trips[at]) * model.pi[at] for at in model.origin_vertices if data.trips[at])


def values_by_link(variable: Any) -> Floats:
    return np.array([variable[link].value or 0.0 for link in sorted(variable)])


def tolls_of(model: ConcreteModel, data: Scaled) -> Floats:
    """The solved model's tolls in the file's units, less what tolerances let leak onto links that are off."""
    tolls = values_by_link(model.beta)
    for link, switch in getattr(model, "tolled", {}).items():
        tolls[link - 1] *= round(switch.value or 0.0)
    return np.where(tolls > LEAKED_TOLL, tolls, 0.0) * data.toll_unit
