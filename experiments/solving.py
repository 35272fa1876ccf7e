"""Runs one method on one problem, and has the evaluator score whatever comes back."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..assignment import Equilibrium, Score
from ..assignment.evaluator import real_score, score_facts
from ..assignment.prepared import PreparedInstance, PreparedProblem, prepare_problem
from ..assignment.warm_up import warm_up
from ..problem import Budget, InputError, Solution, Status, TollProblem
from ..problem.by_link import by_number
from ..problem.classes import ClassFigures
from ..problem.contract.budget import DEFAULT_TOLERANCE, MIN_TOLERANCE, Step, rank_by
from ..problem.support.showing import brief, figure
from ..problem.toll_gap import objective_of, unit_of
from ..problem.toll_problem import Tolls, scope_of, toll_vector
from .attempts.attempt import Attempt, Observer, Phase, attempt_method, late_after, run_limits, within_limit
from .attempts.result_fields import ResultFields
from .attempts.traces import TARGETS, TracePoint, steps_to_score
from .methods import DEFAULT_METHOD, BuiltIn, Method, check_call, find_method
from .naming import count_of_classes, money_words
from .notebook.progress import RunLine, line_in_cell

if TYPE_CHECKING:
    from pandas import DataFrame

LEAST_CLAIM_UNIT = 1e-6  # of TSTT: where tolls can save less, a claim is not held to digits that doubles lack
AT_MAX_TOLL = 1 - 1e-6  # of max_toll: a solver stops just inside its bounds


@dataclass(frozen=True, eq=False)
class Result(ResultFields):
    """One run of a method, with its scheme as the evaluator scores it.

    Attributes:
        status: How the run ended.
        score: The scheme and its figures. None if there is no valid scheme.
        lower_bound: A TSTT that no scheme can get below. Only ktoll's own proofs give one, and only with fixed demand.
        social_cost_bound: With elastic demand, the proved bound as a social cost. It takes the place of `lower_bound`.
        claimed_bound: Any other method's bound, which reports check against all other runs.
        max_toll: The highest toll that was allowed. With classes it is money.
        seconds: Wall time inside the method, without start-up, compilation, the untolled equilibria or scoring.
        iterations: As the method counts them.
        trace: The course of the run. Each point has `iteration`, `seconds`, `tstt` and `toll_gap`.
        false_claims: A sentence on each claim of the method's that proved false.
        notes: What a reader must know about the result.
        solver: The solver that the method used, if any.
        late: Whether it overran its time limit. It then has only what it recorded within the limit.
        traceback: Where the method crashed or hung, if it did.
    """

    score: Score | None = None

    @property
    def classes(self) -> tuple[ClassFigures, ...]:
        """Each class's `name`, `value_of_time`, `pays`, `trips`, and `cost_before` and `cost_after`, in time.

        It is empty without classes, or without a scheme.
        """
        return self.score.classes if self.score else ()

    def __repr__(self) -> str:
        return brief(
            self,
            str(self.status),
            *(score_facts(self.score) if self.score else ["no scheme"]),
            f"tolls are money for {count_of_classes(self.classes)}" if self.classes else "",
            figure("proved bound", self.toll_gap_bound, ".5f"),
            f"{self.seconds:.3g} s",
            *(f"FALSE CLAIM: {claim}" for claim in self.false_claims),
            *(f"note: {note}" for note in self.notes),
        )

    def to_frame(self) -> "DataFrame":
        """One row, so that `pandas.concat` makes a table of several results. A missing figure is NaN.

        With classes, `revenue` is money, and a last column has `classes` as a list of dicts.
        """
        from pandas import DataFrame

        figures = {name: getattr(self.score, name, None) for name in ("toll_gap", "tstt", "welfare", "revenue")}
        figures["toll_gap_bound"] = self.toll_gap_bound
        row = {"status": str(self.status), **figures, "seconds": self.seconds, "iterations": self.iterations}
        row |= {"late": self.late, "false_claims": "; ".join(self.false_claims), "notes": "; ".join(self.notes)}
        if self.classes:
            row["classes"] = [each._asdict() for each in self.classes]
        return DataFrame([row]).astype(dict.fromkeys(figures, float))


def _warm_solver(instance: PreparedInstance) -> Callable[[Tolls], Equilibrium]:
    """Solves equilibria as tightly as the evaluator does, but each from the one before."""
    solver = instance.untolled_solver()

    def solve_warm(tolls: Tolls) -> Equilibrium:
        solved = instance.solve(toll_vector(instance.given.network, tolls), solver).equilibrium
        return instance.drivers.on_real_links(solved)

    return solve_warm


def _trace(instance: PreparedInstance, steps: tuple[Step, ...], tolerance: float, score: Score) -> list[TracePoint]:
    if not steps:
        return []
    reference, solve_warm = instance.real_reference, _warm_solver(instance)
    target_costs = [score.social_cost + target * reference.unit for target in (tolerance, *TARGETS)]
    points = []
    for step in steps_to_score(instance.routed.model_size, steps, target_costs):
        solved = solve_warm(step.tolls)
        points.append(TracePoint(step.iteration, step.seconds, solved.tstt, reference.toll_gap(solved.social_cost)))
    return points


def _checked_claims(answer: Solution, score: Score, tolerance: float) -> tuple[float | None, list[str]]:
    """The lower bound that the answer claims, unless its own tolls refute it, and the claims that are false."""
    unit = max(unit_of(score), LEAST_CLAIM_UNIT * score.social_cost_ue)
    bound, false_claims = answer.lower_bound, []
    if answer.tstt is not None and not abs(answer.tstt - score.tstt) <= tolerance * unit:
        false_claims.append(f"claimed TSTT {answer.tstt:.10g}, but its tolls give {score.tstt:.10g}")
    if bound is None and answer.status == Status.OPTIMAL:
        bound = score.social_cost - tolerance * unit
    if bound is not None and not bound <= score.social_cost + MIN_TOLERANCE * unit:
        own = f"{objective_of(score).measure} {score.social_cost:.10g}"
        false_claims.append(f"claimed the lower bound {bound:.10g}, above its own {own}")
        bound = None
    return bound, false_claims


def _without_bound(answer: Solution) -> Solution:
    """Under elastic demand, for any answer but a proof's."""
    if answer.lower_bound is None and answer.status != Status.OPTIMAL:
        return answer
    status = Status.CONVERGED if answer.status == Status.OPTIMAL else answer.status
    note = "its claim of a bound is left out, since only ktoll's proofs state bounds on welfare"
    return replace(answer, status=status, lower_bound=None, message="; ".join(filter(None, (answer.message, note))))


