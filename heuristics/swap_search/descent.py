"""One descent of `swap-search`: random moves from a scheme, until none has helped for a while."""

from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from functools import partial

import numpy as np

from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import FULL_PRECISION, SOLVED_TOLL_GAP, Trial, Trials
from ...problem.support.arrays import Mask
from .auditions import audition
from .basins import count_in_basin
from .district_moves import DistrictMoves
from .edges import off_plateaus, to_cliff
from .moves import Moves
from .pool import Pool
from .proposals import by_odds


class Move(Enum):
    ADD = auto()  # toll one or two more links, and drop those that are missed least
    AUDITION = auto()  # try many links at once, and keep the best few
    GRAFT = auto()  # take over a district's tolls from another good scheme
    SLIDE = auto()  # move a toll along its drivers' routes
    FUSE = auto()  # slide one of two related tolls, and drop the other
    SHIFT = auto()  # carry a toll across a junction
    JOLT = auto()  # rescale tolls
    EXTEND_DISTRICT = auto()
    REDESIGN_DISTRICT = auto()
    REPLACE = auto()  # drop links first, and then toll others


# Grafts and slides gain most for their equilibria, but only the others find new places to toll.
ODDS = {
    Move.ADD: 0.3,
    Move.AUDITION: 0.05,
    Move.GRAFT: 0.25,
    Move.SLIDE: 0.17,
    Move.FUSE: 0.15,
    Move.SHIFT: 0.05,
    Move.JOLT: 0.07,
    Move.EXTEND_DISTRICT: 0.04,
    Move.REDESIGN_DISTRICT: 0.03,
    Move.REPLACE: 0.03,
}
ODDS_IN_A_DISTRICT = {Move.ADD: 0.55, Move.SLIDE: 0.25, Move.REPLACE: 0.1, Move.JOLT: 0.1}
LEAST_K_FOR_DISTRICTS = 4  # with fewer tolls a district is most of the network, and a graft leads back to its donor
ODDS_OF_ONE_LINK = 0.7  # in place of two

# These five are shares of one toll's worth.
TEMPERATURE = 0.02  # how much worse an accepted scheme typically may be
NOTICEABLE = 0.01  # a smaller gain does not end a stall
CONTENDER = 10 * NOTICEABLE  # the most that rough levels are likely to hide
PRECISION = 2e-3  # of trials, whose toll gaps are then about as close as rough levels
DISTRICT_GAIN = 0.05  # ends a stall within a district, whose levels are never polished

# A descent ends after this many moves without a gain, and this many more for the root of candidates times k.
LEAST_STALLS, STALLS_PER_ROOT = 5, 0.3
IMPATIENCE = 3  # one that is a toll's worth behind the best gets a quarter of them
REMEMBERED_ENDS = 100  # of descents: each holds a network's flows
OPENING_FAILURES = 2  # auditions are random, so one says little
DISTRICT_STALLS = 10  # or half as many, a toll's worth behind the best
STALLS_BEFORE_POLISHING = 3  # while moves keep succeeding, the levels would soon change again
POLISHING_STEPS, POLISHING_TOLERANCE = 30, 1e-5  # the tolerance is a share of one toll's worth


