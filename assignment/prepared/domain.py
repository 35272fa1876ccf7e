"""The toll domain: what a method decides, and which of its decisions are allowed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...problem.arrays import Floats, Indices
from ...problem.routes.topology import padded
from ...problem.toll_problem import Tolls


@dataclass(frozen=True, eq=False)
class TollDomain:
    """A method's decision is an array with a level for each link of the routed network.

    At most k of the levels are above 0, all of them at `variables`.
    """

    k: int
    variables: Indices
    caps: Floats  # by link: the highest level
    real_links: int  # how many

    @property
    def most_tolls(self) -> int:
        return min(self.k, len(self.variables))

    @property
    def is_empty(self) -> bool:
        """Whether tolling nothing is the only scheme."""
        return not (self.k and self.caps[self.variables].any())

    def nearest(self, levels: Floats) -> Floats:
        """The allowed levels that are nearest to these, however many of them are above 0."""
        return np.clip(levels, 0.0, self.caps)

    def levels(self, decision: Tolls) -> Floats:
        """From an array, or from a mapping by link number, as a `Budget` keeps it."""
        if not isinstance(decision, Mapping):
            return np.asarray(decision)
        levels = np.zeros(len(self.caps))
        levels[[link - 1 for link in decision]] = list(decision.values())
        return levels

    def link_tolls(self, levels: Floats) -> Floats:
        """By real link."""
        return levels[: self.real_links]

    def levels_of(self, link_tolls: Floats) -> Floats:
        """The levels that give these tolls, which are a scheme of the problem."""
        return padded(link_tolls, len(self.caps))


def largest_tolls(tolls: Floats, count: int) -> Floats:
    """A copy in which only the `count` largest tolls are left."""
    kept = tolls.copy()
    largest_first = np.argsort(-tolls, kind="stable")
    kept[largest_first[count:]] = 0.0
    return kept
