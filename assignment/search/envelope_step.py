"""The small quadratic program behind each step of level setting."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from ...problem.support.arrays import Floats

# The maximum m becomes one more coordinate, u = STRETCH + m / STRETCH. Then u² / 2 is m, a constant, and a curvature
# that is too slight to matter.
STRETCH = 10.0
PIVOTS_PER_ROW = 30  # ten times SciPy's default, which degenerate programs can exceed


def envelope_step(gradients: Floats, offsets: Floats, hessian: Floats, lower: Floats, upper: Floats) -> Floats:
    """The `d` within bounds that minimises `max(gradients @ d - offsets) + d @ hessian @ d / 2`, or 0 on a failure.

    Where the Hessian is the identity, that is the shortest vector within linear constraints, which non-negative
    least squares finds.
    """
    size, plane_count = len(lower), len(offsets)
    no_step = np.zeros(size)
    factor, failed = dpotrf(hessian, clean=True)
    if failed:
        return no_step
    whiten = dtrtri(factor)[0]
    slopes = gradients @ whiten
    unit = np.sqrt(slopes[0] @ slopes[0])
    if not unit > 0:
        return no_step

    # A row for each plane and each bound. The columns are the whitened step, the maximum, and the right-hand side.
    constraints = np.zeros((plane_count + 2 * size, size + 2))
    constraints[:, :size] = np.concatenate([-slopes / unit, whiten, -whiten])
    constraints[:plane_count, size] = STRETCH
    constraints[:, -1] = np.concatenate([STRETCH**2 - offsets / unit**2, lower / unit, -upper / unit])
    constraints /= np.sqrt((constraints * constraints).sum(axis=1))[:, None]

    target = np.zeros(size + 2)
    target[-1] = 1.0
    try:
        multipliers, _ = nnls(constraints.T, target, maxiter=PIVOTS_PER_ROW * len(constraints))
    except RuntimeError:
        return no_step
    residual = multipliers @ constraints - target
    if not residual[-1] < 0:
        return no_step
    return np.clip(whiten @ residual[:size] * (-unit / residual[-1]), lower, upper)
