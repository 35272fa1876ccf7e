"""`ktoll best-known`."""

from argparse import Namespace
from pathlib import Path

from ....problem import InputError
from ....problem.formats.writing import check_writable
from ...best_known.adding import add_claim, add_runs
from ...best_known.verifying import Check, Verdict, verify
from ...optima.entries import SHIPPED, read_best_known
from ...running.store import Store
from ..claims import scored_claim
from ..instance_io import instance_from_options, problem_from_options, refuse_site_rules
from ..terminal import Reply, listing


def _check_options(options: Namespace) -> None:
    files = [source for source in options.add if not source.is_dir()]
    if missing := [source for source in files if not source.exists()]:
        raise InputError(f"{missing[0]}: no such file or folder")
    if files and (options.instance is None or options.k is None):
        raise InputError(f"{files[0]} is not a folder of runs; for a file of tolls, give --instance and --k")
    if not files and (options.instance is not None or options.k is not None):
        raise InputError("--instance and --k say what a file of tolls is for, so they need --add FILE")
    if not files:
        refuse_site_rules(options, "the rules of a problem need --add FILE")


def _add(path: Path, source: Path, options: Namespace, notes: list[str]) -> list[Check]:
    """`notes` gathers those on files of tolls, and on their instance."""
    if source.is_dir():
        contents = Store(source).contents()
        return add_runs(path, [*contents.runs, *contents.older])
    problem = problem_from_options(options, instance_from_options(options))
    score, outcome = scored_claim(problem, str(source))
    if not score.converged:
        raise InputError(f"{source} cannot be scored reliably: {'; '.join(score.notes)}")
    if score.social_cost > score.social_cost_ue:
        raise InputError(f"{source} has toll gap {score.toll_gap:.5f}, which is worse than no tolls")
    notes += [note for note in (*problem.instance.notes, *outcome.notes) if note not in notes]
    return add_claim(path, problem, outcome.scored, options.method or source.stem)


def best_known_command(options: Namespace) -> Reply:
    path = options.file or SHIPPED
    if options.add:
        check_writable(path)
    _check_options(options)
    before = read_best_known(path) if path.exists() else {}
    notes: list[str] = []
    checks = [check for source in options.add for check in _add(path, source, options, notes)]
    changed = sum(entry != before.get(case) for case, entry in read_best_known(path).items())
    checks += verify(path, options.prove)
    counts = {verdict.value: sum(check.verdict == verdict for check in checks) for verdict in Verdict}
    rows = [[entry.instance, entry.k, verdict, reason] for entry, verdict, reason in checks if reason]
    header = ["instance", "k", "verdict", "reason"]
    bounds = "proved again" if options.prove else "checked against the schemes; --prove proves them again"
    total = ", ".join(f"{count} {verdict}" for verdict, count in counts.items()) + f". Bounds were {bounds}."
    fields = counts | {"changed": changed, "exceptions": [dict(zip(header, row, strict=True)) for row in rows]}
    lines = [f"note: {note}" for note in notes]
    lines.append(f"New or better entries: {changed}. {total}" if options.add else total)
    table = listing("", header, rows, ["instance", "verdict", "reason"])
    return Reply(
        fields | {"notes": notes},
        [table, "\n".join(lines)],
        exit_status=int(counts[Verdict.FAILED] > 0),
    )
