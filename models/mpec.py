"""`mpec`: the KKT model with its complementarity relaxed, solved locally by Ipopt. It never claims a proof.

See "`mpec`" in docs/formulations.md.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pyomo.environ import ConcreteModel, Constraint, quicksum, value

from ..assignment.evaluator import routed_score
from ..assignment.prepared import PreparedProblem, TollDomain
from ..assignment.prepared.domain import largest_tolls
from ..assignment.search.levels import tune_levels
from ..assignment.search.trials import Trials
from ..problem import Budget, Solution, Status
from ..problem.support.arrays import Floats, Mask
from .formulations.blocks import (
    add_link_times,
    add_origin_flows,
    add_potentials,
    add_tolls,
    exposure_of,
    minimize_total_travel_time,
    new_model,
    start_from_flows,
    time_spent,
    tolls_of,
    trip_costs,
)
from .formulations.bounds import toll_caps
from .formulations.toll_set import TolledFlows
from .formulations.units import Scaled, oversize
from .solvers.gateway import solve_nonlinear
from .solvers.ipopt import choose_source

MOST_FLOWS = 20_000  # beyond this, Ipopt's dozen runs take longer than any useful limit
# Slacks are shares of the possible saving.
CHOOSING_SLACK = 1e-2  # loose, so that Ipopt can move between sets of used routes
SETTLING_SLACKS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)  # small steps, so that each run starts near its answer
TOLL_CHARGE = 0.02  # in toll gap, for each tolled link: makes Ipopt prefer few large tolls among equal schemes
SIZE_FLOOR = 0.1  # of the largest toll: added to each toll's size, so that no charge is prohibitive
SLIGHT_TOLL = 1e-4  # of the largest toll: an interior point leaves this much on links that it does not want
DROPPED_SHARE = 0.3  # of the links beyond k, in each round: the others get the chance to make up for them
ADDED_PER_TOLL, FEWEST_ADDED = 2, 6  # links that a restart adds: enough to replace the whole scheme, with a choice
ADDED_LEVEL = 0.5  # of the largest marginal-cost toll: the highest toll that a restart adds
CHARGE_SPREAD = 1.0  # the deviation of a charge's logarithm in a restart, so that no link is always the cheaper
HOPELESS_FAILURES = 10  # if this many runs fail before any succeeds, the cause is not their starts
IPOPT_OPTIONS = {"tol": 1e-8, "max_iter": 150}  # the evaluator scores the result, and a longer run has lost its way
PUSH_OPTIONS = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")  # how far Ipopt moves a start
FIRST_BARRIER = 10  # times the start's distance from its bounds: Ipopt's default would push it far from equilibrium


def too_large(problem: PreparedProblem) -> str | None:
    return oversize(problem.instance, MOST_FLOWS)


def add_relaxed_wardrop_conditions(model: ConcreteModel, data: Scaled, slack: float) -> None:
    """Flows times reduced costs, summed, are at most `slack`.

    By flow conservation that sum is the perceived cost less the trips' least costs, a form with one product a link.
    """
    add_potentials(model, data)
    model.no_shortcut = Constraint(model.origin_links, rule=lambda _, *at: model.reduced_cost[at] >= 0)
    paid = quicksum(model.beta[link] * exposure_of(model)[link] for link in model.candidates)
    excess = time_spent(model, data) + paid - trip_costs(model, data)
    model.complementarity = Constraint(expr=excess <= slack)


def _build(
    data: Scaled, domain: TollDomain, caps: Floats, start: TolledFlows, slack: float, margin: float
) -> ConcreteModel:
    model = new_model(data, "mpec")
    add_origin_flows(model, data)
    add_tolls(model, data, domain.spread(caps), domain)
    add_link_times(model, data)
    minimize_total_travel_time(model, data)
    add_relaxed_wardrop_conditions(model, data, slack)
    start_from_flows(model, data, start.origin_flows, margin)
    potentials = data.distances(data.times.time(start.flows), start.tolls)
    for link in model.candidates:
        model.beta[link].set_value(float(min(start.tolls[link - 1], model.beta[link].ub)))
    for at, potential in model.pi.items():
        potential.set_value(float(potentials[at]))
    return model


class Point(NamedTuple):
    """Where a descent stands."""

    tolls: Floats  # in the file's units
    allowed: Mask  # the links that it has not dropped


class Search:
    """Descents from one start after another. A descent is a series of Ipopt runs, each from the answer to the last."""

    def __init__(self, problem: PreparedProblem, budget: Budget, ipopt: str) -> None:
        self._problem, self._budget, self._ipopt = problem, budget, ipopt
        self._data = data = Scaled.of(problem.instance)
        self._reference = reference = problem.instance.reference
        self._caps = toll_caps(problem, data) * (
            problem.domain.site_sums(data.usable.any(axis=0)) > 0
        )  # in model units, as is the saving
        self._possible_saving = reference.possible_saving / data.cost_unit
        self._random = np.random.default_rng(budget.seed)
        marginal_tolls = problem.routed.toll_per_time * problem.routed.times.external_cost(reference.so.flows)
        self.first_start = Point(self._capped(marginal_tolls), allowed=self._caps > 0)
        self.failures: list[str] = []
        self._best = routed_score(problem, np.zeros_like(self._caps))
        budget.record(self._best.tolls, self._best.tstt)

    @property
    def has_nothing_to_gain(self) -> bool:
        return self._best.toll_gap <= self._budget.tolerance or not self._caps.any()

    @property
    def is_over(self) -> bool:
        is_hopeless = len(self.failures) == self._budget.iterations >= HOPELESS_FAILURES
        return self.has_nothing_to_gain or self._budget.exhausted or is_hopeless

    def run(self) -> None:
        start, weights = self.first_start, np.ones_like(self._caps)
        while not self.is_over:
            self.settle_levels(self.choose_links(start, weights))
            start = self._random_start()
            weights = self._random.lognormal(sigma=CHARGE_SPREAD, size=len(self._caps))

    def choose_links(self, point: Point, weights: Floats) -> Point:
        """Drop the smallest tolls, a few in each round, until k are left. `weights` multiply the links' charges."""
        k, toll_unit = self._problem.k, self._data.toll_unit
        toll_sizes = np.full(len(self._caps), point.tolls.max() / toll_unit or 1.0)
        while np.count_nonzero(point.allowed) > k and not self.is_over:
            charges = TOLL_CHARGE * self._possible_saving * weights / toll_sizes
            tolls, _ = self._solve(point, CHOOSING_SLACK, charges)
            tolled_count = int(np.count_nonzero(tolls > SLIGHT_TOLL * tolls.max()))
            surplus = max(tolled_count - k, 0)
            tolls = largest_tolls(tolls, k + int((1 - DROPPED_SHARE) * surplus))
            point = Point(tolls, allowed=tolls > 0)
            toll_sizes = (tolls + SIZE_FLOOR * tolls.max()) / toll_unit
        return point

    def settle_levels(self, point: Point) -> Point:
        """Close the relaxation. A tighter one is harder and gains less, so this ends at one that fails to gain."""
        for slack_share in SETTLING_SLACKS:
            if not point.allowed.any() or self.is_over:
                break
            charges = np.full(len(self._caps), slack_share * self._possible_saving)
            to_beat = self._best.toll_gap
            tolls, relaxed_toll_gap = self._solve(point, slack_share, charges)
            point = Point(tolls, point.allowed)
            if relaxed_toll_gap >= to_beat:
                break
        return point

    def _capped(self, tolls: Floats) -> Floats:
        return np.minimum(tolls, self._caps * self._data.toll_unit)

    def _random_start(self) -> Point:
        """The best scheme, and random tolls on other links: Ipopt seldom strays far from the routes of its start."""
        tolls = self._best.tolls.copy()
        untolled = np.flatnonzero((self._caps > 0) & (tolls == 0))
        added = self._random.permutation(untolled)[: max(ADDED_PER_TOLL * self._problem.k, FEWEST_ADDED)]
        if not len(added):  # every candidate has a toll, so only the levels can differ
            added = np.flatnonzero(tolls)
        highest = ADDED_LEVEL * (self.first_start.tolls.max() or self._data.toll_unit)
        tolls[added] = self._random.uniform(0, highest, len(added))
        return Point(self._capped(tolls), allowed=tolls > 0)

    def _solve(self, point: Point, slack_share: float, charges: Floats) -> tuple[Floats, float]:
        """Minimise TSTT plus a charge on each unit of toll, and record the k largest tolls of the answer.

        Returns all its tolls, and the toll gap of its relaxed flows, which is infinite if Ipopt did not converge.
        """
        problem, budget, data = self._problem, self._budget, self._data
        slack = slack_share * self._possible_saving
        margin = slack / problem.routed.model_size  # each origin-link flow's part of the slack
        # Starting from the tolls' own equilibrium, Ipopt is all but feasible from its first step.
        start = TolledFlows.under(data, problem.domain.spread(point.tolls))
        model = _build(data, problem.domain, np.where(point.allowed, self._caps, 0.0), start, slack, margin)
        charged = quicksum(float(charges[link - 1]) * model.beta[link] for link in model.sites)
        model.objective.expr += charged
        options = {"mu_init": FIRST_BARRIER * margin} | dict.fromkeys(PUSH_OPTIONS, margin) | IPOPT_OPTIONS
        outcome = solve_nonlinear(model, budget.seconds_left, self._ipopt, **options)
        budget.iterations += 1
        if outcome.status == Status.ERROR:
            self.failures.append(outcome.message)
        tolls = problem.domain.relaxed.nearest(problem.domain.levels_of(tolls_of(model, data)))
        self._record(largest_tolls(tolls, problem.k))
        if outcome.objective is None:
            return tolls, math.inf
        return tolls, self._reference.toll_gap((outcome.objective - value(charged)) * data.cost_unit)

    def _record(self, tolls: Floats) -> None:
        if self._problem.domain.steps is not None:  # Ipopt's tolls lie between the levels, and rounding is often poor
            trials = Trials(self._problem, Budget(), counts=False)
            tolls = tune_levels(trials, trials.at(tolls, relaxed=True), np.flatnonzero(tolls)).tolls
        score = routed_score(self._problem, tolls)
        self._budget.record(score.tolls, score.tstt)
        if score.tstt < self._best.tstt:
            self._best = score


def mpec(problem: PreparedProblem, budget: Budget, *, ipopt: str = "auto") -> Solution:
    """Drop the smallest tolls until k are left, close the relaxation, and start again. An iteration is one NLP."""
    if reason := too_large(problem):
        return Solution(None, Status.SKIPPED, message=reason)
    source = choose_source(ipopt)
    search = Search(problem, budget, source)
    search.run()
    best, failures = replace(budget.best(), solver=f"Ipopt ({source})"), search.failures
    if search.has_nothing_to_gain:
        best = replace(best, status=Status.CONVERGED)
    if not failures:
        return best
    status = Status.ERROR if len(failures) == budget.iterations else best.status
    return replace(best, status=status, message=f"{len(failures)} of {budget.iterations} solves failed; {failures[-1]}")
