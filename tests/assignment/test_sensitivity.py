import numpy as np
import pytest
import scipy.linalg

from ktoll.assignment import Engine
from ktoll.assignment.prepared import prepare
from ktoll.assignment.search.envelope_step import envelope_step


def at(instance, tolls):
    engine = Engine(instance)
    engine.solve(tolls, gap=1e-14)
    return engine.sensitivity()


@pytest.mark.parametrize(
    ("tolls", "index", "gradient", "flows"),
    [
        ({(3, 4): 1, (2, 4): 1}, 4, -3.000, [1, -1, -11, 12, -12]),
        ({(2, 4): 1, (2, 3): 1}, 2, -5.846, [-11, 11, -22, 11, -11]),
        ({(2, 4): 1, (2, 3): 1.19}, 3, 2.985, [-1, 1, 11, -12, 12]),
    ],
)
def test_the_corrected_table_3(braess, tolls, index, gradient, flows):
    found = at(braess, tolls)
    assert found.gradient[index] == pytest.approx(gradient, abs=1e-3)
    assert found.rows(np.array([index]))[0] == pytest.approx(np.array(flows) / 143)


def test_a_toll_on_an_unused_route_moves_nobody(braess):
    found = at(braess, {(2, 3): 20})
    assert found.gradient[2] == 0
    assert found.rows(np.array([0]))[0] == pytest.approx(np.array([-1, 1, 0, -1, 1]) / 22)


@pytest.mark.parametrize("name", ["braess", "nine-node", "generated-3", "SiouxFalls", "Anaheim"])
def test_gradients_match_finite_differences(instance, name):
    loaded, rng = instance(name), np.random.default_rng(1)
    times = loaded.network.free_flow_time
    tolls = times * rng.uniform(0.01, 0.05, len(times))  # generic, so away from kinks
    gradient, engine = at(loaded, tolls).gradient, Engine(loaded)
    for link in {*np.argsort(-np.abs(gradient))[:8], *rng.choice(len(times), 8)}:
        step = 1e-5 * times[link] * (np.arange(len(times)) == link)
        up, down = (engine.solve(tolls + sign * step, gap=1e-15).tstt for sign in (1, -1))
        assert gradient[link] == pytest.approx(
            (up - down) / (2 * step[link]), rel=1e-4, abs=1e-5 * np.abs(gradient).max()
        )


def test_the_factorisation_agrees_with_a_dense_pseudo_inverse(instance):
    """Anaheim's cycles overlap and repeat each other, so this tries the basis, the order and the fill."""
    solver = prepare(instance("Anaheim")).drivers.new_solver()
    solver.equilibrate(np.zeros(914), 1e-12)
    responses = solver.exact_responses()
    cycles = np.zeros((responses._cycles.sizes[0], 914))
    for cycle, row in enumerate(cycles):
        start, split, end = (
            responses._cycles.start[cycle],
            responses._cycles.split[cycle],
            responses._cycles.start[cycle + 1],
        )
        row[responses._cycles.links[start:split]], row[responses._cycles.links[split:end]] = -1, 1
    basis = scipy.linalg.orth(cycles.T)
    dense = -basis @ np.linalg.solve(basis.T * solver.times.slope(solver.link_flows()) @ basis, basis.T)
    assert responses.product(np.eye(914)) == pytest.approx(dense, abs=1e-7 * abs(dense).max())
    solver.fill_quickly(responses)
    assert responses.product(np.eye(914)) == pytest.approx(dense, abs=1e-7 * abs(dense).max())


def test_a_system_optimum_has_no_sensitivity(braess):
    engine = Engine(braess)
    engine.solve(objective="so")
    with pytest.raises(RuntimeError, match="user equilibrium"):
        engine.sensitivity()


@pytest.mark.parametrize(("upper", "step"), [(9.0, 0.25), (0.1, 0.1)])
def test_a_level_step_stops_at_a_kink_or_a_bound(upper, step):
    """max(-d, d - 0.5) + d^2 / 2 is least at the kink, d = 0.25."""
    found = envelope_step(np.array([[-1.0], [1.0]]), np.array([0, 0.5]), np.eye(1), np.array([-9.0]), np.array([upper]))
    assert found == pytest.approx([step], abs=1e-6)
