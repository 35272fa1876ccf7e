"""Equilibria of several classes, against hand calculations, an independent solver's values, and each other."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktoll.assignment import Engine, evaluate, od_table
from ktoll.assignment.planting import plant
from ktoll.assignment.prepared import prepare
from ktoll.problem import Demand, DriverClass, InputError

THREE = [(0.5, 1, 0.3), (1, 1, 0.5), (3, 1, 0.2)]
EXEMPT = [(1, 0, 0.25), (0.4, 1, 0.45), (1.5, 1, 0.3)]
SEEDS = st.integers(0, 10**6)


def usual_tolls(instance):
    tolls = np.zeros(instance.network.link_count)
    if instance.name == "nine-node":
        tolls[[2, 5, 14]] = 4, 8, 4
    else:
        tolls[9::10] = 2
    return tolls


def random_tolls(instance, rng):
    count = instance.network.link_count
    return rng.choice([0, 0, 1, 1, rng.random(), 1e-4], count) * instance.network.free_flow_time.mean()


@pytest.fixture(scope="module")
def bypass(build, with_classes):
    """Ten trips choose between a road of time 1 + x and a bypass of time 7."""
    return with_classes(build([(1, 2, 1, 1, 1, 1), (1, 2, 1, 7, 0, 1)], [(1, 2, 10)]), [(3, 1, 0.2), (0.5, 1, 0.8)])


def test_a_toll_moves_the_class_that_minds_it_most(bypass):
    """A toll of 1 is worth 2 to the second class, so it leaves the road until its time is 5."""
    score = evaluate(bypass, {1: 1})
    assert score.flows == pytest.approx([4, 6])
    assert score.revenue == pytest.approx(4)
    assert [each[3:] for each in score.classes] == [pytest.approx((2, 7, 5 + 1 / 3)), pytest.approx((8, 7, 7))]


def test_an_od_pair_has_a_row_for_each_class(bypass):
    table = od_table(bypass, {1: 1})
    assert table["class"].tolist() == ["class 0", "class 1"]
    assert table[["trips", "cost_after"]].to_numpy() == pytest.approx(np.array([[2, 5 + 1 / 3], [8, 7]]))


def test_the_default_cap_is_in_the_money_of_the_class_that_minds_it_least(bypass):
    assert prepare(bypass).default_max_toll == pytest.approx(4 * 7 * 3)


def test_a_class_with_no_share_changes_no_cap(bypass):
    idle = replace(bypass, classes=[*bypass.classes, DriverClass("nobody", 100, share=0)])
    assert prepare(idle).default_max_toll == prepare(bypass).default_max_toll


@pytest.mark.parametrize(
    ("name", "three", "revenue", "exempt"),
    [
        ("nine-node", 2408.126326, 407.30797, 2472.707776),
        ("SiouxFalls", 7508448.879, 151982.91, 7506935.625),
        ("Anaheim", 1513536.898, 211097.47, 1536416.244),
        ("Chicago-Sketch", 18711932.39, 968170.33, 18773083.36),
    ],
)
def test_an_independent_solver_agrees(instance, with_classes, name, three, revenue, exempt):
    loaded = instance(name)
    scores = [evaluate(with_classes(loaded, rows), usual_tolls(loaded)) for rows in (THREE, EXEMPT)]
    assert [score.tstt for score in scores] == pytest.approx([three, exempt], rel=1e-8)
    assert scores[0].revenue == pytest.approx(revenue, rel=1e-7)


def test_one_class_of_value_one_is_the_plain_instance(nine_node, with_classes):
    one, plain = (evaluate(each, usual_tolls(nine_node)) for each in (with_classes(nine_node, [(1, 1, 1)]), nine_node))
    assert (one.tstt, one.revenue) == (plain.tstt, plain.revenue)


@settings(max_examples=60)
@given(SEEDS)
def test_splitting_reordering_and_another_currency_change_nothing(awkward, with_classes, seed):
    rng = np.random.default_rng(seed)
    first = with_classes(awkward(seed), rng)
    rate, tolls = 10 ** rng.uniform(-3, 3), random_tolls(first, rng)
    rows = [(each.value_of_time * rate, each.pays, each.share / 2) for each in first.classes[::-1]] * 2
    old, new = evaluate(first, tolls), evaluate(with_classes(first, rows), rate * tolls)
    assert new.tstt == pytest.approx(old.tstt, rel=1e-8)
    assert new.revenue == pytest.approx(rate * old.revenue, rel=1e-6, abs=1e-7 * rate)
    assert new.classes[-1].cost_after == pytest.approx(old.classes[0].cost_after, rel=1e-7)


@settings(max_examples=60)
@given(SEEDS)
def test_no_driver_of_any_class_has_a_cheaper_route_after_warm_solves(awkward, with_classes, seed):
    rng = np.random.default_rng(seed)
    loaded = with_classes(awkward(seed, nodes=7, extra=12), rng)
    solver = prepare(loaded).drivers.new_solver()
    routed = solver.routed
    for _ in range(4):
        tolls = random_tolls(loaded, rng)
        flows, _ = solver.flows(tolls, 1e-13)
        times = routed.times.time(flows)
        for own, aversion, shares in zip(solver.class_flows(), *routed.classes[::2], strict=True):
            least = (shares * routed.demand.trips) @ routed.od_costs(times, tolls, aversion)
            assert own @ (times + aversion * tolls) == pytest.approx(least, rel=1e-9)


def test_drift_counts_the_tolls_of_every_class(bypass):
    solver = prepare(bypass).untolled_solver()
    solver.equilibrate(np.array([1.0, 0]), 1e-15)
    assert solver.drift() == pytest.approx(0, abs=1e-12)
    solver.class_flows()[1, 0] += 1
    assert solver.drift() == pytest.approx(2 - 1 / 3)


def test_classes_swap_routes_at_once_however_small_the_toll(bypass):
    """Shifts alone would swap about the toll's size in flow each time, and need a million of them."""
    solver = prepare(bypass).untolled_solver()
    solver.equilibrate(np.array([0, 1e-6]), 1e-15)
    solver.equilibrate(np.array([1e-6, 0]), 1e-15, max_passes=3)
    assert solver.class_flows()[0] == pytest.approx([2, 0], abs=1e-8)


