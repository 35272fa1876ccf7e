"""A large suite gets figures for cases spread evenly over it, so that its report stays quick and readable."""

from typing import TypeVar

from ..comparison import CaseResults, Comparison, by_problem

MOST_CHARTED_CASES = 14
MOST_CHARTED_INSTANCES = 7
FEWER_CHARTS_FROM = 100  # cases: a sample then says little, so it is halved
Item = TypeVar("Item")


def _drawable(comparison: Comparison) -> list[CaseResults]:
    return [case for case in comparison.cases if case.with_scheme]


def _sample(comparison: Comparison, items: list[Item], most: int) -> list[Item]:
    """Evenly spaced, with the first and the last."""
    if len(_drawable(comparison)) >= FEWER_CHARTS_FROM:
        most //= 2
    if len(items) <= most:
        return items
    return [items[at * (len(items) - 1) // (most - 1)] for at in range(most)]


def sampled_cases(comparison: Comparison) -> list[CaseResults]:
    return _sample(comparison, _drawable(comparison), MOST_CHARTED_CASES)


def sampled_instances(comparison: Comparison, fewest_cases: int = 1) -> list[list[CaseResults]]:
    """Each is given as its cases, in order of k. Variants of an instance count apart."""
    eligible = [cases for cases in by_problem(_drawable(comparison)).values() if len(cases) >= fewest_cases]
    return _sample(comparison, eligible, MOST_CHARTED_INSTANCES)
