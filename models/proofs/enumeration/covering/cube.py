"""The cube of tolls on one set of links, with its witnesses and floors. It is the kernels' only caller."""

from typing import NamedTuple

import numpy as np

from .....problem.support.arrays import Floats
from .check import ALL_CHECKED, next_vertex
from .floors import new_floors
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


class LevelBox(NamedTuple):
    lowest: tuple[float, ...]
    highest: tuple[float, ...]


class CubeFull(Exception):
    """Its arrays have no room for more, and it must be started again."""


class Cube:
    """Rows of planes and of floors have a number for each link, and then a constant."""

    def __init__(self, dimensions: int, side: float) -> None:
        self._side = float(side)
        self._partition = new_partition(dimensions, VERTEX_ROOM, ROW_ROOM)
        self._floors = new_floors(dimensions, ROW_ROOM)
        self.whole = LevelBox((0.0,) * dimensions, (self._side,) * dimensions)

    def start(self, planes: Floats, floors: Floats) -> None:
        """The first floor must be at no tolls."""
        self._partition.planes[0], self._floors.in_use[0] = planes[0], 0
        start_partition(self._partition, self._side)
        self.add_witnesses(planes[1:])
        self.add_floors(floors)

    def add_witnesses(self, planes: Floats) -> None:
        first = int(self._partition.sizes[WITNESSES])
        if first + len(planes) > ROW_ROOM:
            raise CubeFull
        self._partition.planes[first : first + len(planes)] = planes
        if not add_witnesses(self._partition, len(planes)):
            raise CubeFull

    def add_floors(self, floors: Floats) -> None:
        first = int(self._floors.in_use[0])
        last = first + len(floors)
        if last > ROW_ROOM:
            raise CubeFull
        self._floors.levels[first:last], self._floors.value[first:last] = floors[:, :-1], floors[:, -1]
        self._floors.in_use[0] = last

    def next_vertex(self) -> int | None:
        vertex = next_vertex(self._partition, self._floors)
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
    cube = Cube(1, 1.0)
    cube.start(np.ones((1, 2)), np.zeros((1, 2)))
    cube.next_vertex()
