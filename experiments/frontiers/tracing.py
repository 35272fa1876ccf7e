"""Finds the best scheme for each k: upwards from no tolls, downwards from the most, and upwards again."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...assignment import Score
from ...assignment.evaluator import real_score
from ...assignment.prepared import PreparedProblem, prepare_problem
from ...problem import Budget, InputError, Instance, Status, TollProblem
from ...problem.checking.values import amount, whole_number
from ...problem.contract.budget import DEFAULT_TOLERANCE
from ...problem.network import Link
from ...problem.support.showing import counted
from ...problem.toll_gap import objective_of
from ..attempts.attempt import run_limits
from ..methods import DEFAULT_METHOD, Method, name_of, takes_start
from ..notebook.progress import RunLine, line_in_cell
from ..optima.knowledge import Knowledge
from ..solving import Result, checked_method, run_method
from .curve import Frontier, facts_of_points, is_proved, was_interrupted
from .neighbours import from_larger_scheme, with_bound_of, with_later_run, with_scheme, without_bound

MOST_POINTS = 10_000
# Shares of each k's limit, for a method that takes a start. Later passes have less, since their starts are better.
FIRST_SHARE, DOWNWARD_SHARE, LAST_SHARE = 0.4, 0.3, 0.2
MOST_RUNS = 3  # on one k
THINNING_SHARE = 0.1  # at most, and for any method
SLIGHT_GAIN = 0.01  # of the tolerance: a further toll that gains less is not used
OWN_PARAMETERS = ("start", "links", "checkpoint")  # each of which holds for one k alone

Runner = Callable[[PreparedProblem, Budget, Mapping[str, Any]], Result]
"""Runs the method on a problem, within limits, with parameters."""


@dataclass(frozen=True, eq=False)
class Request:
    """`problem.k` is the largest k, and `limits` are for each k."""

    problem: PreparedProblem
    method: Method | Callable[..., Any]
    limits: Budget
    parameters: Mapping[str, Any]
    point_cost: float | None

    def __post_init__(self) -> None:
        if self.problem.k > MOST_POINTS:
            raise InputError(f"max_k must be at most {MOST_POINTS:,}, not {self.problem.k:,}")
        if self.point_cost is not None:
            amount("the point cost", self.point_cost)
        for name in OWN_PARAMETERS:
            if name in self.parameters:
                raise InputError(f"a frontier runs its method for many k, so it cannot take the parameter {name}")


def _part_of(limits: Budget, share: float) -> Budget:
    seconds, iterations = limits.time_limit, limits.iteration_limit
    return replace(
        limits,
        time_limit=None if seconds is None else share * seconds,
        iteration_limit=None if iterations is None else max(math.floor(share * iterations), 1),
    )


def _score(point: Result) -> Score:
    assert point.score is not None
    return point.score


class Tracer:
    def __init__(self, request: Request, run: Runner) -> None:
        self._request, self._run, self._limits = request, run, request.limits
        self._problem, method = request.problem, request.method
        self._takes_start = takes_start(method)
        self._proves = bool(isinstance(method, Method) and method.built_in and method.built_in.proves)
        self._runs_again = self._takes_start and not self._proves
        self._run_counts: Counter[int] = Counter()  # by k
        self.points: list[Result] = []

    def _run_from(self, k: int, start: np.ndarray, limits: Budget) -> Result:
        parameters = {**self._request.parameters, **({"start": start.copy()} if self._takes_start else {})}
        # A later run from the same start must not repeat an earlier one.
        self._run_counts[k] += 1
        limits = replace(limits, seed=limits.seed * MOST_RUNS + self._run_counts[k] - 1) if self._runs_again else limits
        return self._run(self._problem.with_rules(k=k), limits, parameters)

    def _unsearched(self, score: Score, bound: float | None) -> Result:
        """A point that needs no run. Only ktoll's proofs state a bound."""
        point = Result(Status.CONVERGED, score, max_toll=self._problem.max_toll, notes=score.notes)
        if not self._proves or bound is None or not score.converged:
            return point
        bounds: dict[str, Any] = {objective_of(score).bound_field: bound}
        return replace(point, **bounds)

    def _at_least_as_good(self, point: Result, k: int) -> Result:
        """As the point before it, whose scheme stands unless the further toll gains something."""
        before, slight = _score(self.points[k - 1]), SLIGHT_GAIN * self._limits.tolerance
        if point.score is before or (point.score is not None and point.score.toll_gap < before.toll_gap - slight):
            return point
        return with_scheme(point, before, f"is that of k = {k - 1}, since none was clearly better")

    def go_up(self) -> None:
        untolled = real_score(self._problem.instance, np.zeros(self._problem.instance.link_count))
        self.points.append(self._unsearched(untolled, untolled.social_cost))
        for k in range(1, self._problem.k + 1):
            before = _score(self.points[-1])
            if before.toll_gap <= self._limits.tolerance * SLIGHT_GAIN:
                point = self._unsearched(before, min(before.social_cost_so, before.social_cost))
            elif k > len(self._problem.domain.variables):
                point = self._unsearched(before, self.points[-1].lower_bound or self.points[-1].social_cost_bound)
            else:
                limits = _part_of(self._limits, FIRST_SHARE) if self._runs_again else self._limits
                point = self._run_from(k, before.tolls, limits)
            self.points.append(self._at_least_as_good(point, k))
            _stop_if_interrupted(point)

    def _run_again(self, k: int, start: Score, share: float) -> None:
        if self._runs_again and not is_proved(self.points[k], SLIGHT_GAIN * self._limits.tolerance):
            again = self._run_from(k, start.tolls, _part_of(self._limits, share))
            self.points[k] = with_later_run(self.points[k], again)
            _stop_if_interrupted(again)

    def go_down(self) -> None:
        for k in range(min(self._problem.k - 1, len(self._problem.domain.variables)), 0, -1):
            if is_proved(point := self.points[k], self._limits.tolerance):
                continue
            budget = _part_of(self._limits, THINNING_SHARE)
            start = from_larger_scheme(self._problem.with_rules(k=k), _score(self.points[k + 1]), budget)
            if start.toll_gap < _score(point).toll_gap - SLIGHT_GAIN * self._limits.tolerance:
                point = with_scheme(point, start, f"comes from that of k = {k + 1}")
            self.points[k] = replace(point, seconds=point.seconds + budget.seconds)
            self._run_again(k, start, DOWNWARD_SHARE)

    def go_up_again(self) -> None:
        for k in range(1, min(self._problem.k, len(self._problem.domain.variables)) + 1):
            self._run_again(k, _score(self.points[k - 1]), LAST_SHARE)

    def finished_points(self) -> tuple[Result, ...]:
        """Schemes pass upwards, and bounds downwards."""
        points = self.points
        for k in range(1, len(points)):
            points[k] = self._at_least_as_good(points[k], k)
        # If a bound is refuted then the proof is at fault, and none of its bounds can be trusted.
        if Knowledge(facts_of_points(self._problem.for_method, points)).alarms:
            points = list(map(without_bound, points))
        for k in reversed(range(len(points))):
            points[k] = with_bound_of(points[k], points[min(k + 1, len(points) - 1)], self._limits.tolerance)
        return tuple(points)


