"""Runs tasks in a worker process, and stops it if a method hangs or takes too much memory."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...assignment.kernels.compiling.notices import say_once
from ...problem import Solution, Status
from ...problem.contract.budget import ProofProgress, Step
from ..attempts.attempt import INTERRUPTED, Attempt, Phase, late_after
from ..attempts.tracebacks import explain_dump
from ..task import Task
from .memory import usable_bytes
from .messages import Finished, Notice, RunRequest, ScoreRequest
from .outcome import RunOutcome
from .record import Run
from .worker_process import WorkerProcess

# How far past its limit a suite's run may go before it is taken to hang. It is late long before, but a worker that
# comes back by itself need not be started again.
GRACE_SECONDS, GRACE_SHARE = 5.0, 0.25
LOADING_SECONDS = 120.0  # to import a user's file, and the libraries that it needs
POLL_SECONDS = 0.1  # often enough to catch a run that hoards memory, and too seldom to slow it
GIGABYTE = 1e9
MEMORY_SHARE = 0.8  # of the usable memory, split among the jobs, when a suite sets no limit


def longest_seconds(task: Task) -> float:
    return task.time_limit * (1 + GRACE_SHARE) + GRACE_SECONDS


class Stop(NamedTuple):
    """Why a worker gave no outcome."""

    status: Status
    cause: str


BY_CTRL_C = Stop(Status.TIME_LIMIT, INTERRUPTED)


def _out_of_memory(limit: float) -> Stop:
    return Stop(Status.ERROR, f"stopped: out of memory, at more than {limit / GIGABYTE:.3g} GB")


class _LostBeforeStart(Finished):
    """A single run reports it as an error. A suite does not store it."""


class NotStarted(NamedTuple):
    """The machine failed before a run came to its method. That says nothing of the method, so there is no run."""

    cause: str


@dataclass(eq=False)
class RunState:
    """What the worker has said of a run so far."""

    phase: Phase | None = None  # None while it compiles kernels and solves the untolled equilibria
    steps: list[Step] = field(default_factory=list)
    proof: ProofProgress | None = None
    finished: Finished | None = None
    began: dict[Phase, float] = field(default_factory=dict)
    has_compiled: bool = False

    def take(self, messages: list[Any]) -> None:
        for message in messages:
            if isinstance(message, Finished):
                self.finished = message
            elif isinstance(message, Step):
                self.steps.append(message)
            elif isinstance(message, ProofProgress):
                self.proof = message
            elif isinstance(message, Notice):
                self.has_compiled = True
                say_once(message.text, *message.details)
            else:
                self.phase, self.began[message] = message, time.monotonic()

    @property
    def seconds(self) -> float:
        """How long the method has run."""
        ended = self.began.get(Phase.SCORING, time.monotonic())
        return max(ended - self.began.get(Phase.RUNNING, math.inf), 0.0)

    def progress_note(self) -> str:
        """For a run that was stopped, and so could not tell its own."""
        sets = self.proof.sets if self.proof else None
        closed = sets and f" in pass {sets.stage} of {sets.stages}, with {sets.closed:,} of {sets.total:,} sets closed"
        return f"{closed or ''}; iterations are counted only up to the last scheme that it recorded"

    def overdue(self, stop_after: float) -> Stop | None:
        if self.phase is Phase.RUNNING and self.seconds > stop_after:
            return Stop(Status.TIME_LIMIT, "stopped: the method ran on past its time limit")
        if self.phase is Phase.LOADING and time.monotonic() - self.began[Phase.LOADING] > LOADING_SECONDS:
            return Stop(Status.TIME_LIMIT, f"stopped: the method's file took over {LOADING_SECONDS:g} s to import")
        return None


Display = Callable[[RunState], None]


class Supervisor:
    """Keeps one worker alive between tasks, since starting one takes longer than many runs do."""

    def __init__(self, jobs: int = 1, allowed_bytes: float = math.inf) -> None:
        """`allowed_bytes` is the memory of all the jobs together, if that is less than the process may use."""
        self._worker: WorkerProcess | None = None
        self._memory = MEMORY_SHARE * min(usable_bytes(), allowed_bytes) / jobs
        self._is_stopped = False
        self._starting = threading.Lock()

    def stop(self) -> None:
        """End the worker for good. Another thread may call this in the middle of a run."""
        with self._starting:
            self._is_stopped = True
        if self._worker is not None:
            self._worker.end()

    def _send(self, request: RunRequest | ScoreRequest) -> WorkerProcess:
        with self._starting:
            if self._is_stopped:
                raise InterruptedError("the supervisor was stopped")
            if self._worker is None or not self._worker.is_alive:
                if self._worker is not None:
                    self._worker.end()
                self._worker = WorkerProcess()
        self._worker.send(request)
        return self._worker

    def _follow(
        self, worker: WorkerProcess, state: RunState, memory: float, stop_after: float, show: Display
    ) -> Finished | Stop:
        next_weighing = time.monotonic() + POLL_SECONDS
        while True:
            state.take(worker.messages(POLL_SECONDS))
            limit = memory if state.phase else max(memory, self._memory)  # a suite's limit is for its method
            if worker.peak_bytes() > limit:  # catches a run that is over between two weighings
                return _out_of_memory(limit)
            if state.finished is not None:
                return state.finished
            if not worker.is_alive:
                return Stop(Status.ERROR, f"the process died with {worker.ending()}")
            if stop := state.overdue(stop_after):
                return stop
            # By the clock, since a method that keeps recording leaves no pause between its messages.
            if time.monotonic() >= next_weighing:
                if worker.resident_bytes() > limit:
                    return _out_of_memory(limit)
                show(state)
                next_weighing = time.monotonic() + POLL_SECONDS

    def _salvage(self, task: Task, attempt: Attempt, memory: float) -> Finished:
        """Score what a run had recorded, or a built-in's untolled start. A fresh worker does it."""
        notes = [attempt.answer.message]
        if attempt.steps or (task.method.built_in and attempt.answer.status == Status.TIME_LIMIT):
            worker = self._send(ScoreRequest(task, attempt))
            ending = self._follow(worker, RunState(), memory, math.inf, lambda _: None)
            if isinstance(ending, Finished):
                return ending
            worker.end()
            notes.append(f"what it recorded could not be scored ({ending.cause})")
        outcome = RunOutcome(
            status=attempt.answer.status,
            notes=tuple(notes),
            seconds=attempt.seconds,
            late=attempt.seconds > late_after(task.time_limit),
            traceback=attempt.traceback,
        )
        return Finished(outcome)

    def _attempt(
        self, task: Task, memory: float, stop_after: float, show: Display
    ) -> tuple[WorkerProcess, RunState, Finished | Stop]:
        if self._worker is not None and self._worker.is_alive and self._worker.peak_bytes() > memory:
            self._worker.end()  # an earlier run had a higher limit, and its peak must not count against this one
        worker, state = self._send(RunRequest(task, stop_after)), RunState()
        try:
            return worker, state, self._follow(worker, state, memory, stop_after, show)
        except KeyboardInterrupt:
            if state.phase is not Phase.RUNNING:
                raise
            return worker, state, BY_CTRL_C

    def supervise(self, task: Task, stop_after: float, show: Display = lambda _: None) -> Finished:
        """Run a task, and stop its method after `stop_after` seconds. Ctrl-C stops the method, and scores its best."""
        memory = task.memory_limit_gb * GIGABYTE if task.memory_limit_gb else self._memory
        worker, state, ending = self._attempt(task, memory, stop_after, show)
        if state.has_compiled and ending == _out_of_memory(memory):  # the compiler's memory is not the method's
            worker.end()
            worker, state, ending = self._attempt(task, memory, stop_after, show)
        if isinstance(ending, Finished):
            return ending

        seconds = state.seconds
        worker.end()
        state.take(worker.messages())
        note, traceback = explain_dump(ending.cause, worker.dump)
        if state.phase is None:
            outcome = RunOutcome(
                status=Status.ERROR, notes=(f"before the method started, {note}",), traceback=traceback
            )
            return _LostBeforeStart(outcome)
        iterations = state.steps[-1].iteration if state.steps else 0
        if ending == BY_CTRL_C:
            note += state.progress_note()
        answer = Solution(None, ending.status, message=note)
        attempt = Attempt(
            answer,
            returned=False,
            steps=tuple(state.steps),
            seconds=seconds,
            iterations=iterations,
            traceback=traceback,
            lower_bound=state.proof.lower_bound if state.proof else None,
        )
        return self._salvage(task, attempt, memory)

    def run(self, task: Task) -> Run | NotStarted:
        try:
            finished = self.supervise(task, longest_seconds(task))
        except OSError as error:
            return NotStarted(f"no worker could be started: {error}")
        if isinstance(finished, _LostBeforeStart):
            return NotStarted(finished.outcome.notes[0])
        return Run.of(task, finished.outcome)
