"""`ktoll frontier`."""

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ....assignment import evaluate
from ....assignment.prepared import PreparedProblem, prepare_problem
from ....problem import Budget, InputError, Instance
from ....problem.checking.values import whole_number
from ....problem.formats.writing import check_writable
from ....problem.instance import with_notes
from ...frontiers.curve import Frontier, has_failed
from ...frontiers.table import frontier_table
from ...frontiers.tracing import Request, trace_frontier
from ...frontiers.writing import frontier_as_json, write_frontier
from ...plausibility import overloads
from ...report.class_cells import class_listing
from ...report.figures.drawing import file_name
from ...running.outcome import RunOutcome
from ...running.supervisor import Supervisor
from ...solving import Result
from ..instance_io import instance_from_options, problem_from_options
from ..supervised import limits_from_options, method_from_options, parameters_from_options, run_supervised
from ..terminal import Reply


def _as_result(instance: Instance, outcome: RunOutcome) -> Result:
    shared = {name: value for name, value in vars(outcome).items() if name != "score"}
    return Result(score=evaluate(instance, outcome.scored.levels) if outcome.has_scheme else None, **shared)


def _remarks(curve: Frontier) -> list[str]:
    """Each once, with the k that it is about."""
    ks: dict[str, list[str]] = {}
    for k, point in enumerate(curve.points):
        for text in dict.fromkeys((*(f"FALSE CLAIM: {claim}" for claim in point.false_claims), *point.notes)):
            ks.setdefault(text, []).append(str(k))
    about_points = [f"k = {', '.join(group)}: {text}" for text, group in ks.items()]
    return [*(f"note: {note}" for note in curve.problem.instance.notes), *about_points]


def frontier_command(options: Namespace) -> Reply:
    instance = instance_from_options(options)
    instance = with_notes(instance, overloads(instance))
    options.k = whole_number("--max-k", options.max_k, 0)
    problem, parameters = problem_from_options(options, instance), parameters_from_options(options)
    method, supervisor = method_from_options(options, parameters), Supervisor()
    name = file_name(f"{instance.name}-{method.name}-{options.max_k}")
    folder = options.out or Path("results", "local", f"frontier-{name}")
    check_writable(folder, folder=True)

    def run(problem: PreparedProblem, limits: Budget, parameters: Mapping[str, Any]) -> Result:
        finished, _ = run_supervised(
            supervisor, problem.given, method, limits, parameters, heading=f"k = {problem.k}: "
        )
        return _as_result(instance, finished.outcome)

    request = Request(prepare_problem(problem), method, limits_from_options(options), parameters, options.point_cost)
    try:
        curve = trace_frontier(request, run)
    finally:
        supervisor.stop()
    table, write_failure = frontier_table(curve), ""
    lines = [table.caption, *_remarks(curve)]
    lines += [] if curve.best_k is None else [f"The best k of these is {curve.best_k}."]
    try:
        lines.append(f"The table and the figure are in {write_frontier(curve, folder)}.")
    except (OSError, InputError) as error:
        write_failure = f"cannot write into {folder}: {error}"
    exit_status = int(any(map(has_failed, curve.points)) or bool(curve.alarms))
    fields = frontier_as_json(curve) | {"folder": str(folder)}
    shown_k = len(curve.points) - 1 if curve.best_k is None else curve.best_k
    classes = class_listing(curve.scores[shown_k].classes, f" at k = {shown_k}")
    return Reply(fields, [table, "\n".join(lines), classes], exit_status, write_failure)
