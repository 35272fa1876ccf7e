"""Proposes links for `swap-search` to toll, and remembers how they fared."""

from bisect import bisect_left
from enum import Enum, auto
from itertools import accumulate
from typing import TypeVar

import numpy as np

from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats, Indices, Mask
from ..prospects import TINY, Prospects, overload, prospects, toll_sizes
from .matching import mismatch_prospects

Choice = TypeVar("Choice")


class ProposalSource(Enum):
    QUADRATIC = auto()  # the gain that the local quadratic expects
    MISMATCH = auto()  # the gain that a design expects
    OVERLOAD = auto()  # flow above the system optimum's
    MEMORY = auto()  # what the link gained when it was last tolled
    NEIGHBOUR = auto()  # it touches a given link
    CHANCE = auto()


# Each source is blind to some good links, so all get a turn, and the better informed get more.
ODDS = {
    ProposalSource.QUADRATIC: 0.23,
    ProposalSource.MISMATCH: 0.23,
    ProposalSource.OVERLOAD: 0.23,
    ProposalSource.MEMORY: 0.15,
    ProposalSource.NEIGHBOUR: 0.12,
    ProposalSource.CHANCE: 0.04,
}
LONGEST_STEP = 1.5  # of a link's toll size: the mismatch's first toll, where no used route would take its drivers
GUESSED_TOLL = (-0.3, 1.0)  # the mean and spread of its logarithm, over the link's toll size
TRIES_KEPT = 0.5  # at a kick


def by_odds(odds: dict[Choice, float], rng: np.random.Generator) -> Choice:
    summed = list(accumulate(odds.values()))
    return list(odds)[bisect_left(summed, rng.random() * summed[-1])]


class Proposals:
    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        self._trials, self._rng, self._toll_sizes = trials, rng, toll_sizes(trials)
        # By link: what tolling it last gained and at what toll, and how often it has been tried lately.
        self._last_gain, self._last_level, self._tries = np.zeros((3, len(self._toll_sizes)))
        self._last_prospects: dict[ProposalSource, tuple[Trial, Prospects]] = {}

    def propose(self, trial: Trial, allowed: Mask, near: Indices, recalls: bool) -> tuple[int, float]:
        """An allowed link, and a first toll for it."""
        source = by_odds(ODDS, self._rng)
        source = ProposalSource.MEMORY if recalls else source
        weights, levels = self._weights_and_levels(source, trial, near)
        weights = weights * allowed
        if not weights.sum() > TINY:
            weights, levels = allowed.astype(float), None
        link = self.draw(weights)
        toll = self._toll_sizes[link] * self._rng.lognormal(*GUESSED_TOLL) if levels is None else levels[link]
        return link, min(toll, self._trials.domain.caps[link])

    def draw(self, weights: Floats) -> int:
        """A link, by these weights and by how seldom it has been tried lately."""
        summed_weights = (weights / (1 + self._tries) ** 2).cumsum()
        link = int(np.searchsorted(summed_weights, self._rng.random() * summed_weights[-1], side="right"))
        self._tries[link] += 1
        return link

    def remember(self, links: Indices | int, gain: float, levels: Floats | float) -> None:
        self._last_gain[links], self._last_level[links] = gain, levels

    def forget(self) -> None:
        """Let links that failed beside other tolls be tried again."""
        self._tries *= TRIES_KEPT

    def _weights_and_levels(self, source: ProposalSource, trial: Trial, near: Indices) -> tuple[Floats, Floats | None]:
        """By link: how likely this source is to propose it, and at what toll, if the source has a view on that."""
        if source in (ProposalSource.QUADRATIC, ProposalSource.MISMATCH):
            expected = self._prospects(source, trial)
            return expected.gain**2, expected.level
        if source is ProposalSource.OVERLOAD:
            return overload(self._trials, trial), None
        if source is ProposalSource.MEMORY:
            return self._last_gain**2, self._last_level
        carries_flow = np.sign(trial.flows)
        if source is ProposalSource.NEIGHBOUR and len(near):
            return carries_flow * self._touching(self._rng.choice(near)), None
        return carries_flow, None

    def _prospects(self, source: ProposalSource, trial: Trial) -> Prospects:
        if source in self._last_prospects and self._last_prospects[source][0] is trial:
            return self._last_prospects[source][1]
        trials, rng = self._trials, self._rng
        if source is ProposalSource.QUADRATIC:
            expected = prospects(trials, trial, rng)
        else:
            longest_steps = LONGEST_STEP * self._toll_sizes
            expected = mismatch_prospects(trials, trial, trials.reference.so.flows, longest_steps, rng)
        self._last_prospects[source] = trial, expected
        return expected

    def _touching(self, link: int) -> Mask:
        network = self._trials.topology
        is_end = np.zeros(len(network.passable), dtype=bool)
        is_end[[network.tail[link], network.head[link]]] = True
        return is_end[network.tail] | is_end[network.head]
