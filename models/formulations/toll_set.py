"""The polyhedron of tolls under which given flows are an equilibrium. See "The toll set" in docs/formulations.md."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pyomo.environ import ConcreteModel, Constraint, Expression, Param, quicksum

from ...assignment import Score
from ...assignment.prepared import TollDomain
from ...assignment.solves import TIGHTEST_GAP
from ...problem.support.arrays import Floats
from .blocks import add_potentials, add_tolls, new_model
from .units import Scaled

UNUSED = 1e-10  # in model flow units: less is rounding left by the engine
TIE_BREAK = 1e-7  # of a toll: above the solvers' tolerance, and below what the evaluator can tell


class TolledFlows(NamedTuple):
    """Flows, with tolls that are known to make them an equilibrium. In model units."""

    origin_flows: Floats
    tolls: Floats

    @property
    def flows(self) -> Floats:
        return self.origin_flows.sum(axis=0)

    @classmethod
    def under(cls, data: Scaled, tolls: Floats) -> "TolledFlows":
        """The equilibrium under tolls in the file's units."""
        engine = data.instance.drivers.new_solver()
        engine.equilibrate(tolls, TIGHTEST_GAP)
        return cls(engine.origin_flows() / data.flow_unit, tolls / data.toll_unit)

    @classmethod
    def system_optimum(cls, data: Scaled) -> "TolledFlows":
        """The system optimum, with its marginal-cost tolls less the existing ones, so some may be below 0.

        Those tolls suit one class only.
        """
        engine = data.instance.drivers.new_solver()
        engine.equilibrate(np.zeros(len(data.graph.tail)), TIGHTEST_GAP, externality=1.0)
        flows = engine.link_flows() / data.flow_unit
        return cls(engine.origin_flows() / data.flow_unit, data.times.external_cost(flows) - data.existing)


def build_toll_set(data: Scaled, target: TolledFlows, caps: Floats, domain: TollDomain | None = None) -> ConcreteModel:
    """Reduced costs are 0 on used links and at least 0 on the others.

    Computed flows miss equilibrium by a rounding error, which could leave no tolls at all. So a used link keeps
    the reduced cost that it has under the known tolls, in place of 0.
    """
    model, graph = new_model(data, "toll_set"), data.graph
    times, pays = data.times.time(target.flows), data.instance.routed.classes.pays[data.of_class]
    paying_flows = (pays[:, None] * target.origin_flows).sum(axis=0).tolist()
    add_tolls(model, data, caps, domain)
    model.time = Param(model.arcs, initialize=dict(enumerate(times.tolist(), start=1)))
    add_potentials(model, data)
    potentials = data.distances(times, target.tolls)
    with np.errstate(invalid="ignore"):  # potentials are infinite where an origin cannot go
        known_reduced_costs = data.costs(times, target.tolls) + potentials[:, graph.tail] - potentials[:, graph.head]

    def supports(_: ConcreteModel, origin: int, link: int) -> Any:
        if target.origin_flows[origin, link - 1] > UNUSED:
            return model.reduced_cost[origin, link] == float(known_reduced_costs[origin, link - 1])
        return model.reduced_cost[origin, link] >= 0

    model.supports_flows = Constraint(model.origin_links, rule=supports)
    model.revenue = Expression(expr=quicksum(paying_flows[link - 1] * model.beta[link] for link in model.arcs))
    return model


def score_breaking_ties(score: Callable[[Floats], Score], tolls: Floats) -> Score:
    """Score the tolls as they are or a shade lower, whichever is better.

    A solver's tolls may lie a rounding error beyond a tie between routes that differ only in constant links, where
    TSTT jumps. The split of least TSTT pays the most toll, so lowering all tolls by a hair makes drivers choose it.
    """
    as_given = score(tolls)
    lowered = score(tolls * (1 - TIE_BREAK))
    return lowered if lowered.toll_gap < as_given.toll_gap - TIE_BREAK else as_given
