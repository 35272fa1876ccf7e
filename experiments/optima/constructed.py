"""The optima of the instances that are built to have known ones. docs/known-optima.md argues why they hold."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...problem import Instance, load_instance
from ...problem.catalog.built import PlantedName, planted_name, towns_name
from ...problem.catalog.towns import Placed, place_towns, towns_instance
from ...problem.instance import fingerprint
from ...problem.support.arrays import Floats
from ...problem.support.grouping import grouped
from ...problem.support.knapsack import Knapsack
from ..naming import recipe_of, without_classes
from .entries import SHIPPED, Entry, read_best_known

TOWN_PROOFS = SHIPPED.with_name("towns.json")


class Construction(NamedTuple):
    """A scheme, and a bound on every scheme of the same k, as its construction gives them."""

    tolls: tuple[tuple[int, float], ...]  # link numbers and levels
    tstt: float
    lower_bound: float | None = None  # none is needed where the scheme reaches the system optimum
    max_toll: float | None = None  # up to which the bound holds


Constructions = Callable[[int], Construction | None]
"""By k."""


@cache
def town_frontiers() -> dict[str, list[Entry]]:
    """By town's name, and then by k: from 0 to the first that reaches the system optimum."""
    entries = sorted(read_best_known(TOWN_PROOFS).values(), key=lambda entry: entry.k)
    return grouped(entries, lambda entry: entry.instance)


class TownsOptima:
    def __init__(self, placed: list[Placed]) -> None:
        self._towns = [(town, town_frontiers()[f"town-{town.kind}"]) for town in placed]
        self._tstts = Knapsack(self._scaled(lambda entry: entry.tstt))
        self._bounds = Knapsack(self._scaled(lambda entry: entry.lower_bound or 0.0))
        self._max_toll = min(
            town.time_scale * (entry.given_max_toll or 0.0) for town, frontier in self._towns for entry in frontier
        )

    def _scaled(self, figure: Callable[[Entry], float]) -> list[Floats]:
        return [
            town.time_scale * town.flow_scale * np.array([*map(figure, frontier)]) for town, frontier in self._towns
        ]

    def __call__(self, k: int) -> Construction:
        tolls = []
        for (town, frontier), count in zip(self._towns, self._tstts.counts(k), strict=True):
            tolls += [(int(town.links[link - 1]) + 1, level * town.time_scale) for link, level in frontier[count].tolls]
        return Construction(tuple(sorted(tolls)), self._tstts.least(k), self._bounds.least(k), self._max_toll)


def _of_planted(name: PlantedName, options: dict[str, Any]) -> tuple[Instance, Constructions]:
    from ...assignment.planting import plant  # only here, since it loads the engine

    instance, tolls, flows = plant(load_instance(name.network, **options), name.k, name.seed)
    levels = tuple((int(link) + 1, float(tolls[link])) for link in np.flatnonzero(tolls))
    construction = Construction(levels, float(flows @ instance.network.travel_times(flows)))
    return instance, lambda _: construction


def constructions_of(instance: Instance) -> Constructions:
    """They give None unless the instance is, to the last digit, what its name builds."""
    recipe = without_classes(recipe_of(instance))  # the fingerprint shows whether they change anything
    if recipe.demand_scale != 1 or instance.elasticity or recipe.needs_python:
        return lambda _: None
    constructions: Constructions
    if towns := towns_name(recipe.source):
        built, constructions = towns_instance(*towns), TownsOptima(place_towns(*towns))
    elif planted := planted_name(recipe.source):
        built, constructions = _of_planted(planted, dict(recipe.options))
    else:
        return lambda _: None
    return constructions if fingerprint(built) == fingerprint(instance) else lambda _: None
