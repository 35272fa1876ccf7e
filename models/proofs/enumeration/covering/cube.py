"""The cube of tolls on one set of links, with its witnesses and floors. It is the kernels' only caller."""

from typing import NamedTuple

import numpy as np

from .....problem.support.arrays import Floats, Indices
from .check import ALL_CHECKED, NO_ROOM, next_vertex
from .floors import new_floors
from .mixtures import Curves, new_solves
from .partition import (
    COVERED,
    GONE,
    LEFT_OPEN,
    VERTICES,
    WITNESSES,
    add_witnesses,
    new_partition,
    start_partition,
)

VERTEX_ROOM, ROW_ROOM = 200_000, 20_000  # memory is taken only as they fill
LOAD_ROOM, LEAST_SOLVE_ROOM = (
    20_000_000,
    500,
)  # the numbers in all solves of one kind, and the rows of the largest network
MIXED_LEAD = 0.15  # of its room: a mixed witness with less over its floor would cover too little
MOST_MIXED_WITNESSES = 3000


class LevelBox(NamedTuple):
    lowest: tuple[float, ...]
    highest: tuple[float, ...]


class CubeFull(Exception):
    """Its arrays have no room for more, and it must be started again."""


def _next_rows(in_use: Indices, count: int, room: int) -> slice:
    first = int(in_use[0])
    if first + count > room:
        raise CubeFull
    in_use[0] = first + count
    return slice(first, first + count)


class Cube:
    """Rows of planes and of floors have a number for each link of the set, and then a constant.

    Each comes with a row over all links, for mixtures: a witness's loads, or a floor's prices.
    """

    def __init__(self, dimensions: int, side: float, curves: Curves) -> None:
        link_count = len(curves.scale)
        room = min(max(LOAD_ROOM // link_count, LEAST_SOLVE_ROOM), ROW_ROOM)
        self._side, self._curves = float(side), curves
        self._partition = new_partition(dimensions, VERTEX_ROOM, ROW_ROOM)
        self._floors, self._solves = new_floors(dimensions, link_count, room), new_solves(dimensions, link_count, room)
        self.whole = LevelBox((0.0,) * dimensions, (self._side,) * dimensions)

    def start(self, planes: Floats, loads: Floats, floors: Floats, prices: Floats) -> None:
        """The first floor must be at no tolls."""
        self._partition.planes[0], self._floors.in_use[0], self._solves.in_use[0] = planes[0], 0, 0
        start_partition(self._partition, self._side)
        self._keep_for_mixtures(planes[:1], loads[:1])
        self.add_witnesses(planes[1:], loads[1:])
        self.add_floors(floors, prices)

    def _keep_for_mixtures(self, planes: Floats, loads: Floats) -> None:
        rows = _next_rows(self._solves.in_use, len(planes), len(self._solves.planes))
        self._solves.planes[rows], self._solves.loads[rows] = planes, loads

    def add_witnesses(self, planes: Floats, loads: Floats) -> None:
        first = int(self._partition.sizes[WITNESSES])
        if first + len(planes) > ROW_ROOM:
            raise CubeFull
        self._keep_for_mixtures(planes, loads)
        self._partition.planes[first : first + len(planes)] = planes
        if not add_witnesses(self._partition, len(planes)):
            raise CubeFull

    def add_floors(self, floors: Floats, prices: Floats) -> None:
        rows = _next_rows(self._floors.in_use, len(floors), len(self._floors.value))
        self._floors.levels[rows], self._floors.value[rows] = floors[:, :-1], floors[:, -1]
        self._floors.prices[rows] = prices

    def next_vertex(self) -> int | None:
        """One that needs a solve."""
        vertex = next_vertex(
            self._partition, self._floors, self._solves, self._curves, MIXED_LEAD, MOST_MIXED_WITNESSES
        )
        if vertex == NO_ROOM:
            raise CubeFull
        return None if vertex == ALL_CHECKED else vertex

    def levels(self, vertex: int) -> Floats:
        return self._partition.levels[vertex].copy()

    def floor(self, vertex: int) -> float:
        return float(self._partition.floor[vertex])

    def raise_floor(self, vertex: int, floor: float) -> None:
        self._partition.floor[vertex] = max(floor, self.floor(vertex))

    def leave_open(self, vertex: int) -> None:
        self._partition.state[vertex] = LEFT_OPEN

    def uncovered(self) -> LevelBox | None:
        """A box round the part of every witness that has a vertex which is not covered."""
        count = self._partition.sizes[VERTICES]
        state, labels = self._partition.state[:count], self._partition.labels[:count]
        is_open = (state != GONE) & (state != COVERED)
        if not is_open.any():
            return None
        witnesses = labels[is_open][labels[is_open] >= 0]
        levels = self._partition.levels[:count][(state != GONE) & np.isin(labels, witnesses).any(axis=1)]
        return LevelBox(tuple(levels.min(axis=0).tolist()), tuple(np.minimum(levels.max(axis=0), self._side).tolist()))


def warm_up() -> None:
    """Compile the kernels, or load them."""
    cube = Cube(1, 1.0, Curves(*np.ones((4, 1))))
    cube.start(np.ones((1, 2)), np.zeros((1, 3)), np.zeros((1, 2)), np.zeros((1, 3)))
    cube.next_vertex()
