import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktoll.assignment import Engine, assign, evaluate
from ktoll.assignment.prepared import prepare
from ktoll.experiments import solve
from ktoll.problem import Demand, InputError, Instance, TollProblem


def with_lines(fixed, seed):
    """Random demand lines, some of them flat, and some so steep that nobody travels."""
    rng, demand = np.random.default_rng(seed), fixed.demand
    costs = prepare(fixed).drivers.connected.od_costs(fixed.network.free_flow_time) + 0.1
    slope = demand.trips / costs * 10 ** rng.uniform(-2, 0.5, len(costs)) * (rng.random(len(costs)) < 0.8)
    slope[0] = slope[0] or 0.1
    return replace(fixed, demand=replace(demand, trips=2 * demand.trips, slope=slope))


def random_tolls(instance, seed, size=5.0):
    rng = np.random.default_rng(seed)
    return size * rng.random(instance.network.link_count) * (rng.random(instance.network.link_count) < 0.4)


@pytest.fixture
def one_road(build):
    """The road takes 1 + x, and 10 - c drivers travel at cost c."""
    fixed = build([(1, 2, 1, 1, 1, 1)], [(1, 2, 10)])
    return replace(fixed, demand=replace(fixed.demand, slope=np.ones(1)))


@pytest.mark.parametrize(("toll", "trips"), [(0, 4.5), (3, 3), (9, 0), (1e6, 0)])
def test_one_road_by_hand(one_road, toll, trips):
    """q = 10 - (1 + q + toll). Welfare is 10 q - q² / 2 - q (1 + q), which is greatest at q = 3."""
    score = evaluate(one_road, [toll])
    welfare = 9 * trips - 1.5 * trips**2
    assert (score.trips, score.tstt, score.welfare) == pytest.approx((trips, trips * (1 + trips), welfare), abs=1e-10)
    assert (score.welfare_ue, score.welfare_so, score.revenue) == pytest.approx((10.125, 13.5, toll * trips))
    assert score.toll_gap == pytest.approx((13.5 - welfare) / 3.375, abs=1e-10) and score.converged
    assert score.flows.shape == (1,)


@pytest.mark.parametrize(
    ("name", "elasticity", "at_ue", "at_so"),
    [
        ("nine-node-elastic", None, 1396.285194, 1539.284001),
        ("braess", 0.3, 923.0769231, 977.8178263),
        ("nine-node", 0.3, 4093.116481, 4367.081825),
        ("SiouxFalls", 0.3, 12467042.24, 13959747.44),
        ("Eastern-Massachusetts", 0.3, 46969.03861, 47916.00715),
        ("Anaheim", 0.3, 2366523.085, 2413326.249),
    ],
)
def test_the_reference_welfares(instance, name, elasticity, at_ue, at_so):
    score = evaluate(instance(name, elasticity=elasticity), None)
    assert (score.welfare_ue, score.welfare_so) == pytest.approx((at_ue, at_so), rel=1e-9)


@pytest.mark.parametrize("elasticity", [1e-12, 0.3, 1000])
def test_an_elasticity_leaves_the_untolled_equilibrium_as_it_is(nine_node, elasticity):
    solved = assign(replace(nine_node, elasticity=elasticity))
    assert solved.flows == pytest.approx(assign(nine_node).flows, abs=1e-6) and solved.trips == pytest.approx(100)


def test_a_vanishing_elasticity_gives_the_toll_gap_of_fixed_demand(nine_node):
    """Welfare is then about 1e15, so its own digits could not."""
    nearly_fixed = evaluate(replace(nine_node, elasticity=1e-12), {6: 8})
    assert nearly_fixed.toll_gap == pytest.approx(evaluate(nine_node, {6: 8}).toll_gap, abs=1e-8)


def test_a_pair_of_no_cost_stays_fixed(build):
    free_and_slow = build([(1, 2, 1, 0, 0, 1), (3, 4, 1, 1, 1, 1)], [(1, 2, 5), (3, 4, 2)], elasticity=1)
    assert assign(free_and_slow, [100, 100]).flows == pytest.approx([5, 0])


def test_no_route_uses_the_home_link_of_another_pair(build):
    """Few stay at home between 1 and 2, so that link is far quicker than the road that the trips to 3 need."""
    fixed = build([(1, 2, 1, 100, 0, 1), (2, 3, 1, 1, 1, 1)], [(1, 2, 1), (1, 3, 4)])
    assert assign(replace(fixed, demand=replace(fixed.demand, slope=np.array([1.0, 0.0])))).flows.tolist() == [4, 4]


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_flows_are_the_fixed_equilibrium_of_the_trips_that_their_costs_call_for(awkward, seed):
    elastic = with_lines(awkward(seed), seed)
    engine, demand, network = Engine(elastic), elastic.demand, elastic.network
    for tolls in (random_tolls(elastic, seed + at) for at in range(3)):  # all but the first are warm
        solved = engine.solve(tolls)
        costs = network.travel_times(solved.flows) + tolls
        least_costs = prepare(elastic).drivers.connected.od_costs(costs)
        trips = np.maximum(demand.trips - demand.slope * least_costs, 0)
        assert solved.converged and solved.trips == pytest.approx(trips.sum(), abs=1e-8)
        assert solved.flows @ costs == pytest.approx(trips @ least_costs, abs=1e-7)
        nodes = len(network.node_ids)
        net_inflow = np.bincount(network.head, solved.flows, nodes) - np.bincount(network.tail, solved.flows, nodes)
        net_trips = np.bincount(demand.destination, trips, nodes) - np.bincount(demand.origin, trips, nodes)
        assert net_inflow == pytest.approx(net_trips, abs=1e-8)


