"""Compiles or loads every kernel, so that no measured time includes that."""

from functools import cache

import numpy as np

from ..problem import load_instance
from ..problem.catalog.names import BUNDLED
from .kernels.compiling.caching import compiling_together
from .kernels.pairs import copy_pairs
from .kernels.state import new_pairs
from .prepared import prepare
from .solves import DEFAULT_GAP

ORIGINS_LINKS, CLOSING_TOLL = [0, 1], 1e3


@cache
@compiling_together()
def warm_up(sensitivities: bool = False, elastic: bool = False) -> None:
    """The kernels of elastic demand are compiled only for those who need them."""
    solver = prepare(load_instance(BUNDLED / ("nine-node-elastic" if elastic else "nine-node"))).drivers.new_solver()
    tolls = np.zeros(solver.routed.link_count)
    solver.equilibrate(tolls, DEFAULT_GAP)
    solver.class_flows()
    copy_pairs(new_pairs(1, 1), new_pairs(1, 1))
    if elastic:  # so that some pair stops travelling, which takes a kernel of its own
        tolls[ORIGINS_LINKS] = CLOSING_TOLL
        solver.equilibrate(tolls, DEFAULT_GAP)
    if sensitivities:
        responses = solver.exact_responses()
        solver.fill_quickly(responses)
        responses.rows(np.arange(1))
        solver.crossings(np.arange(1), np.zeros(1, dtype=int), np.ones(1, dtype=int))
