"""One run of a comparison, and the keys that tell it from every other."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..problem import Budget, TollProblem
from ..problem.support.digests import digest
from ..problem.toll_problem import scope_of
from .methods import Method
from .naming import classes_digest
from .optima.constructed import Construction


@dataclass(frozen=True, eq=False)
class Case:
    problem: TollProblem
    fingerprint: str
    demand_scale: float = 1.0  # by which the suite multiplied the trips
    construction: Construction | None = None  # for the reports
    doubts: tuple[str, ...] = ()  # that only an equilibrium shows. Runs store them with the instance's notes

    @cached_property
    def id(self) -> str:
        """Equal for problems with the same optimum, whatever they are called."""
        problem = self.problem
        candidates = None if problem.candidates is None else problem.tollable.tolist()
        cap = None if problem.max_toll is None else float(problem.max_toll)
        rules = scope_of(problem).rules
        return digest([self.fingerprint, problem.k, cap, candidates, *([] if rules.is_plain else rules.content)])

    @cached_property
    def classes_digest(self) -> str:
        return classes_digest(self.problem.instance)

    @cached_property
    def instance_id(self) -> str:
        """Tells apart instances that share a fingerprint. In a suite, one name has one set of coordinates."""
        instance = self.problem.instance
        own_ids = [instance.network.link_ids] if instance.network.link_ids else []
        classes = [self.classes_digest] if instance.classes else []
        return digest([self.fingerprint, instance.name, instance.network.node_ids, *own_ids, *classes])


@dataclass(frozen=True, eq=False)
class Task:
    """One run. It holds all that a worker needs, since workers may share no files with the runner."""

    case: Case
    method: Method
    label: str
    parameters: Mapping[str, Any]
    seed: int
    time_limit: float
    iteration_limit: int | None
    tolerance: float
    memory_limit_gb: float | None
    code: str  # the digest of the whole package. It is recorded, and is no part of the key

    @cached_property
    def setting(self) -> str:
        """Everything that decides the run but its seed. Runs of one setting are repeats of each other."""
        method = [self.label, self.method.name, self.method.code, self.parameters, self.method.ktoll_code]
        limits = [self.time_limit, self.iteration_limit, self.tolerance, self.memory_limit_gb]
        site_names = [name for name, _ in scope_of(self.case.problem).rules.sites or ()]  # which its scheme shows
        return digest([self.case.instance_id, self.case.id, method, limits, *site_names])

    @property
    def key(self) -> str:
        return f"{self.setting}-{self.seed}"

    def budget(self) -> Budget:
        return Budget(self.time_limit, self.iteration_limit, self.seed, self.tolerance)
