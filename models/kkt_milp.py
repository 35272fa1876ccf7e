"""`kkt-milp`: the textbook baseline, which hands the whole KKT model to one MILP solver.

See "`kkt-milp`" in docs/formulations.md.
"""

import math
from dataclasses import replace

import numpy as np

from ..assignment import evaluate
from ..assignment.evaluator import reference_of, toll_cap
from ..problem import Budget, InputError, Solution, Status, TollProblem
from ..problem.checking.values import whole_number
from .formulations.blocks import tolls_of
from .formulations.kkt import build_kkt
from .formulations.units import Scaled, oversize
from .solvers.gateway import solve_model
from .solvers.named import check_found, takes_tolerance
from .solvers.outcome import Outcome

MOST_FLOWS = 5_000  # each has a binary, and far fewer already leave a solver without any solution
FIRST_SEGMENTS = 4
MOST_CHORDS = 20_000  # over all links: a larger model takes seconds to build, which no time limit interrupts
SOLVER_SHARE = 0.9  # of the time left: the rest is for reading the solver's answer, and for scoring it
SOLVER_GAP_SHARE = 0.25  # of the tolerance: the rest is for the error of the chords and tangents


def too_large(problem: TollProblem) -> str | None:
    return oversize(problem.instance, MOST_FLOWS)


def _segment_counts(problem: TollProblem, segments: int | None) -> list[int]:
    """The given count alone, or else counts that double."""
    most = max(MOST_CHORDS // problem.instance.network.link_count, FIRST_SEGMENTS)
    if segments is None:
        return [FIRST_SEGMENTS * 2**doublings for doublings in range((most // FIRST_SEGMENTS).bit_length())]
    if whole_number("segments", segments, 1) > most:
        raise InputError(f"segments must be at most {most:,} on this network, not {segments:,}")
    return [segments]


def _solve_and_record(problem: TollProblem, budget: Budget, segments: int, solver: str | None) -> Outcome:
    """The outcome's bound is a TSTT."""
    reference, data = reference_of(problem.instance), Scaled.of(problem.instance)
    model = build_kkt(problem, segments=segments)
    relative_gap = SOLVER_GAP_SHARE * budget.tolerance * reference.unit / reference.ue.tstt
    tolerance = relative_gap if solver is None or takes_tolerance(solver) else None
    outcome = solve_model(model, solver=solver, time_limit=SOLVER_SHARE * budget.seconds_left, tolerance=tolerance)
    budget.iterations += 1
    if outcome.objective is not None:
        score = evaluate(problem.instance, np.minimum(tolls_of(model, data), toll_cap(problem)))
        budget.record(score.tolls, score.tstt)
    return replace(outcome, bound=None if outcome.bound is None else outcome.bound * data.cost_unit)


def kkt_milp(
    problem: TollProblem, budget: Budget, *, solver: str | None = None, segments: int | None = None
) -> Solution:
    """Solve with ever more segments, until the best tolls meet the solver's bound. An iteration is one MILP."""
    if reason := too_large(problem):
        return Solution(None, Status.SKIPPED, message=reason)
    if solver is not None:
        check_found(solver)
    reference = reference_of(problem.instance)
    budget.record({}, reference.ue.tstt)
    bound, status, message = -math.inf, Status.CONVERGED, ""
    for count in _segment_counts(problem, segments):
        outcome = _solve_and_record(problem, budget, count, solver)
        bound = max(bound, -math.inf if outcome.bound is None else outcome.bound)
        best = evaluate(problem.instance, budget.best().tolls)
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
