"""Sets the toll levels on given links.

TSTT is piecewise smooth in the tolls, and its minima often lie on kinks. So each step minimises the upper envelope
of several Gauss-Newton models: the current one, and those of rejected trials, which saw the far side of a kink.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from ..problem.arrays import Floats, Indices
from .probe import Landscape, Point

FIRST_DAMPING = 0.05
REMEMBERED_MODELS = 8
FAR_MODEL_PENALTY = 1e-3  # lowers a distant model, so that it cannot make the current point look stationary
NEGLIGIBLE_TOLL = 1e-9  # of the mean trip cost


class Model(NamedTuple):
    """The toll gap near `levels`, to second order."""

    levels: Floats
    gap: float
    gradient: Floats
    hessian: Floats


def model_at(probe: Landscape, point: Point, links: Indices) -> Model:
    return Model(point.tolls[links], point.gap, *probe.derivatives(point, links))


def _planes(here: Model, others: list[Model]) -> tuple[Floats, Floats]:
    """Each model's gradient at the current levels, and how far below the current value its plane is put."""
    levels, gaps, gradients, hessians = map(np.array, zip(here, *others, strict=True))
    steps = here.levels - levels
    bends = (hessians @ steps[:, :, None])[:, :, 0]
    errors = here.gap - gaps - np.vecdot(gradients + bends / 2, steps)
    return gradients + bends, np.maximum(
        abs(errors), FAR_MODEL_PENALTY * np.vecdot(bends + steps @ here.hessian, steps)
    )


def envelope_step(gradients: Floats, offsets: Floats, hessian: Floats, lower: Floats, upper: Floats) -> Floats:
    """Minimise `max(gradients @ d - offsets) + d @ hessian @ d / 2` within bounds, as a least-distance problem."""
    size = len(lower)
    factor, failed = dpotrf(hessian, clean=True)
    if failed:
        return np.zeros(size)
    whiten = dtrtri(factor)[0]
    slopes = gradients @ whiten
    # The maximum becomes one more coordinate, whose curvature is too slight to matter at this scale.
    scale = np.sqrt(slopes[0] @ slopes[0])
    if not scale > 0:
        return np.zeros(size)
    stiff = 10.0
    system = np.zeros((len(offsets) + 2 * size, size + 2))
    system[:, :size] = np.concatenate([-slopes / scale, whiten, -whiten])
    system[: len(offsets), size] = stiff
    system[:, -1] = np.concatenate([stiff**2 - offsets / scale**2, lower / scale, -upper / scale])
    system /= np.sqrt((system * system).sum(axis=1))[:, None]
    target = np.zeros(size + 2)
    target[-1] = 1.0
    try:
        residual = nnls(system.T, target, maxiter=30 * len(system))[0] @ system - target
    except RuntimeError:
        return np.zeros(size)
    if not residual[-1] < 0:
        return np.zeros(size)
    return np.clip(whiten @ residual[:size] * (-scale / residual[-1]), lower, upper)


def tune_levels(
    probe: Landscape, point: Point, links: Indices, *, trials: int = 100, tolerance: float = 1e-8, rival: float = np.inf
) -> Point:
    """Lower the toll gap by changing the tolls on `links`. Gives up early if it will clearly not get below `rival`."""
    if not len(links):
        return point
    here, others, damping = model_at(probe, point, links), list[Model](), FIRST_DAMPING
    for trial in range(trials):
        diagonal = here.hessian.diagonal()
        if not (trace := diagonal.sum()) > 0:
            break
        hessian = here.hessian + np.diag(damping * (diagonal + trace / len(links)) / 2)
        gradients, offsets = _planes(here, others)
        step = envelope_step(gradients, offsets, hessian, -here.levels, probe.cap - here.levels)
        promised = -(gradients @ step - offsets).max() - step @ here.hessian @ step / 2
        if promised < tolerance or point.gap - promised * (3 if trial < 2 else 2) > rival:
            break
        levels = np.minimum(here.levels + step, probe.cap)
        tried = probe.at(point.changed(links, np.where(levels > NEGLIGIBLE_TOLL * probe.mean_cost, levels, 0.0)))
        there = model_at(probe, tried, links)
        achieved = (point.gap - tried.gap) / promised
        if achieved > 0:
            point, here, there = tried, there, here
        others = [*others[1 - REMEMBERED_MODELS :], there]
        if achieved > 0.5:
            damping = max(damping / 4, 1e-6)
        elif achieved <= 0:
            # If the new model does not rule this step out, it would come again, so shorten it.
            gradient, offset = (values[1] for values in _planes(here, [there]))
            ruled_out = gradient @ step - offset + step @ here.hessian @ step / 2 > -0.5 * promised
            damping = 2 * damping if ruled_out else max(4 * damping, 0.1)
    return point
