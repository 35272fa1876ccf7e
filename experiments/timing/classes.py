"""Times the engine with three classes of drivers beside one, under the same tolls."""

import tracemalloc
from dataclasses import replace

import numpy as np

from ...assignment import Engine
from ...problem import DriverClass, Instance
from ...problem.support.arrays import Floats
from .terms import GAP

THREE = (DriverClass("low", 0.5, share=0.3), DriverClass("middle", 1, share=0.5), DriverClass("high", 3, share=0.2))
TOLL, TOLLED_EVERY = 2.0, 10  # links


def with_three_classes(instance: Instance) -> Instance:
    return replace(instance, classes=THREE)


def scattered_tolls(instance: Instance) -> Floats:
    return TOLL * (np.arange(1, instance.network.link_count + 1) % TOLLED_EVERY == 0)


def engine_bytes(instance: Instance, tolls: Floats) -> int:
    """The most that a cold solve allocates."""
    tracemalloc.start()
    try:
        Engine(instance).solve(tolls, gap=GAP)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
