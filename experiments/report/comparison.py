"""Stored runs, grouped by problem and set against the best that is known for it."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from statistics import median
from typing import NamedTuple

from ...problem.contract.budget import DEFAULT_TOLERANCE, MIN_TOLERANCE
from ...problem.errors import InputError, unknown
from ...problem.support.grouping import grouped
from ...problem.toll_gap import OBJECTIVES, TSTT, Objective, as_toll_gap, coincide
from ..best_known.adding import rank
from ..best_known.facts import facts_of_runs, scope_of_run, shipped_entries, shipped_facts
from ..naming import with_variant
from ..optima.knowledge import Knowledge, Known
from ..running.outcome import Scheme
from ..running.record import Run
from ..running.store import Contents

STAND_IN_TOLL_GAP = 1.0  # what a mean charges for a run with no scheme: as a rule, the toll gap of tolling nothing
CHANGED = "not the standard data"


@cache
def _standard_fingerprints(name: str) -> set[str]:
    entries = (entry for group in shipped_entries().values() for entry in group)
    return {entry.fingerprint for entry in entries if entry.instance == name and not entry.classes}


def _knowledge_by_fingerprint(runs: Iterable[Run]) -> dict[str, Knowledge]:
    groups = grouped((run for run in runs if run.has_scheme), lambda run: run.fingerprint)
    return {
        fingerprint: Knowledge([*facts_of_runs(group), *shipped_facts(fingerprint, group[0].scored)])
        for fingerprint, group in groups.items()
    }


def median_toll_gap(runs: Sequence[Run]) -> float | None:
    """Runs with no scheme rank last. There is no median if it falls on one of them."""
    if 2 * sum(run.has_scheme for run in runs) <= len(runs):
        return None
    return float(median(run.scored.toll_gap if run.has_scheme else math.inf for run in runs))


def median_run(runs: Sequence[Run]) -> Run | None:
    """Runs with no scheme rank last, as in the tables."""
    ranked = sorted((run for run in runs if run.has_scheme), key=lambda run: run.scored.toll_gap)
    middle = len(runs) // 2
    return ranked[middle] if middle < len(ranked) else None


def median_effort(runs: Sequence[Run], effort: Callable[[Run], float]) -> float | None:
    """Over the runs with a scheme: the time and iterations of the others measure no search."""
    efforts = [effort(run) for run in runs if run.has_scheme]
    return float(median(efforts)) if efforts else None


def median_seconds(runs: Sequence[Run]) -> float | None:
    return median_effort(runs, lambda run: run.seconds)


def at_median(runs: Sequence[Run], figure: Callable[[Scheme], float | None]) -> float | None:
    """The figure of the run with the median toll gap, or the mean of the middle two: a row is of one scheme."""
    if median_toll_gap(runs) is None:
        return None
    ranked = sorted((run.scored for run in runs if run.has_scheme), key=lambda scheme: scheme.social_cost)
    lower, upper = figure(ranked[(len(runs) - 1) // 2]), figure(ranked[len(runs) // 2])
    return None if lower is None or upper is None else (lower + upper) / 2


@dataclass(frozen=True, eq=False)
class CaseResults:
    """The runs on one problem. What is `known` about it comes from all runs on its instance, and the shipped file."""

    runs: list[Run]
    known: Known

    @property
    def instance(self) -> str:
        return self.runs[0].instance

    @cached_property
    def variant(self) -> list[str]:
        """What sets this problem apart from the plain one of its name."""
        run = self.runs[0]
        standard = _standard_fingerprints(run.instance)
        if standard and run.fingerprint not in standard and not run.instance_variant:
            return [CHANGED, *run.variant]
        return run.variant

    @property
    def name(self) -> str:
        """Of the problem, without its k."""
        return with_variant(self.instance, self.variant)

    @property
    def k(self) -> int:
        return self.runs[0].k

    @property
    def objective(self) -> Objective:
        return self.runs[0].objective

    @cached_property
    def with_scheme(self) -> list[Run]:
        return [run for run in self.runs if run.has_scheme]

    @cached_property
    def by_method(self) -> dict[str, list[Run]]:
        return grouped(self.runs, lambda run: run.method)

    @cached_property
    def horizon(self) -> float:
        return max(run.time_limit for run in self.runs)

    @cached_property
    def best_run(self) -> Run | None:
        return min(self.with_scheme, key=lambda run: rank(run.scored.toll_gap, run.status), default=None)

    @property
    def scale(self) -> Scheme:
        """Any of its schemes, for the figures of UE and SO that each holds."""
        return self.with_scheme[0].scored

    @cached_property
    def coincide(self) -> bool:
        """Whether tolls can save nothing here, so that the toll gap is `(TSTT - SO) / SO`."""
        return bool(self.with_scheme) and coincide(self.scale.social_cost_ue, self.scale.social_cost_so)

    @cached_property
    def best_known(self) -> float:
        return self.known.best(untolled=0.0 if self.coincide else 1.0)

    def rests_on(self, method: str) -> bool:
        """Whether nothing but this method's own runs gives the best known."""
        schemes = self.known.schemes
        finders = {scheme.method for scheme in schemes if scheme.toll_gap - self.best_known <= self.tolerance}
        return not self.proved and finders == {method}

    def refutes(self, bound: float | None) -> bool:
        if bound is None or not self.with_scheme:
            return False
        return as_toll_gap(self.scale, bound) > self.best_known + MIN_TOLERANCE

    @cached_property
    def bound(self) -> float | None:
        """The best proved bound as a toll gap. One that a scheme refutes is never used."""
        return self.known.bound_below(self.best_known)

    @cached_property
    def proved(self) -> bool:
        """To the default tolerance, whatever a run asked for: the mark must mean one thing in every table."""
        return self.bound is not None and self.best_known - self.bound <= DEFAULT_TOLERANCE

    @property
    def tolerance(self) -> float:
        """How near the best a toll gap must be to match it. Where tolls can only harm, no measurable harm does."""
        return MIN_TOLERANCE if self.coincide else DEFAULT_TOLERANCE

    def is_optimal(self, toll_gap: float) -> bool:
        return self.proved and toll_gap - self.best_known <= self.tolerance

    def optimality_gap(self, run: Run) -> float | None:
        return run.scored.toll_gap - self.bound if run.has_scheme and self.bound is not None else None

    def gap_to_best_known(self, run: Run) -> float:
        """For a run with no scheme this is a stand-in, which must never be shown as a measurement."""
        return (run.scored.toll_gap if run.has_scheme else STAND_IN_TOLL_GAP) - self.best_known

    def is_within(self, run: Run, target: float) -> bool:
        return run.has_scheme and self.gap_to_best_known(run) <= target

    def matches_best(self, run: Run) -> bool:
        return self.is_within(run, self.tolerance)

    def seconds_to_target(self, run: Run, target: float) -> float:
        """Infinite unless the run also ends within the target."""
        reached = (point.seconds for point in run.trace if point.toll_gap - self.best_known <= target)
        return min(reached, default=math.inf) if self.is_within(run, target) else math.inf

    def false_claims(self, run: Run) -> list[str]:
        refuted = [bound for bound in (run.claimed_bound, run.proved_bound) if self.refutes(bound)]
        known = f"a known scheme has toll gap {self.best_known:.6f}"
        return [*run.false_claims, *(f"claimed the lower bound {bound:.10g}, but {known}" for bound in refuted)]


