"""Takes better schemes and bounds into a file of the best known."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ...problem import DriverClass, InputError, Status, TollProblem
from ...problem.contract.budget import MIN_TOLERANCE
from ...problem.instance import fingerprint
from ...problem.options import as_flags
from ...problem.recipe import Recipe
from ...problem.scope import Scope
from ...problem.toll_problem import scope_of
from ..naming import recipe_of, without_classes
from ..optima.entries import Entry, ProofRecord, by_fingerprint, have_own_trips, read_best_known, write_best_known
from ..optima.knowledge import Knowledge, KnownScheme
from ..running.outcome import Json, Scheme
from ..running.record import Run
from ..task import Case
from .verifying import Check, Instances, Verdict, problem_of

SCHEME_FIELDS = ("tstt", "welfare", "toll_gap", "method", "status", "tolls")
CASE_FIELDS = ("instance", "k", "fingerprint", "case", "given_max_toll", "candidates", "rules", "elasticity")


def rank(toll_gap: float, status: Status) -> float:
    """The proofs give the least tolls, so theirs win among schemes that the evaluator cannot tell apart."""
    return toll_gap - MIN_TOLERANCE if status == Status.OPTIMAL else toll_gap


def _proof_of(run: Run, entry: Entry) -> ProofRecord:
    recipe = entry.recipe
    options = dict(recipe.options)
    if recipe.demand_scale != 1:
        options["demand_scale"] = recipe.demand_scale
    if run.given_max_toll is not None:
        options["max_toll"] = run.given_max_toll
    words = ["ktoll", "solve", recipe.source, "--k", str(run.k), "--method", run.function]
    words += as_flags(options | {"tolerance": run.tolerance, "time_limit": "inf"})
    words += ["--two-way"] * run.rules.two_way + (["--levels", *map(str, run.rules.levels)] if run.rules.levels else [])
    has_site_file = run.rules.sites is not None and not run.rules.two_way
    needs_files = run.candidates is not None or has_site_file or recipe.has_files or bool(entry.classes)
    return ProofRecord(
        run.function, run.tolerance, round(run.seconds, 1), run.max_toll, None if needs_files else shlex.join(words)
    )


def _figures(scheme: Scheme) -> Json:
    figures = {"tstt": scheme.tstt, "toll_gap": scheme.toll_gap, "welfare": scheme.welfare}
    return figures | {"tolls": tuple(scheme.levels.items())}


def _origin(recipe: Recipe, classes: tuple[DriverClass, ...]) -> Json:
    """What rebuilds an entry's instance."""
    return {"recipe": recipe if have_own_trips(classes) else without_classes(recipe), "classes": classes}


def _entry_of(run: Run) -> Entry:
    """With its scheme alone."""
    case = {name: getattr(run, name) for name in CASE_FIELDS} | _origin(run.recipe, run.driver_classes)
    return Entry(**case, method=run.method, status=run.status, **_figures(run.scored))


def _entry_of_claim(problem: TollProblem, scheme: Scheme, method: str) -> Entry:
    instance = problem.instance
    return Entry(
        instance=instance.name,
        k=problem.k,
        fingerprint=fingerprint(instance),
        case=Case(problem, fingerprint(instance)).id,
        given_max_toll=problem.max_toll,
        candidates=None if problem.candidates is None else tuple((problem.tollable + 1).tolist()),
        method=method,
        status=Status.CONVERGED,
        rules=scope_of(problem).rules,
        elasticity=instance.elasticity,
        **_origin(recipe_of(instance), instance.classes),
        **_figures(scheme),
    )


def _with_scheme_of(entry: Entry, other: Entry) -> Entry:
    return replace(entry, **{name: getattr(other, name) for name in SCHEME_FIELDS})


def _with_better_scheme(entry: Entry | None, found: Entry) -> Entry:
    if entry is None:
        return found
    is_better = rank(found.toll_gap, found.status) < rank(entry.toll_gap, entry.status)
    return _with_scheme_of(entry, found) if is_better else entry


def _improved(entry: Entry | None, run: Run) -> Entry:
    entry = _with_better_scheme(entry, _entry_of(run))
    if run.proved_bound is not None and run.proved_bound > (entry.proved_bound or 0.0):
        proof = _proof_of(run, entry)
        entry = replace(entry, lower_bound=run.lower_bound, social_cost_bound=run.social_cost_bound, proof=proof)
    return entry


def merged(entries: dict[str, Entry], runs: Iterable[Run]) -> dict[str, Entry]:
    """The entries, each improved by the runs on its own case."""
    entries = dict(entries)
    for run in runs:
        if run.has_scheme:
            entries[run.case] = _improved(entries.get(run.case), run)
    return entries


def _carried_over(entries: list[Entry], scopes: dict[str, Scope]) -> list[Entry]:
    """The entries of one instance, each with the best scheme of any of them that it allows."""
    knowledge = Knowledge(KnownScheme(dict(entry.tolls), entry.toll_gap, entry.case) for entry in entries)
    by_case = {entry.case: entry for entry in entries}
    for entry in entries:
        allowed = knowledge.about(scopes[entry.case]).schemes
        if allowed and allowed[0].toll_gap < entry.toll_gap - MIN_TOLERANCE:
            # A scheme that was optimal for its own case need not be for this one.
            better = replace(by_case[allowed[0].origin], status=Status.CONVERGED)
            by_case[entry.case] = _with_scheme_of(entry, better)
    return list(by_case.values())


def _add_entries(path: Path, known: dict[str, Entry], offered: dict[str, Entry]) -> list[Check]:
    """Write the offered entries over the known ones. Returns those that are left out, since nothing rebuilds them."""
    kept, left_out, instances = [], [], Instances()
    for entries in by_fingerprint((known | offered).values()).values():
        if all(known.get(entry.case) == entry for entry in entries):
            kept += entries
            continue
        scopes = {}
        for entry in entries:
            try:
                scopes[entry.case] = scope_of(problem_of(entry, instances.of(entry)))
            except InputError as error:
                if entry.case in known:
                    kept.append(entry)
                else:
                    left_out.append(Check(entry, Verdict.SKIPPED, f"not added: {error}"))
        kept += _carried_over([entry for entry in entries if entry.case in scopes], scopes)
    write_best_known(path, kept)
    return left_out


def add_runs(path: Path, runs: Sequence[Run]) -> list[Check]:
    known = read_best_known(path) if path.exists() else {}
    return _add_entries(path, known, merged(known, runs))


def add_claim(path: Path, problem: TollProblem, scheme: Scheme, method: str) -> list[Check]:
    known = read_best_known(path) if path.exists() else {}
    found = _entry_of_claim(problem, scheme, method)
    return _add_entries(path, known, {found.case: _with_better_scheme(known.get(found.case), found)})
