"""Calls a method under its budget, and decides what of its work counts."""

import logging
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from ...problem import Budget, InputError, Solution, Status, TollProblem
from ...problem.contract.budget import ProofProgress, Reader, Step, watched
from .tracebacks import explain_error

log = logging.getLogger(__name__)
DEFAULT_TIME_LIMIT = 60.0
# A method looks at the clock only between its steps, so it may pass its limit by the larger of these.
LATE_SHARE, LATE_SECONDS = 0.05, 0.2
INTERRUPTED = "interrupted"  # how the note of a run starts, after Ctrl-C
EARLY_STEPS = 200  # kept even when they do not improve, to show how a search wanders


class Phase(Enum):
    LOADING = "loading"
    RUNNING = "running"
    SCORING = "scoring"


Event = Phase | Step | ProofProgress
Observer = Callable[[Event], None]
"""Told of each phase as it starts, of each step as it is kept, and of a proof's progress within its limit."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """What a method did, before any scoring. If it crashed or was stopped, `answer` has only a status and the cause."""

    answer: Solution
    returned: bool
    steps: tuple[Step, ...] = ()  # the valid schemes that it recorded
    seconds: float = 0.0
    iterations: int = 0
    traceback: str = ""
    lower_bound: float | None = None  # the last that a proof told of within its limit


def run_limits(time_limit: float | None, iteration_limit: int | None, seed: int, tolerance: float) -> Budget:
    """The checked limits of a single run, which gets the default time if it is given neither limit."""
    if time_limit is None and iteration_limit is None:
        time_limit = DEFAULT_TIME_LIMIT
    return Budget(time_limit, iteration_limit, seed, tolerance)


def late_after(time_limit: float | None) -> float:
    """The seconds beyond which a run is late."""
    return math.inf if time_limit is None else time_limit + max(LATE_SHARE * time_limit, LATE_SECONDS)


class Recorder:
    """Keeps the valid schemes that a method records: the first few, and then those that improve."""

    def __init__(self, problem: TollProblem, observe: Observer, time_limit: float | None) -> None:
        self.steps: list[Step] = []
        self.lower_bound: float | None = None
        self.is_open = True
        self._problem, self._observe = problem, observe
        self._time_limit = time_limit or math.inf
        self._least_cost = math.inf
        self._process = os.getpid()

    def add(self, step: Step) -> None:
        # A thread that the method left behind, or a process that it forked, must not speak for a later run.
        if not self.is_open or os.getpid() != self._process:
            return
        if step.social_cost >= self._least_cost and len(self.steps) >= EARLY_STEPS:
            return
        try:
            self._problem.checked(step.tolls)
        except InputError:
            return
        self._least_cost = min(self._least_cost, step.social_cost)
        self.steps.append(step)
        self._observe(step)

    def add_progress(self, progress: ProofProgress) -> None:
        if self.is_open and progress.seconds <= self._time_limit:
            self.lower_bound = progress.lower_bound
            self._observe(progress)


def _checked(problem: TollProblem, answer: Any, budget: Budget) -> Solution:
    """The answer in plain values of its own, or an error without tolls."""
    if not isinstance(answer, Solution):
        answer = Solution(answer, Status.TIME_LIMIT if budget.exhausted else Status.CONVERGED)
    message, solver = str(answer.message or ""), str(answer.solver)
    try:
        status = Status(answer.status)
        tstt, bound = (None if claim is None else float(claim) for claim in (answer.tstt, answer.lower_bound))
        if answer.tolls is None and status not in (Status.SKIPPED, Status.ERROR, Status.TIME_LIMIT):
            raise InputError("no tolls were returned")
        tolls = None if answer.tolls is None else problem.checked(answer.tolls)
    except (ValueError, TypeError) as error:
        causes = [cause for cause in (message, f"invalid answer: {error}") if cause]
        return Solution(None, Status.ERROR, message="; ".join(causes), solver=solver)
    return Solution(tolls, status, bound, tstt, message, solver)


def attempt_method(
    problem: TollProblem,
    load: Callable[[], Callable[[Budget], Any]],
    read: Reader,
    limits: Budget,
    observe: Observer,
    built_in: bool,
) -> Attempt:
    """Load a method and call it. A built-in's `InputError` is about the caller's input, so it is raised."""
    recorder, budget = Recorder(problem, observe, limits.time_limit), replace(limits)
    started, returned, traceback = math.inf, False, ""
    try:
        observe(Phase.LOADING)
        function = load()
        observe(Phase.RUNNING)
        started = time.perf_counter()
        budget = watched(limits, read, recorder.add, recorder.add_progress)
        # Reading the answer is on the clock, since an answer can be an object that works when it is read.
        answer = _checked(problem, function(budget), budget)
        returned = True
    except KeyboardInterrupt:
        answer = Solution(None, Status.TIME_LIMIT, message=INTERRUPTED)
    except (Exception, SystemExit) as error:
        if built_in and isinstance(error, InputError):
            raise
        log.debug("the method failed", exc_info=True)
        note, traceback = explain_error(error)
        answer = Solution(None, Status.ERROR, message=note)
    finally:
        recorder.is_open = False
    seconds = max(time.perf_counter() - started, 0.0)
    steps, iterations = tuple(recorder.steps), int(budget.iterations)
    return Attempt(answer, returned, steps, seconds, iterations, traceback, recorder.lower_bound)


def within_limit(attempt: Attempt, time_limit: float | None, built_in: bool) -> Attempt:
    """The attempt as it is scored. One that is late or did not return has only what it recorded within the limit.

    Its best scheme is chosen by the values that it gave, as `Budget.best` would. If the evaluator chose, a method
    could gain equilibria that it never paid for by recording guesses and then hanging.
    """
    is_late = attempt.seconds > late_after(time_limit)
    if attempt.returned and not is_late:
        return attempt
    steps = tuple(step for step in attempt.steps if time_limit is None or step.seconds <= time_limit)
    if attempt.returned:
        status = Status.TIME_LIMIT
        cause = f"late: returned after {attempt.seconds:.3g} s, with a limit of {time_limit:g} s"
    else:
        status, cause = attempt.answer.status, attempt.answer.message

    tolls: dict[Any, float] | None = None
    if steps:
        tolls = min(steps, key=lambda step: step.social_cost).tolls
        if is_late or status == Status.ERROR:
            cause += "; scored on the best scheme that it recorded in time"
    elif built_in and status == Status.TIME_LIMIT:
        tolls = {}  # each of ktoll's methods starts from no tolls, and records that as soon as it is set up
    elif is_late:
        cause += "; it recorded no valid scheme in time"
    is_void = attempt.returned and attempt.answer.lower_bound is None
    bound = attempt.lower_bound if built_in and not is_void else None
    answer = Solution(tolls, status, bound, message=cause, solver=attempt.answer.solver)
    return replace(attempt, answer=answer, steps=steps)