def objectives_of(cases: Sequence[CaseResults]) -> list[Objective]:
    """At least one. Where one label must do for several, it is that of the last, which is the least usual."""
    return [objective for objective in OBJECTIVES if any(case.objective is objective for case in cases)] or [TSTT]


def by_problem(cases: Iterable[CaseResults]) -> dict[str, list[CaseResults]]:
    """Groups the cases that differ only in k, by their name."""
    return grouped(cases, lambda case: case.name)


def _repeats(case: CaseResults, earlier: CaseResults) -> bool:
    has_same_optimum = case.proved and abs(case.best_known - earlier.best_known) <= case.tolerance
    return has_same_optimum or case.runs[0].case == earlier.runs[0].case


def by_optimum(cases: Sequence[CaseResults]) -> list[list[CaseResults]]:
    """Groups the cases on one instance, whatever it is called, that have one proved optimum or are the same problem."""
    groups: list[list[CaseResults]] = []
    by_instance: dict[str, list[list[CaseResults]]] = defaultdict(list)
    for case in cases:
        own_groups = by_instance[case.runs[0].fingerprint]
        if group := next((group for group in own_groups if _repeats(case, group[0])), None):
            group.append(case)
        else:
            own_groups.append([case])
            groups.append(own_groups[-1])
    return groups


