"""Times AequilibraE's biconjugate Frank-Wolfe method, on one core."""

import importlib.util
from typing import Any

import numpy as np

from ...problem import Instance, Network
from ...problem.support.arrays import Indices
from .terms import seconds_of, zone_count

AEQUILIBRAE_GAP, AEQUILIBRAE_ITERATIONS = 1e-6, 1000  # Frank-Wolfe does not get to 1e-10
LEAST_TIME, LEAST_POWER = 1e-9, 1  # it refuses a free-flow time of 0 and a power below 1


def has_aequilibrae() -> bool:
    return importlib.util.find_spec("aequilibrae") is not None


def _graph(network: Network, zones: Indices) -> Any:
    import pandas as pd
    from aequilibrae.paths import Graph

    graph = Graph()
    graph.network = pd.DataFrame(
        {
            "link_id": np.arange(network.link_count) + 1,
            "a_node": network.tail + 1,
            "b_node": network.head + 1,
            "time": np.maximum(network.free_flow_time, LEAST_TIME),
            "b": network.b,
            "power": np.maximum(network.power, LEAST_POWER),
            "capacity": network.capacity,
            "direction": 1,
        }
    )
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(not network.passable.all())
    return graph


def _matrix(instance: Instance, zones: Indices) -> Any:
    from aequilibrae.matrix import AequilibraeMatrix

    demand, matrix = instance.demand, AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:], matrix.matrices[:] = zones, 0.0
    matrix.matrices[demand.origin, demand.destination, 0] = demand.trips
    matrix.computational_view(["trips"])
    return matrix


def aequilibrae_run(instance: Instance) -> tuple[float, float]:
    """Its seconds and its final relative gap."""
    from aequilibrae.paths import TrafficAssignment, TrafficClass

    zones = np.arange(1, zone_count(instance) + 1)
    graph, matrix = _graph(instance.network, zones), _matrix(instance, zones)
    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("car", graph, matrix)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(1)
    assignment.max_iter, assignment.rgap_target = AEQUILIBRAE_ITERATIONS, AEQUILIBRAE_GAP
    return seconds_of(assignment.execute), float(assignment.assignment.rgap)
