"""A run's seed, limits and progress."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..by_link import Tolls, by_number
from ..checking.values import amount, check_amounts, positive_number, real_array, whole_number
from ..errors import InputError
from ..network import Link
from ..support.arrays import Floats
from .solution import Solution, Status

DEFAULT_TOLERANCE = 1e-4  # in toll gap: below the last digit that tables print
MIN_TOLERANCE = 1e-6  # the evaluator's own accuracy


Reader = Callable[[Tolls], Floats]


class Step(NamedTuple):
    iteration: int
    seconds: float
    tolls: dict[Link, float]  # the tolled links alone
    social_cost: float  # as the method tells it. With fixed demand it is a TSTT


class SetCount(NamedTuple):
    stage: int  # from 1. Each stage goes through all sets of links
    stages: int
    closed: int
    total: int
    seconds_left: float | None  # an estimate, for all stages


class ProofProgress(NamedTuple):
    seconds: float
    toll_gap: float  # of the best scheme
    toll_gap_bound: float
    lower_bound: float  # the same bound, as a social cost
    sets: SetCount | None


def _tolled_links(tolls: Tolls, read: Reader | None) -> dict[Link, float]:
    """Outside a run there is no network, so the links are checked only when the scheme is scored."""
    if tolls is None:
        raise InputError("a recorded scheme needs tolls, not None; for no tolls, give {}")
    if read is not None:
        vector = read(tolls)
    elif isinstance(tolls, Mapping):
        return {link: float(toll) for link, toll in tolls.items() if amount(f"the toll on link {link}", toll)}
    else:
        vector = real_array("tolls", tolls)
        if vector.ndim != 1:
            raise InputError(f"expected one toll for each link, got shape {vector.shape}")
        if hasattr(tolls, "keys") and list(tolls.keys()) != list(range(len(vector))):
            raise InputError("these tolls have an index of their own; give a dict by link, or an array in link order")
        check_amounts("tolls", vector, "link")
    return dict(by_number(vector).items())


@dataclass(eq=False)
class Budget:
    """Tells a method its seed and when to stop, and remembers the best scheme that the method records.

    The clock starts when the budget is made. A method adds to `iterations` itself.

    Attributes:
        time_limit: In seconds, or None for no limit.
        iteration_limit: The most iterations, or None for no limit.
        seed: For the method's random numbers.
        tolerance: How near the optimal toll gap is near enough.
        iterations: Those done so far.
    """

    time_limit: float | None = None
    iteration_limit: int | None = None
    seed: int = 0
    tolerance: float = DEFAULT_TOLERANCE
    iterations: int = field(default=0, init=False)
    _started: float = field(default_factory=time.perf_counter, init=False, repr=False)
    _best: Step | None = field(default=None, init=False, repr=False)
    _read: Reader | None = field(default=None, init=False, repr=False)
    _on_record: Callable[[Step], None] | None = field(default=None, init=False, repr=False)
    _on_progress: Callable[[ProofProgress], None] | None = field(default=None, init=False, repr=False)
    _social_cost_of: Callable[[Tolls], float] | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            seconds = positive_number("the time limit", self.time_limit)
            self.time_limit = None if seconds == math.inf else seconds
        if isinstance(self.iteration_limit, float) and self.iteration_limit == math.inf:
            self.iteration_limit = None
        if self.iteration_limit is not None:
            self.iteration_limit = whole_number("the iteration limit", self.iteration_limit, 1)
        self.seed = whole_number("the seed", self.seed, 0)
        self.tolerance = amount("the tolerance", self.tolerance)
        if not MIN_TOLERANCE <= self.tolerance < 1:
            raise InputError(f"the tolerance must be at least {MIN_TOLERANCE:g} and below 1, not {self.tolerance}")

    def __getstate__(self) -> dict[str, Any]:
        """A method may send its budget to other processes. The run that listens to it stays behind."""
        return vars(self) | {"_on_record": None, "_on_progress": None, "_social_cost_of": None}

    @property
    def seconds(self) -> float:
        """The time since the clock started."""
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        """The time until the limit: never below 0, and infinite if there is no limit."""
        return math.inf if self.time_limit is None else max(self.time_limit - self.seconds, 0.0)

    @property
    def exhausted(self) -> bool:
        """Whether the time limit or the iteration limit has been reached."""
        return self.seconds_left == 0 or (self.iteration_limit is not None and self.iterations >= self.iteration_limit)

    def record(self, tolls: Tolls, tstt: float, *, social_cost: float | None = None) -> None:
        """Add a scheme to the run's trace. `tstt` only ranks the schemes: the evaluator re-scores them.

        With elastic demand, the social cost ranks them. If it is not given, the scheme's equilibrium is solved for it.
        A run that is late, hangs or crashes is scored on the best valid scheme that it recorded within its time limit.
        """
        tolled = _tolled_links(tolls, self._read)
        tstt = amount("the TSTT of a recorded scheme", tstt, infinite=True)
        if social_cost is None:
            social_cost = tstt if self._social_cost_of is None else self._social_cost_of(tolled)
        social_cost = amount("the social cost of a recorded scheme", social_cost, infinite=True)
        step = Step(whole_number("budget.iterations", self.iterations, 0), self.seconds, tolled, social_cost)
        if self._best is None or social_cost < self._best.social_cost:
            self._best = step
        if self._on_record is not None:
            self._on_record(step)

    def best(self) -> Solution:
        """The best scheme recorded (no tolls if there is none), as `time_limit` if a limit has been reached."""
        tolls = dict(self._best.tolls) if self._best else {}  # a copy, so that what was recorded cannot be edited
        return Solution(tolls, Status.TIME_LIMIT if self.exhausted else Status.CONVERGED)


def rank_by(budget: Budget, social_cost_of: Callable[[Tolls], float]) -> None:
    """From now on, this ranks the recorded schemes in place of their TSTTs."""
    budget._social_cost_of = social_cost_of


def tell_progress(budget: Budget, progress: ProofProgress) -> None:
    if budget._on_progress is not None:
        budget._on_progress(progress)


def watched(
    limits: Budget,
    read: Reader | None,
    on_record: Callable[[Step], None],
    on_progress: Callable[[ProofProgress], None],
) -> Budget:
    """A budget with these limits and a new clock, which passes on each recorded scheme, as `read` gives it."""
    budget = replace(limits)
    budget._read, budget._on_record, budget._on_progress = read, on_record, on_progress
    return budget
