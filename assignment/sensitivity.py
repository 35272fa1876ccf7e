"""How equilibrium flows and TSTT respond to tolls."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ..problem.arrays import Floats, Indices
from ..problem.link_times import LinkTimes
from .bushes import fill_curvature, gather_rows, spread_rows
from .state import PAIRS, Pairs

# Origins share cycles, so Z'DZ is singular. This share of its diagonal makes it definite, and Z cancels the excess.
RIDGE = 1e-11
MOST_DENSE_CYCLES = 500  # beyond this a sparse factorisation is faster


class Sensitivity:
    """`J = dx/dtoll = -Z (Z'DZ)^+ Z'` at one equilibrium: Z holds the bushes' cycles, and D the link slopes.

    It is exact wherever the set of used routes does not change. It stays valid after the engine moves on.
    """

    def __init__(self, times: LinkTimes, flows: Floats, slope: Floats, cycles: Pairs) -> None:
        self._times, self._flows, self._slope, self._cycles = times, flows, slope, cycles
        self._count = int(cycles.sizes[PAIRS])

    @cached_property
    def gradient(self) -> Floats:
        """The derivative of TSTT by each link's toll. J is symmetric, so one solve gives them all."""
        return self.product(self._times.marginal_cost(self._flows))

    def product(self, toll_changes: Floats) -> Floats:
        """The change in link flows for a vector of toll changes, or for each row of a matrix of them."""
        rows = np.ascontiguousarray(np.atleast_2d(toll_changes), dtype=float)
        if rows.ndim != 2 or rows.shape[1] != len(self._flows):
            raise ValueError(
                f"expected {len(self._flows)} toll changes in each row, got shape {np.shape(toll_changes)}"
            )
        changes = np.zeros_like(rows)
        if self._count and len(rows):
            by_cycle = np.empty((len(rows), self._count))
            gather_rows(self._cycles, rows, by_cycle)
            spread_rows(self._cycles, np.ascontiguousarray(-self._solve(by_cycle)), changes)
        return changes.reshape(np.shape(toll_changes))

    def rows(self, indices: Indices) -> Floats:
        """For each of these array positions, the derivative of every link's flow by that link's toll."""
        units = np.zeros((len(indices), len(self._flows)))
        units[np.arange(len(indices)), indices] = 1.0
        return self.product(units)

    @cached_property
    def _solve(self) -> Callable[[Floats], Floats]:
        return self._dense_solver() if self._count <= MOST_DENSE_CYCLES else self._sparse_solver()

    def _dense_solver(self) -> Callable[[Floats], Floats]:
        matrix = np.zeros((self._count, self._count))
        fill_curvature(self._cycles, self._slope, matrix, np.empty(len(self._flows)))
        diagonal = matrix.reshape(-1)[:: self._count + 1]
        diagonal += _ridge(diagonal)
        factor, failed = dpotrf(matrix.T, overwrite_a=True, clean=False)
        if failed:
            return self._sparse_solver()
        return lambda rows: dpotrs(factor, rows.T, overwrite_b=True)[0].T

    def _sparse_solver(self) -> Callable[[Floats], Floats]:
        from scipy.sparse import csr_array, diags_array
        from scipy.sparse.linalg import splu

        start = self._cycles.start[: self._count + 1].astype(np.int64)
        in_second = np.arange(start[-1]) >= np.repeat(self._cycles.split[: self._count], np.diff(start))
        entries = (np.where(in_second, 1.0, -1.0), self._cycles.links[: start[-1]].astype(np.int64), start)
        cycles = csr_array(entries, shape=(self._count, len(self._flows)))
        matrix = cycles @ diags_array(self._slope) @ cycles.T
        matrix = (matrix + diags_array(_ridge(matrix.diagonal()))).tocsc()
        factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        return lambda rows: factor.solve(rows.T).T


def _ridge(diagonal: Floats) -> Floats:
    """A cycle of constant links has no derivative; a vast ridge holds it still, as the pseudo-inverse would."""
    return np.where(diagonal > 0, RIDGE * diagonal, 1e200)
