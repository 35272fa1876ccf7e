"""Shares a count among parts whose costs add up."""

import numpy as np

from .arrays import Floats, Indices


class Knapsack:
    """From each part's cost by its count, which may be infinite, the least sum for every total count or fewer."""

    def __init__(self, costs: list[Floats]) -> None:
        least = np.zeros(1 + sum(len(own) - 1 for own in costs))
        self._choices: list[Indices] = []  # by part and total: its best count, if it and those before it share that
        for own in costs:
            options = np.full((len(own), len(least)), np.inf)
            for count, cost in enumerate(own):
                options[count, count:] = least[: len(least) - count] + cost
            least = options.min(axis=0)
            self._choices.append(options.argmin(axis=0).astype(np.min_scalar_type(len(own))))
        self._least = least

    def least(self, total: int) -> float:
        return float(self._least[min(total, len(self._least) - 1)])

    def counts(self, total: int) -> list[int]:
        """By part."""
        left, counts = min(total, len(self._least) - 1), []
        for choices in reversed(self._choices):
            counts.append(int(choices[left]))
            left -= counts[-1]
        return counts[::-1]
