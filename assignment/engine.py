"""The equilibrium engine: origin-based, on pairs of alternative segments, with Newton steps."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Literal

import numpy as np
import psutil

from ..problem import InputError, Instance
from ..problem.arrays import Floats
from ..problem.network import link_times, route_graph
from ..problem.toll_problem import Tolls, toll_vector
from . import state
from .bushes import find_cycles
from .costs import refresh_costs, sum_flows
from .detours import cancel_free_cycles, reroute
from .equilibrium import Equilibrium
from .newton import balance_pairs
from .pairs import keep_useful
from .sensitivity import Sensitivity
from .trees import load_links, plant_trees, survey

Objective = Literal["ue", "so"]
DEFAULT_GAP = 1e-12
DEFAULT_ITERATIONS = 1000
FAR_GAP = 1e-4  # above it, trees go stale within a pass, so each is repaired just before its origin's turn
ROUNDING_GAP = 1e-13  # below it, a gap that has stopped falling is rounding error
REDUCTION = 1e-2  # how far pairs are balanced between passes, while new pairs still turn up
BLOCKS = 8  # of origins, between which costs are updated when origins cannot be taken one by one
RESUM_EVERY = 64


class Engine:
    """Solves equilibria of one instance. Each solve starts from the flows of the one before."""

    def __init__(self, instance: Instance, *, threads: int = 1) -> None:
        if threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        graph = route_graph(instance.network)
        self._count = int(np.count_nonzero(np.diff(instance.demand.origin))) + 1
        needed = state.origins_bytes(self._count, graph)
        if needed > 2**28 and needed > psutil.virtual_memory().available:
            raise InputError(f"{instance.name} needs {needed / 1e9:.1f} GB for its origins' flows, more than is free")
        self._instance, self._times = instance, link_times(instance.network)
        self._graph, self._links = state.new_graph(graph), state.new_links(self._times)
        self._origins = state.new_origins(instance)
        self._pairs = state.new_pairs(1 << max(5, int(math.log2(len(graph.tail)))), self._count)
        self._scratches = [state.new_scratch(graph) for _ in range(min(threads, self._count))]
        self._scratch = self._scratches[0]
        self._pool = ThreadPoolExecutor(len(self._scratches) - 1) if len(self._scratches) > 1 else None
        self._blocks = list(pairwise(sorted({self._count * block // BLOCKS for block in range(BLOCKS + 1)})))
        self._total_trips = float(instance.demand.trips.sum())
        self._loaded = False
        self._mean_cost = 0.0
        self._passes = 0
        self._cycle_room = 32

    def solve(
        self,
        tolls: Tolls | None = None,
        *,
        objective: Objective = "ue",
        gap: float = DEFAULT_GAP,
        max_iterations: int = DEFAULT_ITERATIONS,
        time_limit: float | None = None,
    ) -> Equilibrium:
        """Reach this relative gap. If a limit comes first, the result has `converged` false."""
        if objective not in ("ue", "so"):
            raise InputError(f"the objective must be 'ue' or 'so', not {objective!r}")
        if not gap > 0 or max_iterations < 1:
            raise InputError(f"the gap and the iteration limit must be positive, not {gap} and {max_iterations}")
        vector = toll_vector(self._instance.network, tolls)
        if objective == "so" and vector.any():
            raise InputError("tolls do not change the system optimum; leave them out, or use the objective 'ue'")
        reached, iterations = self._equilibrate(vector, float(objective == "so"), gap, max_iterations, time_limit)
        cancel_free_cycles(self._graph, self._links, self._origins, self._scratch)
        flows = self._links.flow.copy()
        return Equilibrium(
            flows, self._times.total(flows), self._times.beckmann(flows), reached, reached <= gap, iterations
        )

    def sensitivity(self) -> Sensitivity:
        """The derivatives by tolls of the user equilibrium that was last solved."""
        if not self._loaded or not np.array_equal(self._links.scale, self._times.scale):
            raise RuntimeError("solve a user equilibrium before asking for its sensitivity")
        while not find_cycles(
            self._graph, self._origins, cycles := state.new_pairs(self._cycle_room, 1), self._scratch
        ):
            self._cycle_room *= 4
        return Sensitivity(self._times, self._links.flow.copy(), self._links.slope.copy(), cycles)

    def _equilibrate(
        self, tolls: Floats, externality: float, target: float, max_iterations: int, time_limit: float | None
    ) -> tuple[float, int]:
        """Equilibrate the costs `t + externality * x t' + toll`. Returns the relative gap and the passes made."""
        deadline = math.inf if time_limit is None else time.perf_counter() + time_limit
        links, origins = self._links, self._origins
        np.add(self._times.base, tolls, out=links.base)
        np.multiply(self._times.scale, 1 + externality * self._times.power if externality else 1.0, out=links.scale)
        far = not self._loaded
        if far:
            self._load()
        else:
            self._balance(target, 0.0, newton=True)
        gap = least = math.inf
        stalled = iteration = 0
        while True:
            last = iteration >= max_iterations or time.perf_counter() > deadline
            if last or not far:
                self._on_threads(survey, 0, self._count, self._slack(target))
                gap = self._measure()
                if gap <= target or last or (gap < ROUNDING_GAP and stalled >= 5):
                    return gap, iteration
            self._reroute(self._slack(target), resurvey=far)
            if far:
                gap = self._measure()
            iteration += 1
            self._passes += 1
            if self._passes % RESUM_EVERY == 0:
                sum_flows(links, origins.flow)
            least, stalled = (gap, 0) if gap < 0.9 * least else (least, stalled + 1)
            # Plain sweeps always converge, so they take over at times if Newton steps are getting nowhere.
            self._balance(target, min(REDUCTION, gap / FAR_GAP), newton=stalled % 8 < 4)
            far = gap > max(FAR_GAP, 100 * target)

    def _slack(self, target: float) -> float:
        """A cost difference between routes that is too small to matter at this gap."""
        return 0.05 * target * self._mean_cost

    def _measure(self) -> float:
        shortest, excess = self._origins.shortest.sum(), self._origins.excess.sum()
        self._mean_cost = shortest / self._total_trips
        return float(excess / shortest) if shortest > 0 else math.inf if excess > 0 else 0.0

    def _load(self) -> None:
        refresh_costs(self._links)
        for first, last in self._blocks:
            self._on_threads(plant_trees, first, last)
            load_links(self._links, self._origins, first, last)
        self._loaded = True

    def _balance(self, target: float, reduction: float, *, newton: bool) -> None:
        flows = self._origins.flow
        balance_pairs(self._links, flows, self._pairs, self._scratch, self._slack(target), reduction, newton)

    def _reroute(self, slack: float, *, resurvey: bool) -> None:
        arrays = (self._graph, self._links, self._origins, self._pairs, self._scratch)
        if resurvey and self._pool:
            room = True
            for first, last in self._blocks:
                self._on_threads(survey, first, last, slack)
                room &= reroute(*arrays, first, last, slack, False)
        else:
            room = reroute(*arrays, 0, self._count, slack, resurvey)
        if not room:
            larger = state.new_pairs(4 * len(self._pairs.key), self._count)
            keep_useful(self._pairs, larger)
            self._pairs = larger

    def _on_threads(self, work: Callable[..., None], first: int, last: int, *arguments: float) -> None:
        shared = (self._graph, self._links.cost, self._origins)
        if self._pool is None:
            work(*shared, self._scratch, first, last, *arguments)
            return
        cuts = [first + (last - first) * part // len(self._scratches) for part in range(len(self._scratches) + 1)]
        mine, *others = zip(self._scratches, cuts, cuts[1:], strict=False)
        futures = [self._pool.submit(work, *shared, *share, *arguments) for share in others]
        work(*shared, *mine, *arguments)
        for future in futures:
            future.result()


class SearchEngine(Engine):
    """The engine as the package's own methods use it: no checks, and any mix of UE and SO."""

    def flows(
        self, tolls: Floats, gap: float, time_limit: float | None = None, externality: float = 0.0
    ) -> tuple[Floats, float]:
        """Link flows under the costs `t + externality * x t' + toll`, and their cost above that of shortest paths."""
        self._equilibrate(tolls, externality, gap, DEFAULT_ITERATIONS, time_limit)
        return self._links.flow.copy(), float(self._origins.excess.sum())

    def drift(self) -> float:
        """The cost by which rounding has taken the last link flows away from carrying exactly the demand."""
        origins = self._origins
        return abs(float(self._links.cost.dot(self._links.flow) - (origins.shortest + origins.excess).sum()))

    def origin_flows(self) -> Floats:
        return self._origins.flow.copy()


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
