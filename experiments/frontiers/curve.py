"""A frontier, and what can be read off it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...assignment import Score
from ...assignment.prepared import for_method
from ...problem import Status, TollProblem
from ...problem.by_link import by_number
from ...problem.catalog.existing_tolls import MEANING
from ...problem.errors import first_few
from ...problem.scope import Scope, SiteName
from ...problem.support.showing import brief, counted, figure
from ...problem.toll_gap import coincide, unit_of
from ...problem.toll_problem import scope_of
from ..attempts.attempt import INTERRUPTED
from ..best_known.facts import prior_facts
from ..best_known.judging import Judgement, judgement_of
from ..naming import MONEY, problem_name
from ..optima.knowledge import Fact, Knowledge, Known, KnownBound, KnownScheme
from ..solving import Result, binding_cap

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Frontier:
    """`points[k]` is the best scheme that was found for k tolls, from k = 0. Their toll gaps never rise.

    Attributes:
        problem: The problem, with the largest k.
        method: The method's name.
        points: By k, from 0: the result.
        tolerance: How near a bound a point's toll gap must be to count as proved.
        seed: The seed that the runs' own seeds come from.
        point_cost: What one tolled link or site costs, in the units of TSTT, or None.
        interrupted: Whether it was stopped early, so that these are only the points so far.
        setting: The limits for each k and the method's parameters, in words.
    """

    problem: TollProblem  # with the largest k
    method: str
    points: tuple[Result, ...]
    tolerance: float
    seed: int
    point_cost: float | None = None
    interrupted: bool = False
    setting: str = ""  # the limits for each k, and the method's parameters

    def __repr__(self) -> str:
        return brief(
            self,
            f"{problem_name(self.problem)} by {self.method}",
            f"toll gap {self.scores[-1].toll_gap:.5f} at k = {len(self.points) - 1}",
            f"{sum(self.proved)} of {counted(len(self.points), 'point')} proved",
            figure("best k", self.best_k),
            *(f"note: {note}" for note in self.notes),
        )

    def to_frame(self) -> "DataFrame":
        """A row for each k, with the columns of `Result.to_frame`, `proved`, `saving`, `links` and `best_known`.

        If the problem has sites, `sites` has the names of those that are tolled.
        """
        from pandas import concat

        frame = concat([point.to_frame() for point in self.points], ignore_index=True).rename_axis("k")
        links = [sorted(tolled_links(score)) for score in self.scores]
        saved = [math.nan, *savings(self.scores)]
        frame = frame.assign(proved=self.proved, saving=saved, links=links, best_known=self.best_known)
        return frame if scope_of(self.problem).rules.sites is None else frame.assign(sites=tolled_sites(self))

    @property
    def scores(self) -> list[Score]:
        """By k. Every point has a scheme, since that of a smaller k would do."""
        return [point.score for point in self.points if point.score is not None]

    @cached_property
    def _knowledge(self) -> Knowledge:
        prior = prior_facts(self.problem.instance, range(len(self.points)), self.scores[0])
        return Knowledge([*facts_of_points(self.problem, self.points), *prior])

    @cached_property
    def _known(self) -> list[Known]:
        return [self._knowledge.about(scope_at(self.problem, k)) for k in range(len(self.points))]

    @property
    def best_known(self) -> list[float]:
        """By k: the least toll gap of these points and of ktoll's best-known schemes."""
        return [known.schemes[0].toll_gap for known in self._known]

    @property
    def judgements(self) -> list[Judgement]:
        """By k: the point's `optimality_gap` and `gap_to_best_known`, as in frontier.json."""
        return list(map(judgement_of, self.scores, self._known))

    @property
    def alarms(self) -> tuple[str, ...]:
        """Each tells of a scheme below a proved bound, so one of the two is wrong."""
        return tuple(self._knowledge.alarms)

    @property
    def proved(self) -> list[bool]:
        """By k: whether the point is within the tolerance of a bound, its own or a stored one, or of 0."""
        tolerances = [math.inf] + [self.tolerance] * (len(self.points) - 1)
        return [
            score.converged and score.toll_gap - (known.bound or 0.0) <= tolerance
            for score, known, tolerance in zip(self.scores, self._known, tolerances, strict=True)
        ]

    @property
    def best_k(self) -> int | None:
        """The least k at which the social cost, plus `point_cost` for each tolled link or site, is least.

        There is none without a point cost, or if runs failed and no toll was found at all.
        """
        has_nothing = any(map(has_failed, self.points)) and not self.scores[-1].tolls.any()
        if self.point_cost is None or has_nothing:
            return None
        return int(np.argmin(total_costs(self)))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know before quoting it."""
        return tuple(_caveats(self))


def scope_at(problem: TollProblem, k: int) -> Scope:
    return scope_of(for_method(replace(problem, k=k)))


def facts_of_points(problem: TollProblem, points: Sequence[Result]) -> Iterator[Fact]:
    for k, point in enumerate(points):
        assert point.score is not None
        origin = f"the point at k = {k}"
        levels = {link: float(point.score.tolls[link - 1]) for link in tolled_links(point.score)}
        yield KnownScheme(levels, point.score.toll_gap, origin)
        if point.toll_gap_bound is not None:
            yield KnownBound(scope_at(problem, k), point.toll_gap_bound, origin)


def was_interrupted(point: Result) -> bool:
    return any(note.startswith(INTERRUPTED) for note in point.notes)


def has_failed(point: Result) -> bool:
    return point.status in (Status.ERROR, Status.SKIPPED) or bool(point.false_claims)


def _rules_in_words(problem: TollProblem) -> Iterator[str]:
    sites = scope_of(problem).rules.sites
    if problem.candidates is not None:
        yield f"only {len(problem.tollable)} candidate links may be tolled"
    if sites is not None:
        yield f"k counts sites, of which there are {len(sites)}"
    if problem.levels is not None:
        yield f"the only levels are {first_few([f'{level:g}' for level in problem.levels])}"
    if problem.max_toll is not None and sites is None:
        yield f"no toll may be above {problem.max_toll:g}"
    elif problem.max_toll is not None:
        yield f"no level may be above {problem.max_toll:g}, unless its site has a max_toll of its own"


def _caveats(curve: Frontier) -> Iterator[str]:
    problem, last, last_k = curve.problem, curve.scores[-1], len(curve.points) - 1
    yield from (f"ALARM: {alarm}" for alarm in curve.alarms)
    excesses = [score.toll_gap - best for score, best in zip(curve.scores, curve.best_known, strict=True)]
    if beaten := [k for k, excess in enumerate(excesses) if excess > curve.tolerance]:
        yield f"a better scheme is known at k = {first_few(beaten)}"
    if beaten and curve.point_cost is not None:
        yield "the best k is that of this method's schemes, and the better ones may give another"
    if problem.instance.network.fixed_cost.any():
        yield "TSTT includes the costs that a distance or toll factor adds, so it is not pure time"
    if problem.instance.network.has_existing_tolls:
        yield MEANING
    if problem.instance.classes:
        yield f"drivers are in classes, so {MONEY}"
    if curve.interrupted:
        yield f"it was interrupted, so these are the points so far, up to k = {last_k}"
    if failed := [k for k, point in enumerate(curve.points) if has_failed(point)]:
        yield f"the run failed, was skipped or claimed falsely at k = {first_few(failed)}, so better schemes may exist"
    yield from _rules_in_words(problem)
    if capped := [k for k, score in enumerate(curve.scores) if binding_cap(for_method(problem), score)]:
        yield f"a toll is at max_toll at k = {first_few(capped)}, so a higher limit may do better"
    if coincide(last.social_cost_ue, last.social_cost_so):
        yield "UE and SO coincide, so the toll gap is 0 without tolls"
    if curve.point_cost is not None and curve.best_k is not None and last_k < len(problem.sites):
        best_total = total_costs(curve)[curve.best_k]
        if last.social_cost_so + curve.point_cost * (last_k + 1) < best_total - curve.tolerance * unit_of(last):
            yield f"a k above {last_k} may be better still"


def is_proved(point: Result, tolerance: float) -> bool:
    score = point.score
    return score is not None and score.converged and score.toll_gap - (point.toll_gap_bound or 0.0) <= tolerance


def tolled_sites(curve: Frontier) -> list[list[SiteName]]:
    """By k, in the order of their links. Without sites, these are link numbers."""
    scope = scope_of(curve.problem)
    return [list(scope.levels_of(by_number(score.tolls))) for score in curve.scores]


def total_costs(curve: Frontier) -> list[float]:
    by_k = zip(curve.scores, tolled_sites(curve), strict=True)
    return [score.social_cost + (curve.point_cost or 0.0) * len(sites) for score, sites in by_k]


def savings(scores: list[Score]) -> list[float]:
    """By k from 1: what that toll saves in TSTT, or adds to welfare."""
    return [before.social_cost - after.social_cost for before, after in pairwise(scores)]


def tolled_links(score: Score) -> set[int]:
    """By link number."""
    return set((np.flatnonzero(score.tolls) + 1).tolist())
