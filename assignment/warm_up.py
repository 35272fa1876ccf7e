"""Compiles or loads every kernel, so that no measured time includes that."""

from functools import cache

import numpy as np

from ..problem import load_instance
from ..problem.catalog.names import BUNDLED
from ..problem.toll_problem import toll_vector
from .engine import DEFAULT_GAP
from .kernels.compiling.caching import compiling_together
from .kernels.pairs import copy_pairs
from .kernels.state import new_pairs
from .routing import new_solver

CLOSING_AN_ORIGIN = {1: 1e3, 2: 1e3}


@cache
@compiling_together()
def warm_up(sensitivities: bool = False, elastic: bool = False) -> None:
    """The kernels of elastic demand are compiled only for those who need them."""
    solver = new_solver(load_instance(BUNDLED / ("nine-node-elastic" if elastic else "nine-node")))
    solver.equilibrate(np.zeros(solver.instance.network.link_count), DEFAULT_GAP)
    copy_pairs(new_pairs(1, 1), new_pairs(1, 1))
    if elastic:  # so that some pair stops travelling, which takes a kernel of its own
        solver.equilibrate(toll_vector(solver.instance.network, CLOSING_AN_ORIGIN), DEFAULT_GAP)
    if sensitivities:
        responses = solver.exact_responses()
        solver.fill_quickly(responses)
        responses.rows(np.arange(1))
