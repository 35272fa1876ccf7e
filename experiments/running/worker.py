"""The process that runs tasks, apart from the runner so that no method can take the runner down."""

import faulthandler
import os
import sys
from collections.abc import Callable
from dataclasses import fields, replace
from typing import IO, Any

import numpy as np

from ...assignment.kernels.compiling.notices import divert
from ...assignment.prepared import PreparedProblem, prepare_problem
from ...problem import InputError, Instance, Status
from ...problem.processes.channel import channel_to_parent
from ..attempts.attempt import Event, Phase
from ..solving import Result, run_method, score_attempt
from .messages import Finished, Notice, RunRequest, ScoreRequest
from .outcome import RunOutcome, outcome_of

DUMP_LEAD_SECONDS = 0.5  # a method that hangs has its stack written this long before it is stopped
LONGEST_TIMER_SECONDS = 1e6  # `faulthandler` refuses a longer wait on some systems


def _contents(instance: Instance) -> list[Any]:
    """All that a method or a result can show of an instance. Its fingerprint leaves out labels and coordinates."""
    values = [getattr(part, field.name) for part in (instance.network, instance.demand) for field in fields(part)]
    comparable = [value.tobytes() if isinstance(value, np.ndarray) else value for value in values]
    return [instance.name, instance.notes, instance.elasticity, instance.classes, *comparable]


def _run(request: RunRequest, problem: PreparedProblem, reply: Callable[[Any], None], dump: IO[bytes]) -> Result:
    def observe(event: Event) -> None:
        if event is Phase.RUNNING and request.stop_after < LONGEST_TIMER_SECONDS:
            faulthandler.dump_traceback_later(request.stop_after - DUMP_LEAD_SECONDS, file=dump)
        elif event is Phase.SCORING:
            faulthandler.cancel_dump_traceback_later()
        reply(event)

    task = request.task
    try:
        return run_method(problem, task.method, task.budget(), task.parameters, observe)
    finally:
        faulthandler.cancel_dump_traceback_later()


def _serve(
    request: RunRequest | ScoreRequest, instance: Instance, reply: Callable[[Any], None], dump: IO[bytes]
) -> Finished:
    task = request.task
    try:
        problem = prepare_problem(replace(task.case.problem, instance=instance))
        if isinstance(request, RunRequest):
            result = _run(request, problem, reply, dump)
        else:
            result = score_attempt(problem, task.method, task.budget(), request.attempt)
    except InputError as error:
        return Finished(RunOutcome(status=Status.ERROR, notes=(str(error),)), refusal=str(error))
    outcome = outcome_of(problem.given, result)
    if result.score is None:
        return Finished(outcome)
    return Finished(outcome, result.score.flows, result.score.tolls)


def main(dump_path: str) -> None:
    """`dump_path` takes the stack of a method that hangs or kills the process, which no Python code could send."""
    parent = channel_to_parent(clean_up=lambda: os.unlink(dump_path))

    def reply(message: Any) -> None:
        sys.__stdout__.flush()  # type: ignore[union-attr]
        parent.send(message)

    divert(lambda text, *details: reply(Notice(text, details)))
    instance = None  # the last one, whose untolled equilibria are then not solved again
    with open(dump_path, "ab") as dump:
        faulthandler.enable(dump)
        while True:
            request = parent.received.get()
            dump.truncate(0)
            asked = request.task.case.problem.instance
            if instance is None or _contents(instance) != _contents(asked):
                instance = asked
            reply(_serve(request, instance, reply, dump))


if __name__ == "__main__":
    main(sys.argv.pop())
