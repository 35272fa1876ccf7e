"""The optima of the instances that are built to have known ones. docs/known-optima.md argues why they hold."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...problem import Instance, load_instance
from ...problem.catalog.built import PlantedName, planted_name, towns_name
from ...problem.catalog.towns import Placed, place_towns, towns_instance
from ...problem.instance import fingerprint
from ...problem.support.arrays import Floats, Indices
from ...problem.support.grouping import grouped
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


def _knapsack(costs: list[Floats]) -> tuple[Floats, list[Indices]]:
    """From each town's cost by its count of tolls, the least sum by k.

    Also, by town and k: its best count, if it and the towns before it have k tolls to share.
    """
    least, choices = np.zeros(1 + sum(len(own) - 1 for own in costs)), []
    for own in costs:
        options = np.full((len(own), len(least)), np.inf)
        for count, cost in enumerate(own):
            options[count, count:] = least[: len(least) - count] + cost
        least = options.min(axis=0)
        choices.append(options.argmin(axis=0).astype(np.int8))
    return least, choices


class TownsOptima:
    def __init__(self, placed: list[Placed]) -> None:
        self._towns = [(town, town_frontiers()[f"town-{town.kind}"]) for town in placed]
        self._tstts, self._choices = _knapsack(self._scaled(lambda entry: entry.tstt))
        self._bounds, _ = _knapsack(self._scaled(lambda entry: entry.lower_bound or 0.0))
        self._max_toll = min(
            town.time_scale * (entry.given_max_toll or 0.0) for town, frontier in self._towns for entry in frontier
        )

    def _scaled(self, figure: Callable[[Entry], float]) -> list[Floats]:
        return [
            town.time_scale * town.flow_scale * np.array([*map(figure, frontier)]) for town, frontier in self._towns
        ]

    def __call__(self, k: int) -> Construction:
        k = min(k, len(self._tstts) - 1)
        tolls, left = [], k
        for (town, frontier), choices in zip(reversed(self._towns), reversed(self._choices), strict=True):
            count = int(choices[left])
            tolls += [(int(town.links[link - 1]) + 1, level * town.time_scale) for link, level in frontier[count].tolls]
            left -= count
        return Construction(tuple(sorted(tolls)), float(self._tstts[k]), float(self._bounds[k]), self._max_toll)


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
