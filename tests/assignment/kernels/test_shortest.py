import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktoll.assignment import assign
from ktoll.assignment.kernels.lanes import LANES
from ktoll.assignment.kernels.shortest import hierarchy
from ktoll.assignment.prepared import prepare


@pytest.fixture(scope="module")
def tangle(build):
    """A ring of 40 zones with random chords, some of them free: no road network, so its hierarchy is dense."""

    def make(seed):
        rng = np.random.default_rng(seed)
        ends = [(node, node % 40 + 1) for node in range(1, 41)] + rng.integers(1, 41, (120, 2)).tolist()
        links = [(*pair, 5, rng.uniform(1, 5) * (rng.random() > 0.15), 1, 4) for pair in ends]
        return build(links, [(origin, (origin + 17) % 40 + 1, 2) for origin in range(1, 41)])

    return make


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([0, 5, 150]))
def test_labels_are_the_least_costs_with_any_size_of_core(tangle, seed, most_degree):
    instance = tangle(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hierarchy, "MOST_DEGREE", most_degree)
        solver = prepare(instance).drivers.new_solver()
    assert solver.equilibrate(np.zeros(160), 1e-12).relative_gap <= 1e-12
    labels = solver._work.origins.labels.transpose(0, 2, 1).reshape(3 * LANES, -1)[:40]
    expected = solver.routed.graph.distances(solver.times.time(solver.link_flows()), np.arange(40))
    assert labels == pytest.approx(expected, abs=1e-12)


def test_threads_change_no_flow(tangle):
    instance = tangle(0)
    assert assign(instance, threads=3).flows.tolist() == assign(instance).flows.tolist()
