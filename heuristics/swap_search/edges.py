"""Sets levels where classes defeat a quadratic: on a plateau between two of them, and below a cliff where two tie."""

import numpy as np

from ...assignment.search.trials import Trial, Trials
from .trimming import ALLOWED_LOSS, FELT

BISECTIONS = 10  # the level setting does the rest
DAMPING = 1e-3  # of the Hessian's mean diagonal


def off_plateaus(trials: Trials, trial: Trial) -> Trial:
    """Lower each toll that has driven off one class and not yet moved the next, until it moves drivers again."""
    links = trial.tolled[trial.flows[trial.tolled] > 0]
    curvatures = trials.derivatives(trial, links)[1].diagonal()
    for link in links[curvatures <= FELT * curvatures.max(initial=0.0)]:
        on_plateau, moved = trial.tolls[link], trials.at(trial.tolls_with(link, 0.0))
        for _ in range(BISECTIONS):
            tried = trials.at(trial.tolls_with(link, (on_plateau + moved.tolls[link]) / 2))
            if abs(tried.toll_gap - trial.toll_gap) <= ALLOWED_LOSS:
                on_plateau = tried.tolls[link]
            else:
                moved = tried
        trial = min(trial, moved, key=trials.value)
    return trial


def to_cliff(trials: Trials, trial: Trial, tolerance: float) -> Trial:
    """If the slope still promises a gain, follow it by bisection to just before TSTT jumps."""
    links = trial.tolled
    gradient, hessian = trials.derivatives(trial, links)
    if not hessian.trace() > 0:
        return trial
    step = -np.linalg.solve(hessian + DAMPING * hessian.trace() / len(links) * np.eye(len(links)), gradient)
    while -gradient @ step > tolerance:
        step /= 2
        trial = min(trial, trials.at(trial.tolls_with(links, trial.tolls[links] + step)), key=trials.value)
    return trial
