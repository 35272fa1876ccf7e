"""The linear response of equilibrium flows to tolls, without checks: the core of `Sensitivity`, and of searches."""

from collections.abc import Callable

import numpy as np

from ..problem.support.arrays import Floats, Indices
from .kernels.newton.system import FITS, enlarged, new_system
from .kernels.responses import factorise_cycles, respond
from .kernels.state import Pairs, new_pairs

FIRST_CYCLES = 64


class Responses:
    """`J = dx/dtoll = -Z (Z'DZ)^-1 A Z'`, where Z is a basis of the cycles that flow can move on, and D the slopes.

    A holds the aversion of the drivers who are in balance on each cycle.
    A search fills one again and again, which spares it the allocations.
    """

    def __init__(self, link_count: int) -> None:
        self.link_count = link_count
        self.is_rough = False  # whether two digits will do. Elastic responses are then quicker
        self._cycles, self._system = new_pairs(FIRST_CYCLES, 1), new_system(link_count)
        self._basis_size = 0

    def fill(self, list_cycles: Callable[[Pairs], bool], slope: Floats) -> None:
        """`list_cycles` fills its argument, or returns False if that is too small."""
        while not list_cycles(self._cycles):
            self._cycles = new_pairs(4 * len(self._cycles.key), 1)
        self._basis_size = factorise_cycles(self._cycles, slope, self._system)
        while self._system.lack[0] != FITS:
            self._system = enlarged(self._system)
            self._basis_size = factorise_cycles(self._cycles, slope, self._system)

    def product(self, toll_changes: Floats) -> Floats:
        """The change in link flows for a vector of toll changes, or for each row of a matrix of them."""
        return self._multiply(toll_changes, is_transposed=False)

    def slopes(self, weights: Floats) -> Floats:
        """The derivative of `weights @ flows` by each link's toll, for a vector of weights or each row of them."""
        return self._multiply(weights, is_transposed=True)

    def derivatives(self, toll_changes: Floats, marginal_cost: Floats, marginal_slope: Floats) -> tuple[Floats, Floats]:
        """TSTT's gradient and Gauss-Newton Hessian along these rows, from its derivatives by the links' flows."""
        flow_changes = self.product(toll_changes)
        return flow_changes @ marginal_cost, (flow_changes * marginal_slope) @ flow_changes.T

    def _multiply(self, given: Floats, is_transposed: bool) -> Floats:
        rows = np.require(given, float, requirements=["C", "W"]).reshape(-1, self.link_count)
        products = np.empty(rows.shape)
        respond(self._cycles, self._system, self._basis_size, rows, products, is_transposed)
        return products.reshape(given.shape)

    def rows(self, links: Indices) -> Floats:
        """For each of these links, the derivative of every link's flow by its toll."""
        units = np.zeros((len(links), self.link_count))
        units[np.arange(len(links)), links] = 1.0
        return self.product(units)
