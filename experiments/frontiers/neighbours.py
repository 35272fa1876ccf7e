"""What one point of a frontier can take from another."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from ...assignment import Score
from ...assignment.evaluator import real_score
from ...assignment.prepared import PreparedProblem
from ...heuristics.thinning import thinned
from ...problem import Budget, Status
from ..solving import Result
from .curve import is_proved, was_interrupted

ORIGIN = "this scheme "  # how a note on where it came from starts
VOID = "ALARM: a scheme was found below a bound, so the bounds are void"


def from_larger_scheme(problem: PreparedProblem, larger: Score, budget: Budget) -> Score:
    """That scheme less the tolls that are missed least, down to the problem's k."""
    with threadpool_limits(1):
        levels = thinned(problem, budget, problem.domain.levels_of(larger.tolls))
    return real_score(problem.instance, problem.domain.link_tolls(levels))


def with_scheme(point: Result, score: Score, origin: str) -> Result:
    """The point with a scheme that its own run did not give. The notes on the old scheme go with that."""
    outdated = point.score.notes if point.score else ()
    kept = [text for text in point.notes if text not in outdated and not text.startswith(ORIGIN)]
    return replace(point, score=score, notes=(*kept, *score.notes, ORIGIN + origin))


def with_later_run(first: Result, second: Result) -> Result:
    """The better of two runs on one k, with the time and the trace of both. Any failure of either shows."""
    is_better = second.score is not None and (first.score is None or second.score.toll_gap < first.score.toll_gap)
    best, other = (second, first) if is_better else (first, second)
    later_trace = [
        point._replace(iteration=first.iterations + point.iteration, seconds=first.seconds + point.seconds)
        for point in second.trace
    ]
    has_failed = other.status == Status.ERROR
    return replace(
        best,
        status=Status.ERROR if has_failed else best.status,
        seconds=first.seconds + second.seconds,
        iterations=first.iterations + second.iterations,
        trace=(*first.trace, *later_trace),
        false_claims=(*first.false_claims, *second.false_claims),
        notes=tuple(
            dict.fromkeys((*best.notes, *(other.notes if has_failed or other.late or was_interrupted(other) else ())))
        ),
        late=first.late or second.late,
        traceback=first.traceback or second.traceback,
    )


def without_bound(point: Result) -> Result:
    if point.toll_gap_bound is None:
        return point
    return replace(point, status=Status.ERROR, lower_bound=None, social_cost_bound=None, notes=(*point.notes, VOID))


def _higher(own: float | None, other: float | None, ceiling: float) -> float | None:
    known = [bound for bound in (own, other) if bound is not None]
    return min(max(known), ceiling) if known else None


def with_bound_of(point: Result, larger: Result, tolerance: float) -> Result:
    """A bound for a larger k holds for a smaller one too."""
    assert point.score is not None
    cost = point.score.social_cost
    point = replace(
        point,
        lower_bound=_higher(point.lower_bound, larger.lower_bound, cost),
        social_cost_bound=_higher(point.social_cost_bound, larger.social_cost_bound, cost),
    )
    if point.toll_gap_bound is not None and is_proved(point, tolerance) and point.status != Status.ERROR:
        return replace(point, status=Status.OPTIMAL)
    return replace(point, status=Status.CONVERGED) if point.status == Status.OPTIMAL else point
