"""Builds a cordon from one high toll, by tolling each link that its drivers escape to.

A design raises its tolls from 0, and stops at the first levels that fit. A cordon that turns drivers back to quite
different routes pays only at far higher ones, and only once it is closed.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats, Indices, Mask
from ..prospects import TINY, likeness, overload, toll_sizes
from .basins import count_in_basin
from .matching import Matching
from .moves import NEW_TOLL_HOPE, Moves

CORDONS = 20  # of which the best is kept: each takes only a few equilibria, and most fail
LEAST_LIKENESS = (0.1, 0.4)  # of tolls that are replaced together
FIRST_TOLL = (0.8, 2.0)  # over the highest that it replaces, or over its link's toll size
ODDS_OF_TOLL_SIZE = 0.5
LATER_TOLL = 0.6  # over the first: an escape is longer than the way that drivers chose, so it needs less
MOST_ESCAPES = 4
ESCAPE_NOISE = 0.4  # the spread of a logarithm: links in a row get the same drivers, and each should get a turn

# These are shares of one toll's worth, by which a cordon may be behind its parent.
WORTH_KEEPING = 0.15
WORTH_REPEATING = 0.5  # from the same first link


class Cordon(NamedTuple):
    scheme: Trial  # with the tolls that the cordon leaves, and so with any count of them
    links: Mask


class Cordons:
    def __init__(self, trials: Trials, rng: np.random.Generator, moves: Moves, matching: Matching) -> None:
        self._trials, self._rng, self._moves, self._matching = trials, rng, moves, matching
        self._toll_sizes = toll_sizes(trials)
        self._is_candidate = np.isin(np.arange(len(self._toll_sizes)), trials.domain.variables)
        self._failures = np.zeros(len(self._toll_sizes))  # by link: of the cordons that began there
        self._kept: set[bytes] = set()  # the sets of links that `best` has given
        self.tries_per_candidate = 0.0

    def best(self, parent: Trial) -> Cordon | None:
        """The most promising of several, if it is new and near the parent."""
        best, least = None, self._priced(parent) + WORTH_KEEPING * self._moves.toll_worth()
        self.tries_per_candidate += CORDONS / len(self._trials.domain.variables)
        for _ in range(CORDONS):
            tried = self._in_place_of(self._group(parent), parent)
            if tried is None or tried.scheme.tolled.tobytes() in self._kept:
                continue
            if self._priced(tried.scheme) < least:
                best, least = tried, self._priced(tried.scheme)
        if best is not None:
            self._kept.add(best.scheme.tolled.tobytes())
        return best

    def _priced(self, trial: Trial) -> float:
        """The toll gap, with a price on each toll, for the place that it takes from the rest of the scheme."""
        return trial.toll_gap + NEW_TOLL_HOPE * self._moves.toll_worth() * len(trial.tolled)

    def _group(self, trial: Trial) -> Indices:
        """A random toll, and all that a chain of like tolls joins to it."""
        are_alike = np.abs(likeness(self._trials, trial)) > self._rng.uniform(*LEAST_LIKENESS)
        _, groups = connected_components(are_alike)
        return trial.tolled[groups == self._rng.choice(groups)]

    def _in_place_of(self, group: Indices, parent: Trial) -> Cordon | None:
        """It begins on a link that the group had relieved. None if it fails, or only does what the group did."""
        trials, rng, worth = self._trials, self._rng, self._moves.toll_worth()
        rest = trials.at(parent.tolls_with(group, 0.0))
        weights = self._newly_overloaded(rest, since=parent) / (1 + self._failures)
        if not weights.sum() > TINY:
            return None
        first = rng.choice(len(weights), p=weights / weights.sum())
        size = self._toll_sizes[first] if rng.random() < ODDS_OF_TOLL_SIZE else parent.tolls[group].max()
        escapes = int(np.clip(len(group) + rng.integers(-1, 2, endpoint=True), 1, MOST_ESCAPES))
        closed = self._closed(rest, first, size * rng.uniform(*FIRST_TOLL), escapes)
        surplus = len(closed.tolled) - len(parent.tolled)
        rival = parent.toll_gap + (WORTH_REPEATING - NEW_TOLL_HOPE * surplus) * worth
        tuned = self._moves.tune_roughly(closed, np.setdiff1d(closed.tolled, rest.tolled), rival=rival)
        links = (tuned.tolls > 0) & (rest.tolls == 0)
        is_near = self._priced(tuned) < self._priced(parent) + WORTH_REPEATING * worth
        if is_near and links.sum() > 1 and not count_in_basin(trials, tuned, [parent], worth):
            return Cordon(tuned, links)
        self._failures[first] += 1
        return None

    def _closed(self, rest: Trial, first: int, toll: float, escapes: int) -> Trial:
        """Toll up to this many escapes, one at a time, and keep as many as pay their price."""
        trial, added = self._trials.at(rest.tolls_with(first, toll)), np.zeros(0, dtype=int)
        stages = []
        for _ in range(escapes):
            weights = self._newly_overloaded(trial, since=rest)
            if not weights.any():
                break
            link = int((weights * self._rng.lognormal(0.0, ESCAPE_NOISE, len(weights))).argmax())
            added = np.append(added, link)
            trial = self._matching.embolden(self._trials.at(trial.tolls_with(link, LATER_TOLL * toll)), added, steps=1)
            stages.append(trial)
        return min(stages, key=self._priced, default=trial)

    def _newly_overloaded(self, trial: Trial, since: Trial) -> Floats:
        """By untolled candidate: the rise in its overload."""
        rise = overload(self._trials, trial) - overload(self._trials, since)
        return np.maximum(rise, 0.0) * (self._is_candidate & (trial.tolls == 0))
