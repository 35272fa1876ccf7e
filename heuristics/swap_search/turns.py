"""Shares the search between descents and sweeps, by what each has last gained for its iterations.

Work is estimated from sizes and never from the clock, so that a seed and an iteration limit repeat a run.
"""

import math
from typing import NamedTuple

from ...assignment.prepared import PreparedProblem
from ...assignment.search.trials import Trials

# Ratios of the descents' iterations to a sweep's. The other always gets a chance.
FIRST_RATIO, LEAST_RATIO, MOST_RATIO = 0.3, 0.1, 20.0
AFTER_A_WIN, AFTER_A_LOSS = 0.25, 3.0  # the factors on the ratio, after a sweep
STEEPNESS = 4  # a power of the share left alone, so that only sweeps that reach few tolls become rare at once
CLOSING_TRIALS_PER_TOLL, CLOSING_TRIALS = 1, 20  # that a sweep keeps back, to try what it has found


class Sweep(NamedTuple):
    gain: float  # in toll gap, or 0 if it is not noticeable
    iterations: int
    share_left_alone: float  # of the scheme's tolls: those that reach too far for any excerpt


def trial_work(problem: PreparedProblem) -> float:
    """About what a trial takes, over one of a tiny network. It was fitted from 20 to 20,000 links."""
    size = problem.routed.model_size
    return 1 + math.sqrt(size) / 60 + size / 60_000 + problem.k / 10


class Meter:
    """Counts work on excerpts as the iterations that the whole network would get for it."""

    def __init__(self, trials: Trials) -> None:
        self.budget, self._trials, self.whole_trial = trials.budget, trials, trial_work(trials.problem)
        self._uncounted = 0.0

    def add(self, work: float) -> None:
        iterations, self._uncounted = divmod(self._uncounted + work, self.whole_trial)
        self.budget.iterations += int(iterations)

    @property
    def is_closing(self) -> bool:
        """Whether the rest of the budget is needed on the whole network."""
        budget, needed = self.budget, CLOSING_TRIALS + CLOSING_TRIALS_PER_TOLL * self._trials.domain.most_tolls
        seconds = self._trials.reserved_seconds + needed * budget.seconds / (budget.iterations + 1)
        return budget.iterations + needed >= (budget.iteration_limit or math.inf) or budget.seconds_left <= seconds


class Turns:
    def __init__(self) -> None:
        self._ratio, self._next_at = FIRST_RATIO, 0.0
        self._descents_from: tuple[int, float] | None = None  # the iteration and the toll gap after the last sweep
        self._descents_rate = 0.0

    def starts_sweep(self, iterations: int, toll_gap: float) -> bool:
        if iterations < self._next_at:
            return False
        if self._descents_from is not None:
            first, toll_gap_then = self._descents_from
            self._descents_rate = (toll_gap_then - toll_gap) / max(iterations - first, 1)
        return True

    def end_sweep(self, sweep: Sweep, iterations: int, toll_gap: float) -> None:
        """Where the sweeps reach every toll, the descents have little of their own to find."""
        ratio = self._ratio * (AFTER_A_WIN if sweep.gain > self._descents_rate * sweep.iterations else AFTER_A_LOSS)
        ratio = max(ratio, MOST_RATIO * sweep.share_left_alone**STEEPNESS)
        self._ratio = max(min(ratio, MOST_RATIO * sweep.share_left_alone), LEAST_RATIO)
        self._next_at, self._descents_from = iterations + self._ratio * sweep.iterations, (iterations, toll_gap)
