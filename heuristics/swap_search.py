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
from .matching import Matching
from .moves import Moves
from .trimming import trim

TRIMMING_SHARE = 0.08  # of the time limit, at most
PATIENCE_PER_CHOICE = 100  # equilibria without a better scheme, for each candidate link and each toll, before it stops
LEAST_PATIENCE = 3000
TEMPERATURE = 0.02  # of one toll's worth: how much worse an accepted scheme typically may be
NOTICEABLE = 0.01  # of one toll's worth: a smaller gain does not end a stall


class Search:
    def __init__(self, probe: Probe, rng: np.random.Generator) -> None:
        self._probe, self._rng = probe, rng
        self._moves, self._matching = Moves(probe, rng), Matching(probe, rng)
        self._choices = len(probe.problem.tollable)
        self._k = min(probe.problem.k, self._choices)
        self._polished, self._improved_at = probe.untolled, 0

    def _neighbour(self, point: Point, rival: float) -> Point | None:
        moves, count, draw = self._moves, len(point.tolled), self._rng.random()
        links = 1 if self._rng.random() < 0.75 else 2
        if count and draw < 0.1:
            return moves.jolt(point)
        if count >= self._k and draw < 0.35:
            return moves.replace(point, links)
        return moves.shrink(moves.add(point, links), rival)

    def _polish(self, point: Point) -> None:
        """Levels are rough during the search, so set them closely on a scheme that is or may be the best."""
        probe, worth = self._probe, self._moves.worth()
        if point is not self._polished and point.gap < probe.best.gap + 10 * NOTICEABLE * worth:
            tune_levels(probe, point, point.tolled, trials=30, tolerance=1e-5 * worth)
            if probe.best.gap < self._polished.gap - 1e-6:
                self._improved_at = probe.budget.iterations
            self._polished = probe.best

    def _descend(self, point: Point) -> Point:
        """Move from scheme to scheme until none has been noticeably better for a while."""
        probe, budget, stalled = self._probe, self._probe.budget, 0
        while stalled < 5 + np.sqrt(self._choices * self._k) and probe.best.gap > SOLVED_GAP:
            trimming = (3 * self._k + 30) * budget.seconds / (budget.iterations + 1)
            probe.reserve = min(TRIMMING_SHARE * (budget.time_limit or 0.0), trimming)
            rival = point.gap + TEMPERATURE * self._moves.worth() * self._rng.exponential()
            found = self._neighbour(point, rival)
            stalled += 1
            if found is not None and found.gap < rival:
                stalled *= found.gap > point.gap - NOTICEABLE * self._moves.worth()
                point = found
            if stalled == 3:
                self._polish(probe.best)
        self._polish(point)
        return point

    def _kick(self, point: Point) -> Point:
        """Leave a local optimum: replace a few tolls, or drop any share of them and choose the rest anew."""
        rng, links = self._rng, point.tolled
        self._moves.forget()
        if len(links) and rng.random() < 0.4:
            return self._moves.replace(point, 1 + rng.geometric(0.4))
        kept = self._probe.at(point.changed(links[rng.random(len(links)) < 1.2 * rng.random()], 0.0))
        return self._moves.tune(self._matching.redesign(kept, self._k + 2 + int(rng.integers(self._k + 5))))

    def run(self, point: Point) -> None:
        probe = self._probe
        self._polish(point)
        if not point.tolls.any():
            point = self._moves.tune(self._matching.redesign(point, 2 * self._k + 6))
        patience = max(LEAST_PATIENCE, PATIENCE_PER_CHOICE * self._choices * self._k)
        while True:
            point = self._descend(point)
            if probe.best.gap <= SOLVED_GAP or probe.budget.iterations - self._improved_at >= patience:
                return
            point = self._kick(probe.best if self._rng.random() < 0.5 else point)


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
            Search(probe, np.random.default_rng(budget.seed)).run(point)
        finished = True
    probe.reserve = min(probe.reserve, 2 * budget.seconds / (budget.iterations + 1))  # a last solve may overrun
    tolls = trim(probe, probe.best).tolls
    return Solution(tolls) if finished else replace(budget.best(), tolls=tolls, status=Status.TIME_LIMIT)
