"""Tries many new links in the same few equilibria, and keeps those that earn most.

On a large network, tolls in different places hardly interact, and an equilibrium for each would take too long.
"""

import numpy as np

from ...assignment.search.levels import tune_levels
from ...assignment.search.trials import Trial, Trials
from ...problem.support.arrays import Floats, Indices
from ..prospects import DAMPING, RIDGE, prospects
from .matching import thinned_levels

SHORTLIST, TRIED, KEPT = 30, 8, 3  # new links
NOISE = 0.3  # the spread of a gain's logarithm: enough to reorder near ties, so that auditions differ
STEPS, TOLERANCE = 3, 0.05  # the levels only rank the links. The second is a share of one toll's worth


def _least_redundant(gradient: Floats, hessian: Floats, tolled: int, rng: np.random.Generator) -> list[int]:
    """Positions: the first `tolled`, and then each that gains most once those before it have adjusted."""
    chosen, least_curvature = list(range(tolled)), RIDGE * hessian.diagonal().mean()
    if not least_curvature > 0:
        return chosen
    hessian = hessian + np.diag(DAMPING * hessian.diagonal() + least_curvature)
    for _ in range(TRIED):
        following = np.linalg.solve(hessian[np.ix_(chosen, chosen)], hessian[chosen])
        slopes = gradient - gradient[chosen] @ following
        curvatures = np.maximum(hessian.diagonal() - (hessian[chosen] * following).sum(axis=0), least_curvature)
        gains = np.minimum(slopes, 0.0) ** 2 / curvatures * rng.lognormal(0.0, NOISE, len(slopes))
        gains[chosen] = 0.0
        if not gains.max() > 0:
            break
        chosen.append(int(gains.argmax()))
    return chosen


def _without_the_weakest(trials: Trials, wide: Trial, new_links: Indices, rng: np.random.Generator) -> Floats:
    links = wide.tolled
    _, hessian = trials.derivatives(wide, links)
    caps, is_new = trials.domain.caps[links], np.isin(links, new_links)
    return wide.tolls_with(links, thinned_levels(hessian, wide.tolls[links], caps, KEPT, rng, among=is_new))


def audition(trials: Trials, trial: Trial, worth: float, rng: np.random.Generator) -> Trial:
    """The result may have more than k tolls."""
    untolled = np.setdiff1d(trials.domain.variables, trial.tolled)
    gains = prospects(trials, trial, rng).gain[untolled]
    best = np.argsort(-gains, kind="stable")[:SHORTLIST]
    if not (gains[best] > 0).any():
        return trial
    links = np.append(trial.tolled, untolled[best[gains[best] > 0]])
    links = links[_least_redundant(*trials.derivatives(trial, links), len(trial.tolled), rng)]
    wide = tune_levels(trials, trial, links, steps=STEPS, tolerance=TOLERANCE * worth)
    if len(np.setdiff1d(wide.tolled, trial.tolled)) <= KEPT:
        return wide
    narrow = trials.at(_without_the_weakest(trials, wide, links[len(trial.tolled) :], rng))
    return tune_levels(trials, narrow, narrow.tolled, steps=1, tolerance=TOLERANCE * worth)
