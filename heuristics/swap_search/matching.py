"""Chooses many links together, on a smooth and convex stand-in for the toll gap.

The stand-in is the *mismatch*: how far target flows y are from being an equilibrium under the tolls b,
`Beckmann(y) + b @ y - min(Beckmann(x) + b @ x)`. Its gradient is `y - x(b)`, so it has no kinks and no flat stretches.
"""

import numpy as np

from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats, Indices, Mask
from ..prospects import SKETCH_ROWS, TINY, Prospects, removals, toll_sizes

# Each redesign draws these from a range, so that no one value has to suit every network.
CAUTION = (1.5, 12.0)  # a step is at most about the link's toll size over this
PULL = (1.0, 4.0)  # the weight that draws the target from the system optimum towards what the tolls can reach
WIDENING_ROUNDS = 12  # half as many again as fill a scheme, since some new tolls fall back to 0
WIDENING_PARTS = 8  # a round adds this part of the scheme, so later links are judged beside earlier ones
THINNED_SHARE = 0.2  # of the surplus, in each round
ADDING_NOISE, THINNING_NOISE = 0.3, 0.1  # spreads of logarithms: enough to reorder near ties, so redesigns differ
DISTRICT_NOISE = 0.5  # more, since a district has few good links and is designed many times
# The mismatch only ranks links, so its levels and its target can be rough.
WIDENING_STEPS, THINNING_STEPS, DISTRICT_STEPS, LEVEL_TOLERANCE = 3, 2, 1, 1e-5
TARGET_PRECISION = 1e-4


def _definite_part(responses: Floats) -> Floats:
    """Classes make the responses of flows to tolls lopsided. This is the nearest that one class could have."""
    values, vectors = np.linalg.eigh((responses + responses.T) / 2)
    return (vectors * np.minimum(values, 0.0)) @ vectors.T


def _shortfall(trials: Trials, trial: Trial, target: Floats) -> Floats:
    """By link: the target's flow less the trial's."""
    return trials.domain.gather(target - trial.flows) / trials.toll_per_time


def mismatch_prospects(
    trials: Trials, trial: Trial, target: Floats, longest_steps: Floats, rng: np.random.Generator
) -> Prospects:
    """By link: about twice the fall in mismatch from tolling it alone, and the toll for that."""
    # The mean square of these products estimates each link's own response to its toll.
    noise = rng.standard_normal((SKETCH_ROWS, len(trial.flows)))
    sketch = trials.slopes(trial, noise * np.sqrt(trials.times.slope(trial.flows)))
    excess = np.maximum(-_shortfall(trials, trial, target), 0.0)
    level = excess / ((sketch**2).mean(axis=0) + excess / longest_steps + TINY)
    return Prospects(gain=excess * level, level=level)


def thinned_levels(
    hessian: Floats, levels: Floats, caps: Floats, count: int, rng: np.random.Generator, among: Mask | None = None
) -> Floats:
    """Drop what this quadratic would miss least, until `count` tolls are left of all, or of those `among`."""
    levels, among = levels.copy(), np.ones(len(levels), dtype=bool) if among is None else among
    while np.count_nonzero(levels[among]) > count:
        left = np.flatnonzero(levels)
        without = removals(hessian[np.ix_(left, left)], levels[left], caps[left])
        losses = without.loss * rng.lognormal(0, THINNING_NOISE, len(left))
        levels[left] = without.levels[np.where(among[left], losses, np.inf).argmin()]
    return levels


