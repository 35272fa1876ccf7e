"""Where the descents of `swap-search` start: far enough from known schemes to reach another basin."""

import numpy as np

from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats, Indices
from ..prospects import toll_sizes
from .matching import Matching
from .moves import Moves

ODDS_OF_SMALL_KICK = 0.15
SMALL_KICK_STOPS = 0.4  # the odds of replacing no further toll, after the second
MOST_DROPPED_SHARE = 1.2  # above 1, so that one redesign in six starts from no tolls
BARRED_SHARE = 0.5  # of the dropped links: a design that could take them all again mostly would
SPARE_TOLLS = (2, 6)  # a design grows to between k + 2 and 2 k + 6 tolls
ODDS_OF_THINNING_BY_TOLL_GAP = 0.4  # in place of the mismatch: it is slower, and keeps other links

# Among few candidates, designs keep finding the same links, so kicks also scatter tolls or shift them.
FEW_CANDIDATES = 12  # over the count of candidates: the odds of each of these two kicks
MOST_ODDS_OF_SCATTERING, MOST_ODDS_OF_SHIFTING = 0.4, 0.6
MOST_SHIFTS = 4
SCATTERED_SETS = 20  # each costs a few equilibria, so together about as many as two descents
LEAST_SIZE = 0.1  # of a link's toll size
UNDERLOADED_WEIGHT = 0.4  # such a link needs a toll only to hold back what other tolls divert
UNCHANGED, UNCHANGED_WEIGHT = 1e-6, 0.05  # the first is a share of the largest flow
# Tolls on all links into or out of a junction but one act as a subsidy on that one, which no design sees.
ODDS_OF_JUNCTION, JUNCTION_WEIGHT = 0.4, 30


class Kicks:
    def __init__(self, trials: Trials, rng: np.random.Generator, moves: Moves, matching: Matching) -> None:
        self._trials, self._rng, self._moves, self._matching = trials, rng, moves, matching
        self._candidates = trials.domain.variables
        self._scattered: set[bytes] = set()  # the sets of links that chance has picked
        self._k = min(trials.problem.k, len(self._candidates))

    def first_design(self, untolled: Trial) -> Trial:
        size = 2 * self._k + SPARE_TOLLS[1]
        return self._moves.tune_roughly(self._matching.redesign(untolled, size, self._candidates))

    def kick(self, parent: Floats) -> Trial:
        if self._rng.random() < min(FEW_CANDIDATES / len(self._candidates), MOST_ODDS_OF_SCATTERING):
            return self._scatter()
        if parent.any() and self._rng.random() < min(FEW_CANDIDATES / len(self._candidates), MOST_ODDS_OF_SHIFTING):
            return self._shift(parent)
        if parent.any() and self._rng.random() < ODDS_OF_SMALL_KICK:
            return self._moves.replace(self._trials.at(parent), 1 + self._rng.geometric(SMALL_KICK_STOPS))
        return self._redesign(parent)

    def _redesign(self, parent: Floats) -> Trial:
        """Drop any share of the tolls, and choose the rest anew."""
        rng, links = self._rng, np.flatnonzero(parent)
        dropped = links[rng.random(len(links)) < MOST_DROPPED_SHARE * rng.random()]
        candidates = np.setdiff1d(self._candidates, dropped[rng.random(len(dropped)) < BARRED_SHARE])
        tolls = parent.copy()
        tolls[dropped] = 0.0
        kept = self._trials.at(tolls)
        size = int(rng.integers(self._k + SPARE_TOLLS[0], 2 * self._k + SPARE_TOLLS[1], endpoint=True))
        if rng.random() < ODDS_OF_THINNING_BY_TOLL_GAP:
            wide = self._moves.tune_roughly(self._matching.widen(kept, size, candidates))
            return self._moves.shrink(wide, rival=np.inf) or kept
        return self._moves.tune_roughly(self._matching.redesign(kept, size, candidates))

    def _shift(self, parent: Floats) -> Trial:
        trial, tolls = self._trials.at(parent), parent
        for _ in range(self._rng.integers(1, MOST_SHIFTS, endpoint=True)):
            if tolls.any():
                tolls = self._moves.shifted(trial, tolls)
        # Where a shift would have needed a negative toll, other links can often make up for it.
        candidates = self._candidates[(parent[self._candidates] == 0) | (tolls[self._candidates] > 0)]
        wide = self._matching.widen(self._trials.at(tolls), int(np.count_nonzero(tolls)) + SPARE_TOLLS[0], candidates)
        return self._moves.shrink(self._moves.tune_roughly(wide), rival=np.inf) or trial

    def _scatter(self) -> Trial:
        """The best of several random sets of links."""
        best = self._trials.untolled
        for _ in range(SCATTERED_SETS):
            links = self._random_links()
            if (start := self._start_on(links)) is not None:
                tuned = self._moves.tune_roughly(start, links, rival=best.toll_gap)
                best = min(best, tuned, key=lambda trial: trial.toll_gap)
        return best

    def _start_on(self, links: Indices) -> Trial | None:
        """A set is designed once. Levels and classes make basins that no design sees, so it then gets random tolls."""
        trials = self._trials
        if links.tobytes() not in self._scattered:
            self._scattered.add(links.tobytes())
            return self._matching.on_links(links)
        if trials.domain.steps is not None:
            levels = np.array([self._rng.choice(trials.domain.choices(link)[1:]) for link in links])
        elif trials.problem.routed.has_classes:
            # From a slight toll to one that only the least averse would pay, and alike, so that they can offset.
            sizes = toll_sizes(trials)[links]
            common = np.exp(self._rng.uniform(*np.log([LEAST_SIZE * sizes.mean(), trials.domain.caps[links].max()])))
            levels = common + sizes * self._rng.random(len(links))
        else:
            return None
        return trials.at(trials.untolled.tolls_with(links, levels))

    def _random_links(self) -> Indices:
        """k candidates, mostly of those whose flow the system optimum changes, and above all lowers."""
        reference = self._trials.reference
        excess = self._trials.domain.gather(reference.ue.flows - reference.so.flows)[self._candidates]
        is_changed = np.abs(excess) > UNCHANGED * reference.ue.flows.max()
        weights = np.where(is_changed, np.where(excess > 0, 1.0, UNDERLOADED_WEIGHT), UNCHANGED_WEIGHT)
        if self._rng.random() < ODDS_OF_JUNCTION:
            network = self._trials.topology
            ends = (network.tail, network.head)[self._rng.integers(2)][self._candidates]
            weights[ends == self._rng.choice(ends)] *= JUNCTION_WEIGHT
        return np.sort(self._rng.choice(self._candidates, self._k, replace=False, p=weights / weights.sum()))
