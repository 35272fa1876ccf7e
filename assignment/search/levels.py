"""Sets the toll levels on given links.

TSTT is piecewise smooth in the tolls, and its minima often lie on kinks. So each step minimises the upper envelope
of several Gauss-Newton quadratics: the current one, and those of other trials, which saw the far side of a kink.
"""

import numpy as np

from ...problem.support.arrays import Floats, Indices
from .envelope_step import envelope_step
from .quadratics import LocalQuadratic, Objective, local_quadratic
from .stepping import step_levels
from .trials import Trial

REMEMBERED_QUADRATICS = 8  # more kinks than this seldom meet in one point
FAR_PENALTY = 1e-3  # lowers a distant quadratic, so that it cannot make the current trial look stationary
NEGLIGIBLE_TOLL = 1e-9  # of the mean trip's time: what rounding leaves of a toll that has fallen to 0

# Damping is the share of the Hessian's diagonal that is added to it, as in the Levenberg-Marquardt method.
FIRST_DAMPING = 0.05  # nearly a full step, which is right where no kink is near
LEAST_DAMPING = 1e-6  # keeps the Hessian definite where tolls offset each other
DAMPING_AFTER_FAILURE = 0.1  # at least: less would hardly shorten the step
GOOD_STEP = 0.5  # of the promised fall: the usual sign that a quadratic can be trusted further

# All steps to come gain at most about this many times what the next one promises. The first quadratics know least.
EARLY_STEPS, EARLY_HOPE, LATE_HOPE = 2, 3, 2


def _planes(here: LocalQuadratic, others: list[LocalQuadratic]) -> tuple[Floats, Floats]:
    """Each quadratic's gradient at the current levels, and how far below the current value its plane is put."""
    levels, values, gradients, hessians = map(np.array, zip(here, *others, strict=True))
    distances = here.levels - levels
    gradient_changes = (hessians @ distances[:, :, None])[:, :, 0]
    errors = here.value - values - np.vecdot(gradients + gradient_changes / 2, distances)
    far_penalties = FAR_PENALTY * np.vecdot(gradient_changes + distances @ here.hessian, distances)
    # A plane above the current value would promise a fall that is not there, so an error of either sign lowers it.
    return gradients + gradient_changes, np.maximum(abs(errors), far_penalties)


def _next_step(
    here: LocalQuadratic, others: list[LocalQuadratic], damping: float, caps: Floats
) -> tuple[Floats, float]:
    """A change in the levels, and the fall in the objective that it promises."""
    diagonal = here.hessian.diagonal()
    mean_diagonal = diagonal.sum() / len(diagonal)
    damped_hessian = here.hessian + np.diag(damping * (diagonal + mean_diagonal) / 2)
    gradients, offsets = _planes(here, others)
    step = envelope_step(gradients, offsets, damped_hessian, -here.levels, caps - here.levels)
    promised = -(gradients @ step - offsets).max() - step @ here.hessian @ step / 2
    return step, promised


def _explains_failure(here: LocalQuadratic, there: LocalQuadratic, step: Floats, promised: float) -> bool:
    """Whether the quadratic at the end of a failed step rules that step out. If not, the step would come again."""
    gradients, offsets = _planes(here, [there])
    change = gradients[1] @ step - offsets[1] + step @ here.hessian @ step / 2
    return bool(change > -GOOD_STEP * promised)


def tune_levels(
    objective: Objective,
    trial: Trial,
    links: Indices,
    *,
    steps: int = 100,
    tolerance: float = 1e-8,
    rival: float = np.inf,
) -> Trial:
    """Lower the objective by changing the tolls on `links`. Gives up early if it will clearly not get below `rival`."""
    if objective.domain.steps is not None:
        return step_levels(objective, trial, links, steps, tolerance, rival)
    if not len(links):
        return trial
    here, caps = local_quadratic(objective, trial, links), objective.domain.caps[links]
    others: list[LocalQuadratic] = []
    damping = FIRST_DAMPING
    for steps_made in range(steps):
        if not here.hessian.diagonal().sum() > 0:  # none of these tolls moves anyone
            break
        step, promised = _next_step(here, others, damping, caps)
        hope = EARLY_HOPE if steps_made < EARLY_STEPS else LATE_HOPE
        if promised < tolerance or here.value - promised * hope > rival:
            break

        levels = np.minimum(here.levels + step, caps)
        levels[levels <= NEGLIGIBLE_TOLL * objective.mean_trip_toll] = 0.0
        tried = objective.at(trial.tolls_with(links, levels))
        there = local_quadratic(objective, tried, links)

        achieved_share = (here.value - there.value) / promised
        if achieved_share > 0:
            trial = tried
            here, there = there, here
        others = [*others, there][-REMEMBERED_QUADRATICS:]
        if achieved_share > GOOD_STEP:
            damping = max(damping / 4, LEAST_DAMPING)
        elif achieved_share <= 0 and _explains_failure(here, there, step, promised):
            damping = 2 * damping
        elif achieved_share <= 0:
            damping = max(4 * damping, DAMPING_AFTER_FAILURE)
    return trial