def binding_cap(problem: TollProblem, score: Score) -> float | None:
    """A cap that the scheme reaches at a site that drivers still use. The problem has its `max_toll`."""
    for name, level in scope_of(problem).levels_of(by_number(score.tolls)).items():
        links, _, cap = problem.sites[name]
        is_last_level = problem.levels is not None and level == problem.levels[-1]  # which no higher cap would change
        if level >= cap * AT_MAX_TOLL and not is_last_level and score.flows[np.array(links) - 1].any():
            return float(cap)
    return None


def _scored(problem: PreparedProblem, attempt: Attempt, limits: Budget, built_in: BuiltIn | None) -> Result:
    attempt = within_limit(attempt, limits.time_limit, built_in is not None)
    answer, trusted = attempt.answer, bool(built_in and built_in.proves)
    if (elastic := problem.instance.drivers.are_elastic) and not trusted:
        answer = _without_bound(answer)
    result = Result(
        answer.status,
        max_toll=problem.max_toll,
        seconds=attempt.seconds,
        iterations=attempt.iterations,
        notes=(answer.message,) if answer.message else (),
        solver=answer.solver,
        late=attempt.seconds > late_after(limits.time_limit),
        traceback=attempt.traceback,
    )
    if answer.tolls is None:
        return result

    score = real_score(problem.instance, toll_vector(problem.given.instance.network, answer.tolls))
    reference = problem.instance.real_reference
    bound, false_claims = _checked_claims(answer, score, limits.tolerance)
    proved = min(bound, score.social_cost) if trusted and score.converged and bound is not None else None
    status = answer.status
    if proved is not None and score.toll_gap - reference.toll_gap(proved) <= limits.tolerance:
        status = Status.OPTIMAL
    elif status == Status.OPTIMAL:
        status = Status.CONVERGED
    notes = [*result.notes, *score.notes]
    if cap := binding_cap(problem.for_method, score):
        unit = money_words(score.classes)
        notes.append(f"a toll is at max_toll ({cap:g}{unit}), so a higher limit may do better")
    last = TracePoint(attempt.iterations, attempt.seconds, score.tstt, score.toll_gap)
    if result.late and limits.time_limit is not None:  # the trace ends where the run stopped counting
        last = last._replace(iteration=attempt.steps[-1].iteration if attempt.steps else 0, seconds=limits.time_limit)
    return replace(
        result,
        status=status,
        score=score,
        lower_bound=None if elastic else proved,
        social_cost_bound=proved if elastic else None,
        claimed_bound=bound if not trusted and bound is not None and math.isfinite(bound) else None,
        trace=(*_trace(problem.instance, attempt.steps, limits.tolerance, score), last),
        false_claims=tuple(false_claims),
        notes=tuple(notes),
    )


@contextmanager
def _warmed_up(problem: PreparedProblem) -> Iterator[None]:
    """Does all that no run is charged for."""
    with threadpool_limits(1):
        warm_up(sensitivities=True, elastic=problem.instance.drivers.are_elastic)
        _ = problem.instance.reference, problem.domain, problem.for_method
        yield


