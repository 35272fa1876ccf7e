"""Times ktoll's engine."""

from collections.abc import Iterator
from copy import deepcopy
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ...assignment import Engine
from ...problem import Instance
from ...problem.instance import frozen
from ...problem.support.arrays import Floats
from .terms import GAP, seconds_of

SMALL_TOLL = 0.01  # of the link's time
TOLLED_LINKS = 15


class EngineSeconds(NamedTuple):
    cold: float
    two_threads: float
    resolve: float
    gradient: float


class TolledSeconds(NamedTuple):
    cold: float
    resolve: float


def _cold_seconds(instance: Instance, threads: int, tolls: Floats | None = None) -> float:
    fresh = frozen(deepcopy(instance))  # so that the engine finds nothing of its set-up in a cache
    return seconds_of(lambda: Engine(fresh, threads=threads).solve(tolls, gap=GAP))


def _resolves(instance: Instance, tolls: Floats) -> Iterator[tuple[float, Engine]]:
    """The time of each re-solve after one more small toll, on a link drawn by its share of TSTT."""
    engine = Engine(instance)
    flows = engine.solve(tolls, gap=GAP).flows
    times = instance.network.travel_times(flows)
    shares = flows * times / (flows @ times)
    for link in np.random.default_rng(0).choice(len(flows), TOLLED_LINKS, p=shares):
        raised = tolls.copy()
        raised[link] += SMALL_TOLL * times[link]
        yield seconds_of(partial(engine.solve, raised, gap=GAP)), engine
        engine.solve(tolls, gap=GAP)


def _gradient_seconds(engine: Engine) -> float:
    return seconds_of(lambda: engine.sensitivity().gradient)


def time_engine(instance: Instance) -> EngineSeconds:
    cold, two_threads = _cold_seconds(instance, threads=1), _cold_seconds(instance, threads=2)
    no_tolls = np.zeros(instance.network.link_count)
    warm = [(seconds, _gradient_seconds(engine)) for seconds, engine in _resolves(instance, no_tolls)]
    return EngineSeconds(cold, two_threads, *map(fmean, zip(*warm, strict=True)))


def time_tolled(instance: Instance, tolls: Floats) -> TolledSeconds:
    cold = _cold_seconds(instance, 1, tolls)
    return TolledSeconds(cold, fmean(seconds for seconds, _ in _resolves(instance, tolls)))
