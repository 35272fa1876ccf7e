"""A scheme that comes from outside, as a file."""

from typing import NamedTuple

from ...assignment import Score, evaluate, for_method
from ...problem import InputError, Status, TollProblem
from ...problem.formats.toll_files import origin_notes, tolls_and_notes
from ..running.outcome import RunOutcome, Scheme


class ScoredClaim(NamedTuple):
    score: Score
    outcome: RunOutcome


def scored_claim(problem: TollProblem, path: str) -> ScoredClaim:
    """Refuses tolls that are no scheme of the problem."""
    tolls, notes = tolls_and_notes(path, problem.instance)
    problem = for_method(problem)
    try:
        problem.checked(tolls)
    except InputError as error:
        raise InputError(f"{path} is not a scheme of this problem: {error}") from None
    score = evaluate(problem.instance, tolls)
    notes += origin_notes(path, lambda: score.tstt_ue)
    scheme = Scheme.of(problem, score)
    outcome = RunOutcome(status=Status.CONVERGED, score=scheme, max_toll=problem.max_toll, notes=(*notes, *score.notes))
    return ScoredClaim(score, outcome)
