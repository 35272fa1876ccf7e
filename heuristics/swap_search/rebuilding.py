"""Rebuilds one district of a good scheme, in far fewer equilibria than a kick and its descent take.

A rival cordon is seldom good as it is first designed. So it gets a short descent of its own, in which the tolls that
it replaces cannot come back.
"""

import numpy as np

from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats, Indices, Mask
from ..prospects import overload
from .cordons import Cordons
from .descent import NOTICEABLE, Descent
from .districts import Districts
from .matching import Matching
from .moves import Moves
from .pool import Member

FIRST_ODDS_OF_CORDONS = 0.6  # in place of a design
TOLLS_PER_DISTRICT = (1.0, 4.0)  # a district holds about their share of the drivers' time
ODDS_OF_TOLLED_CENTRE = 0.5  # in place of an overloaded one
MORE_TOLLS = (1, 4)  # that are designed, beyond those that the district had
ODDS_OF_BOLD_LEVELS = 0.6  # a cordon may pay only at tolls far above those where each of its links starts
LEAST_NEW_LINKS = 2  # any descent finds a single one

# These are shares of one toll's worth.
NEAR_THE_BEST = 0.6  # what the other districts may gain by adapting to this one
CLEAR_GAIN = 0.1  # on a parent that is not the best


def _new_links(trial: Trial, earlier: Floats) -> Indices:
    return np.flatnonzero((trial.tolls > 0) & (earlier == 0))


class Rebuilding:
    def __init__(
        self, trials: Trials, rng: np.random.Generator, moves: Moves, matching: Matching, descent: Descent
    ) -> None:
        self._trials, self._rng, self._moves, self._matching, self._descent = trials, rng, moves, matching, descent
        self._districts = Districts(trials, rng)
        self._cordons = Cordons(trials, rng, moves, matching)
        self._met: set[bytes] = set()  # the sets of new links that have had a whole descent
        self._results: set[bytes] = set()  # the sets of new links that any rebuilding has given
        self._repeats = np.zeros(len(trials.untolled.tolls))  # by link: how often its district has given nothing new

    def rebuild(self, parent: Floats) -> Trial:
        """The parent must have a toll. Cordons become rare once most links have had a turn to begin one."""
        if self._rng.random() < FIRST_ODDS_OF_CORDONS / (1 + self._cordons.tries_per_candidate) ** 2:
            return self.enclose(parent)
        return self._redesign(parent)

    def _redesign(self, parent: Floats) -> Trial:
        trials, rng, moves = self._trials, self._rng, self._moves
        district = self._district(parent)
        cleared = np.flatnonzero(district & (parent > 0))
        allowed = district.copy()
        allowed[cleared[rng.random(len(cleared)) < rng.random()]] = False
        candidates = trials.domain.variables[allowed[trials.domain.variables]]
        count = len(cleared) + int(rng.integers(*MORE_TOLLS, endpoint=True))
        rest = trials.at(np.where(district, 0.0, parent))
        with moves.around(rest):
            designed = self._matching.design_district(rest, candidates, count)
            if rng.random() < ODDS_OF_BOLD_LEVELS:
                designed = self._matching.embolden(designed, _new_links(designed, rest.tolls))
            start = moves.shrink(moves.tune_roughly(designed), rival=np.inf) or rest
        rebuilt = self._descent.run_within(start, allowed)
        new_links = _new_links(rebuilt, parent)
        self._repeats[district] += len(new_links) < LEAST_NEW_LINKS or new_links.tobytes() in self._results
        self._results.add(new_links.tobytes())
        return rebuilt

    def enclose(self, parent: Floats) -> Trial:
        """Give it a new cordon, mend that, and let the other tolls adapt."""
        trial, moves = self._trials.at(parent), self._moves
        if (cordon := self._cordons.best(trial)) is None:
            return trial
        allowed = (cordon.scheme.tolls > 0) | (parent == 0)
        centre = self._rng.choice(np.flatnonzero(cordon.links))
        district = cordon.links | self._districts.around(centre, TOLLS_PER_DISTRICT)
        with moves.sparing(cordon.links):
            with moves.around(trial):
                start = moves.shrink(cordon.scheme, rival=np.inf) or trial
            mended = self._descent.run_within(start, allowed & district)
        with moves.sparing(cordon.links | (district & (parent == 0))):
            return self._descent.run_within(mended, allowed & ~district)

    def deserves_a_descent(self, rebuilt: Trial, parent: Member, best_before: float) -> bool:
        """If it is the new best, or has new links that are promising and have not had one."""
        worth = self._moves.toll_worth()
        if rebuilt.toll_gap < best_before - NOTICEABLE * worth:
            return True
        new_links = _new_links(rebuilt, parent.tolls)
        is_promising = rebuilt.toll_gap < max(best_before + NEAR_THE_BEST * worth, parent.toll_gap - CLEAR_GAIN * worth)
        if not is_promising or len(new_links) < LEAST_NEW_LINKS or new_links.tobytes() in self._met:
            return False
        self._met.add(new_links.tobytes())
        return True

    def _district(self, parent: Floats) -> Mask:
        rng, weights = self._rng, overload(self._trials, self._trials.best)
        if rng.random() < ODDS_OF_TOLLED_CENTRE or not weights.sum() > 0:
            weights = np.sign(parent)
        weights = weights / (1 + self._repeats)
        centre = rng.choice(len(weights), p=weights / weights.sum())
        return self._districts.around(centre, TOLLS_PER_DISTRICT)
