import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktoll.assignment import Engine, assign, evaluate
from ktoll.assignment.prepared import prepare

# From an independent path-based solver.
EQUILIBRIA = {
    "braess": (553.84615385, 504),
    "new-braess-1od": (4143, 4070.4791667),
    "new-braess-2od": (5835, 5762.4791667),
    "new-braess-light": (914.84615385, 792.47916667),
    "nine-node": (2455.8698884, 2253.9179378),
    "Braess-Example": (552.00000002, 498.00000006),
    "SiouxFalls": (7480225.3449, 7194256.0529),
    "Eastern-Massachusetts": (28181.423167, 27323.932257),
    "Berlin-Friedrichshain": (728609.30604, 670664.56473),
    "Berlin-Mitte-Center": (1051175.4780, 1029584.2919),
    "Anaheim": (1419913.8511, 1395015.0867),
    "Barcelona": (1365715.6838, 1334389.0882),
    "Winnipeg": (925828.07368, 890048.48055),
    "Chicago-Sketch": (18377329.577, 17953267.629),
    "Berlin-Center": (21275603.651, 21145041.127),
}


@pytest.mark.parametrize("name", EQUILIBRIA)
def test_equilibria_match_the_reference(instance, name):
    score = evaluate(instance(name), None)
    assert (score.tstt_ue, score.tstt_so) == pytest.approx(EQUILIBRIA[name], rel=1e-8)
    assert score.converged and score.toll_gap == 1


@pytest.mark.parametrize(
    ("name", "beckmann"),
    [("SiouxFalls", 4231335.28710744), ("Barcelona", 1265654.92203176), ("Winnipeg", 827911.494629963)],
)
def test_published_beckmann_objectives(instance, name, beckmann):
    assert assign(instance(name)).beckmann == pytest.approx(beckmann, rel=1e-11)


def test_generalised_cost_counts_in_tstt(instance):
    chicago = instance("Chicago-Sketch", distance_factor=0.04)
    ue = assign(chicago, threads=2)
    assert (ue.tstt, ue.beckmann) == pytest.approx((18935450.262, 17313018.7387477), rel=1e-9)
    assert assign(chicago, objective="so").tstt == pytest.approx(18518575.806, rel=1e-8)


def test_an_overloaded_network_converges(instance):
    assert assign(instance("Terrassa-Asymmetric"), gap=1e-8).converged


def test_one_toll_removes_the_braess_paradox(braess):
    """At 3 + 3 the outer routes cost 84 and the shortcut 72, so a toll of 12 empties it."""
    score = evaluate(braess, {(2, 3): 12})
    assert (score.tstt, score.toll_gap, score.revenue) == pytest.approx((6 * 84, 0, 0), abs=1e-7)


def test_the_tolls_in_the_papers_figures_fall_short(braess, instance):
    assert evaluate(braess, {(2, 3): 7.2}).toll_gap == pytest.approx(0.293, abs=5e-4)
    assert evaluate(instance("new-braess-2od"), {(4, 6): 32.87, (2, 3): 26.16}).toll_gap == pytest.approx(
        0.013, abs=5e-4
    )


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 2))
def test_warm_solves_meet_wardrops_conditions(awkward, seed, threads):
    """Checked with SciPy's shortest paths, which share nothing with the engine's."""
    instance, rng = awkward(seed, nodes=9, extra=25), np.random.default_rng(seed)
    network, demand, engine = instance.network, instance.demand, Engine(instance, threads=threads)
    for _ in range(3):
        tolls = rng.exponential(3, network.link_count) * (rng.random(network.link_count) < 0.3)
        solved = engine.solve(tolls)
        costs = network.travel_times(solved.flows) + tolls
        assert solved.converged and solved.flows.min() >= 0
        assert solved.flows @ costs == pytest.approx(
            demand.trips @ prepare(instance).drivers.connected.od_costs(costs), rel=1e-10, abs=1e-12
        )
        size = len(network.node_ids)
        inflow = np.bincount(network.head, solved.flows, size) - np.bincount(network.tail, solved.flows, size)
        arrivals = np.bincount(demand.destination, demand.trips, size) - np.bincount(demand.origin, demand.trips, size)
        assert inflow == pytest.approx(arrivals, abs=1e-10)


def test_no_flow_circles_on_free_links(build):
    """Tolls push the flow one way across the free pair 2-3 and then the other; only the net flow may remain."""
    links = [
        (1, 2, 1, 1, 1, 1),
        (1, 3, 1, 1, 1, 1),
        (2, 3, 1, 0, 0, 0),
        (3, 2, 1, 0, 0, 0),
        (2, 4, 1, 1, 1, 1),
        (3, 4, 1, 1, 1, 1),
    ]
    engine = Engine(build(links, [(1, 4, 4)]))
    for tolls in ({1: 2, 6: 2}, {2: 2, 5: 2}, {1: 1}, {}):
        assert min(engine.solve(tolls).flows[2:4]) == 0


def test_an_iteration_cap_is_never_called_converged(instance):
    stopped = assign(instance("SiouxFalls"), max_iterations=1)
    assert not stopped.converged and stopped.relative_gap > 1e-12


def test_a_network_with_nothing_to_gain_has_toll_gap_zero_and_a_note(build):
    score = evaluate(build([(1, 2, 1, 1, 1, 4)], [(1, 2, 3)]), {1: 5})
    assert score.toll_gap == 0 and score.revenue == 15 and "already system-optimal" in score.notes[0]
