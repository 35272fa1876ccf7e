"""Turns runs and stored entries into the facts that `Knowledge` weighs."""

from collections.abc import Iterable, Iterator
from functools import cache

from ...problem import Instance
from ...problem.instance import fingerprint
from ...problem.scope import Scope
from ...problem.toll_gap import WelfareFigures, as_toll_gap
from ..optima.constructed import Construction, constructions_of
from ..optima.entries import Entry, by_fingerprint, read_best_known
from ..optima.knowledge import Fact, KnownBound, KnownScheme
from ..running.outcome import RunOutcome
from ..running.record import Run


@cache
def shipped_entries() -> dict[str, list[Entry]]:
    """By fingerprint."""
    return by_fingerprint(read_best_known().values())


def facts_of_entries(entries: Iterable[Entry], scale: WelfareFigures) -> Iterator[Fact]:
    """`scale` is any score on their instance, which turns a bound into a toll gap."""
    for entry in entries:
        where = f"for {entry.instance} at k = {entry.k}"
        yield KnownScheme(dict(entry.tolls), entry.toll_gap, f"the stored scheme {where}")
        if entry.proved_bound is not None and entry.proof is not None and entry.proof.max_toll is not None:
            scope = Scope.of(entry.k, entry.proof.max_toll, entry.candidates, entry.rules)
            yield KnownBound(scope, as_toll_gap(scale, entry.proved_bound), f"the stored bound {where}")


def shipped_facts(fingerprint: str, scale: WelfareFigures) -> Iterator[Fact]:
    return facts_of_entries(shipped_entries().get(fingerprint, ()), scale)


def facts_of_construction(construction: Construction | None, k: int, scale: WelfareFigures) -> Iterator[Fact]:
    if construction is None:
        return
    origin = f"the construction at k = {k}"
    yield KnownScheme(dict(construction.tolls), as_toll_gap(scale, construction.tstt), origin)
    if construction.lower_bound is not None and construction.max_toll is not None:
        yield KnownBound(Scope(k, construction.max_toll), as_toll_gap(scale, construction.lower_bound), origin)


def prior_facts(instance: Instance, ks: Iterable[int], scale: WelfareFigures) -> Iterator[Fact]:
    """All that is known of an instance at these k without running anything."""
    yield from shipped_facts(fingerprint(instance), scale)
    constructions = constructions_of(instance)
    for k in ks:
        yield from facts_of_construction(constructions(k), k, scale)


def facts_of_outcome(outcome: RunOutcome, scope: Scope, origin: str, method: str) -> Iterator[Fact]:
    """Of one that has a scheme."""
    yield KnownScheme(outcome.scored.levels, outcome.scored.toll_gap, origin, method)
    if outcome.toll_gap_bound is not None:
        yield KnownBound(scope, outcome.toll_gap_bound, origin)


def scope_of_run(run: Run) -> Scope:
    """A run that never started does not know the default max_toll, so no toll is known to be allowed."""
    return Scope.of(run.k, run.max_toll or run.given_max_toll or 0.0, run.candidates, run.rules)


def facts_of_runs(runs: Iterable[Run]) -> Iterator[Fact]:
    """Of runs on one instance."""
    constructed = set()
    for run in runs:
        if run.has_scheme:
            if run.construction and run.k not in constructed:
                constructed.add(run.k)
                yield from facts_of_construction(run.construction, run.k, run.scored)
            origin = f"{run.method} on {run.problem_name} at k = {run.k}"
            yield from facts_of_outcome(run, scope_of_run(run), origin, run.method)