class Descent:
    def __init__(
        self, trials: Trials, rng: np.random.Generator, moves: Moves, district_moves: DistrictMoves, pool: Pool
    ) -> None:
        self._trials, self._rng, self._pool = trials, rng, pool
        self._moves, self._district_moves = moves, district_moves
        candidate_count = len(trials.domain.variables)
        self._k = min(trials.problem.k, candidate_count)
        self._most_stalls = LEAST_STALLS + STALLS_PER_ROOT * np.sqrt(candidate_count * self._k)
        self._ends: deque[Trial] = deque(maxlen=REMEMBERED_ENDS)
        self._met: set[bytes] = set()  # the sets of links that descents have ended at
        self._last_polished = trials.untolled

    def run(self, current: Trial, goes_on: Callable[[], bool] = lambda: True) -> Trial:
        """Returns the lowest scheme on its way. `goes_on` is asked before each move."""
        lowest, stalls, visits = current, 0, self._visits(current)
        while stalls < self._patience(lowest, visits) and self._trials.best.toll_gap > SOLVED_TOLL_GAP:
            if not goes_on():
                return lowest
            worth = self._moves.toll_worth()
            acceptable = current.toll_gap + TEMPERATURE * worth * self._rng.exponential()
            with self._moves.around(current):
                neighbour = self._neighbour(by_odds(ODDS, self._rng), current, acceptable)
            stalls += 1
            if neighbour is not None and neighbour.toll_gap < acceptable:
                current = neighbour
                if current.toll_gap <= lowest.toll_gap - NOTICEABLE * worth:
                    stalls = 0
                if current.toll_gap < lowest.toll_gap:
                    lowest, visits = current, self._visits(current)
            if stalls == STALLS_BEFORE_POLISHING:
                self.polish(self._trials.best)
        is_new = lowest.tolled.tobytes() not in self._met
        self._met.add(lowest.tolled.tobytes())
        self._ends.append(lowest)
        return self.polish(lowest) if is_new or lowest is self._trials.best else lowest

    def open(self, current: Trial) -> Trial:
        """Holds auditions until they fail. They mend a design's weak tolls in the fewest equilibria."""
        failures = 0
        while failures < OPENING_FAILURES:
            with self._moves.around(current):
                neighbour = self._neighbour(Move.AUDITION, current, current.toll_gap)
            if neighbour is None or neighbour.toll_gap > current.toll_gap - NOTICEABLE * self._moves.toll_worth():
                failures += 1
            else:
                current = neighbour
        return current

    def run_within(self, current: Trial, allowed: Mask) -> Trial:
        """A short descent that tolls no other links anew, and takes only gains."""
        moves, stalls = self._moves, 0
        while stalls < DISTRICT_STALLS / (1 + self._tolls_behind(current)):
            with moves.within(allowed), moves.around(current):
                neighbour = self._neighbour(by_odds(ODDS_IN_A_DISTRICT, self._rng), current, current.toll_gap)
            stalls += 1
            if neighbour is not None and neighbour.toll_gap < current.toll_gap:
                if neighbour.toll_gap < current.toll_gap - DISTRICT_GAIN * moves.toll_worth():
                    stalls = 0
                current = neighbour
        return current

    def polish(self, trial: Trial) -> Trial:
        """Levels are rough during the search, so set them closely on a scheme that is or may be the best."""
        trials, worth = self._trials, self._moves.toll_worth()
        if trial is not self._last_polished and trial.toll_gap < trials.best.toll_gap + CONTENDER * worth:
            trials.precision = FULL_PRECISION
            exact = trial if trial is trials.best else trials.at(trial.tolls)
            tolerance = POLISHING_TOLERANCE * worth
            tune = partial(tune_levels, trials, steps=POLISHING_STEPS, tolerance=tolerance)
            trial = tune(exact, exact.tolled)
            if trials.problem.routed.has_classes and trials.domain.steps is None:
                if (lowered := off_plateaus(trials, trial)) is not trial:
                    trial = min(trial, tune(lowered, lowered.tolled), key=trials.value)
                trial = to_cliff(trials, trial, tolerance)
            self._last_polished = trials.best
        self.loosen()
        return trial

    def loosen(self) -> None:
        """Let trials be only as exact as the moves need."""
        self._trials.precision = max(PRECISION * self._moves.toll_worth(), FULL_PRECISION)

    def _visits(self, trial: Trial) -> int:
        """The descents that have ended in its basin, and no higher."""
        worth = self._moves.toll_worth()
        no_higher = [end for end in self._ends if end.toll_gap < trial.toll_gap + NOTICEABLE * worth]
        return count_in_basin(self._trials, trial, no_higher, worth)

    def _patience(self, lowest: Trial, visits: int) -> float:
        """Less for a scheme that is far behind the best, and for one in a basin that has been searched."""
        return self._most_stalls / (1 + IMPATIENCE * self._tolls_behind(lowest)) / (1 + visits)

    def _tolls_behind(self, trial: Trial) -> float:
        return max(trial.toll_gap - self._trials.best.toll_gap, 0.0) / self._moves.toll_worth()

    def _neighbour(self, move: Move, current: Trial, acceptable: float) -> Trial | None:
        """The result of one move, or None if it clearly would not have been acceptable.

        A move that does not suit the scheme gives way to adding.
        """
        link_count = 1 if self._rng.random() < ODDS_OF_ONE_LINK else 2
        is_full = len(current.tolled) >= self._k
        has_districts = self._k >= LEAST_K_FOR_DISTRICTS
        if move is Move.GRAFT and has_districts and (donor := self._pool.draw(beyond=current.tolls)):
            link = self._rng.choice(np.flatnonzero((donor.tolls > 0) & (current.tolls == 0)))
            return self._district_moves.graft(current, donor.tolls, link, acceptable)
        if move is Move.AUDITION:
            wide = audition(self._trials, current, self._moves.toll_worth(), self._rng)
            return self._moves.shrink(wide, acceptable)
        if move is Move.SLIDE and is_full:
            return self._moves.slide(current)
        if move is Move.FUSE and len(current.tolled) > 1:
            return self._moves.fuse(current, acceptable)
        if move is Move.SHIFT and current.tolls.any():
            shifted = self._trials.at(self._moves.shifted(current, current.tolls))
            return self._moves.fit(self._moves.tune_roughly(shifted, rival=acceptable), acceptable)
        if move is Move.JOLT and current.tolls.any():
            return self._moves.jolt(current)
        if move in (Move.EXTEND_DISTRICT, Move.REDESIGN_DISTRICT):
            return self._district_moves.design(current, acceptable, clear=move is Move.REDESIGN_DISTRICT)
        if move is Move.REPLACE and is_full:
            return self._moves.replace(current, link_count)
        return self._moves.shrink(self._moves.add(current, link_count), acceptable)
