"""The commands that work on one instance."""

import time
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ....problem import InputError, Instance, Status, TollProblem
from ....problem.formats.output.links import frame_as_csv
from ....problem.formats.toll_files import origin_notes, tolls_and_notes
from ....problem.formats.writing import check_writable, write_atomically
from ....problem.instance import is_elastic, objective_on
from ....problem.support.arrays import Floats
from ....problem.toll_problem import scope_of, toll_vector
from ...naming import problem_name
from ...running.outcome import Json, Scheme
from ..instance_io import (
    instance_reply,
    load_from_options,
    optional_problem,
    problem_from_options,
    refuse_site_rules,
)
from ..terminal import Reply

if TYPE_CHECKING:
    from ....assignment import Equilibrium, Score

# The solvers are imported inside each command, after its input has been read: bad input is refused at once.


class Assigned(NamedTuple):
    equilibrium: "Equilibrium | None"
    status: Status
    notes: list[str]
    fields: Json  # what else this solver reports


def _assign_natively(options: Namespace, instance: Instance, tolls: Floats | None) -> Assigned:
    from ....assignment.engine import DEFAULT_GAP, Engine
    from ....assignment.warm_up import warm_up

    warm_up(elastic=is_elastic(instance))
    relative_gap = DEFAULT_GAP if options.relative_gap is None else options.relative_gap
    started = time.perf_counter()
    solved = Engine(instance, threads=options.threads).solve(
        tolls,
        objective=options.objective,
        gap=relative_gap,
        max_iterations=options.iteration_limit,
        time_limit=options.time_limit,
    )
    fields = {"seconds": time.perf_counter() - started, "iterations": solved.iterations}
    if solved.converged:
        return Assigned(solved, Status.CONVERGED, [], fields)
    note = f"NOT CONVERGED: stopped at relative gap {solved.relative_gap:.1e}, short of {relative_gap:g}"
    return Assigned(solved, Status.TIME_LIMIT, [note], fields)


def _assign_by_ipopt(options: Namespace, instance: Instance, tolls: Floats | None) -> Assigned:
    from ....assignment.prepared import prepare
    from ....models.formulations.equilibria import assign_by_ipopt

    if options.relative_gap is not None or options.threads != 1:
        raise InputError("--gap and --threads are for the native solver; Ipopt stops at its own tolerance")
    solved, outcome, seconds = assign_by_ipopt(
        prepare(instance),
        toll_vector(instance.network, tolls),
        options.objective,
        options.time_limit,
        options.ipopt or "auto",
    )
    notes = [outcome.message] if outcome.message else []
    return Assigned(solved, outcome.status, notes, {"solver": outcome.solver, "seconds": seconds})


def _untolled_tstt(options: Namespace, instance: Instance) -> float | None:
    from ....assignment import Engine

    engine = Engine(instance, threads=options.threads)
    solved = engine.solve(max_iterations=options.iteration_limit, time_limit=options.time_limit)
    return solved.tstt if solved.converged else None


def _with_class_figures(assigned: Assigned, objective: str, instance: Instance, tolls: Floats | None) -> Assigned:
    """They are the evaluator's, since the flows of a solver show only one way for classes to share equal routes."""
    from ....assignment import evaluate

    if objective == "ue" and assigned.equilibrium and assigned.equilibrium.converged:
        score = evaluate(instance, tolls)
        fields: Json = {"revenue": score.revenue, "classes": [each._asdict() for each in score.classes]}
        notes = [f"for the revenue and the classes: {note}" for note in score.notes]
    else:
        fields = {"revenue": None, "classes": []}
        notes = ["the revenue and each class's cost are given only for a user equilibrium that has converged"]
    return assigned._replace(fields=assigned.fields | fields, notes=assigned.notes + notes)


def assign_command(options: Namespace) -> Reply:
    instance = load_from_options(options)
    if options.tolls and options.objective == "so":
        raise InputError("tolls do not change the system optimum; leave out --tolls, or use --objective ue")
    tolls, notes = tolls_and_notes(options.tolls, instance) if options.tolls else (None, [])
    assign = _assign_natively if options.solver == "native" else _assign_by_ipopt
    assigned = assign(options, instance, tolls)
    if options.tolls:
        notes += origin_notes(options.tolls, lambda: _untolled_tstt(options, instance))
    if instance.classes:
        assigned = _with_class_figures(assigned, options.objective, instance, tolls)
    solved = assigned.equilibrium
    figures = (*objective_on(instance).columns.values(), "beckmann", "relative_gap")
    fields = {
        "objective": options.objective,
        "solver": options.solver,
        "converged": bool(solved and solved.converged),
        **{name: getattr(solved, name) if solved else None for name in figures},
        "status": assigned.status,
        **assigned.fields,
    }
    flows = solved.flows if solved else None
    failed = assigned.status == Status.ERROR
    return instance_reply(options, instance, fields, flows, tolls, notes=[*notes, *assigned.notes], failed=failed)


