"""What all the schemes and bounds of one instance say about each of its cases.

A scheme counts for every case that allows it. A bound counts for every narrower case.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ...problem.contract.budget import DEFAULT_TOLERANCE, MIN_TOLERANCE
from ...problem.scope import Scope


class KnownScheme(NamedTuple):
    levels: Mapping[int, float]  # by link number
    toll_gap: float
    origin: str  # for a reader
    method: str = ""  # the label of the run that found it, unless it is stored


class KnownBound(NamedTuple):
    scope: Scope
    toll_gap: float
    origin: str


Fact = KnownScheme | KnownBound


class Known(NamedTuple):
    """About one case."""

    schemes: Sequence[KnownScheme] = ()  # all that it allows, the best first
    bound: float | None = None  # a toll gap

    def best(self, untolled: float) -> float:
        """The least toll gap, given that of tolling nothing, which is always a scheme."""
        return min(untolled, self.schemes[0].toll_gap) if self.schemes else untolled

    def bound_below(self, best: float) -> float | None:
        if self.bound is not None:
            return min(self.bound, best)
        # No scheme beats the system optimum, so one that reaches it needs no other proof.
        return 0.0 if best <= DEFAULT_TOLERANCE else None


class Knowledge:
    def __init__(self, facts: Iterable[Fact]) -> None:
        facts = list(facts)
        schemes = [fact for fact in facts if isinstance(fact, KnownScheme)]
        self._schemes = sorted(schemes, key=lambda scheme: scheme.toll_gap)
        self._bounds = [fact for fact in facts if isinstance(fact, KnownBound)]

    def _best_scheme(self, scope: Scope) -> KnownScheme | None:
        return next((scheme for scheme in self._schemes if scope.allows(scheme.levels)), None)

    @cached_property
    def refutations(self) -> dict[KnownBound, KnownScheme]:
        """Each bound that a scheme is below, with that scheme."""
        best = {bound: self._best_scheme(bound.scope) for bound in self._bounds}
        return {
            bound: scheme
            for bound, scheme in best.items()
            if scheme is not None and scheme.toll_gap < bound.toll_gap - MIN_TOLERANCE
        }

    @property
    def alarms(self) -> list[str]:
        return [
            f"{bound.origin} proves that no scheme is below toll gap {bound.toll_gap:.6f}, "
            f"but {scheme.origin} has {scheme.toll_gap:.6f}"
            for bound, scheme in self.refutations.items()
        ]

    def _holds_for(self, bound: KnownBound, scope: Scope) -> bool:
        if bound in self.refutations or not bound.scope.contains(scope):
            return False
        # A wider case that reaches the system optimum tells nothing new about this one.
        return bound.toll_gap > DEFAULT_TOLERANCE or scope.contains(bound.scope)

    def about(self, scope: Scope) -> Known:
        schemes = [scheme for scheme in self._schemes if scope.allows(scheme.levels)]
        bounds = [bound.toll_gap for bound in self._bounds if self._holds_for(bound, scope)]
        return Known(schemes, max(bounds, default=None))