@pytest.mark.parametrize("seed", [29, 55, 341, 883])
def test_very_elastic_demand_converges(awkward, seed):
    """Costs here rise steeply and then not at all, and pairs stop and start travelling."""
    elastic = replace(awkward(seed, 5 + seed % 4, 5 + seed % 7), elasticity=1000)
    engine = Engine(elastic)
    assert all(engine.solve(random_tolls(elastic, at, 10.0 ** (at % 4 - 1))).converged for at in range(30))


@pytest.mark.parametrize("seed", range(6))
def test_the_gradient_is_that_of_minus_the_welfare(instance, seed):
    elastic = with_lines(instance(f"generated-{seed}"), seed)
    unit, engine = elastic.network.free_flow_time.mean(), Engine(elastic)
    tolls = unit * (0.01 + random_tolls(elastic, seed, 0.3))
    engine.solve(tolls, gap=1e-15)
    sensitivity, scale = engine.sensitivity(), elastic.demand.trips.sum()
    for link, step in enumerate(1e-6 * unit * np.eye(len(tolls))):
        up, down = (engine.solve(tolls + sign * step, gap=1e-15) for sign in (1, -1))
        assert sensitivity.gradient[link] == pytest.approx((down.welfare - up.welfare) / 2e-6 / unit, abs=1e-5 * scale)
        assert 2 * sensitivity.product(step) == pytest.approx(up.flows - down.flows, abs=1e-11 * scale)


def test_units_and_the_order_of_the_rows_do_not_matter(instance):
    elastic = instance("nine-node-elastic")
    network = replace(elastic.network, capacity=elastic.network.capacity * 1e4)
    network = replace(network, free_flow_time=network.free_flow_time / 60)
    demand = elastic.demand
    reversed_rows = Demand(demand.origin[::-1], demand.destination[::-1], demand.trips[::-1] * 1e4, demand.slope * 6e5)
    other = evaluate(Instance("other", network, reversed_rows), {6: 8 / 60})
    assert other.toll_gap == pytest.approx(evaluate(elastic, {6: 8}).toll_gap, abs=1e-9)


def test_an_edit_of_a_slope_is_seen(one_road):
    engine = Engine(one_road)
    assert engine.solve().trips == pytest.approx(4.5)
    one_road.demand.slope[0] = 0
    assert engine.solve().flows == pytest.approx([10]) and engine.solve().welfare is None


def test_zones_of_several_nodes(build):
    """Nodes 1 and 2 are one zone, with two roads of 1 + x. So q = 10 - (1 + q / 2)."""
    fixed = build([(1, 3, 1, 1, 1, 1), (2, 3, 1, 1, 1, 1), (3, 1, 1, 1, 1, 1)], [(1, 3, 10)])
    zoned = Instance("zoned", replace(fixed.network, zone_ids=("a", "a", "b")), replace(fixed.demand, slope=[1]))
    assert assign(zoned).flows == pytest.approx([3, 3, 0])


def test_a_prepared_instance_travels_to_other_processes(instance):
    elastic = instance("braess", elasticity=0.3)
    assert pickle.loads(pickle.dumps(prepare(elastic))).reference.ue.tstt == pytest.approx(assign(elastic).social_cost)


def test_home_links_take_no_room_in_the_flows_by_origin(instance):
    assert prepare(instance("nine-node-elastic")).drivers.new_solver()._work.origins.flow.shape == (2, 18)


def test_demand_so_flat_that_tstt_would_lose_its_digits_is_refused(one_road):
    with pytest.raises(InputError, match="too few digits"):
        assign(replace(one_road, demand=replace(one_road.demand, trips=[5e9], slope=[2.5e8])))


def test_a_saving_that_those_at_home_dwarf_is_not_called_nothing(build):
    """The second pair never travels, and is worth 1e5 times the first one's time. Tolls can save 2.5e-4 of it."""
    fixed = build([(1, 2, 1, 1, 1, 1), (1, 2, 1, 1.05, 0, 1), (3, 4, 1, 9, 0, 1)], [(1, 2, 2.4), (3, 4, 5e5)])
    result = solve(TollProblem(replace(fixed, demand=replace(fixed.demand, slope=[0, 5e5])), 1), "exact")
    assert result.status != "optimal" and result.toll_gap_bound is None and "proves nothing" in result.notes[0]