def test_threads_give_the_same_flows(instance, with_classes):
    loaded = with_classes(instance("towns-10-0"), THREE)
    one, two = (Engine(loaded, threads=threads).solve(usual_tolls(loaded)).flows for threads in (1, 2))
    assert one.tolist() == two.tolist()


def test_classes_with_trips_of_their_own_start_from_their_own_origins(roads):
    """Each road has one class, so a toll of 1 takes its aversion off the road's flow."""
    both = roads(6, 6)
    demand = Demand(both.demand.origin, both.demand.destination, both.demand.trips, class_shares=np.eye(2))
    loaded = replace(both, demand=demand, classes=[DriverClass("a", 0.5), DriverClass("b", 2)])
    assert evaluate(loaded, {1: 1, 2: 1}).flows[:2] == pytest.approx([4, 5.5])


class TestGradient:
    def test_at_no_tolls_it_has_the_aversion_of_the_class_that_a_toll_leaves_in_balance(self, bypass):
        """One class would have the slopes -6 and 6. The second class is in balance either way, and has aversion 2."""
        engine = Engine(bypass)
        engine.solve()
        assert engine.sensitivity().gradient == pytest.approx([-12, 12], rel=1e-6)

    @pytest.mark.parametrize("rows", [THREE, EXEMPT])
    @pytest.mark.parametrize("share", [0, 1])
    @pytest.mark.parametrize("name", ["nine-node", "SiouxFalls"])
    def test_it_agrees_with_one_sided_differences(self, instance, with_classes, name, share, rows):
        loaded = with_classes(instance(name), rows)
        engine, tolls, step = Engine(loaded), share * usual_tolls(loaded), 1e-6
        tstt = engine.solve(tolls, gap=1e-15).tstt
        sensitivity = engine.sensitivity()
        differences = [(engine.solve(tolls + step * unit, gap=1e-15).tstt - tstt) / step for unit in np.eye(len(tolls))]
        assert sensitivity.gradient == pytest.approx(differences, abs=1e-4 * np.abs(differences).max())

    def test_a_product_is_taken_along_its_own_direction(self, roads, with_classes):
        """Half of the trips use the road. The class in balance is the one that straddles that half."""
        engine = Engine(with_classes(roads(6), [(4, 1, 0.3), (1, 1, 0.4), (0.5, 1, 0.3)]))
        engine.solve()
        assert engine.sensitivity().product([[3, 0], [-3, 0]]) == pytest.approx(np.array([[-3, 3], [3, -3]]))


