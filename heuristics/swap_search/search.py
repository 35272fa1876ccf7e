"""`swap-search`: an iterated local search over which links to toll, with levels set by Gauss-Newton steps.

It designs a first scheme (matching.py) and descends from it (descent.py). Each descent's result joins a pool of good
schemes (pool.py), and its districts are grafted onto the best one. The next descent starts from a scheme of the pool,
with one district rebuilt (rebuilding.py, cordons.py) or after a kick (kicks.py). On a network of several districts,
sweeps (sweeps.py) take turns with the descents. At the end it trims the best scheme (trimming.py).
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ...assignment.prepared import PreparedProblem
from ...assignment.search.trials import FULL_PRECISION, SOLVED_TOLL_GAP, BudgetSpent, Trial, Trials
from ...problem import Budget, Solution, Status
from ...problem.checking.values import whole_number
from ...problem.support.arrays import Floats
from .descent import LEAST_K_FOR_DISTRICTS, NOTICEABLE, Descent
from .district_moves import DistrictMoves
from .kicks import Kicks
from .matching import Matching
from .moves import LEAST_WORTH, Moves
from .pool import Member, Pool
from .rebuilding import Rebuilding
from .sweeps import Sweeps
from .team import HelperSetup, Team, helped_by
from .trimming import trim
from .turns import Turns

FIRST_DESIGN_PRECISION = 1e-4  # no toll has a worth yet, and a design only chooses links
GRAFTS_PER_LINK = 2  # of a descent's result, each with a district of another size
ODDS_OF_REBUILDING = 0.87  # in place of a kick, which with its descent takes several times the work

# Stopping.
PATIENCE_PER_CHOICE = 100  # equilibria without a better scheme, for each candidate link and each toll
LEAST_PATIENCE = 3000
CLASS_PATIENCE = 3  # times that: each class has its own range of tolls that matter
TRIMMING_SHARE = 0.04  # of the time limit, at most
TRIMMING_TRIALS_PER_TOLL, TRIMMING_TRIALS = 3, 30  # most tolls fail at once, and one or two need a bisection
OVERRUN_TRIALS = 2  # the last solve may overrun


def _seconds_per_trial(budget: Budget) -> float:
    return budget.seconds / (budget.iterations + 1)


class SwapSearch:
    """The search of one process."""

    def __init__(self, trials: Trials, rng: np.random.Generator, team: Team) -> None:
        self._trials, self._rng, self._team = trials, rng, team
        self._candidate_count = len(trials.domain.variables)
        self._k = min(trials.problem.k, self._candidate_count)
        self._moves, self._matching, self._pool = Moves(trials, rng), Matching(trials, rng), Pool(self._k, rng)
        self._district_moves = DistrictMoves(trials, rng, self._moves, self._matching)
        self._descent = Descent(trials, rng, self._moves, self._district_moves, self._pool)
        self._kicks = Kicks(trials, rng, self._moves, self._matching)
        self._noted_toll_gap = trials.untolled.toll_gap
        self._is_overtaken = False
        self._improved_at = 0  # an iteration

    def run(self, current: Trial) -> None:
        """Returns when nothing better is likely to be found. The best scheme is then `trials.best`."""
        current = self._descent.polish(current)
        if not current.tolls.any():
            self._trials.precision = FIRST_DESIGN_PRECISION
            current = self._kicks.first_design(current)
            self._descent.loosen()
            current = self._descent.open(current)
        while True:
            self._is_overtaken = False
            result = self._descent.run(current, self._goes_on)
            self._keep(result)
            self._keep_up()
            if self._is_finished():
                return
            if self._is_overtaken or self._improves_the_best(result.tolls):
                current = self._trials.best
            else:
                current = self._rebuilt() or self._kick()

    def descend(self, start: Trial | None) -> None:
        """One descent alone, as a district's search takes it: from this scheme, or else from a design or a kick."""
        trials = self._trials
        self._descent.loosen()
        if start is None:
            start = self._kick() if trials.best.tolls.any() else self._kicks.first_design(trials.untolled)
        self._keep(result := self._descent.run(start))
        self._improves_the_best(result.tolls)

    @cached_property
    def _rebuilding(self) -> Rebuilding:
        """Made when first needed: a sweep starts many searches on excerpts, and none of those rebuilds."""
        return Rebuilding(self._trials, self._rng, self._moves, self._matching, self._descent)

    @cached_property
    def _sweeps(self) -> tuple[Sweeps, Turns] | None:
        if not Sweeps.suit(self._trials):
            return None
        sweeps = Sweeps(self._trials, self._rng, self._moves, lambda trials: SwapSearch(trials, self._rng, Team([])))
        return sweeps, Turns()

    def _goes_on(self) -> bool:
        """Between moves. A descent ends if a sweep has just left it behind."""
        self._keep_up()
        trials, budget = self._trials, self._trials.budget
        if self._sweeps is None:
            return True
        sweeps, turns = self._sweeps
        if not sweeps.meter.is_closing and turns.starts_sweep(budget.iterations, trials.best.toll_gap):
            self._descent.loosen()
            sweep = sweeps.run()
            turns.end_sweep(sweep, budget.iterations, trials.best.toll_gap)
            self._is_overtaken = sweep.gain > 0
        return not self._is_overtaken

    def _keep(self, trial: Trial) -> None:
        member = Member(trial.toll_gap, trial.tolls)
        self._pool.offer(member)
        self._team.tell(member)

    def _keep_up(self) -> None:
        """Between moves: share a new best scheme, take in those of other processes, and watch the clock."""
        trials, budget = self._trials, self._trials.budget
        if trials.best.toll_gap < self._noted_toll_gap - LEAST_WORTH:
            self._team.tell(Member(trials.best.toll_gap, trials.best.tolls))
        news = self._team.news()
        for member in news:
            self._pool.offer(member)
        _adopt_best(trials, news)
        if trials.best.toll_gap < self._noted_toll_gap - LEAST_WORTH:
            self._noted_toll_gap, self._improved_at = trials.best.toll_gap, budget.iterations
        trimming_seconds = (TRIMMING_TRIALS_PER_TOLL * self._k + TRIMMING_TRIALS) * _seconds_per_trial(budget)
        trials.reserved_seconds = min(TRIMMING_SHARE * (budget.time_limit or 0.0), trimming_seconds)

    def _is_finished(self) -> bool:
        patience = max(LEAST_PATIENCE, PATIENCE_PER_CHOICE * self._candidate_count * self._k)
        if self._trials.problem.routed.has_classes:
            patience *= CLASS_PATIENCE
        waited = self._trials.budget.iterations - self._improved_at
        return self._trials.best.toll_gap <= SOLVED_TOLL_GAP or waited >= patience

    def _improves_the_best(self, donor: Floats) -> bool:
        """Graft the donor's districts onto the best scheme. A descent often beats it in one, and loses in the rest."""
        trials, before = self._trials, self._trials.best.toll_gap
        for link in np.repeat(self._rng.permutation(np.flatnonzero(donor)), GRAFTS_PER_LINK):
            if trials.best.tolls[link] == 0:
                self._district_moves.graft(trials.best, donor, link, rival=trials.best.toll_gap)
        return trials.best.toll_gap < before - NOTICEABLE * self._moves.toll_worth()

    def _parent(self) -> Member:
        """For a fresh start."""
        self._moves.forget()
        self._district_moves.forget()
        self._pool.offer(Member(self._trials.best.toll_gap, self._trials.best.tolls))
        parent = self._pool.draw()
        assert parent is not None
        return parent

    def _kick(self) -> Trial:
        return self._kicks.kick(self._parent().tolls)

    def _rebuilt(self) -> Trial | None:
        """Rebuild districts until one deserves a whole descent, or it is a kick's turn."""
        while self._k >= LEAST_K_FOR_DISTRICTS and self._rng.random() < ODDS_OF_REBUILDING:
            parent, best_before = self._parent(), self._trials.best.toll_gap
            if not parent.tolls.any():
                break
            self._keep(rebuilt := self._rebuilding.rebuild(parent.tolls))
            if self._rebuilding.deserves_a_descent(rebuilt, parent, best_before):
                return rebuilt
            self._keep_up()
        return None


