"""The good schemes that `swap-search` has found, kept unlike each other so that they are worth combining."""

from typing import NamedTuple

import numpy as np

from ...problem.support.arrays import Floats

SIZE = 12  # enough for several basins, and few enough that each is tried again
ALIKE = 0.2  # of k: schemes that differ in no more links than this lie in one basin
RANK_DECAY = 0.75  # the odds of drawing a member, over those of the next better


class Member(NamedTuple):
    toll_gap: float
    tolls: Floats


class Pool:
    def __init__(self, k: int, rng: np.random.Generator) -> None:
        self.members: list[Member] = []  # the best first
        self._most_alike, self._rng = int(ALIKE * k), rng

    def offer(self, member: Member) -> None:
        """Keep the scheme in place of any that are like it, unless one of those is better."""
        alike = [other for other in self.members if self._are_alike(member.tolls, other.tolls)]
        if any(other.toll_gap <= member.toll_gap for other in alike):
            return
        unlike = [other for other in self.members if not self._are_alike(member.tolls, other.tolls)]
        self.members = sorted([*unlike, member], key=lambda kept: kept.toll_gap)[:SIZE]

    def draw(self, beyond: Floats | None = None) -> Member | None:
        """A member, the better the likelier. Given tolls, only one that tolls a link which they do not."""
        members = [member for member in self.members if beyond is None or member.tolls[beyond == 0].any()]
        if not members:
            return None
        odds = RANK_DECAY ** np.arange(len(members))
        return members[self._rng.choice(len(members), p=odds / odds.sum())]

    def _are_alike(self, first: Floats, second: Floats) -> bool:
        only_first, only_second = np.count_nonzero(first[second == 0]), np.count_nonzero(second[first == 0])
        return int(max(only_first, only_second)) <= self._most_alike
