"""`ktoll solve`."""

from argparse import Namespace
from typing import Any

from ....problem import Instance
from ....problem.formats.toll_files import candidates_and_notes, origin_notes, tolls_and_notes
from ....problem.instance import objective_on
from ....problem.toll_problem import scope_of
from ...naming import problem_name
from ...running.outcome import outcome_as_json
from ...running.supervisor import Supervisor
from ..instance_io import instance_reply, load_from_options, problem_from_options
from ..supervised import limits_from_options, method_from_options, parameters_from_options, run_supervised
from ..terminal import Reply


def _parameters(options: Namespace, instance: Instance) -> tuple[dict[str, Any], list[str]]:
    """With the notes on their files."""
    parameters, notes = parameters_from_options(options), list[str]()
    if options.start:
        parameters["start"], notes = tolls_and_notes(options.start, instance)
    if options.links:
        parameters["links"], link_notes = candidates_and_notes(options.links, instance.network)
        notes += link_notes
    if options.checkpoint is not None:
        parameters["checkpoint"] = options.checkpoint
    return parameters, notes


def solve_command(options: Namespace) -> Reply:
    problem = problem_from_options(options, load_from_options(options))
    instance = problem.instance
    parameters, file_notes = _parameters(options, instance)
    limits, method = limits_from_options(options), method_from_options(options, parameters)
    supervisor = Supervisor()
    try:
        (outcome, flows, tolls, _), judgement = run_supervised(supervisor, problem, method, limits, parameters)
    finally:
        supervisor.stop()
    if options.start and outcome.has_scheme:
        file_notes += origin_notes(options.start, lambda: outcome.scored.tstt_ue)
    is_late_without_scheme = outcome.late and not outcome.has_scheme
    names = {"method": method.name if method.path else options.method, "k": options.k, "seed": options.seed}
    return instance_reply(
        options,
        instance,
        {"problem": problem_name(problem)}
        | names
        | ({"classes": []} if instance.classes else {})  # for a run with no scheme
        | outcome_as_json(outcome, objective_on(instance))
        | judgement._asdict(),
        flows,
        tolls,
        notes=[*file_notes, *outcome.notes],
        scheme=outcome.score,
        rules=scope_of(problem).rules,
        false_claims=outcome.false_claims,
        traceback=outcome.traceback,
        failed=outcome.crashed or bool(outcome.false_claims or judgement.alarms) or is_late_without_scheme,
    )
