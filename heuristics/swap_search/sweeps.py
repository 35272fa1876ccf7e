"""A *sweep* searches every district on its own excerpt, shares k among them, and tries the result on the whole network.

An excerpt's equilibrium is far cheaper than the whole's. And only a choice among all districts at once sees that three
tolls here would gain more than one in each of three other places.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...assignment.search.excerpt import excerpt_of
from ...assignment.search.trials import BudgetSpent, Trial, Trials
from ...problem.support.arrays import Floats, Indices, Mask
from ...problem.support.knapsack import Knapsack
from ..prospects import overload
from .descent import NOTICEABLE
from .district_search import DistrictSearch, Search
from .districts import Districts
from .moves import Moves
from .turns import Meter, Sweep, trial_work

TOLLS_PER_DISTRICT = (1.5, 4.0)  # each sweep draws from this range, and gives a district their share of the time
LEAST_LINKS, MOST_LINKS = 40, 200  # in a district: room for a cordon, and few enough for a short search
LEAST_DISTRICTS = 3  # of the least size, in a network that is worth sweeping
SURROUNDINGS = 2.5  # the links of an excerpt, over those of its district
LEAKED = 0.05  # of the response to a toll: if more lies outside the excerpt, the sweep leaves that toll alone
LEFT_OUT = 0.03  # of the overload: districts are not made for the last of it
SETUP_WORK, RESPONSES_WORK = 15, 0.25  # for a district: in its excerpt's trials, and in the whole's
PRICE_SPAN = 0.05  # of k: the tolls on either side of it that the price is the mean gain of

# These are shares of one toll's worth.
FIRST_PRICE, LEAST_PRICE = 0.4, 0.02
LEAST_GAIN = 1e-3
AS_FORETOLD = 0.02  # a change that does this little worse than its excerpt said is taken as it is


class Change(NamedTuple):
    leads: Indices
    levels: Floats
    rise: float  # in toll gap, by the excerpt
    more_tolls: int


class Sweeps:
    def __init__(
        self, trials: Trials, rng: np.random.Generator, moves: Moves, new_search: Callable[[Trials], Search]
    ) -> None:
        self._trials, self._rng, self._moves, self._new_search = trials, rng, moves, new_search
        self._districts, self._k = Districts(trials, rng), trials.domain.most_tolls
        self._searches: dict[bytes, DistrictSearch] = {}  # of the last sweep, by their leads
        self._is_far_reaching = np.zeros(len(trials.untolled.tolls), dtype=bool)  # by link: an excerpt misjudged it
        self._price = 0.0  # in toll gap: what the last toll gains, once a sweep has begun
        self.meter = Meter(trials)

    @staticmethod
    def suit(trials: Trials) -> bool:
        """An excerpt holds the trips fixed, which misses most of what tolls do to elastic demand."""
        routed = trials.problem.routed
        return routed.homes is None and routed.link_count >= LEAST_DISTRICTS * LEAST_LINKS and trials.problem.k > 1

    def run(self) -> Sweep:
        """From the best scheme."""
        trials, trial, first_iteration = self._trials, self._trials.best, self._trials.budget.iterations
        districts = self._explored(trial)
        elsewhere = len(trial.tolled) - sum(district.present.toll_count for district in districts)
        if districts:
            self._make(trial, self._best_changes(districts, places=self._k - elsewhere))
        gain = trial.toll_gap - trials.best.toll_gap
        return Sweep(
            gain=gain if gain > NOTICEABLE * self._moves.toll_worth() else 0.0,
            iterations=1 + trials.budget.iterations - first_iteration,
            share_left_alone=elsewhere / len(trial.tolled) if districts and trial.tolls.any() else 1.0,
        )

    def _explored(self, trial: Trial) -> list[DistrictSearch]:
        """Those with most to save go first, in case the budget runs short."""
        self._price = self._price or FIRST_PRICE * self._moves.toll_worth()
        with suppress(BudgetSpent):
            self._choose_districts(trial)
            for district in sorted(self._searches.values(), key=lambda each: -each.possible_saving):
                district.explore(self._price * self._trials.reference.possible_saving, self._rng)
        return list(self._searches.values())

    def _best_changes(self, districts: list[DistrictSearch], places: int) -> list[Change]:
        """Share these places among the districts. That also gives the price."""
        saving, worth = self._trials.reference.possible_saving, self._moves.toll_worth()
        knapsack, span = Knapsack([district.costs() / saving for district in districts]), 1 + int(PRICE_SPAN * self._k)
        gain = knapsack.least(max(places - span, 0)) - knapsack.least(places + span)
        self._price = float(np.clip(gain / (2 * span), LEAST_PRICE * worth, worth))
        changes = []
        for district, count in zip(districts, knapsack.counts(places), strict=True):
            option, present = district.options[count], district.present
            rise, more_tolls = (option.cost - present.cost) / saving, count - present.toll_count
            if more_tolls or rise < -LEAST_GAIN * worth:
                changes.append(Change(district.leads, option.levels, rise, more_tolls))
        return changes

    def _parts(self, trial: Trial) -> Iterator[tuple[Indices, Mask]]:
        """Random districts that share no candidate, each with the links of its excerpt."""
        trials, rng = self._trials, self._rng
        is_open = np.isin(np.arange(len(trial.tolls)), trials.domain.variables)
        share = np.exp(rng.uniform(*np.log(TOLLS_PER_DISTRICT))) / self._k
        overloads, slopes = overload(trials, trial) * is_open, trials.times.slope(trial.flows)
        odds = overloads + (overloads.max() or 1.0) * (trial.tolls > 0)
        while overloads[is_open].sum() > LEFT_OUT * overloads.sum() or trial.tolls[is_open].any():
            nearest, size = self._districts.nearest(rng.choice(len(odds), p=odds / odds.sum()), share)
            size = int(np.clip(size, LEAST_LINKS, MOST_LINKS))
            leads, around = np.sort(nearest[:size][is_open[nearest[:size]]]), np.zeros(len(odds), dtype=bool)
            is_open[leads], odds[leads], around[nearest[: int(SURROUNDINGS * size)]] = False, 0.0, True
            leads = leads[~self._is_far_reaching[leads]]
            stirred = trials.flow_responses(trial, leads) ** 2 * slopes
            leads = leads[stirred[:, ~around].sum(axis=1) <= LEAKED * stirred.sum(axis=1)]
            self.meter.add(RESPONSES_WORK * self.meter.whole_trial)
            if len(leads):
                yield leads, around

    def _choose_districts(self, trial: Trial) -> None:
        """One of the last sweep goes on, with all that it has found, if its excerpt is still true."""
        earlier, self._searches = self._searches, {}
        for leads, around in self._parts(trial):
            district = earlier.get(leads.tobytes())
            if district is None or not district.follow(trial):
                excerpt = excerpt_of(self._trials, trial, leads, around)
                if excerpt is None:
                    continue
                district = DistrictSearch(excerpt, self.meter, self._new_search)
                district.follow(trial)
                self.meter.add(SETUP_WORK * trial_work(excerpt))
            self._searches[leads.tobytes()] = district

    def _make(self, trial: Trial, changes: list[Change]) -> None:
        """One at a time. A change that its excerpt misjudged must pay the price of its tolls, or is left out."""
        trials, price, slack = self._trials, self._price, AS_FORETOLD * self._moves.toll_worth()
        for change in sorted(changes, key=lambda each: each.rise + price * each.more_tolls):
            tried = trials.at(trial.tolls_with(change.leads, change.levels))
            acceptable = trial.toll_gap + change.rise + slack
            if tried.toll_gap > acceptable:
                self._is_far_reaching[change.leads[change.levels != trial.tolls[change.leads]]] = True
                acceptable = trial.toll_gap - price * change.more_tolls
                tried = self._moves.tune_roughly(tried, change.leads[change.levels > 0], rival=acceptable)
            if tried.toll_gap <= acceptable:
                trial = tried
        self._moves.fit(trial, trials.best.toll_gap)
