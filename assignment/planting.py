"""`planted-NETWORK-K-SEED`: link times refitted so that K tolls reach the system optimum.

docs/known-optima.md has the argument. A change to the draws here would change what a name means.
"""

import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..problem import InputError, Instance, Network
from ..problem.demand import some_pairs
from ..problem.instance import frozen, is_elastic
from ..problem.link_times import LinkTimes
from ..problem.network import first_node_of_zone
from ..problem.support.arrays import Floats, Indices
from .engine import Engine

RELATIVE_GAP = 1e-13
JITTER = 0.05  # of each link's time: it breaks ties between routes, so that any engine finds the same flows
LEAST_TIME = 0.01  # of the mean link's: a link of no time could not be given an external cost
TOLL_RANGE = (0.2, 0.6)  # of a link's time at no flow
ODDS_OF_A_NEIGHBOUR = 0.4  # that a planted link joins the one before it
DRAWS = 3  # at most, for each toll
POWER, UNUSED_B = 4.0, 0.15
EXTERNAL_RANGE = (0.1, 3.5)  # of a link's time. The top is below POWER, so that free-flow times stay above 0
HIDING_SWEEPS = 5
LEAST_MOVED = 1e-3  # of a flow: far above what two engines could disagree on
NO_FLOW = 1e-10  # of all trips: less on a link is rounding


class Planted(NamedTuple):
    instance: Instance
    tolls: Floats
    flows: Floats  # under these tolls, and at the system optimum


def _uniform(rng: random.Random, low: float, high: float, count: int) -> Floats:
    # Only random() is promised to give the same stream in every Python version.
    return low + (high - low) * np.array([rng.random() for _ in range(count)])


def _without_ties(network: Network, rng: random.Random) -> Network:
    times = LinkTimes.of(network)
    base = np.maximum(times.base, LEAST_TIME * (times.base.mean() or 1.0))
    base *= _uniform(rng, 1 - JITTER, 1 + JITTER, network.link_count)
    return replace(
        network,
        free_flow_time=base,
        b=times.scale / base,
        capacity=times.capacity,
        power=times.power,
        fixed_cost=np.zeros(network.link_count),
    )


def _divertible_flows(instance: Instance, untolled: Floats, rng: random.Random) -> Floats:
    """By link: how far random tolls move its flow. A toll on a link with no alternative would plant nothing."""
    network = instance.network
    probe = network.free_flow_time * _uniform(rng, 0, TOLL_RANGE[1], network.link_count)
    moved = np.abs(_flows(instance, probe) - untolled)
    return np.where(moved > max(LEAST_MOVED * moved.max(), NO_FLOW * instance.demand.trips.sum()), moved, 0.0)


def _planted_links(network: Network, divertible: Floats, count: int, rng: random.Random) -> Indices:
    """Mostly those with the most divertible flow. Links that do not congest, such as zones' connectors, come last."""
    weights = divertible * _uniform(rng, 0, 1, network.link_count)
    is_road = LinkTimes.of(network).congestible & (divertible > 0)
    waiting = np.lexsort((-weights, ~is_road))
    chosen: list[int] = []
    while len(chosen) < count:
        at = 0
        if chosen and rng.random() < ODDS_OF_A_NEIGHBOUR:
            ends = network.tail[chosen[-1]], network.head[chosen[-1]]
            touches = np.isin(network.tail[waiting], ends) | np.isin(network.head[waiting], ends)
            at = int(np.argmax(touches & is_road[waiting]))
        chosen.append(int(waiting[at]))
        waiting = np.delete(waiting, at)
    return np.array(chosen)


