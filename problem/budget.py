"""A run's seed, limits and progress."""

import math
import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .errors import InputError
from .solution import Solution, Status

DEFAULT_TOLERANCE = 1e-4  # in toll gap: below the last digit that tables print
MIN_TOLERANCE = 1e-6  # the evaluator's own accuracy
EARLY_STEPS = 200  # kept even when they do not improve, to show how a search wanders


class Step(NamedTuple):
    iteration: int
    seconds: float
    tolls: dict[int, float]  # by link number
    tstt: float


@dataclass(eq=False)
class Budget:
    """Tells a method its seed and when to stop, and remembers the schemes that the method records.

    The clock starts when the budget is made. A method adds to `iterations` itself.
    """

    time_limit: float | None = None
    iteration_limit: int | None = None
    seed: int = 0
    tolerance: float = DEFAULT_TOLERANCE
    iterations: int = field(default=0, init=False)
    _started: float = field(default_factory=time.perf_counter, init=False, repr=False)
    _steps: list[Step] = field(default_factory=list, init=False, repr=False)
    _best: Step | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit}")
        if self.time_limit == math.inf:
            self.time_limit = None
        if self.iteration_limit is not None and self.iteration_limit < 1:
            raise InputError(f"the iteration limit must be at least 1, not {self.iteration_limit}")
        if self.seed < 0:
            raise InputError(f"the seed must be at least 0, not {self.seed}")
        if not MIN_TOLERANCE <= self.tolerance < 1:
            raise InputError(f"the tolerance must be at least {MIN_TOLERANCE:g} and below 1, not {self.tolerance}")

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else max(self.time_limit - self.seconds, 0.0)

    @property
    def exhausted(self) -> bool:
        return self.seconds_left == 0 or (self.iteration_limit is not None and self.iterations >= self.iteration_limit)

    def record(self, tolls: Floats, tstt: float) -> None:
        """Add a scheme to the run's trace. `tstt` only picks which schemes are kept: the evaluator re-scores them."""
        improves = self._best is None or tstt < self._best.tstt
        if improves or len(self._steps) < EARLY_STEPS:
            sparse = {int(index) + 1: float(tolls[index]) for index in np.flatnonzero(tolls)}
            self._steps.append(Step(self.iterations, self.seconds, sparse, tstt))
            if improves:
                self._best = self._steps[-1]

    def best(self) -> Solution:
        """The best scheme recorded (no tolls if there is none), as `time_limit` if a limit has been reached."""
        tolls = self._best.tolls if self._best else {}
        return Solution(tolls, Status.TIME_LIMIT if self.exhausted else Status.CONVERGED)


def recorded_steps(budget: Budget) -> list[Step]:
    return budget._steps
