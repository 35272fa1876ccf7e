import numpy as np
import pytest

from ktoll.assignment.prepared import prepare, prepare_problem
from ktoll.models.formulations.bounds import Bounds
from ktoll.models.formulations.units import Scaled
from ktoll.problem import TollProblem


@pytest.mark.parametrize(("k", "highest"), [(1, [0, 8, 11, 14]), (2, [0, 8, 16, 19]), (3, [0, 8, 16, 24])])
def test_potentials_range_from_free_flow_to_full_flow_with_k_tolls(build, k, highest):
    """Two trips take three links in a row. Each has time 1 + x, and may have a toll of 5."""
    chain = build([(node, node + 1, 1, 1, 1, 1) for node in (1, 2, 3)], [(1, 4, 2)])
    data = Scaled.of(prepare(chain))
    bounds = Bounds.of(prepare_problem(TollProblem(chain, k, max_toll=5)), data)
    assert bounds.potential_low[0] * data.time_unit == pytest.approx(np.arange(4))
    assert bounds.potential_high[0] * data.time_unit == pytest.approx(highest)
    assert bounds.reduced_cost_high(0, 1) * data.time_unit == pytest.approx(3 + 5 + 8 - 2)