def _hidden(network: Network, external: Floats, times: Floats, rng: random.Random) -> Floats:
    """Add differences of random node potentials. That changes no choice of route, and spoils a ranking of the links."""
    external, (low, high) = external.copy(), np.multiply.outer(EXTERNAL_RANGE, times)
    first = first_node_of_zone(network)
    is_free = np.bincount(first)[first] == 1  # the nodes of one zone must keep one potential
    entering: list[list[int]] = [[] for _ in first]
    leaving: list[list[int]] = [[] for _ in first]
    for link in np.flatnonzero(network.tail != network.head).tolist():
        entering[network.head[link]].append(link)
        leaving[network.tail[link]].append(link)
    for node in np.tile(np.flatnonzero(is_free), HIDING_SWEEPS).tolist():
        into, out = entering[node], leaving[node]
        if into or out:
            most_down = min([*(external[into] - low[into]), *(high[out] - external[out])])
            most_up = min([*(high[into] - external[into]), *(external[out] - low[out])])
            shift = (most_down + most_up) * rng.random() - most_down
            external[into] += shift
            external[out] -= shift
    return external


def _refitted(network: Network, flows: Floats, times: Floats, external: Floats) -> Network:
    """A used link gets this time and this external cost at its flow. An unused one starts at their sum."""
    is_used, delay = flows > 0, external / POWER
    free_flow_time = np.where(is_used, times - delay, times + external)
    return replace(
        network,
        free_flow_time=free_flow_time,
        b=np.where(is_used, delay / free_flow_time, UNUSED_B),
        capacity=np.where(is_used, flows, np.median(flows[is_used])),
        power=np.full(network.link_count, POWER),
    )


def _flows(instance: Instance, tolls: Floats | None) -> Floats:
    solved = Engine(instance).solve(tolls, gap=RELATIVE_GAP)
    if solved.relative_gap > 100 * RELATIVE_GAP:
        raise InputError(f"{instance.name}: its equilibrium stops at relative gap {solved.relative_gap:.1e}")
    return np.where(solved.flows > NO_FLOW * instance.demand.trips.sum(), solved.flows, 0.0)


def _planted_tolls(instance: Instance, k: int, rng: random.Random) -> tuple[Floats, Floats]:
    """With their equilibrium. A link whose toll diverts nobody, or everybody, gives way to a spare one."""
    network, untolled = instance.network, _flows(instance, None)
    count = min(DRAWS * k, network.link_count)
    drawn = _planted_links(network, _divertible_flows(instance, untolled, rng), count, rng)
    levels = network.free_flow_time * _uniform(rng, *TOLL_RANGE, network.link_count)
    for _ in range(DRAWS):
        links, tolls = drawn[:k], np.zeros(network.link_count)
        tolls[links] = levels[links]
        flows = _flows(instance, tolls)
        is_idle = (np.abs(flows - untolled) <= LEAST_MOVED * untolled) | (flows == 0)
        idle = links[is_idle[links]][: len(drawn) - k]
        if not len(idle):
            break
        drawn = drawn[~np.isin(drawn, idle)]
    return tolls, flows


def plant(base: Instance, k: int, seed: int) -> Planted:
    if is_elastic(base):
        raise InputError(f"{base.name} has elastic demand, and tolls can be planted only under fixed demand")
    if base.network.has_existing_tolls:
        raise InputError(f"{base.name} has existing tolls, and tolls can be planted only on a network without any")
    if base.classes:
        raise InputError(f"{base.name} has classes, and tolls can be planted only for one class of drivers")
    if k > base.network.link_count:
        raise InputError(f"{base.name} has {base.network.link_count:,} links, so {k:,} tolls cannot be planted")
    rng, demand = random.Random(seed), frozen(base).demand
    network = _without_ties(base.network, rng)
    instance = Instance(f"planted-{base.name}-{k}-{seed}", network, some_pairs(demand, demand.trips > 0))

    tolls, flows = _planted_tolls(instance, k, rng)
    times = network.travel_times(flows)
    # Marginal costs are then twice the costs that drivers see, so both choose the same routes.
    external = _hidden(network, times + 2 * tolls, times, rng)
    tolls[flows == 0] = 0.0  # the refitted time keeps such a link empty
    return Planted(replace(instance, network=_refitted(network, flows, times, external)), tolls, flows)
