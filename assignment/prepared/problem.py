"""A toll problem as it was at one moment."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...problem import TollProblem
from ...problem.checking.values import of_type
from ...problem.routed import Routed
from .domain import TollDomain
from .instance import PreparedInstance, prepare


@dataclass(frozen=True, eq=False)
class PreparedProblem:
    instance: PreparedInstance
    given: TollProblem  # on the frozen instance, and with its candidates as link numbers

    @property
    def k(self) -> int:
        return self.given.k

    @property
    def routed(self) -> Routed:
        return self.instance.routed

    @property
    def max_toll(self) -> float:
        return self.instance.default_max_toll if self.given.max_toll is None else self.given.max_toll

    @cached_property
    def domain(self) -> TollDomain:
        caps = np.full(self.routed.link_count, self.max_toll)
        return TollDomain(self.k, self.given.tollable, caps, self.instance.link_count)

    @cached_property
    def for_method(self) -> TollProblem:
        """As a user's method receives it, and as every answer is checked against it."""
        return replace(self.given, max_toll=self.max_toll)

    def with_rules(self, **rules: Any) -> "PreparedProblem":
        """With other values of these fields of a `TollProblem`."""
        return PreparedProblem(self.instance, replace(self.given, **rules))


def prepare_problem(problem: TollProblem) -> PreparedProblem:
    """Check a problem. A method cannot change what it is scored on, and nor can a later edit."""
    of_type("the problem", problem, TollProblem, "make one with TollProblem(instance, k)")
    instance = prepare(problem.instance)
    candidates = None if problem.candidates is None else tuple((problem.tollable + 1).tolist())
    return PreparedProblem(instance, replace(problem, instance=instance.given, candidates=candidates))


def for_method(problem: TollProblem) -> TollProblem:
    """The problem as a method receives it: read-only, and with a number as its `max_toll`."""
    return prepare_problem(problem).for_method