def _checked_parameters(problem: PreparedProblem, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A built-in method gets its `links` as link numbers, and its `start` as levels."""
    checked = dict(parameters)
    if parameters.get("links") is not None:
        links = TollProblem(problem.given.instance, problem.k, candidates=parameters["links"]).candidate_links
        if not set(links) <= set(problem.given.candidate_links) or len(problem.on_links(links).given.sites) > problem.k:
            raise InputError(f"the fixed links must be candidates, and at most k = {problem.k} of them")
        problem, checked["links"] = problem.on_links(links), links
    if parameters.get("start") is not None:
        try:
            checked["start"] = problem.domain.levels_of(problem.for_method.checked(parameters["start"]))
        except InputError as error:
            place = "of this problem" if parameters.get("links") is None else "on the fixed links"
            raise InputError(f"the start is not a scheme {place}: {error}") from None
    return checked


def _call_built_in(method: Method, problem: PreparedProblem, parameters: Mapping[str, Any], budget: Budget) -> Solution:
    """It works on the routed network, and in the levels of the toll domain."""
    domain, reference = problem.domain, problem.instance.real_reference
    if reference.coincide or domain.is_empty:  # tolling nothing is then optimal
        bound = (reference.so if reference.coincide else reference.ue).social_cost
        return Solution({}, lower_bound=bound if method.built_in and method.built_in.proves else None)
    answer = method.load()(problem, budget, **_checked_parameters(problem, parameters))
    return answer if answer.tolls is None else replace(answer, tolls=domain.link_tolls(answer.tolls))


def _call_users(
    method: Callable[..., Any], problem: PreparedProblem, parameters: Mapping[str, Any], budget: Budget
) -> Any:
    """One that was written for fixed demand records TSTTs, which must not rank elastic schemes."""
    if problem.instance.drivers.are_elastic:
        solve_warm, lock = _warm_solver(problem.instance), threading.Lock()

        def social_cost_of(tolls: Tolls) -> float:
            with lock:  # a method may record from several threads
                return solve_warm(tolls).social_cost

        rank_by(budget, social_cost_of)
    return method(problem.for_method, budget, **parameters)


def run_method(
    problem: PreparedProblem,
    method: Method | Callable[..., Any],
    limits: Budget,
    parameters: Mapping[str, Any],
    observe: Observer = lambda _: None,
) -> Result:
    built_in = method.built_in if isinstance(method, Method) else None
    if isinstance(method, Method) and (reason := method.too_large(problem)):
        return Result(Status.SKIPPED, max_toll=problem.given.max_toll, notes=(reason,))

    def load() -> Callable[[Budget], Any]:
        if isinstance(method, Method) and built_in:
            return partial(_call_built_in, method, problem, parameters)
        return partial(_call_users, method.load() if isinstance(method, Method) else method, problem, parameters)

    with _warmed_up(problem):
        if isinstance(method, Method):
            method.warm_up()
        read = problem.domain.link_tolls if built_in else partial(toll_vector, problem.given.instance.network)
        attempt = attempt_method(problem.for_method, load, read, limits, observe, built_in is not None)
        observe(Phase.SCORING)
        return _scored(problem, attempt, limits, built_in)


def score_attempt(problem: PreparedProblem, method: Method, limits: Budget, attempt: Attempt) -> Result:
    """Score a run that another process made."""
    with _warmed_up(problem):
        return _scored(problem, attempt, limits, method.built_in)


def checked_method(method: str | Callable[..., Any], parameters: Mapping[str, Any]) -> Method | Callable[..., Any]:
    if callable(method):
        check_call(method, parameters)
        return method
    if not isinstance(method, str | os.PathLike):
        raise InputError(f"the method must be a name, 'FILE.py:FUNCTION' or a function, not {method!r}")
    found = find_method(os.fspath(method))
    found.check_parameters(parameters)
    return found


def solve(
    problem: TollProblem,
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    *,
    time_limit: float | None = None,
    iteration_limit: int | None = None,
    seed: int = 0,
    tolerance: float = DEFAULT_TOLERANCE,
    **parameters: Any,
) -> Result:
    """Run a method (a name, `file.py:function`, or a function) and score its tolls. With no limit, it gets 60 s.

    A method's failure is returned as the status `error`, and Ctrl-C returns the best scheme so far. The method runs
    in this process, so nothing stops it; if it returns late, only what it recorded within its limit counts.
    """
    prepared = prepare_problem(problem)
    limits = run_limits(time_limit, iteration_limit, seed, tolerance)
    found, line = checked_method(method, parameters), RunLine()
    line.begin(problem)
    with line_in_cell(line.describe):
        return run_method(prepared, found, limits, parameters, line.observe)
