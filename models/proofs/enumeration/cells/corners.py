"""Remembers the assignments at the corners of cells, since neighbouring cells share most of theirs."""

from dataclasses import dataclass, field

import numpy as np

from .....problem.support.arrays import Floats
from ..assignments import Assignments, Solved
from .polytope import Levels

MOST_CACHED_NUMBERS = 20_000_000  # 160 MB
NUMBERS_PER_SOLVE = 100  # beside its flows: about what its Python objects take
REUSE_SLACK = 2  # times the excess asked for: the bounds charge for the excess, so a rougher solve is still valid


@dataclass(eq=False)
class Corner:
    tolls: Floats
    solved: dict[float, Solved] = field(default_factory=dict)  # by weight


class Corners:
    def __init__(self, assignments: Assignments, link_count: int) -> None:
        self._assignments, self._link_count = assignments, link_count
        self._cached = 0
        # Keyed by positive tolls alone, so that all sets of links share the faces that they have in common.
        self._cache: dict[tuple[tuple[int, float], ...], Corner] = {}

    def at(self, links: tuple[int, ...], levels: Levels) -> Corner:
        key = tuple([(link, level) for link, level in zip(links, levels, strict=True) if level])
        if key not in self._cache:
            if self._cached * (self._link_count + NUMBERS_PER_SOLVE) > MOST_CACHED_NUMBERS:
                self._cache, self._cached = {}, 0
            tolls = np.zeros(self._link_count)
            for link, level in key:
                tolls[link] = level
            self._cache[key] = Corner(tolls)
        return self._cache[key]

    def solve(self, corner: Corner, weight: float, error: float) -> Solved:
        """Solve to within `error` of toll gap, unless that has been done."""
        relative_gap = self._assignments.relative_gap(weight, error)
        known = corner.solved.get(weight)
        if known is None or known.excess > REUSE_SLACK * relative_gap * known.drivers_objective:
            known = corner.solved[weight] = self._assignments.solve(corner.tolls, weight, error)
            self._cached += 1
        return known
