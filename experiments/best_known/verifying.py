"""Checks each stored entry against its instance, and against the other entries."""

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from ...assignment import Score, evaluate
from ...assignment.prepared import for_method
from ...problem import DriverClass, InputError, Instance, TollProblem, load_instance
from ...problem.catalog.built import planted_name
from ...problem.contract.budget import MIN_TOLERANCE
from ...problem.instance import fingerprint
from ...problem.recipe import Recipe
from ...problem.scope import SAME_CAP
from ...problem.toll_gap import objective_of, unit_of
from ..methods import BUILT_IN
from ..optima.entries import Entry, ProofRecord, by_fingerprint, have_own_trips, read_best_known
from ..optima.knowledge import Knowledge
from ..solving import solve
from ..task import Case
from .facts import facts_of_entries, prior_facts

# A proof that is run again may be on a slower machine. It gets this many times its first time, and these seconds more.
PROOF_TIME_FACTOR, PROOF_EXTRA_SECONDS = 5, 60
PROOF_SLACK = 0.1  # of its tolerance: on another machine a proof may close at a slightly different bound


class Verdict(StrEnum):
    VERIFIED = "verified"
    FAILED = "failed"
    SKIPPED = "skipped"


class Check(NamedTuple):
    entry: Entry
    verdict: Verdict
    reason: str  # empty if it is verified


class Instances:
    """Rebuilds the instances of entries. It keeps only the last, since they can be large."""

    def __init__(self) -> None:
        self._last: tuple[Recipe, tuple[DriverClass, ...], Instance] | None = None

    def of(self, entry: Entry) -> Instance:
        recipe, classes = entry.recipe, entry.classes
        if recipe.needs_python:
            raise InputError("its instance was built in Python, so no name or file gives it again")
        if self._last is None or self._last[:2] != (recipe, classes):
            # Even none overrule those that a folder's instance.toml names.
            options = recipe.options if have_own_trips(classes) else {**recipe.options, "classes": classes}
            self._last = recipe, classes, load_instance(recipe.source, **options).scaled(recipe.demand_scale)
        return self._last[2]


def problem_of(entry: Entry, instance: Instance) -> TollProblem:
    """With its max_toll filled in."""
    sites, levels, two_way = entry.rules
    given_sites = None if sites is None or two_way else dict(sites)
    problem = TollProblem(
        instance, entry.k, entry.given_max_toll, entry.candidates, sites=given_sites, two_way=two_way, levels=levels
    )
    # Another machine rounds a planted instance otherwise. Its scheme must still score the same.
    is_same = fingerprint(instance) == entry.fingerprint or planted_name(entry.recipe.source)
    if not is_same or Case(problem, entry.fingerprint).id != entry.case:
        what = "the instance of this name" + (", or its classes and their trips" if entry.classes else "")
        raise InputError(f"{what}, or k, max_toll or the candidates, is not what the entry is for")
    return for_method(problem)


def _check_scheme(entry: Entry, problem: TollProblem) -> Score:
    score = evaluate(problem.instance, problem.checked(dict(entry.tolls)))
    unit = unit_of(score)
    name = objective_of(score).name
    stored = math.nan if getattr(entry, name) is None else getattr(entry, name)
    errors = [(score.toll_gap - entry.toll_gap) * unit, score.tstt - entry.tstt, getattr(score, name) - stored]
    if not all(abs(error) <= MIN_TOLERANCE * unit for error in errors):
        raise InputError(
            f"the tolls give TSTT {score.tstt:.10g} and toll gap {score.toll_gap:.7f}, which is not what is stored"
        )
    return score


def _checked_proof(proof: ProofRecord | None, problem: TollProblem) -> ProofRecord:
    """With the value of its max_toll."""
    if proof is None or proof.method not in BUILT_IN or not BUILT_IN[proof.method].proves:
        raise InputError("the entry names no proof of its lower bound")
    cap = problem.max_toll or 0.0
    if proof.max_toll is not None and not math.isclose(proof.max_toll, cap, rel_tol=SAME_CAP):
        raise InputError(f"its bound was proved for max_toll {proof.max_toll:.8g}, but the problem's is {cap:.8g}")
    return replace(proof, max_toll=cap)


def _prove_again(problem: TollProblem, proof: ProofRecord, bound: float, unit: float) -> None:
    time_limit = PROOF_EXTRA_SECONDS + PROOF_TIME_FACTOR * proof.seconds
    again = solve(problem, proof.method, tolerance=proof.tolerance, time_limit=time_limit)
    if (again.proved_bound or 0.0) < bound - PROOF_SLACK * proof.tolerance * unit:
        raise InputError(f"{proof.method} did not reach the stored bound again")


def _checked(entry: Entry, instance: Instance, prove: bool) -> tuple[Entry, Score]:
    """Raises an InputError that says what is wrong with it."""
    problem = problem_of(entry, instance)
    score = _check_scheme(entry, problem)
    if (bound := entry.proved_bound) is None:
        return entry, score
    proof = _checked_proof(entry.proof, problem)
    if not bound <= score.social_cost + MIN_TOLERANCE * unit_of(score):
        raise InputError("ALARM: the lower bound is above the scheme's own value, or is not a number")
    if prove:
        _prove_again(problem, proof, bound, unit_of(score))
    return replace(entry, proof=proof), score


def _checks_together(sound: list[Entry], instance: Instance, scale: Score) -> Iterator[Check]:
    """Of entries that are each right by themselves. The shipped file and any construction count too."""
    facts = {entry.case: list(facts_of_entries([entry], scale)) for entry in sound}
    own = [fact for group in facts.values() for fact in group]
    prior = [fact for fact in prior_facts(instance, {entry.k for entry in sound}, scale) if fact not in own]
    knowledge = Knowledge([*own, *prior])
    alarms = list(zip(knowledge.refutations.items(), knowledge.alarms, strict=True))
    for entry in sound:
        # Where both sides are in this file, the bound is what is wrong.
        against = [
            alarm
            for (bound, scheme), alarm in alarms
            if bound in facts[entry.case] or (bound in prior and scheme in facts[entry.case])
        ]
        yield Check(entry, Verdict.FAILED, f"ALARM: {against[0]}") if against else Check(entry, Verdict.VERIFIED, "")


def verify(path: Path, prove: bool) -> Iterator[Check]:
    instances = Instances()
    for entries in by_fingerprint(read_best_known(path).values()).values():
        sound = []
        for entry in entries:
            try:
                instance = instances.of(entry)
            except InputError as error:
                yield Check(entry, Verdict.SKIPPED, str(error))
                continue
            try:
                sound.append(_checked(entry, instance, prove))
            except InputError as error:
                yield Check(entry, Verdict.FAILED, str(error))
        if sound:
            yield from _checks_together([entry for entry, _ in sound], instance, scale=sound[0][1])
