"""The function that `penalty` minimises, and its minimum over each block of variables.

With B for Beckmann's function and `V(z) = min B(x) + z @ x`, the function is

    TSTT(v) + rho1 * (B(v) + z @ v - V(z)) + rho2 * |z - u|^2

over flows v, tolls z on any candidates, and tolls u on at most k. The first penalty is 0 where v is the equilibrium
under z, and the second where z is a scheme. With classes, `z @ v` is taken on their exposure.
"""

from typing import NamedTuple

import numpy as np

from ...assignment.search.trials import BudgetSpent, Trial, Trials
from ...problem.support.arrays import Floats

FLOW_PRECISION = 1e-5  # the relative gap of v, over the share of TSTT that tolls can save: v only steers the tolls
LEAST_RELATIVE_GAP = 1e-12  # well above rounding

# The authors' line search.
SUFFICIENT_FALL = 0.01  # of the fall that the gradient promises
SHORTENING = 0.1
MOST_TRIES = 7
SETTLED = 1e-3  # of the tolls' sum: a step that moves them less is not worth an equilibrium


class Weights(NamedTuple):
    equilibrium: float  # rho1, a pure number
    sparsity: float  # rho2, an exposure over a toll


class Loading(NamedTuple):
    """The flows v."""

    flows: Floats
    exposure: Floats


class Blocks:
    """A trial holds z and its equilibrium, and so V(z). Every assignment is one iteration of the budget."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        self._flow_solver = trials.problem.instance.untolled_solver()
        reference = trials.reference
        self._relative_gap = max(FLOW_PRECISION * reference.possible_saving / reference.ue.tstt, LEAST_RELATIVE_GAP)
        variables = trials.domain.variables
        self.highest_tolls = trials.untolled.tolls_with(variables, trials.domain.caps[variables])
        # The units of all sizes: the time and the flow of the link that a driver is typically on, in terms of tolls.
        flows = reference.ue.flows
        self.link_toll = trials.toll_per_time * float(np.average(trials.times.time(flows), weights=flows))
        self.link_exposure = float(np.average(flows, weights=flows)) / trials.toll_per_time

    def disequilibrium(self, flows: Loading, dense: Trial) -> float:
        """`B(v) + z @ v - V(z)`."""
        objective, gather = self._trials.problem.routed.drivers_objective, self._trials.domain.gather
        exposure = self._trials.exposure(dense)
        without_tolls = objective(*flows) - objective(dense.flows, exposure)
        return float(without_tolls + dense.tolls @ gather(flows.exposure - exposure))

    def best_flows(self, tolls: Floats, weights: Weights) -> Loading:
        """The block v: an assignment under the link costs `(1 + rho1) t + v t' + rho1 z`, divided by `1 + rho1`."""
        budget = self._trials.budget
        if budget.exhausted:
            raise BudgetSpent
        externality = 1 / (1 + weights.equilibrium)
        scaled_tolls = (1 - externality) * self._trials.domain.spread(tolls)
        flows, _ = self._flow_solver.flows(scaled_tolls, self._relative_gap, budget.seconds_left, externality)
        budget.iterations += 1
        return Loading(flows, self._flow_solver.exposure(flows))

    def better_tolls(self, dense: Trial, flows: Loading, sparse: Floats, weights: Weights, steps: int) -> Trial:
        """The block z, which is convex: projected gradient steps, of Barzilai and Borwein's length."""

        def value(trial: Trial) -> float:
            surplus = trial.tolls - sparse
            return weights.equilibrium * self.disequilibrium(flows, trial) + weights.sparsity * float(surplus @ surplus)

        def gradient(trial: Trial) -> Floats:
            shortfall = self._trials.domain.gather(flows.exposure - self._trials.exposure(trial))
            return weights.equilibrium * shortfall + 2 * weights.sparsity * (trial.tolls - sparse)

        # The first length supposes that a toll of a link's time would empty it.
        length = 1 / (weights.equilibrium * self.link_exposure / self.link_toll + 2 * weights.sparsity)
        for _ in range(steps):
            slope = gradient(dense)
            for _ in range(MOST_TRIES):
                tolls = np.clip(dense.tolls - length * slope, 0.0, self.highest_tolls)
                step = tolls - dense.tolls
                if abs(step).sum() <= SETTLED * dense.tolls.sum():
                    return dense
                tried = self._trials.at(tolls, relaxed=True)
                if value(tried) <= value(dense) + SUFFICIENT_FALL * (slope @ step):
                    break
                length *= SHORTENING
            else:
                return dense
            curvature = step @ (gradient(tried) - slope)
            if curvature > 0:
                length = float(step @ step / curvature)
            dense = tried
        return dense