def _stop_if_interrupted(result: Result) -> None:
    if was_interrupted(result):
        raise KeyboardInterrupt


def _setting(request: Request) -> str:
    seconds, iterations = request.limits.time_limit, request.limits.iteration_limit
    words = [f"{seconds:g} s"] if seconds else []
    words += [counted(iterations, "iteration")] if iterations else []
    return ", ".join(words + [f"{name} = {value}" for name, value in request.parameters.items()])


def trace_frontier(request: Request, run: Runner) -> Frontier:
    """Ctrl-C gives the points so far."""
    tracer, is_interrupted = Tracer(request, run), False
    try:
        tracer.go_up()
        tracer.go_down()
        tracer.go_up_again()
    except KeyboardInterrupt:
        if not tracer.points:
            raise
        is_interrupted = True
    method, limits = request.method, request.limits
    return Frontier(
        problem=request.problem.given,
        method=method.name if isinstance(method, Method) else name_of(method),
        points=tracer.finished_points(),
        tolerance=limits.tolerance,
        seed=limits.seed,
        point_cost=request.point_cost,
        interrupted=is_interrupted,
        setting=_setting(request),
    )


def frontier(
    instance: Instance,
    max_k: int,
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    *,
    point_cost: float | None = None,
    max_toll: float | None = None,
    candidates: Sequence[Link] | None = None,
    sites: Any = None,
    two_way: bool = False,
    levels: Sequence[float] | None = None,
    time_limit: float | None = None,
    iteration_limit: int | None = None,
    seed: int = 0,
    tolerance: float = DEFAULT_TOLERANCE,
    **parameters: Any,
) -> Frontier:
    """The best scheme for each k from 0 to `max_k`. The limits are for each k, and the rest is as in `solve`.

    `point_cost` is what one tolled link or site costs, in the units of TSTT. With it, the result names the best k.
    """
    max_k = whole_number("max_k", max_k, 0)
    problem = TollProblem(instance, max_k, max_toll, candidates, sites=sites, two_way=two_way, levels=levels)
    limits, found = run_limits(time_limit, iteration_limit, seed, tolerance), checked_method(method, parameters)
    line = RunLine()

    def run(problem: PreparedProblem, limits: Budget, parameters: Mapping[str, Any]) -> Result:
        line.begin(problem.given)
        return run_method(problem, found, limits, parameters, line.observe)

    with line_in_cell(line.describe):
        return trace_frontier(Request(prepare_problem(problem), found, limits, parameters, point_cost), run)
