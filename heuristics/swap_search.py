"""`swap-search`: an iterated local search over which links to toll, with levels set by Gauss-Newton steps."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..assignment.levels import tune_levels
from ..assignment.probe import SOLVED_GAP, BudgetSpent, Point, Probe
from ..problem import Budget, InputError, Solution, Status, TollProblem
from ..problem.network import Link
from ..problem.toll_problem import Tolls
from ..problem.instance import model_size
from .moves import Moves, P
from .trimming import trim

TRIMMING_SHARE = 0.08  # of the time limit, at most
PATIENCE_PER_CHOICE = 100  # equilibria without a better scheme, for each candidate link and each toll, before it stops
LEAST_PATIENCE = 4000
NEARLY_FIRST_BEST = 0.02  # a toll gap below which k may be enough for the system optimum
MOST_FIRST_BEST_FLOWS = 30_000  # keeps that linear program to a few seconds


def _step(moves: Moves, point: Point, k: int, rng: np.random.Generator, rival: float) -> Point | None:
    count, draw = len(point.tolled), rng.random()
    if count and draw < P.get('jolt',0.1):
        return moves.jolt(point)
    if count >= k and draw < P.get('repl',0.35):
        return moves.replace(point, 1 if rng.random() < 0.7 else 2)
    return moves.shrink(moves.add(point, 1 if rng.random() < P.get('one',0.75) else 2), rival)


def _from_first_best(probe: Probe, moves: Moves) -> Point | None:
    """Thin out the tolls of least revenue that reach the system optimum."""
    from ..models import first_best

    seconds = (probe.budget.seconds_left - probe.reserve) / 4
    if seconds <= 0:
        raise BudgetSpent
    priced = first_best(probe.problem.instance, "minsys", time_limit=seconds).score.tolls
    tolls = probe.untolled.changed(probe.problem.tollable, np.minimum(priced[probe.problem.tollable], probe.cap))
    return moves.shrink(probe.at(tolls), np.inf) if np.count_nonzero(tolls) <= 4 * probe.problem.k else None


def _search(probe: Probe, point: Point, rng: np.random.Generator) -> None:
    problem, budget, moves = probe.problem, probe.budget, Moves(probe, rng)
    k, choices = min(problem.k, len(problem.tollable)), len(problem.tollable)
    patience = max(LEAST_PATIENCE, PATIENCE_PER_CHOICE * choices * k)
    longest_stall = P.get('stall',1) * (5 + int(np.sqrt(choices * k)))
    may_price = model_size(problem.instance) <= MOST_FIRST_BEST_FLOWS
    polished, improved_at, stalled = probe.untolled, 0, 0
    while probe.best.gap > SOLVED_GAP and budget.iterations - improved_at < patience:
        probe.reserve = min(TRIMMING_SHARE * (budget.time_limit or 0.0), (3 * k + 30) * budget.seconds / (budget.iterations + 1))
        noticeable = 0.01 * moves.worth()
        rival = point.gap + P.get('T',0.02) * moves.worth() * rng.exponential()
        found = _step(moves, point, k, rng, rival)
        stalled = 0 if found is not None and found.gap < point.gap - noticeable else stalled + 1
        if found is not None and found.gap < rival:
            point = found
        # Levels are rough until a scheme has lasted a while, or comes close to the best.
        if stalled >= longest_stall or (stalled == 3 and probe.best is not polished):
            for candidate in {id(each): each for each in (point, probe.best)}.values():
                if candidate is not polished and candidate.gap < probe.best.gap + 10 * noticeable:
                    tune_levels(probe, candidate, candidate.tolled, trials=30, tolerance=1e-5 * moves.worth())
            if probe.best.gap < polished.gap - 1e-6:
                improved_at = budget.iterations
            polished = probe.best
        if stalled >= longest_stall:
            moves.forget()
            stalled = 0
            if may_price and probe.best.gap < NEARLY_FIRST_BEST and budget.iterations > LEAST_PATIENCE / 2:
                may_price, point = False, _from_first_best(probe, moves) or point
                continue
            point = probe.best if rng.random() < P.get('back',0.5) else point
            if len(links := point.tolled):
                count = min(len(links), 1 + rng.geometric(P.get('kick',0.4)))
                point = moves.tune(probe.at(point.changed(rng.choice(links, count, replace=False), 0.0)))
                point = moves.add(point, min(count, k - len(point.tolled)))


def swap_search(
    problem: TollProblem, budget: Budget, *, start: Tolls | None = None, links: Sequence[Link] | None = None
) -> Solution:
    """Search from the tolls `start`, or from none. Given `links`, only set the levels on those.

    An iteration is one equilibrium.
    """
    if links is not None:
        fixed = replace(problem, candidates=links)
        if len(fixed.tollable) > problem.k or not np.isin(fixed.tollable, problem.tollable).all():
            raise InputError(f"the fixed links must be candidates, and at most k = {problem.k} of them")
        problem = fixed
    probe = Probe(problem, budget)
    tolls = replace(problem, max_toll=probe.cap).checked({} if start is None else start)
    finished = False
    with suppress(BudgetSpent):
        point = probe.at(tolls)
        if len(problem.tollable):
            _search(probe, tune_levels(probe, point, point.tolled), np.random.default_rng(budget.seed))
        finished = True
    probe.reserve = 0.0
    tolls = trim(probe, probe.best).tolls
    return Solution(tolls) if finished else replace(budget.best(), tolls=tolls, status=Status.TIME_LIMIT)
