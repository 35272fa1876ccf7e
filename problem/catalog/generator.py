"""Seeded small networks on which tolls matter."""

import random

import numpy as np

from ..demand import Demand
from ..errors import InputError
from ..instance import Instance
from ..link_times import LinkTimes
from ..network import Network
from ..routes.topology import Topology
from ..support.arrays import Floats

POWERS = (1.0, 2.0, 2.5, 4.0)
LEAST_WASTE = 0.02  # the share of TSTT that selfish routing must waste for a network to be kept
SCREENING_STEPS = 150
LAYOUT = [(0, 2), (0, 0), (3, 2), (3, 0), (1, 1.7), (1, 0.3), (2, 1.7), (2, 0.3)]
SPINE = [(0, 4), (0, 5), (1, 4), (1, 5), (4, 6), (5, 7), (6, 2), (6, 3), (7, 2), (7, 3)]
EXTRAS = [
    (4, 5),
    (5, 4),
    (4, 7),
    (5, 6),
    (6, 7),
    (7, 6),
    (6, 4),
    (7, 5),
    (0, 6),
    (1, 7),
    (4, 2),
    (5, 3),
    (0, 1),
    (2, 3),
]


def _draw(seed: int, rng: random.Random) -> Instance:
    # Only random() is promised to give the same stream in every Python version.
    def uniform(low: float, high: float, count: int) -> Floats:
        return np.array([round(low + (high - low) * rng.random(), 2) for _ in range(count)])

    def pick(options: tuple[float, ...]) -> float:
        return options[int(rng.random() * len(options))]

    count = int(pick((16, 17, 18)))
    pairs = SPINE + sorted(EXTRAS, key=lambda _: rng.random())[: count - len(SPINE)]
    if rng.random() < 0.25:
        pairs[-1] = pairs[int(rng.random() * (count - 1))]  # a parallel link
    tail, head = np.array(sorted(pairs)).T.copy()
    shared_power = pick((*POWERS, 0.0))
    power = np.array([shared_power or pick(POWERS) for _ in pairs])
    b = uniform(0.15, 1.0, count)
    if rng.random() < 0.25:
        b[int(rng.random() * count)] = 0.0  # a link of constant time
    flow_unit, time_unit = pick((1.0, 100.0, 10_000.0)), pick((1 / 64, 1.0, 60.0))
    network = Network(
        node_ids=tuple(range(1, 9)),
        passable=np.arange(8) >= pick((0, 0, 4)),
        tail=tail,
        head=head,
        capacity=uniform(10, 40, count) * flow_unit,
        length=np.ones(count),
        free_flow_time=uniform(1, 10, count) * time_unit,
        b=b,
        power=power,
        fixed_cost=np.zeros(count),
        coordinates=np.array(LAYOUT, dtype=float),
    )
    demand = Demand(np.array([0, 0, 1, 1]), np.array([2, 3, 2, 3]), uniform(5, 30, 4) * flow_unit)
    return Instance(f"generated-{seed}", network, demand)


def _routes(instance: Instance) -> list[Floats]:
    """For each OD pair, a row of link incidences for each of its routes. Eight nodes have few."""
    graph = Topology.of(instance.network).graph

    def extend(node: int, goal: int, visited: set[int]) -> list[list[int]]:
        if node == goal:
            return [[]]
        onward = [(link, int(graph.head[link])) for link in np.flatnonzero(graph.tail == node).tolist()]
        return [[link, *rest] for link, to in onward if to not in visited for rest in extend(to, goal, visited | {to})]

    identity = np.eye(instance.network.link_count)
    starts = graph.source[instance.demand.origin].tolist()
    return [
        np.array([identity[route].sum(axis=0) for route in extend(start, goal, {start})])
        for start, goal in zip(starts, instance.demand.destination.tolist(), strict=True)
    ]


def _waste(instance: Instance) -> float:
    """A rough share of TSTT lost to selfish routing.

    It does not use the engine, so a change to the engine can never change which network a seed names.
    """
    times, routes = LinkTimes.of(instance.network), _routes(instance)
    totals = []
    for cost in (times.time, times.marginal_cost):
        flows = np.zeros(instance.network.link_count)
        for step in range(SCREENING_STEPS):
            costs = cost(flows)
            # Rounding keeps ties between routes from depending on the machine's arithmetic.
            cheapest = [options[np.round(options @ costs / costs.sum(), 9).argmin()] for options in routes]
            flows += 2 / (step + 2) * (instance.demand.trips @ np.array(cheapest) - flows)
        totals.append(times.total(flows))
    return 1 - totals[1] / totals[0]


def generate_instance(seed: int) -> Instance:
    """The network `generated-<seed>`: 8 nodes, 16 to 18 links, 2 origins, and varied powers and units."""
    if seed < 0:
        raise InputError(f"the seed must be at least 0, not {seed}")
    rng = random.Random(seed)
    while _waste(instance := _draw(seed, rng)) < LEAST_WASTE:
        pass
    return instance
