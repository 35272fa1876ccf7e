"""What a supervisor and its worker send each other, besides a run's phases and steps."""

from typing import NamedTuple

from ...problem.support.arrays import Floats
from ..attempts.attempt import Attempt
from ..task import Task
from .outcome import RunOutcome


class RunRequest(NamedTuple):
    task: Task
    stop_after: float  # seconds of running, at which the supervisor ends the worker


class ScoreRequest(NamedTuple):
    """Asks a fresh worker to score what the last one had sent before it was stopped, or died."""

    task: Task
    attempt: Attempt


class Notice(NamedTuple):
    """That the worker compiles kernels, or cannot keep them. The supervisor's process says it once for all workers."""

    text: str
    details: tuple[object, ...]


class Finished(NamedTuple):
    outcome: RunOutcome
    flows: Floats | None = None
    tolls: Floats | None = None
    refusal: str = ""  # the message of an InputError, if one of ktoll's methods refused its parameters