def case_weights(cases: Sequence[CaseResults]) -> dict[CaseResults, Fraction]:
    """Cases with one optimum share one count. To keep only one of them would favour the methods that suit its k."""
    return {case: Fraction(1, len(group)) for group in by_optimum(cases) for case in group}


def check_against(against: str | None, methods: Collection[str]) -> None:
    if against is not None and against not in methods:
        raise InputError(unknown("method to test against", str(against), methods))


@dataclass(frozen=True, eq=False)
class Comparison:
    contents: Contents
    cases: list[CaseResults]
    methods: list[str]
    alarms: Sequence[str] = ()  # each tells of a scheme below a proved bound
    against: str | None = None  # the method that the others are tested against

    @classmethod
    def of(cls, contents: Contents, against: str | None = None) -> "Comparison":
        methods = list(dict.fromkeys(run.method for run in contents.runs))
        check_against(against, methods)
        knowledge = _knowledge_by_fingerprint([*contents.runs, *contents.older])

        def known_about(runs: list[Run]) -> Known:
            started = max(runs, key=lambda run: run.has_scheme)
            return knowledge.get(started.fingerprint, Knowledge(())).about(scope_of_run(started))

        groups = grouped(contents.runs, lambda run: (run.instance, run.k))
        instances = dict.fromkeys(run.instance for run in contents.runs)
        place = {instance: at for at, instance in enumerate(instances)}
        ordered = sorted(groups.values(), key=lambda runs: (place[runs[0].instance], runs[0].k))
        cases = [CaseResults(runs, known_about(runs)) for runs in ordered]
        alarms = [alarm for each in knowledge.values() for alarm in each.alarms]
        return cls(contents, cases, methods, list(dict.fromkeys(alarms)), against)

    @cached_property
    def has_demand_scales(self) -> bool:
        return any(run.demand_scale != 1 for run in self.contents.runs)

    @cached_property
    def false_claim_count(self) -> int:
        """Of runs that made any."""
        return sum(bool(case.false_claims(run)) for case in self.cases for run in case.runs)

    def shared_by(self, methods: Sequence[str]) -> list[CaseResults]:
        return [case for case in self.cases if all(method in case.by_method for method in methods)]

    @cached_property
    def shared(self) -> list[CaseResults]:
        """The cases that every method has. Summaries use no others, since some cases are easier."""
        return self.shared_by(self.methods)

    def runs_of(self, method: str) -> list[tuple[CaseResults, Run]]:
        return [(case, run) for case in self.cases for run in case.by_method.get(method, ())]


def warn_of_alarms(comparison: Comparison) -> None:
    """For the caller of a public function."""
    for alarm in comparison.alarms:
        warnings.warn(f"ALARM: {alarm}", stacklevel=3)


class Part(NamedTuple):
    """The cases of one objective, with what their tables and figures add to a file's name and to a title."""

    comparison: Comparison
    name_suffix: str
    title_suffix: str


def by_objective(comparison: Comparison) -> Iterator[Part]:
    """A toll gap in TSTT and one in welfare are different things, so no mean, share or test may mix them."""
    objectives = objectives_of(comparison.cases)
    if objectives == [TSTT]:
        yield Part(comparison, "", "")
        return
    for objective in objectives:
        runs = [run for run in comparison.contents.runs if run.objective is objective]
        part = replace(
            comparison,
            contents=replace(comparison.contents, runs=runs),
            cases=[case for case in comparison.cases if case.objective is objective],
            methods=[method for method in comparison.methods if any(run.method == method for run in runs)],
        )
        yield Part(part, "" if objective is objectives[0] else f"-{objective.name}", f" ({objective.title})")
