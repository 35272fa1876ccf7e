"""`ktoll export`: an instance as TNTP files, for programs in other languages."""

from argparse import Namespace

from ....problem import InputError, TollProblem
from ....problem.formats.output.tntp_writing import tntp_texts, write_export
from ....problem.formats.writing import check_writable, csv_line
from ...naming import problem_name
from ...running.outcome import Json
from ..instance_io import instance_from_options, instance_reply, optional_problem
from ..terminal import Reply


def _best_known(problem: TollProblem) -> tuple[str, Json]:
    """The text of best.csv, and what the evaluator makes of its scheme."""
    from ....assignment import evaluate, for_method
    from ....problem.toll_problem import scope_of
    from ...best_known.facts import prior_facts
    from ...optima.knowledge import Knowledge

    instance, name, problem = problem.instance, problem_name(problem), for_method(problem)
    known = Knowledge(prior_facts(instance, [problem.k], evaluate(instance, None))).about(scope_of(problem))
    if not known.schemes:
        raise InputError(f"no scheme is known for {name} at k = {problem.k}; leave out --k, or find one with solve")
    levels = known.schemes[0].levels
    score = evaluate(instance, levels)
    fields = {"problem": name, "k": problem.k, "max_toll": problem.max_toll, "tstt": score.tstt}
    fields |= {"toll_gap": score.toll_gap, "toll_gap_bound": known.bound_below(score.toll_gap)}
    return "".join(map(csv_line, [("link", "toll"), *levels.items()])), fields


def export_command(options: Namespace) -> Reply:
    check_writable(options.out, folder=True)
    instance = instance_from_options(options)
    files, texts = tntp_texts(instance, options.out)
    about_best: Json = {}
    if problem := optional_problem(options, instance):
        text, about_best = _best_known(problem)
        texts = {options.out / "best.csv": text, **texts}
        about_best["best_file"] = str(options.out / "best.csv")
    write_export(options.out, texts)
    paths = {"net_file": files.net, "trips_file": files.trips, "nodes_file": files.nodes, "labels_file": files.labels}
    paths["classes_file"] = files.classes
    fields = {key: str(path) if path else None for key, path in paths.items()}
    return instance_reply(options, instance, fields | about_best, None, None, notes=files.notes)
