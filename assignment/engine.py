"""The equilibrium engine as users call it. It checks what it is given, and follows edits of its instance."""

import math
from typing import Literal

import numpy as np

from ..problem import InputError, Instance
from ..problem.checking.values import amount, positive_number, whole_number
from ..problem.routes.topology import padded
from ..problem.support.showing import brief, counted
from ..problem.toll_problem import Tolls, toll_vector
from .equilibrium import Equilibrium
from .one_sided import OneSidedResponses
from .origin_solver import DEFAULT_ITERATIONS
from .prepared import prepare
from .responses import Responses
from .sensitivity import Sensitivity
from .solves import DEFAULT_GAP, Solves

Objective = Literal["ue", "so"]


class Engine:
    """Solves equilibria of one instance. Each solve starts from the flows of the one before."""

    def __init__(self, instance: Instance, *, threads: int = 1) -> None:
        self._instance, self._threads = instance, whole_number("threads", threads, 1)
        self._prepared = prepare(instance)
        self._solver = self._prepared.drivers.new_solver(self._threads)
        self._tolls = np.zeros(0)  # of the last solve

    def __repr__(self) -> str:
        return brief(self, self._instance.name, counted(self._threads, "thread"))

    def __copy__(self) -> "Engine":
        """It starts from no flows. Shared ones would change under the other engine's sensitivity."""
        return Engine(self._instance, threads=self._threads)

    def solve(
        self,
        tolls: Tolls | None = None,
        *,
        objective: Objective = "ue",
        gap: float = DEFAULT_GAP,
        max_iterations: int = DEFAULT_ITERATIONS,
        time_limit: float | None = None,
    ) -> Equilibrium:
        """Reach this relative gap. If a limit comes first, the result has `converged` false.

        Where the tolls leave several equilibria, it gives the one of least TSTT.
        """
        if not isinstance(objective, str) or objective not in ("ue", "so"):
            raise InputError(f"the objective must be 'ue' or 'so', not {objective!r}")
        gap = positive_number("the gap", gap)
        max_iterations = whole_number("the iteration limit", max_iterations, 1)
        seconds = math.inf if time_limit is None else amount("the time limit", time_limit, infinite=True)
        prepared = prepare(self._instance)
        vector = toll_vector(prepared.given.network, tolls)
        if objective == "so" and vector.any():
            raise InputError("tolls do not change the system optimum; leave them out, or use the objective 'ue'")
        if prepared is not self._prepared:  # it has been edited in place
            self._prepared, self._solver = prepared, prepared.drivers.new_solver(self._threads)
        solves, self._tolls = Solves(self._solver, gap, max_iterations, seconds), vector.copy()
        solved = solves.system_optimum() if objective == "so" else solves.user_equilibrium(vector).equilibrium
        return prepared.drivers.on_real_links(solved)

    def sensitivity(self) -> Sensitivity:
        """The derivatives by tolls of the user equilibrium that was last solved."""
        if not self._solver.holds_user_equilibrium:
            raise RuntimeError("solve a user equilibrium before asking for its sensitivity")
        if prepare(self._instance) is not self._prepared:
            raise RuntimeError("the instance has been edited; solve its user equilibrium again before its sensitivity")
        marginal_costs = self._solver.times.marginal_cost(self._solver.link_flows())
        return Sensitivity(self._prepared.given.network, marginal_costs, self._responses())

    def _responses(self) -> Responses:
        routed = self._solver.routed
        if not routed.has_classes:
            return self._solver.exact_responses()
        own_solver = self._prepared.drivers.new_solver(start=self._solver.snapshot())
        return OneSidedResponses(own_solver, padded(self._tolls, routed.link_count))


def assign(
    instance: Instance,
    tolls: Tolls | None = None,
    *,
    objective: Objective = "ue",
    gap: float = DEFAULT_GAP,
    max_iterations: int = DEFAULT_ITERATIONS,
    threads: int = 1,
) -> Equilibrium:
    """Solve one user equilibrium, with or without tolls, or the system optimum."""
    return Engine(instance, threads=threads).solve(tolls, objective=objective, gap=gap, max_iterations=max_iterations)
