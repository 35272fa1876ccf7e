"""What the two proofs share: their incumbent, their clock, and the form of their answer.

Quoted headings are in docs/formulations.md. See "What the proofs share".
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from ...assignment import Score
from ...assignment.evaluator import routed_score
from ...assignment.prepared import PreparedProblem
from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import SOLVED_TOLL_GAP, BudgetSpent, Trials
from ...problem import Budget, Solution, Status
from ...problem.contract.budget import MIN_TOLERANCE, ProofProgress, SetCount, tell_progress
from ...problem.support.arrays import Floats, Indices
from ..formulations.toll_set import TIE_BREAK
from ..solvers.highs import highs_name
from .least_tolls import least_tolls

TOLERANCE_USED = 0.95  # the rest absorbs the evaluator's error, so that a closed proof is always scored as one
CLOSING_SHARE = 0.05  # of the time limit: kept for finding the least tolls
OPENING_SHARE = 0.25  # of the time limit: the most that the first incumbent may take
WORTH_OFFERING = 0.1  # of the tolerance: a scheme that beats the incumbent by less would hardly move the cutoff
POLISHING_TOLERANCE = 1e-10  # in toll gap: far below any tolerance, since the cutoff follows the incumbent

# The starts of the search for a first incumbent.
START_STEPS, START_TOLERANCE = 15, 1e-6  # enough to rank the starts; only the winner is polished
FIRST_TOLLS = (0.0, 0.3, 1.0)  # of a link's toll size: TSTT is often flat near 0, so larger tolls are tried too
LEAST_TOLL_SIZE = 0.1  # of the mean trip's time: a very short link may still need a real toll
MOST_STARTING_LINKS = 100  # keeps the search short where there are many candidates
RANDOM_STARTS = 150  # for each toll after the first: they find links that help only together
ODDS_OF_KEEPING_A_LINK = 0.3  # of the best scheme, in a random start: low, so that most starts are far from it

Start = tuple[Floats, Indices]  # tolls, and the links whose levels are to be set


class Starts:
    """Schemes from which to seek a first incumbent. Each builds on the best trial so far."""

    def __init__(self, trials: Trials) -> None:
        self._trials, candidates = trials, trials.domain.variables
        ue_flows, so_flows = trials.reference.ue.flows, trials.reference.so.flows
        misplaced_cost = trials.domain.site_sums(np.abs(ue_flows - so_flows) * trials.times.marginal_cost(ue_flows))
        most_misplaced_first = candidates[np.argsort(-misplaced_cost[candidates], kind="stable")]
        self._links = most_misplaced_first[:MOST_STARTING_LINKS]
        times = np.maximum(trials.times.time(ue_flows), LEAST_TOLL_SIZE * trials.mean_trip_time)
        self._toll_sizes = trials.toll_per_time * times
        self._k = min(trials.problem.k, len(self._links))

    def __iter__(self) -> Iterator[Start]:
        yield from self._one_link_at_a_time()
        yield from self._random_sets()

    def _one_link_at_a_time(self) -> Iterator[Start]:
        """Add the best link k times, and then seek a better link for each one's place."""
        trials, k = self._trials, self._k
        for turn in range(2 * k if k > 1 else k):
            base = trials.best
            if len(base.tolled) == k:
                base = replace(base, tolls=base.tolls_with(base.tolled[turn % k], 0.0))
            for link, share in product(np.setdiff1d(self._links, base.tolled), FIRST_TOLLS):
                yield base.tolls_with(link, share * self._toll_sizes[link]), np.append(base.tolled, link)

    def _random_sets(self) -> Iterator[Start]:
        trials, k = self._trials, self._k
        rng = np.random.default_rng(0)  # a proof does not depend on the run's seed
        for _ in range(RANDOM_STARTS * (k - 1)):
            best = trials.best
            kept = best.tolled[rng.random(len(best.tolled)) < ODDS_OF_KEEPING_A_LINK]
            drawn = rng.choice(self._links, k)
            links = rng.permutation(np.union1d(kept, drawn))[:k]
            random_levels = self._toll_sizes * rng.random(len(self._toll_sizes))
            levels = np.where(best.tolls > 0, best.tolls, random_levels)
            yield trials.untolled.tolls_with(links, levels[links]), links


