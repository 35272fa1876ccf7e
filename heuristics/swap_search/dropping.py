"""Brings a scheme of too many tolls down to k, and learns how much each link is missed.

The quadratic's forecast of a loss can be ten times too high or too low where the scheme lies on a kink. So it is set
against the losses that were seen, and a drop that disappoints is followed by the next.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats, Indices, Mask
from ..prospects import removals
from .proposals import Proposals

HOPE = 0.5  # a drop is tried if it would succeed with this share of its expected loss
SURE_RIVAL = 1.5  # after a drop that will do, another is tried only if it would be better with this times its own
MOST_TRIES = 3  # for one place
FORECAST_NOISE = 0.5  # the spread of a forecast's logarithm: about as far as forecasts are off
SURPRISE_KEPT = 0.8  # of its logarithm, at a kick

# These are shares of one toll's worth.
ROUGH = 0.025  # how closely levels are set while links are still being chosen: they hide any smaller loss
COLLAPSE = 1.0  # a greater loss is often the fault of the forecast levels, so the old ones get a turn
UNSEEN_LOSS = 0.8  # the most that is expected of a link that was never dropped, so that each gets its turn


class Tuner(Protocol):
    def toll_worth(self) -> float: ...

    def tune_roughly(self, trial: Trial, links: Indices | None = None, *, rival: float = np.inf) -> Trial: ...


class Drop(NamedTuple):
    link: int
    levels: Floats  # of all tolled links, once the others have adjusted
    forecast: float  # of the loss, by the quadratic alone
    expected: float


class Dropping:
    def __init__(self, trials: Trials, rng: np.random.Generator, tuner: Tuner, proposals: Proposals) -> None:
        self._trials, self._rng, self._tuner, self._proposals = trials, rng, tuner, proposals
        # By link, from when it was last dropped: the loss, the toll, and the loss over its forecast.
        self._last_loss = np.zeros(trials.problem.routed.link_count)
        self._last_level, self._surprise = np.ones((2, len(self._last_loss)))

    def shrink(self, trial: Trial, rival: float, spared: Mask) -> Trial | None:
        """Drop the tolls that will be missed least, the `spared` last. None once that clearly cannot beat `rival`."""
        while len(trial.tolled) > self._trials.problem.k:
            if trial.toll_gap >= rival or (smaller := self._with_one_fewer(trial, rival, spared)) is None:
                return None
            trial = smaller
        return trial

    def forget(self) -> None:
        self._surprise **= SURPRISE_KEPT

    def _drops(self, trial: Trial) -> list[Drop]:
        """The most promising first. A loss that was seen is scaled by the square of the toll."""
        links, levels, worth = trial.tolled, trial.tolls[trial.tolled], self._tuner.toll_worth()
        _, hessian = self._trials.derivatives(trial, links)
        without = removals(hessian, levels, self._trials.domain.caps[links])
        forecasts = without.loss + ROUGH * worth
        as_last_seen = self._last_loss[links] * (levels / self._last_level[links]) ** 2
        remembered = np.where(as_last_seen > 0, as_last_seen, UNSEEN_LOSS * worth)
        noise = self._rng.lognormal(0.0, FORECAST_NOISE, len(links))
        expected = np.minimum(forecasts * self._surprise[links], remembered) * noise
        return [Drop(links[at], without.levels[at], forecasts[at], expected[at]) for at in np.argsort(expected)]

    def _with_one_fewer(self, trial: Trial, rival: float, spared: Mask) -> Trial | None:
        drops, surplus = self._drops(trial), len(trial.tolled) - self._trials.problem.k
        drops = [drop for drop in drops if not spared[drop.link]] or drops
        good_enough = rival - HOPE * sum(drop.expected for drop in drops[1:surplus])
        best, least = None, np.inf
        for drop in drops[:MOST_TRIES]:
            is_hopeless = trial.toll_gap + HOPE * drop.expected > good_enough
            is_needless = least < min(good_enough, trial.toll_gap + SURE_RIVAL * drop.expected)
            if is_hopeless or is_needless:
                break
            smaller = self._try(trial, drop, min(rival, least))
            if smaller.toll_gap < least:
                best, least = smaller, smaller.toll_gap
        return best

    def _try(self, trial: Trial, drop: Drop, rival: float) -> Trial:
        links, level = trial.tolled, trial.tolls[drop.link]
        smaller = self._trials.at(trial.tolls_with(links, drop.levels))
        if smaller.toll_gap > trial.toll_gap + COLLAPSE * self._tuner.toll_worth():
            smaller = min(smaller, self._trials.at(trial.tolls_with(drop.link, 0.0)), key=lambda each: each.toll_gap)
        smaller = self._tuner.tune_roughly(smaller, links[links != drop.link], rival=rival)
        loss = max(smaller.toll_gap - trial.toll_gap, ROUGH * self._tuner.toll_worth())
        self._last_loss[drop.link], self._last_level[drop.link] = loss, level
        self._surprise[drop.link] = loss / drop.forecast
        self._proposals.remember(drop.link, loss, level)
        return smaller
