"""The statistics that reports give. docs/experiments.md defines each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...problem.support.arrays import Floats

TIME_SHIFT = 1.0  # seconds: keeps runs that take no time from ruling the geometric mean
SHORTEST_TIME = 0.01  # seconds: below it, ratios of times are noise


class Paired(NamedTuple):
    wins: int  # for the first of the two, whose values are lower
    ties: int
    losses: int
    p: float
    favours_first: bool  # by the ranks that the test weighs


def shifted_geometric_mean(seconds: Sequence[float], weights: Sequence[float] | None = None) -> float:
    return float(np.exp(np.average(np.log(np.asarray(seconds) + TIME_SHIFT), weights=weights)) - TIME_SHIFT)


def primal_integral(trace: Sequence[tuple[float, float]], best_known: float, horizon: float) -> float:
    """The mean, from 0 to `horizon`, of the least toll gap so far less `best_known`.

    `trace` holds seconds and toll gaps. Before any scheme, the toll gap is 1.
    """
    area, since, least_toll_gap = 0.0, 0.0, 1.0
    for seconds, toll_gap in sorted(trace):
        until = min(seconds, horizon)
        area += (until - since) * max(least_toll_gap - best_known, 0.0)
        since = until
        least_toll_gap = min(least_toll_gap, toll_gap)
    area += (horizon - since) * max(least_toll_gap - best_known, 0.0)
    return area / horizon


def paired_test(first: Sequence[float], second: Sequence[float], tie: float) -> Paired:
    """Wilcoxon's two-sided signed-rank test, leaving out the pairs that are within `tie`."""
    from scipy.stats import rankdata, wilcoxon

    differences = np.subtract(first, second)
    decided = differences[np.abs(differences) > tie]
    p = float(wilcoxon(decided).pvalue) if len(decided) > 1 else 1.0
    wins, losses = int((decided < 0).sum()), int((decided > 0).sum())
    return Paired(
        wins, len(differences) - len(decided), losses, p, bool(np.sign(decided) @ rankdata(np.abs(decided)) < 0)
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust p-values for their number, by Holm's step-down rule."""
    order = np.argsort(p_values)
    tests_left = np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * tests_left)
    return np.minimum(adjusted, 1.0).tolist()


def performance_ratios(times: Mapping[str, Sequence[float]]) -> dict[str, Floats]:
    """Each method's time on each case over the fastest time there. A failure is infinite, and stays so."""
    table = np.maximum(np.array(list(times.values()), dtype=float), SHORTEST_TIME)
    fastest = table.min(axis=0)
    return dict(zip(times, table / np.where(np.isfinite(fastest), fastest, 1.0), strict=True))