class Matching:
    """An `Objective` for `tune_levels`, whose value is the mismatch."""

    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        self._trials, self._rng, self._toll_sizes = trials, rng, toll_sizes(trials)
        self.domain, self.mean_trip_toll = trials.domain.relaxed, trials.mean_trip_toll
        self._target, self._caution = trials.reference.so.flows, CAUTION[0]
        self._target_solver = trials.problem.instance.untolled_solver()
        # The mismatch without tolls is about this, so that it has the toll gap's size.
        self._unit = trials.reference.possible_saving / trials.times.mean_curvature_ratio(self._target)

    def redesign(self, trial: Trial, size: int, candidates: Indices) -> Trial:
        """Grow the scheme to `size` tolls, and thin it to k again."""
        trial, pull = self.widen(trial, size, candidates), self._log_uniform(PULL)
        while len(trial.tolled) > self._trials.problem.k:
            self._aim_within_reach(trial, pull)
            trial = self._thin(trial)
        return self._trials.at(trial.tolls)

    def widen(self, trial: Trial, size: int, candidates: Indices) -> Trial:
        """Grow the scheme to `size` tolls."""
        self._aim_at_system_optimum()
        for _ in range(WIDENING_ROUNDS):
            untolled = np.setdiff1d(candidates, trial.tolled)
            gains = self._gains(trial)[untolled] * self._rng.lognormal(0.0, ADDING_NOISE, len(untolled))
            places = min(max(size - len(trial.tolled), 0), 1 + size // WIDENING_PARTS)
            best = np.argsort(-gains, kind="stable")[:places]
            added = untolled[best[gains[best] > 0]]
            if not len(added):
                break
            links = np.append(trial.tolled, added)
            trial = tune_levels(self, trial, links, steps=WIDENING_STEPS, tolerance=LEVEL_TOLERANCE)
        return trial

    def on_links(self, links: Indices) -> Trial:
        """Tolls on just these links."""
        self._aim_at_system_optimum()
        start = self.at(self._trials.untolled.tolls_with(links, self._toll_sizes[links] * self._rng.random() / 2))
        return tune_levels(self, start, links, steps=THINNING_STEPS, tolerance=LEVEL_TOLERANCE)

    def design_district(self, trial: Trial, candidates: Indices, count: int) -> Trial:
        """Toll up to `count` more of these links together. The other tolls stay as they are."""
        self._aim_at_system_optimum()
        added = np.zeros(0, dtype=int)
        for _ in range(count):
            untolled = candidates[trial.tolls[candidates] == 0]
            gains = self._gains(trial)[untolled] * self._rng.lognormal(0.0, DISTRICT_NOISE, len(untolled))
            if not gains.any():
                break
            added = np.append(added, untolled[gains.argmax()])
            trial = tune_levels(self, trial, added, steps=DISTRICT_STEPS, tolerance=LEVEL_TOLERANCE)
        return trial

    def embolden(self, trial: Trial, links: Indices, steps: int = WIDENING_STEPS) -> Trial:
        """Set these levels together, by the longest steps."""
        self._target, self._caution = self._trials.reference.so.flows, CAUTION[0]
        return tune_levels(self, trial, links, steps=steps, tolerance=LEVEL_TOLERANCE)

    def at(self, tolls: Floats) -> Trial:
        return self._trials.at(tolls, relaxed=True)

    def value(self, trial: Trial) -> float:
        mismatch = self._objective(self._target) - self._objective(trial.flows) + trial.tolls @ self._shortfall(trial)
        return float(mismatch / self._unit)

    def derivatives(self, trial: Trial, links: Indices) -> tuple[Floats, Floats]:
        gradient = self._shortfall(trial)[links]
        flow_responses = (
            self.domain.gather(self._trials.flow_responses(trial, links))[:, links] / self._trials.toll_per_time
        )
        if self._trials.problem.routed.has_classes:
            flow_responses = _definite_part(flow_responses)
        hessian = np.diag(self._least_curvature(trial)[links]) - flow_responses
        return gradient / self._unit, hessian / self._unit

    def _objective(self, flows: Floats) -> float:
        return self._trials.problem.routed.drivers_objective(flows, flows / self._trials.toll_per_time)

    def _shortfall(self, trial: Trial) -> Floats:
        return _shortfall(self._trials, trial, self._target)

    def _log_uniform(self, span: tuple[float, float]) -> float:
        return np.exp(self._rng.uniform(*np.log(span)))

    def _least_curvature(self, trial: Trial) -> Floats:
        """By link: a curvature that keeps a step near the link's toll size, where no used route bends the mismatch."""
        return np.abs(self._shortfall(trial)) / self._toll_sizes * self._caution

    def _gains(self, trial: Trial) -> Floats:
        return mismatch_prospects(self._trials, trial, self._target, self._toll_sizes / self._caution, self._rng).gain

    def _aim_at_system_optimum(self) -> None:
        self._target, self._caution = self._trials.reference.so.flows, self._log_uniform(CAUTION)

    def _aim_within_reach(self, trial: Trial, pull: float) -> None:
        """Make the target the flows that minimise `TSTT + pull * (Beckmann + tolls paid)`."""
        # Over 1 + pull, that sum has the costs t + externality * x t' + a share of the tolls.
        externality = 1 / (1 + pull)
        tolls, seconds = self.domain.spread(trial.tolls) * (1 - externality), self._trials.budget.seconds_left
        relative_gap = self._trials.relative_gap(TARGET_PRECISION)
        self._target, _ = self._target_solver.flows(tolls, relative_gap, seconds, externality)

    def _thin(self, trial: Trial) -> Trial:
        """Drop the tolls that are missed least: one, and a share of the surplus."""
        links = trial.tolled
        surplus = len(links) - self._trials.problem.k
        size = len(links) - 1 - int(THINNED_SHARE * surplus)
        _, hessian = self.derivatives(trial, links)
        levels = thinned_levels(hessian, trial.tolls[links], self.domain.caps[links], size, self._rng)
        trial = self.at(trial.tolls_with(links, levels))
        return tune_levels(self, trial, trial.tolled, steps=THINNING_STEPS, tolerance=LEVEL_TOLERANCE)
