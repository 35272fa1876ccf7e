"""How equilibrium flows and TSTT respond to tolls."""

import threading
from functools import cached_property

import numpy as np

from ..problem import InputError, Network
from ..problem.by_link import link_array
from ..problem.checking.values import position_array
from ..problem.routes.topology import padded
from ..problem.support.arrays import Floats, Indices
from ..problem.support.showing import brief, counted
from .one_sided import OneSidedResponses
from .responses import Responses

_SOLVING = threading.Lock()  # a product uses its factor's scratch space, and kernels release Python's own lock


class Sensitivity:
    """The derivatives by tolls at one equilibrium. They stay valid after the engine moves on.

    They are exact wherever the set of equilibrium routes does not change. With several classes they are one-sided:
    for a toll that rises, or along the given changes. Each direction then costs a warm solve, and `gradient` one for
    each link.
    """

    def __init__(self, network: Network, marginal_costs: Floats, responses: Responses) -> None:
        if not isinstance(responses, Responses):
            raise InputError("a Sensitivity comes from Engine.sensitivity(), after a solve")
        self._network, self._marginal_costs, self._responses = network, marginal_costs, responses

    def __repr__(self) -> str:
        links = counted(self._network.link_count, "link")
        if isinstance(self._responses, OneSidedResponses):  # whose gradient may take minutes
            return brief(self, links, "one-sided")
        least = int(self._gradient.argmin())
        return brief(self, links, f"least gradient {self._gradient[least]:.6g} on link {least + 1}")

    @cached_property
    def _gradient(self) -> Floats:
        with _SOLVING:
            return self._on_real_links(self._responses.slopes(self._marginal_costs))

    @property
    def gradient(self) -> Floats:
        """The derivative of TSTT by each link's toll. With elastic demand, it is that of minus the welfare."""
        return self._gradient.copy()

    def product(self, toll_changes: Floats) -> Floats:
        """The change in link flows for a vector of toll changes, or for each row of a matrix of them."""
        changes, count = link_array(self._network, "toll changes", toll_changes), self._network.link_count
        if changes.ndim not in (1, 2) or changes.shape[-1] != count:
            raise InputError(f"expected {count} toll changes in each row, got shape {changes.shape}")
        if not np.isfinite(changes).all():
            raise InputError("toll changes must be finite")
        with _SOLVING:
            return self._on_real_links(self._responses.product(padded(changes, self._responses.link_count)))

    def rows(self, indices: Indices) -> Floats:
        """For each of these array positions, the derivative of every link's flow by that link's toll."""
        positions, count = position_array("the indices", indices), self._network.link_count
        if ((positions < -count) | (positions >= count)).any():
            raise InputError(f"the indices must be array positions, from 0 to {count - 1}, not {indices}")
        with _SOLVING:
            return self._on_real_links(self._responses.rows(positions % count))

    def _on_real_links(self, values: Floats) -> Floats:
        """Without any connectors and home links, which the engine has after the real links."""
        return values[..., : self._network.link_count]
