"""The small moves of `swap-search`: each makes one scheme from another."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats, Indices, Mask
from ..prospects import TINY, likeness
from .dropping import ROUGH, Dropping
from .proposals import Proposals

LEAST_WORTH = 1e-6  # the noise in a trial's toll gap
FIRST_WORTH = 1e-3  # until some toll has helped: small, so that no gain is overlooked
ROUGH_STEPS = 8
MOST_TUNED = 12  # tolls after a move: among many, some far-off kink always promises a gain, and costs a trial
ODDS_OF_RECALLING = 0.6  # a free place is mostly best filled by a link that has gained before
TRIES_AFTER_A_RECORD = 12  # for the last toll of the best scheme of k - 1, which no later move may come back to
RETREATS, RETREAT_FACTOR = 2, 3  # together they undo a first toll that was about ten times too high
MOST_DEMANDED = 0.6  # of one toll's worth: what a toll beyond k must promise, for its levels to be set further
ODDS_OF_JOLTING_ALL = 0.3  # tolls, not just one
ODDS_OF_SEPARATE_FACTORS = 0.5  # a common factor keeps tolls that offset each other in step
SLIDE_FOCUS = 3  # the power of a link's lost flow in its odds, so that links shared by most of the drivers come first
NEW_TOLL_HOPE = 0.5  # of one toll's worth: the last toll of a scheme gains less than the mean
JOLT_SIZES = (0.2, 0.7)  # spreads of the factor's logarithm: across a near kink, and across a flat stretch


class Moves:
    """Moves of one or two tolls, with what the search has learnt about each link."""

    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        self._trials, self._rng, self._k = trials, rng, trials.problem.k
        self._proposals = Proposals(trials, rng)
        self._is_candidate = np.zeros(trials.problem.routed.link_count, dtype=bool)
        self._is_candidate[trials.domain.variables] = True
        self._is_spared = np.zeros_like(self._is_candidate)
        self._least_one_short = np.inf  # the toll gap of a scheme of k - 1 tolls that was to be filled
        self._base: Trial | None = None
        self._dropping = Dropping(trials, rng, self, self._proposals)

    def toll_worth(self) -> float:
        """The size of change in toll gap that one toll is expected to make. All thresholds are shares of it."""
        remaining = self._trials.best.toll_gap
        if remaining >= 1:
            return FIRST_WORTH
        mean_gain = (1 - remaining) / self._k
        return max(min(mean_gain, remaining), LEAST_WORTH)

    @contextmanager
    def around(self, base: Trial) -> Iterator[None]:
        """While a move is made from this scheme, only the tolls that it disturbs most are set again."""
        self._base = base
        try:
            yield
        finally:
            self._base = None

    @contextmanager
    def within(self, allowed: Mask) -> Iterator[None]:
        """Meanwhile, moves act only on these links. Any toll may still be dropped to make room."""
        everywhere = self._is_candidate
        self._is_candidate = everywhere & allowed
        try:
            yield
        finally:
            self._is_candidate = everywhere

    @contextmanager
    def sparing(self, links: Mask) -> Iterator[None]:
        """Meanwhile, other tolls are dropped to make room. Each toll of a cordon seems dispensable, and none is."""
        earlier, self._is_spared = self._is_spared, links
        try:
            yield
        finally:
            self._is_spared = earlier

    def _movable(self, trial: Trial) -> Indices:
        """The tolled links on which moves act now, or all if there are none."""
        links = trial.tolled[self._is_candidate[trial.tolled]]
        return links if len(links) else trial.tolled

    def _most_disturbed(self, trial: Trial, base: Trial, links: Indices) -> Indices:
        """The new tolls, and those whose slopes the change in flows has moved most."""
        trials = self._trials
        slope_changes = trials.slopes(trial, trials.curvature(trial) * (trial.flows - base.flows))[links]
        disturbance = np.where(base.tolls[links] > 0, np.abs(slope_changes) * trial.tolls[links], np.inf)
        return links[np.argsort(-disturbance, kind="stable")[:MOST_TUNED]]

    def tune_roughly(self, trial: Trial, links: Indices | None = None, *, rival: float = np.inf) -> Trial:
        links = trial.tolled if links is None else links
        if self._base is not None and len(links) > MOST_TUNED:
            links = self._most_disturbed(trial, self._base, links)
        tolerance = ROUGH * self.toll_worth()
        return tune_levels(self._trials, trial, links, steps=ROUGH_STEPS, tolerance=tolerance, rival=rival)

    def add(self, trial: Trial, count: int, barred: Indices | None = None, *, recalls: bool = False) -> Trial:
        """Toll `count` more links, even beyond k, and set all levels again."""
        allowed = self._is_candidate & (trial.tolls == 0)
        if barred is not None and allowed.sum() > len(barred):
            allowed[barred] = False
        near = self._movable(trial) if barred is None else barred
        tolls, added = trial.tolls.copy(), np.zeros(0, dtype=int)
        for _ in range(min(count, int(allowed.sum()))):
            link, first_toll = self._proposals.propose(trial, allowed, near, recalls)
            tolls[link], allowed[link] = first_toll, False
            near = added = np.append(added, link)
        if not len(added):
            return trial
        grown = self._trials.at(tolls)
        # A toll that overshoots can leave its link empty, where no gradient leads back.
        for _ in range(RETREATS):
            if grown.toll_gap < trial.toll_gap or grown.flows[added].all():
                break
            grown = self._trials.at(grown.tolls_with(added, grown.tolls[added] / RETREAT_FACTOR))
        # Some other toll must then go. The demand is random, since one that the new toll stands in for goes cheaply.
        links = np.append(trial.tolled, added)
        demanded = self._rng.uniform(0, MOST_DEMANDED) * self.toll_worth() if len(links) > self._k else 0.0
        grown = self.tune_roughly(grown, links, rival=trial.toll_gap - demanded)
        gain = max(trial.toll_gap - grown.toll_gap, 0.0)
        self._proposals.remember(added, gain / len(added), grown.tolls[added])
        return grown

    def shrink(self, trial: Trial, rival: float) -> Trial | None:
        """Drop the tolls that will be missed least, down to k; None once that clearly cannot beat `rival`."""
        return self._dropping.shrink(trial, rival, self._is_spared)

    def replace(self, trial: Trial, count: int) -> Trial:
        """Drop random tolls first, which finds links that only pay once their rivals are gone."""
        links = self._movable(trial)
        dropped = self._rng.choice(links, min(count, len(links)), replace=False)
        smaller = self._trials.at(trial.tolls_with(dropped, 0.0))
        return self.add(smaller, len(dropped), barred=dropped)

    def _slid(self, trial: Trial, link: int) -> Floats | None:
        """With this toll on another link that its drivers use, where it catches a slightly different set of them."""
        losses = np.maximum(-self._trials.domain.gather(self._trials.flow_responses(trial, np.array([link]))[0]), 0.0)
        weights = losses**SLIDE_FOCUS * (self._is_candidate & (trial.tolls == 0))
        if not weights.sum() > TINY:
            return None
        tolls = trial.tolls_with(link, 0.0)
        tolls[self._proposals.draw(weights)] = trial.tolls[link]
        return tolls

    def slide(self, trial: Trial) -> Trial:
        tolls = self._slid(trial, self._rng.choice(self._movable(trial)))
        if tolls is None:
            return self.replace(trial, 1)
        return self.tune_roughly(self._trials.at(tolls), rival=trial.toll_gap)

    def fuse(self, trial: Trial, rival: float) -> Trial | None:
        """Put one toll in place of two that act on the same drivers, and use the place that is freed elsewhere."""
        links = trial.tolled
        odds = likeness(self._trials, trial) ** 2 * (1 - np.eye(len(links)))
        if not odds.sum() > TINY:
            return None
        kept, dropped = links[list(divmod(self._rng.choice(odds.size, p=odds.ravel() / odds.sum()), len(links)))]
        if (tolls := self._slid(trial, kept)) is None:
            return None
        tolls[dropped] = 0.0
        return self.fit(self.tune_roughly(self._trials.at(tolls), rival=rival + self.hoped_gain(tolls)), rival)

    def shifted(self, trial: Trial, tolls: Floats) -> Floats:
        """Carry one of these tolls across the junction at either of its ends, onto all links that the trial uses there.

        Lowering the links on one side of a junction and raising those on the other changes no route's cost. So
        equivalent schemes can toll quite different links, with nothing good in between.
        """
        network, link = self._trials.topology, self._rng.choice(np.flatnonzero(tolls))
        own_side, far_side = self._rng.permutation([network.head, network.tail])
        junction = own_side[link]
        raised = (far_side == junction) & self._is_candidate & (trial.flows > 0)
        lowered = own_side == junction
        return self._trials.domain.nearest(tolls + tolls[link] * (1.0 * raised - lowered))

    def fit(self, trial: Trial, rival: float) -> Trial | None:
        """Bring a scheme to k tolls from either side; None once that clearly cannot beat `rival`."""
        while len(trial.tolled) < self._k and rival <= trial.toll_gap < rival + self.hoped_gain(trial.tolls):
            grown = self._with_one_more(trial, rival)
            if len(grown.tolled) <= len(trial.tolled) or grown.toll_gap >= trial.toll_gap:
                break
            trial = grown
        return self.shrink(trial, rival)

    def _with_one_more(self, trial: Trial, rival: float) -> Trial:
        """The best scheme of k - 1 tolls so far gets many tries, and any other gets one."""
        best, is_one_short = trial, len(trial.tolled) == self._k - 1
        is_record = is_one_short and trial.toll_gap < self._least_one_short - ROUGH * self.toll_worth()
        if is_one_short:
            self._least_one_short = min(self._least_one_short, trial.toll_gap)
        for _ in range(TRIES_AFTER_A_RECORD if is_record else 1):
            grown = self.add(trial, 1, recalls=self._rng.random() < ODDS_OF_RECALLING)
            best = min(best, grown, key=self._trials.value)
            if best.toll_gap < rival:
                break
        return best

    def hoped_gain(self, tolls: Floats) -> float:
        """From filling the places that these tolls leave free."""
        return max(self._k - int(np.count_nonzero(tolls)), 0) * NEW_TOLL_HOPE * self.toll_worth()

    def jolt(self, trial: Trial) -> Trial:
        """Rescale some tolls, to cross a ridge or a flat stretch."""
        rng, movable = self._rng, self._movable(trial)
        links = movable if rng.random() < ODDS_OF_JOLTING_ALL else rng.choice(movable, 1)
        size = rng.choice(JOLT_SIZES)
        factors = rng.lognormal(0.0, size, len(links) if rng.random() < ODDS_OF_SEPARATE_FACTORS else 1)
        levels = trial.tolls[links] * factors
        return self.tune_roughly(self._trials.at(trial.tolls_with(links, levels)), rival=trial.toll_gap)

    def forget(self) -> None:
        """What was learnt beside other tolls counts for less after a kick."""
        self._proposals.forget()
        self._dropping.forget()
