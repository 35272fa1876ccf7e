"""The user equilibrium and the system optimum as convex programs."""

import numpy as np
from pyomo.environ import ConcreteModel

from ..problem import Instance
from ..problem.toll_problem import Tolls, toll_vector
from .blocks import add_origin_flows, minimize_beckmann, minimize_total_travel_time, new_model, start_from_flows
from .units import Scaled

MOST_FLOWS = 500_000  # a larger model takes Pyomo minutes and gigabytes to build


def _flow_model(data: Scaled, name: str) -> ConcreteModel:
    model = new_model(data, name)
    add_origin_flows(model, data)
    start_from_flows(model, np.zeros(data.usable.shape), margin=0.01)
    return model


def build_ue(instance: Instance, tolls: Tolls | None = None) -> ConcreteModel:
    """Beckmann's program, whose minimum is the user equilibrium under these tolls."""
    data = Scaled.of(instance)
    model = _flow_model(data, "user_equilibrium")
    minimize_beckmann(model, data, toll_vector(instance.network, tolls))
    return model


def build_so(instance: Instance) -> ConcreteModel:
    """The flows of least total travel time."""
    data = Scaled.of(instance)
    model = _flow_model(data, "system_optimum")
    minimize_total_travel_time(model, data)
    return model
