"""`kkt-milp`: the textbook baseline, which hands the whole KKT model to one MILP solver.

See "`kkt-milp`" in docs/formulations.md.
"""

import math
from dataclasses import replace

from ..assignment.evaluator import routed_score
from ..assignment.prepared import PreparedProblem
from ..problem import Budget, InputError, Solution, Status
from ..problem.checking.values import whole_number
from .formulations.blocks import tolls_of
from .formulations.bounds import Bounds
from .formulations.kkt import build_relaxation
from .formulations.units import Scaled, oversize
from .solvers.gateway import solve_model
from .solvers.named import check_found, takes_tolerance
from .solvers.outcome import Outcome

MOST_FLOWS = 5_000  # each has a binary, and far fewer already leave a solver without any solution
FIRST_SEGMENTS = 4
MOST_CHORDS = 20_000  # over all links: a larger model takes seconds to build, which no time limit interrupts
SOLVER_SHARE = 0.9  # of the time left: the rest is for reading the solver's answer, and for scoring it
SOLVER_GAP_SHARE = 0.25  # of the tolerance: the rest is for the error of the chords and tangents


def too_large(problem: PreparedProblem) -> str | None:
    return oversize(problem.instance, MOST_FLOWS)


def _segment_counts(problem: PreparedProblem, segments: int | None) -> list[int]:
    """The given count alone, or else counts that double."""
    most = max(MOST_CHORDS // problem.routed.link_count, FIRST_SEGMENTS)
    if segments is None:
        return [FIRST_SEGMENTS * 2**doublings for doublings in range((most // FIRST_SEGMENTS).bit_length())]
    if whole_number("segments", segments, 1) > most:
        raise InputError(f"segments must be at most {most:,} on this network, not {segments:,}")
    return [segments]


def _solve_and_record(problem: PreparedProblem, budget: Budget, segments: int, solver: str | None) -> Outcome:
    """The outcome's bound is a TSTT."""
    reference, data = problem.instance.reference, Scaled.of(problem.instance)
    model = build_relaxation(Bounds.of(problem, data), segments)
    relative_gap = SOLVER_GAP_SHARE * budget.tolerance * reference.unit / reference.ue.tstt
    tolerance = relative_gap if solver is None or takes_tolerance(solver) else None
    outcome = solve_model(model, solver=solver, time_limit=SOLVER_SHARE * budget.seconds_left, tolerance=tolerance)
    budget.iterations += 1
    if outcome.objective is not None:
        score = routed_score(problem, tolls_of(model, data))
        budget.record(score.tolls, score.tstt)
    return replace(outcome, bound=None if outcome.bound is None else outcome.bound * data.cost_unit)


def kkt_milp(
    problem: PreparedProblem, budget: Budget, *, solver: str | None = None, segments: int | None = None
) -> Solution:
    """Solve with ever more segments, until the best tolls meet the solver's bound. An iteration is one MILP."""
    if reason := too_large(problem):
        return Solution(None, Status.SKIPPED, message=reason)
    if solver is not None:
        check_found(solver)
    reference = problem.instance.reference
    budget.record({}, reference.ue.tstt)
    bound, status, message = -math.inf, Status.CONVERGED, ""
    for count in _segment_counts(problem, segments):
        outcome = _solve_and_record(problem, budget, count, solver)
        bound = max(bound, -math.inf if outcome.bound is None else outcome.bound)
        best = routed_score(problem, budget.best().tolls or {})
        if best.tstt - max(bound, reference.so.tstt) <= budget.tolerance * reference.unit:
            break
        if outcome.status == Status.ERROR:
            status, message = Status.ERROR, f"with {count} segments, {outcome.message}"
            break
        if outcome.status == Status.TIME_LIMIT or budget.exhausted:
            status = Status.TIME_LIMIT
            break
    else:
        target = "the solver's bound" if math.isfinite(bound) else "the system optimum"
        message = f"with {count} segments, its tolls are still above {target} by more than the tolerance"
    claimed_bound = bound if math.isfinite(bound) else None
    return Solution(best.tolls, status, claimed_bound, message=message, solver=outcome.solver)
