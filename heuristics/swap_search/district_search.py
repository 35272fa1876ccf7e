"""Searches one district on an excerpt of the network, for its best scheme of each size."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ...assignment.search.excerpt import Excerpt
from ...assignment.search.trials import BudgetSpent, Trial, Trials
from ...problem.support.arrays import Floats
from .turns import Meter, trial_work

FEWER, MORE = 2, 3  # tolls than now pay best: gains often come in steps of two or three
STILL_TRUE = 1e-3  # of the flows: an excerpt that gives them this closely is kept
LEAST_PROMISE = 0.35  # of the price: a district whose first tolls gain nothing may still gain by more
FRUITFUL = 0.02  # of the price of a toll
NEWS = 1e-3  # of the excerpt's possible saving: a scheme that is better by this is worth a descent of its own


class Search(Protocol):
    def descend(self, start: Trial | None) -> None: ...


class Option(NamedTuple):
    cost: float  # the excerpt's TSTT
    levels: Floats  # by the district's candidate

    @property
    def toll_count(self) -> int:
        return int(np.count_nonzero(self.levels))


class ExcerptTrials(Trials):
    """They spend the whole search's budget. They record no scheme in it, but note the best of each size."""

    def __init__(self, excerpt: Excerpt, meter: Meter, options: dict[int, Option]) -> None:
        super().__init__(excerpt, meter.budget, counts=False, records=False)
        self._meter, self._options, self._work = meter, options, trial_work(excerpt)

    def option(self, trial: Trial) -> Option:
        return Option(self.tstt(trial), trial.tolls[self.domain.variables])

    def at_levels(self, levels: Floats) -> Trial:
        return self.at(self.untolled.tolls_with(self.domain.variables, levels))

    def at(self, tolls: Floats, *, overtime: bool = False, relaxed: bool = False) -> Trial:
        if self._meter.is_closing:
            raise BudgetSpent
        trial = super().at(tolls, overtime=overtime, relaxed=relaxed)
        self._meter.add(self._work)
        known = self._options.get(count := int(np.count_nonzero(trial.tolls)))
        if (known is None or self.tstt(trial) < known.cost) and self.is_on_levels(trial):
            self._options[count] = self.option(trial)
        return trial


class DistrictSearch:
    """Its costs and prices are TSTTs."""

    def __init__(self, excerpt: Excerpt, meter: Meter, new_search: Callable[[Trials], Search]) -> None:
        self._excerpt, self._meter, self._new_search = excerpt, meter, new_search
        self.leads = excerpt.links[excerpt.domain.variables]
        self.possible_saving = excerpt.instance.reference.possible_saving
        self.options: dict[int, Option] = {}  # by count of tolls
        self._follower = ExcerptTrials(excerpt, meter, self.options)
        self.present = self.options[0] = self._follower.option(self._follower.untolled)
        self._searches: dict[int, tuple[ExcerptTrials, Search]] = {}  # by count
        self._fruitless: Counter[int] = Counter()  # by count: descents

    def follow(self, trial: Trial) -> bool:
        """Take in the whole network's scheme. Returns whether the excerpt still gives its flows."""
        own, flows = self._follower.at_levels(trial.tolls[self.leads]), trial.flows[self._excerpt.links]
        self.present = self._follower.option(own)
        return bool(np.abs(own.flows - flows).sum() <= STILL_TRUE * flows.sum())

    def costs(self, price: float = 0.0) -> Floats:
        """By count of tolls, with this price for each."""
        costs = np.full(max(self.options) + 1, np.inf)
        costs[list(self.options)] = [option.cost + price * count for count, option in self.options.items()]
        return costs

    def _odds(self, count: int, price: float) -> float:
        """Of a descent for this count. They fall with its failures, and with what fewer tolls gain for their price."""
        hope = (self.costs(price).min() - self._follower.reference.so.tstt) / price - count
        if hope <= FRUITFUL:
            return 0.0
        promise = (self.options[0].cost - self.costs()[:count].min()) / price / (count - 1) if count > 1 else 1.0
        return min(hope, max(promise, LEAST_PROMISE) ** 2, 1.0) / (1 + self._fruitless[count])

    def explore(self, price: float, rng: np.random.Generator) -> None:
        """Descend for some of the counts that might pay this price for each toll."""
        best_count = int(self.costs(price).argmin())
        for count in range(max(best_count - FEWER, 1), min(best_count + MORE, len(self.leads)) + 1):
            if rng.random() < self._odds(count, price):
                before = self.costs(price).min()
                self._descend(count)
                self._fruitless[count] += self.costs(price).min() > before - FRUITFUL * price

    def _descend(self, count: int) -> None:
        if count not in self._searches:
            trials = ExcerptTrials(self._excerpt.with_k(count), self._meter, self.options)
            self._searches[count] = trials, self._new_search(trials)
        trials, search = self._searches[count]
        known = min((option for size, option in self.options.items() if size <= count), key=lambda each: each.cost)
        is_news = known.cost < trials.tstt(trials.best) - NEWS * self.possible_saving
        search.descend(trials.at_levels(known.levels) if is_news else None)
