"""Warm-started equilibria, for methods that try many toll schemes."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...problem import Budget
from ...problem.support.arrays import Floats, Indices
from ..one_sided import OneSidedResponses
from ..origin_solver import OriginSolver
from ..prepared import PreparedProblem
from ..responses import Responses

# A precision is a relative gap, over the share of TSTT that tolls can save. Toll gaps are right to about ten times it.
FULL_PRECISION = 1e-7
LEAST_RELATIVE_GAP = 1e-14  # rounding allows no better
SOLVED_TOLL_GAP = 1e-8  # at which nothing is left to find


class BudgetSpent(Exception):
    """Raised in place of a trial, so that nested searches need no checks of their own."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A scheme and its equilibrium, as a search sees them. Only the evaluator's figures are reported."""

    tolls: Floats
    flows: Floats
    toll_gap: float

    @property
    def tolled(self) -> Indices:
        return np.flatnonzero(self.tolls != 0)  # far quicker than on the numbers themselves

    def tolls_with(self, links: Indices | int, levels: Floats | float) -> Floats:
        """A copy of the tolls, with these levels on these links."""
        tolls = self.tolls.copy()
        tolls[links] = levels
        return tolls


class Trials:
    """Tries schemes, keeps the best, and `records` it in the budget. With `counts`, each trial is one iteration."""

    def __init__(self, problem: PreparedProblem, budget: Budget, *, counts: bool = True, records: bool = True) -> None:
        self.problem, self.domain, self.budget = problem, problem.domain, budget
        instance, routed = problem.instance, problem.routed
        self.times, self.topology, self.reference = routed.times, routed.topology, instance.reference
        self.mean_trip_time = self.reference.ue.tstt / routed.demand.trips.sum()
        self.toll_per_time = routed.toll_per_time
        self.mean_trip_toll = self.toll_per_time * self.mean_trip_time  # that a typical driver minds as much
        self.untolled = Trial(np.zeros(routed.link_count), self.reference.ue.flows, toll_gap=1.0)
        self.best = self.untolled
        self.reserved_seconds = 0.0  # of the budget, kept back for the method's last step
        self.precision = FULL_PRECISION  # a method may raise it. The best scheme is always solved in full
        self._counts, self._records = counts, records
        self._solver = instance.untolled_solver()
        self._exposures: WeakKeyDictionary[Trial, Floats] = WeakKeyDictionary()
        self._flows_in_solver: Floats | None = None
        self._responses = self._solver.new_responses()
        self._flows_of_responses: Floats | None = None
        if records:
            budget.record(self.untolled.tolls, self.reference.ue.tstt)

    def at(self, tolls: Floats, *, overtime: bool = False, relaxed: bool = False) -> Trial:
        """Try the nearest allowed tolls or, if `relaxed`, any within the caps. `overtime` ignores the iteration limit.

        More than k tolls may be tried too. Only schemes of the problem are recorded.
        """
        if self.budget.exhausted and not overtime:
            raise BudgetSpent
        tolls = (self.domain.relaxed if relaxed else self.domain).nearest(tolls)
        trial = self._try(tolls, self.precision)
        if self._counts and not overtime:
            self.budget.iterations += 1
        if self._is_best(trial) and self._may_tie(tolls):
            trial = self._try(tolls, 0.0)  # just beyond a tie, the flows from before it pass for an equilibrium
        elif self._is_best(trial) and self.precision > FULL_PRECISION:
            trial = self._try(tolls, FULL_PRECISION)
        if self._is_best(trial):
            self.best = trial
            if self._records:
                self.budget.record(tolls, self.tstt(trial))
        return trial

    def relative_gap(self, precision: float) -> float:
        return max(precision * self.reference.possible_saving / self.reference.ue.tstt, LEAST_RELATIVE_GAP)

    def tstt(self, trial: Trial) -> float:
        return self.reference.so.tstt + trial.toll_gap * self.reference.possible_saving

    def solver_at(self, trial: Trial) -> OriginSolver:
        """To be read, until the next trial."""
        self._return_to(trial)
        return self._solver

    def exposure(self, trial: Trial) -> Floats:
        """By link: each class's flow times its aversion, summed."""
        if trial not in self._exposures:
            if self.problem.routed.has_classes:
                self._return_to(trial)
            self._exposures[trial] = self._solver.exposure(trial.flows)
        return self._exposures[trial]

    def _responses_at(self, trial: Trial) -> Responses:
        """How the trial's flows respond to tolls. It is valid until this is called for another trial."""
        if self._flows_of_responses is not trial.flows:
            self._return_to(trial)
            self._solver.fill_quickly(self._responses)
            self._flows_of_responses = trial.flows
        self._responses.is_rough = self.precision > FULL_PRECISION
        return self._responses

    def flow_responses(self, trial: Trial, links: Indices) -> Floats:
        """For each of these links, the derivative of every link's flow by its toll."""
        return self._responses_at(trial).product(self._unit_tolls(links))

    def _unit_tolls(self, links: Indices) -> Floats:
        units = np.zeros((len(links), len(self.untolled.tolls)))
        units[np.arange(len(links)), links] = 1.0
        return self.domain.spread(units)

    def slopes(self, trial: Trial, weights: Floats) -> Floats:
        """The derivative of `weights @ flows` by each link's toll, for a vector of weights or each row of them."""
        return self.domain.gather(self._responses_at(trial).slopes(weights))

    def exact_slope(self, trial: Trial, link: int) -> float:
        """The derivative of TSTT by this link's toll, as `Sensitivity` gives it."""
        self._return_to(trial)
        marginal_costs = self.times.marginal_cost(trial.flows)
        if not self.problem.routed.has_classes:
            return float(self.domain.gather(self._solver.exact_responses().slopes(marginal_costs))[link])
        responses, self._flows_in_solver = OneSidedResponses(self._solver, self.domain.spread(trial.tolls)), None
        return float(responses.product(self.domain.spread(self.untolled.tolls_with(link, 1.0))) @ marginal_costs)

    def gradient(self, trial: Trial) -> Floats:
        """The derivative of the toll gap by each link's toll."""
        return self.slopes(trial, self.times.marginal_cost(trial.flows)) / self.reference.possible_saving

    def curvature(self, trial: Trial) -> Floats:
        """The second derivative of the toll gap by each link's flow."""
        return self.times.marginal_slope(trial.flows) / self.reference.possible_saving

    def value(self, trial: Trial) -> float:
        return trial.toll_gap

    def derivatives(self, trial: Trial, links: Indices) -> tuple[Floats, Floats]:
        """The toll gap's gradient, and its Gauss-Newton Hessian, by the tolls on these links."""
        by_flow = self.times.marginal_cost_and_slope(trial.flows)
        gradient, hessian = self._responses_at(trial).derivatives(self._unit_tolls(links), *by_flow)
        return gradient / self.reference.possible_saving, hessian / self.reference.possible_saving

    def is_on_levels(self, trial: Trial) -> bool:
        """A relaxed trial may lie between the allowed ones."""
        return np.array_equal(trial.tolls, self.domain.nearest(trial.tolls))

    def _is_best(self, trial: Trial) -> bool:
        is_better = trial.toll_gap < self.best.toll_gap and len(trial.tolled) <= self.problem.k
        return is_better and self.is_on_levels(trial)

    def _may_tie(self, tolls: Floats) -> bool:
        return self._solver.tolls_that_may_tie(self.domain.spread(tolls) + self.problem.routed.existing) is not None

    def _return_to(self, trial: Trial) -> None:
        """Free for the last trial; any other is solved again."""
        if self._flows_in_solver is not trial.flows:
            self._try(trial.tolls, self.precision)
            self._flows_in_solver = trial.flows

    def _try(self, tolls: Floats, precision: float) -> Trial:
        self._flows_in_solver = None
        seconds = self.budget.seconds_left - self.reserved_seconds
        if seconds <= 0:
            raise BudgetSpent
        reference, self._solver.is_rough = self.reference, precision > FULL_PRECISION
        flows, _ = self._solver.flows(self.domain.spread(tolls), self.relative_gap(precision), seconds)
        if self.budget.seconds_left <= self.reserved_seconds:
            raise BudgetSpent  # the solve may have been cut short
        self._flows_in_solver = flows
        return Trial(tolls, flows, (self.times.total(flows) - reference.so.tstt) / reference.possible_saving)
