"""Runs one method for a command, in a worker process, so that the time limit holds whatever the method does."""

import math
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...problem import Budget, InputError, TollProblem
from ...problem.checking.values import whole_number
from ...problem.contract.budget import DEFAULT_TOLERANCE
from ...problem.instance import fingerprint, objective_on
from ..attempts.attempt import late_after, run_limits
from ..best_known.judging import Judgement, judge, refutations
from ..methods import DEFAULT_METHOD, Method, find_method, parameter_value
from ..running.messages import Finished
from ..running.supervisor import Supervisor
from ..task import Case, Task
from .progress import progress_line

STOP_DELAY_SECONDS = 1.0  # after a run becomes late: time for a busy machine to deliver an answer that was not
OWN_OPTIONS = ("problem", "method", "seed", "time_limit", "iteration_limit", "tolerance")
METHODS_OF_OPTION = {"jobs": (DEFAULT_METHOD, "enumerate"), "scheduler": ("enumerate",), "checkpoint": ("enumerate",)}


def parameters_from_options(options: Namespace) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for setting in options.set:
        name, equals, text = setting.partition("=")
        if not equals or name in OWN_OPTIONS:
            raise InputError(f"--set takes a parameter of the method as NAME=VALUE, not {setting!r}")
        parameters[name] = parameter_value(text)
    if options.ipopt and options.method == "mpec":
        parameters["ipopt"] = options.ipopt
    if options.jobs != 1:
        parameters["jobs"] = whole_number("--jobs", options.jobs, 1)
    if options.scheduler is not None:
        parameters["scheduler"] = options.scheduler
    return parameters


def limits_from_options(options: Namespace) -> Budget:
    tolerance = DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
    return run_limits(options.time_limit, options.iteration_limit, options.seed, tolerance)


def method_from_options(options: Namespace, parameters: Mapping[str, Any]) -> Method:
    method = find_method(options.method)
    for name, takers in METHODS_OF_OPTION.items():
        if name in parameters and method.built_in and method.name not in takers:
            raise InputError(f"{method.name} does not take --{name}; leave it out, or use {' or '.join(takers)}")
    method.check_parameters(parameters)
    return method


def run_supervised(
    supervisor: Supervisor,
    problem: TollProblem,
    method: Method,
    limits: Budget,
    parameters: Mapping[str, Any],
    heading: str = "",
) -> tuple[Finished, Judgement]:
    """`heading` starts the line of progress."""
    task = Task(
        case=Case(problem, fingerprint(problem.instance)),
        method=method,
        label=method.name,
        parameters=parameters,
        seed=limits.seed,
        time_limit=limits.time_limit or math.inf,
        iteration_limit=limits.iteration_limit,
        tolerance=limits.tolerance,
        memory_limit_gb=None,
        code="",  # the run is not stored, so nothing is keyed by it
    )
    with progress_line(task.time_limit, objective_on(problem.instance).measure, heading) as show:
        finished = supervisor.supervise(task, late_after(task.time_limit) + STOP_DELAY_SECONDS, show)
    if finished.refusal:
        raise InputError(finished.refusal)
    judgement = judge(problem, finished.outcome, "this run")
    false_claims = (*finished.outcome.false_claims, *refutations(finished.outcome, judgement))
    return finished._replace(outcome=replace(finished.outcome, false_claims=false_claims)), judgement
