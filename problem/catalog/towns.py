"""`towns-COUNT-SEED`: small networks side by side, each in units of its own. See docs/known-optima.md.

towns.json holds the networks. A change to it or to the draws here would change what a name means.
"""

import json
import math
import random
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..demand import Demand
from ..errors import InputError
from ..instance import Instance
from ..network import Network
from ..support.arrays import Floats, Indices

MOST_TOWNS = 2_000  # the engine keeps a flow for each origin and link, so its memory grows with the square
SCALE_RANGE = (1.0, 4.0)  # of a town's times, and of its flows
TOWN_SPACING = 6.0  # on the map: no town is wider


class Town(NamedTuple):
    """Nodes count from 0. Its dearest untolled trip takes about 10 units of time."""

    points: Floats  # by node: x and y
    links: Floats  # by link: tail, head, capacity, free-flow time, b and power
    trips: Floats  # by OD pair: origin, destination and trips


class Placed(NamedTuple):
    """One town of an instance."""

    kind: int  # a position in `town_kinds()`
    time_scale: float
    flow_scale: float
    nodes: Indices  # by the town's node: its position in the whole
    links: Indices  # the same, by link


@cache
def town_kinds() -> list[Town]:
    stored: list[dict[str, Any]] = json.loads(Path(__file__).with_name("towns.json").read_text(encoding="utf-8"))
    return [Town(*(np.array(town[key], dtype=float) for key in ("nodes", "links", "trips"))) for town in stored]


def _shuffled(count: int, rng: random.Random) -> Indices:
    # Only random() is promised to give the same stream in every Python version.
    return np.argsort([rng.random() for _ in range(count)], kind="stable")


def _shuffled_parts(sizes: list[int], rng: random.Random) -> list[Indices]:
    return np.split(_shuffled(sum(sizes), rng), np.cumsum(sizes)[:-1])


def place_towns(count: int, seed: int) -> list[Placed]:
    """No kind comes again until all have come."""
    if not 1 <= count <= MOST_TOWNS:
        raise InputError(f"the count of towns must be from 1 to {MOST_TOWNS:,}, not {count:,}")
    rng, towns, (least, most) = random.Random(seed), town_kinds(), SCALE_RANGE
    rounds = [_shuffled(len(towns), rng) for _ in range(math.ceil(count / len(towns)))]
    kinds = np.concatenate(rounds)[:count].tolist()
    time_scales, flow_scales = ([round(least + (most - least) * rng.random(), 2) for _ in kinds] for _ in range(2))
    nodes = _shuffled_parts([len(towns[kind].points) for kind in kinds], rng)
    links = _shuffled_parts([len(towns[kind].links) for kind in kinds], rng)
    return list(map(Placed, kinds, time_scales, flow_scales, nodes, links))


def _joined(name: str, placed: list[Placed]) -> Instance:
    points = np.zeros((sum(len(each.nodes) for each in placed), 2))
    links = np.zeros((sum(len(each.links) for each in placed), 6))
    trips, side = [], math.ceil(math.sqrt(len(placed)))
    for at, each in enumerate(placed):
        town = town_kinds()[each.kind]
        points[each.nodes] = town.points + TOWN_SPACING * np.array([at % side, at // side])
        links[each.links] = town.links * [1, 1, each.flow_scale, each.time_scale, 1, 1]
        links[each.links, :2] = each.nodes[town.links[:, :2].astype(int)]
        trips.append(np.column_stack([each.nodes[town.trips[:, :2].astype(int)], town.trips[:, 2] * each.flow_scale]))
    tail, head, capacity, free_flow_time, b, power = links.T.copy()
    network = Network(
        node_ids=tuple(range(1, len(points) + 1)),
        passable=np.ones(len(points), dtype=bool),
        tail=tail.astype(int),
        head=head.astype(int),
        capacity=capacity,
        length=np.ones(len(links)),
        free_flow_time=free_flow_time,
        b=b,
        power=power,
        fixed_cost=np.zeros(len(links)),
        coordinates=points,
    )
    origin, destination, amounts = np.concatenate(trips).T.copy()
    return Instance(name, network, Demand(origin.astype(int), destination.astype(int), amounts))


def towns_instance(count: int, seed: int) -> Instance:
    return _joined(f"towns-{count}-{seed}", place_towns(count, seed))


def single_town(kind: int) -> Instance:
    """`town-KIND`, in the units of its stored proofs."""
    towns = town_kinds()
    if kind >= len(towns):
        raise InputError(f"the towns are town-0 to town-{len(towns) - 1}, not town-{kind}")
    whole = Placed(kind, 1.0, 1.0, np.arange(len(towns[kind].points)), np.arange(len(towns[kind].links)))
    return _joined(f"town-{kind}", [whole])