def _score_reply(options: Namespace, instance: Instance, fields: Json, score: "Score", **details: Any) -> Reply:
    scheme = Scheme.of(TollProblem(instance, instance.network.link_count), score)
    fields = fields | scheme.as_json()
    return instance_reply(options, instance, fields, score.flows, score.tolls, scheme=scheme, **details)


def _check_od_file(options: Namespace) -> None:
    if options.od.suffix.lower() != ".csv":
        raise InputError(f"{options.od}: the file of OD pairs must end in .csv")
    for name in ("out", "tolls", "trips", "nodes", "sites", "existing_tolls", "classes"):
        if getattr(options, name) and Path(getattr(options, name)).resolve() == options.od.resolve():
            raise InputError(
                f"{options.od} is given as both --od and --{name.replace('_', '-')}; give --od a file of its own"
            )
    check_writable(options.od)


def _evaluated(options: Namespace, instance: Instance) -> tuple[Reply, Floats]:
    tolls, notes = tolls_and_notes(options.tolls, instance)
    from ....assignment import evaluate

    score = evaluate(instance, tolls)
    notes += origin_notes(options.tolls, lambda: score.tstt_ue)
    return _score_reply(options, instance, {}, score, notes=[*notes, *score.notes]), tolls


def _judged(options: Namespace, problem: TollProblem) -> tuple[Reply, Floats]:
    from ...best_known.judging import judge
    from ..claims import scored_claim

    score, outcome = scored_claim(problem, options.tolls)
    judgement, notes = judge(problem, outcome, str(options.tolls)), list(outcome.notes)
    if judgement.optimality_gap is None:
        notes.append("no lower bound is known for this problem, so there is no optimality gap")
    fields = {"problem": problem_name(problem), "k": problem.k, "max_toll": outcome.max_toll}
    fields |= outcome.scored.as_json() | judgement._asdict()
    failed = bool(judgement.alarms)
    reply = instance_reply(
        options,
        problem.instance,
        fields,
        score.flows,
        score.tolls,
        notes=notes,
        scheme=outcome.score,
        rules=scope_of(problem).rules,
        failed=failed,
    )
    return reply, score.tolls


def evaluate_command(options: Namespace) -> Reply:
    if options.od:
        _check_od_file(options)
    instance = load_from_options(options)
    problem = optional_problem(options, instance)
    reply, tolls = _judged(options, problem) if problem else _evaluated(options, instance)
    if options.od:
        from ....assignment import od_table

        try:
            write_atomically(options.od, frame_as_csv(od_table(instance, tolls)))
        except OSError as error:
            failures = [reply.write_failure, f"cannot write {options.od}: {error}"]
            return reply._replace(write_failure="; ".join(filter(None, failures)))
    return reply


def first_best_command(options: Namespace) -> Reply:
    refuse_site_rules(options, "first-best tolls each link at any level; `ktoll solve` keeps to such rules")
    instance = load_from_options(options)
    from ....models import first_best

    priced = first_best(instance, options.objective, time_limit=options.time_limit)
    fields = {
        "objective": priced.objective,
        "status": priced.status,
        "value": priced.value,
        "lower_bound": priced.lower_bound,
        "seconds": priced.seconds,
    }
    notes = [note for note in (priced.message, *priced.score.notes) if note]
    failed, money_keys = priced.status == Status.ERROR, () if priced.objective == "mintb" else ("value", "lower_bound")
    return _score_reply(options, instance, fields, priced.score, notes=notes, failed=failed, money_keys=money_keys)


def write_model_command(options: Namespace) -> Reply:
    if options.model != "kkt":
        refuse_site_rules(options, "only the kkt model has rules on tolls")
    instance = load_from_options(options, writes_links=False)
    from .... import models
    from ....assignment.prepared import prepare
    from ....models.formulations.equilibria import MOST_FLOWS
    from ....models.formulations.units import oversize

    if reason := oversize(prepare(instance), MOST_FLOWS):
        raise InputError(f"{instance.name} is {reason}")
    if options.model == "kkt":
        if options.k is None:
            raise InputError("the kkt model needs --k")
        problem = problem_from_options(options, instance)
        model, instance = models.build_kkt(problem, segments=options.segments), problem.instance
    elif options.model in ("ue", "so"):
        model = (models.build_ue if options.model == "ue" else models.build_so)(instance)
    else:
        model = models.build_first_best(instance, options.model)
    options.out.parent.mkdir(parents=True, exist_ok=True)
    models.write_model(model, options.out)
    fields = {"file": str(options.out), "flow_unit": model.flow_unit.value, "time_unit": model.time_unit.value}
    if instance.classes:  # otherwise it is the time unit
        fields["toll_unit"] = model.toll_unit.value
    return instance_reply(options, instance, fields, None, None)