class TestTies:
    @pytest.mark.parametrize("order", [1, -1])
    def test_a_swap_on_a_congested_link_is_settled_for_the_least_tstt(self, swap, order):
        """The road has a flow of 4, and the class with the slower bypass is to have all of it."""
        assert evaluate(swap(order=order), {(3, 4): 1}).tstt == pytest.approx(4 * 6 + 5 * 7 + 1 * 8)

    @pytest.mark.parametrize("order", [1, -1])
    def test_the_revenue_is_that_of_the_least_tstt_however_little_is_at_stake(self, swap, order):
        lorries = swap([(1, 1), (2.5 / 1.005, 2.5)], bypass=7.005, order=order)
        assert evaluate(lorries, {(3, 4): 1}).revenue == pytest.approx(4 * 2.5)

    @pytest.mark.parametrize("order", [1, -1])
    def test_a_new_toll_that_ties_with_an_existing_one_raises_the_least_with_its_flows(self, build, order):
        new, old = [1, 2][::order]
        score = evaluate(build([(1, 2, 1, 1, 0, 1)] * 2, [(1, 2, 10)], existing_tolls={old: 1}), {new: 1})
        assert (score.revenue, score.flows[new - 1]) == (0, 0)
        assert any("anything from 0 to 10" in note for note in score.notes)

    def test_classes_of_one_aversion_leave_a_link_to_those_who_pay_least(self, swap):
        score = evaluate(swap([(1, 1), (3, 3)], bypass=7), {(3, 4): 1})
        assert score.revenue == pytest.approx(4)
        assert any("anything from 4 to 12" in note for note in score.notes)

    def test_a_near_tie_is_doubted_in_any_currency(self, build, with_classes):
        near = build([(1, 2, 1, 1, 1e-11, 1), (1, 2, 1, 2, 1e-11, 1)], [(1, 2, 10)])
        assert not evaluate(with_classes(near, [(1e-6, 1, 0.5), (2e-6, 1, 0.5)]), {1: 1e-6}).converged

    def test_an_open_revenue_is_given_at_its_least_with_its_range(self, build, with_classes):
        """The new toll equals the existing one on the other road, so the 4 exempt drivers may be on either."""
        twins = build([(1, 2, 1, 1, 1, 1)] * 2, [(1, 2, 10)], existing_tolls={2: 1})
        score = evaluate(with_classes(twins, [(1, 0, 0.4), (1, 1, 0.6)]), {1: 1})
        assert score.revenue == pytest.approx(1)
        assert any("anything from 1 to 5" in note for note in score.notes)

    def test_classes_that_mind_a_toll_alike_share_its_link_in_proportion(self, roads, with_classes):
        score = evaluate(with_classes(roads(6), [(1, 1, 0.5), (3, 3, 0.5)]), {1: 2})
        assert score.revenue == pytest.approx(2 * 4 * (1 + 3) / 2)


def test_tolls_are_not_planted_for_classes(bypass):
    with pytest.raises(InputError, match="one class"):
        plant(bypass, 1, 0)
