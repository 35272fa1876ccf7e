"""The moves of `swap-search` that change a whole district.

One toll of a cordon only diverts traffic to the next link, so no move of single tolls finds a cordon or shifts one.
"""

import numpy as np

from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats
from ..prospects import overload
from .districts import Districts
from .matching import Matching
from .moves import Moves

ODDS_OF_KEEPING_OWN_TOLLS = 0.3  # in a graft's district: the donor's may complete them, not replace them
GRAFT_HOPE = 0.2  # of one toll's worth: levels from another scheme can gain this much more than a quadratic foresees
NEW_TOLLS = (2, 3)  # in a district that has none: a cordon is seldom wider
SPARE_TOLLS = 2  # at most, beyond those that a district had


class DistrictMoves:
    def __init__(self, trials: Trials, rng: np.random.Generator, moves: Moves, matching: Matching) -> None:
        self._trials, self._rng, self._moves, self._matching = trials, rng, moves, matching
        self._districts = Districts(trials, rng)
        self._grafted: set[bytes] = set()  # the sets of links that grafts have tried since the last kick

    def graft(self, trial: Trial, donor: Floats, link: int, rival: float) -> Trial | None:
        """Take over another scheme's tolls in a district around one of its links."""
        district = self._districts.around(link)
        if self._rng.random() < ODDS_OF_KEEPING_OWN_TOLLS:
            district &= donor > 0
        tolls = np.where(district, donor, trial.tolls)
        links = np.flatnonzero(tolls).tobytes()
        if links in self._grafted:
            return None
        self._grafted.add(links)
        hope = self._moves.hoped_gain(tolls) + GRAFT_HOPE * self._moves.toll_worth()
        grafted = self._moves.tune_roughly(self._trials.at(tolls), rival=rival + hope)
        return self._moves.fit(grafted, rival)

    def design(self, trial: Trial, rival: float, *, clear: bool) -> Trial | None:
        """Choose several tolls together in an overloaded district. With `clear`, they replace those that it has."""
        weights, candidates = overload(self._trials, trial), self._trials.domain.variables
        if not weights.sum() > 0:
            return None
        district = self._districts.around(self._rng.choice(len(weights), p=weights / weights.sum()))
        cleared = np.count_nonzero(trial.tolls[district]) if clear else 0
        if cleared:
            trial = self._trials.at(np.where(district, 0.0, trial.tolls))
        count = max(cleared + self._rng.integers(SPARE_TOLLS + 1), self._rng.choice(NEW_TOLLS))
        designed = self._matching.design_district(trial, candidates[district[candidates]], int(count))
        return self._moves.fit(self._moves.tune_roughly(designed, rival=rival), rival)

    def forget(self) -> None:
        self._grafted.clear()
