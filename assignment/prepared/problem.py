"""A toll problem as it was at one moment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...problem import TollProblem
from ...problem.checking.values import of_type
from ...problem.routed import Routed
from ...problem.toll_problem import scope_of
from .domain import TollDomain, toll_domain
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
        if self.given.max_toll is not None:
            return self.given.max_toll
        return max([self.instance.default_max_toll, *(self.given.levels or ())])

    @cached_property
    def domain(self) -> TollDomain:
        instance = self.instance
        return toll_domain(
            scope_of(self.for_method), self.given.tollable, instance.reference.ue.flows, instance.link_count
        )

    @cached_property
    def for_method(self) -> TollProblem:
        """As a user's method receives it, and as every answer is checked against it."""
        return replace(self.given, max_toll=self.max_toll)

    def with_rules(self, **rules: Any) -> "PreparedProblem":
        """With other values of these fields of a `TollProblem`."""
        return PreparedProblem(self.instance, replace(self.given, **rules))

    def on_links(self, links: Sequence[int]) -> "PreparedProblem":
        """With only the sites that these link numbers are in."""
        sites = scope_of(self.given).rules.sites
        if sites is None:
            return self.with_rules(candidates=links)
        kept = {name: site for name, site in sites if not set(site.links).isdisjoint(links)}
        return self.with_rules(sites=kept, candidates=None, two_way=False)


def prepare_problem(problem: TollProblem) -> PreparedProblem:
    """Check a problem. A method cannot change what it is scored on, and nor can a later edit."""
    of_type("the problem", problem, TollProblem, "make one with TollProblem(instance, k)")
    instance = prepare(problem.instance)
    candidates = None if problem.candidates is None else tuple((problem.tollable + 1).tolist())
    return PreparedProblem(instance, replace(problem, instance=instance.given, candidates=candidates))


def for_method(problem: TollProblem) -> TollProblem:
    """The problem as a method receives it: read-only, and with a number as its `max_toll`."""
    return prepare_problem(problem).for_method