class Proof:
    """Holds the incumbent, `best`, as the evaluator scores it, and the best lower bound, as a toll gap."""

    def __init__(self, problem: PreparedProblem, budget: Budget, start: Floats | None = None) -> None:
        self.trials = Trials(problem, budget, counts=False)
        self.trials.reserved_seconds = CLOSING_SHARE * (budget.time_limit or 0.0)
        self.problem, self.budget = problem, budget
        self._start = self.trials.untolled.tolls if start is None else start
        self.reference = self.trials.reference
        self.best = routed_score(problem, self.trials.untolled.tolls)
        self._offered: set[bytes] = set()
        self.bound = 0.0  # no scheme beats the system optimum

    @property
    def cutoff(self) -> float:
        """Schemes at or above this toll gap need not be found. See "The cutoff"."""
        return self.best.toll_gap - TOLERANCE_USED * self.budget.tolerance

    @property
    def closed(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def seconds_left(self) -> float:
        return self.budget.seconds_left - self.trials.reserved_seconds

    @property
    def running(self) -> bool:
        return not self.closed and self.seconds_left > 0 and not self.budget.exhausted

    def tstt(self, toll_gap: float) -> float:
        return self.reference.so.tstt + toll_gap * self.reference.possible_saving

    def tell(self, sets: SetCount | None = None) -> None:
        """Let the run know the bound, which then stands even if the run is stopped."""
        if self.bound <= self.best.toll_gap:
            progress = ProofProgress(self.budget.seconds, self.best.toll_gap, self.bound, self.tstt(self.bound), sets)
            tell_progress(self.budget, progress)

    def _adopt(self, tolls: Floats) -> None:
        score = routed_score(self.problem, tolls)
        if score.converged and score.toll_gap < self.best.toll_gap:
            self.best = score

    def take_if_better(self, score: Score) -> None:
        """For a scheme that was scored elsewhere: by another process, or before a checkpoint."""
        if score.converged and score.toll_gap < self.best.toll_gap:
            self.best = score
            self.budget.record(score.tolls, score.tstt)

    def settle(self, score: Score) -> bool:
        """Take a scheme if it is better. Returns whether it is then sure not to be below the cutoff."""
        self.take_if_better(score)
        return score.converged

    def is_worth_offering(self, toll_gap: float) -> bool:
        return toll_gap < self.best.toll_gap - WORTH_OFFERING * self.budget.tolerance

    def offer(self, tolls: Floats) -> None:
        """Polish a scheme, and keep it if the evaluator finds it better."""
        if self.problem.domain.steps is not None:  # tolls between levels often look better, and lead to one scheme
            if (key := self.problem.domain.nearest(tolls).tobytes()) in self._offered:
                return
            self._offered.add(key)
        if self.problem.domain.steps is not None or self.problem.routed.existing.any():
            # It may be held on a tie by a level or a cap, and only the evaluator settles ties.
            self.take_if_better(routed_score(self.problem, tolls))
        with suppress(BudgetSpent):
            start = self.trials.at(tolls * (1 - TIE_BREAK))  # See "Ties".
            if self.problem.routed.existing.any():  # a tie with an existing toll may be best left from above
                start = min(start, self.trials.at(tolls * (1 + TIE_BREAK)), key=self.trials.value)
            polished = tune_levels(self.trials, start, start.tolled, tolerance=POLISHING_TOLERANCE)
            if polished.toll_gap < self.best.toll_gap:
                self._adopt(polished.tolls)

    def resume_from(self, saved: Floats) -> None:
        """Take the better of a checkpoint's scheme and the start."""
        self.take_if_better(routed_score(self.problem, saved))
        if self._start.any():
            self.take_if_better(start := routed_score(self.problem, self._start))
            if self.best is start:
                self.offer(self._start)

    def find_first_incumbent(self) -> None:
        trials = self.trials
        deadline = OPENING_SHARE * (self.budget.time_limit or math.inf)
        with suppress(BudgetSpent):
            if self._start.any():
                trials.at(self._start)
            for tolls, links in Starts(trials):
                if self.budget.seconds > deadline or trials.best.toll_gap < SOLVED_TOLL_GAP:
                    break
                start = trials.at(tolls)
                rival = trials.best.toll_gap
                tune_levels(trials, start, links, steps=START_STEPS, tolerance=START_TOLERANCE, rival=rival)
        self._adopt(trials.best.tolls)
        self.offer(trials.best.tolls)

    def conclude(self, failure: str = "", notes: Sequence[str] = ()) -> Solution:
        """The least tolls that give the incumbent's flows, with the bound as a TSTT."""
        if self.bound > self.best.toll_gap + MIN_TOLERANCE:
            return Solution(self.best.tolls, Status.ERROR, message="a scheme was found below the bound, so it is void")
        self.tell()
        if self.closed:
            status, highest_toll_gap = Status.OPTIMAL, self.bound + self.budget.tolerance
        else:
            status, highest_toll_gap = Status.ERROR if failure else Status.TIME_LIMIT, math.inf
        least = least_tolls(self.problem, self.best, self.budget, highest_toll_gap)
        reported = least or self.best
        notes = [failure, *notes] if failure else list(notes)
        if least is None:
            notes.append("lower tolls may give the same flows")
        lower_bound = min(self.tstt(self.bound), reported.tstt)
        return Solution(reported.tolls, status, lower_bound, message="; ".join(notes), solver=highs_name())