def _adopt_best(trials: Trials, members: list[Member]) -> None:
    """Another process's scheme counts only once this one has tried it."""
    best = min(members, key=lambda member: member.toll_gap, default=None)
    if best is not None and best.toll_gap < trials.best.toll_gap - LEAST_WORTH:
        trials.at(best.tolls, overtime=True)


def swap_search(
    problem: PreparedProblem,
    budget: Budget,
    *,
    start: Floats | None = None,
    links: Sequence[int] | None = None,
    jobs: int = 1,
) -> Solution:
    """Search from the tolls `start`, or from none, on `jobs` processes. Given `links`, only set the levels on those.

    An iteration is one equilibrium of the first process, or as much work on excerpts.
    """
    helper_count = whole_number("jobs", jobs, 1) - 1
    if links is not None:
        problem = problem.on_links(links)
    trials = Trials(problem, budget)
    first_tolls = trials.untolled.tolls if start is None else start
    setups = [HelperSetup(problem, first_tolls, (budget.seed, 1 + at)) for at in range(helper_count)]
    status = Status.TIME_LIMIT
    with helped_by(setups) as team:
        with suppress(BudgetSpent):
            first = trials.at(first_tolls)
            if len(problem.domain.variables):
                SwapSearch(trials, np.random.default_rng(budget.seed), team).run(first)
            status = Status.CONVERGED
        trials.precision = FULL_PRECISION
        trials.reserved_seconds = min(trials.reserved_seconds, OVERRUN_TRIALS * _seconds_per_trial(budget))
        with suppress(BudgetSpent):
            _adopt_best(trials, team.news())
        message = f"{team.lost} of the {jobs} processes failed, and the rest went on" if team.lost else ""
    return Solution(trim(trials, trials.best).tolls, status, message=message)
