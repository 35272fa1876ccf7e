"""Sets one outcome against all that is known of its problem."""

from dataclasses import replace
from typing import NamedTuple

from ...assignment import Score
from ...problem import TollProblem
from ...problem.contract.budget import MIN_TOLERANCE
from ...problem.toll_gap import as_toll_gap
from ...problem.toll_problem import scope_of
from ..optima.knowledge import Knowledge, Known
from ..running.outcome import RunOutcome, Scheme
from .facts import facts_of_outcome, prior_facts


class Judgement(NamedTuple):
    """The fields are JSON keys. The first is None where no bound is known, and all where nothing else is."""

    optimality_gap: float | None = None
    gap_to_best_known: float | None = None
    best_known: float | None = None
    alarms: tuple[str, ...] = ()


def judge(problem: TollProblem, outcome: RunOutcome, origin: str) -> Judgement:
    """`origin` names the outcome's scheme in an alarm."""
    if (scheme := outcome.score) is None:
        return Judgement()
    scope = scope_of(replace(problem, max_toll=outcome.max_toll))
    prior = prior_facts(problem.instance, [problem.k], scheme)
    knowledge = Knowledge([*facts_of_outcome(outcome, scope, origin, ""), *prior])
    judgement = judgement_of(scheme, knowledge.about(scope))
    has_rival = bool(Knowledge(prior).about(scope).schemes)
    if judgement.optimality_gap is None and judgement.gap_to_best_known == 0 and not has_rival:
        judgement = Judgement()  # set against itself, any scheme would look perfect
    return judgement._replace(alarms=tuple(knowledge.alarms))


def judgement_of(scheme: Scheme | Score, known: Known) -> Judgement:
    best = known.best(untolled=as_toll_gap(scheme, scheme.social_cost_ue))
    bound = known.bound_below(best)
    optimality_gap = None if bound is None else scheme.toll_gap - bound
    return Judgement(optimality_gap, scheme.toll_gap - best, best)


def refutations(outcome: RunOutcome, judgement: Judgement) -> list[str]:
    """A user's bound is held against the best known, as a report would hold it."""
    bound, best = outcome.claimed_bound, judgement.best_known
    if bound is None or best is None or as_toll_gap(outcome.scored, bound) <= best + MIN_TOLERANCE:
        return []
    return [f"claimed the lower bound {bound:.10g}, but a known scheme has toll gap {best:.6f}"]
