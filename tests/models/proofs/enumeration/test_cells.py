from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from ktoll.assignment import Engine
from ktoll.assignment.origin_solver import OriginSolver
from ktoll.assignment.prepared import prepare_problem
from ktoll.models.proofs.enumeration.assignments import Assignments
from ktoll.models.proofs.enumeration.cells.bound import (
    _below_conjugate_curvatures,
    _below_slopes,
    _least_bends,
    least_on_simplex,
    sags,
)
from ktoll.models.proofs.enumeration.cells.judge import CellJudge
from ktoll.models.proofs.enumeration.cells.polytope import Polytope
from ktoll.models.proofs.proof import Proof
from ktoll.problem import Budget, TollProblem
from ktoll.problem.link_times import LinkTimes


def one_toll(instance, link, level):
    return level * np.eye(instance.network.link_count)[link]


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.booleans())
def test_no_tolls_in_a_cell_get_below_its_bound(instance, in_money, seed, has_classes):
    rng, loaded = np.random.default_rng(seed), instance(f"generated-{seed % 4}")
    problem = TollProblem(in_money(loaded, rng) if has_classes else loaded, 2)
    proof, engine = Proof(prepare_problem(problem), Budget()), Engine(problem.instance)
    if seed % 3:  # a lower cutoff leaves wider cells
        proof.best = replace(proof.best, toll_gap=rng.uniform(0.01, 0.4))
    judge, links = CellJudge(proof, Assignments(proof)), tuple(sorted(rng.choice(16, 2, replace=False).tolist()))
    cell = judge.first_cell((0.0, 0.0), (proof.trials.mean_trip_toll,) * 2)._replace(bound=-1.0)
    while cell.bound < 0:
        cells = judge.bound_or_split(links, cell, 1.0)
        cell = cells[rng.integers(len(cells))]
    for levels in rng.dirichlet([0.5] * len(cell.shape.corners), 30) @ cell.shape.corners:
        tstt = engine.solve({link + 1: level for link, level in zip(links, levels, strict=True)}).tstt
        assert proof.reference.toll_gap(tstt) >= cell.bound - 1e-9


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_halves_fill_their_polytope(seed, dimensions):
    rng, shape = np.random.default_rng(seed), Polytope.box((0.0,) * dimensions, (1.0,) * dimensions)
    for _ in range(5):
        normal = rng.integers(-1, 2, dimensions) if rng.random() < 0.5 else rng.normal(size=dimensions)
        halves = shape.halves(tuple(map(float, normal if normal.any() else normal + 1)))
        whole, *parts = (ConvexHull(each.corners, qhull_options="QJ").volume for each in (shape, *halves))
        assert sum(parts) == pytest.approx(whole, abs=1e-6)
        shape = halves[rng.integers(2)]


@given(st.integers(0, 10**6))
def test_the_simplex_bound_is_below_every_mixture(seed):
    rng = np.random.default_rng(seed)
    values, sag = rng.normal(size=4), np.triu(rng.normal(0, 3, (4, 4)), 1)
    weights = rng.dirichlet([0.4] * 4, 500)
    assert (
        least_on_simplex(values, sag + sag.T)
        <= (weights @ values - ((weights @ sag) * weights).sum(axis=1)).min() + 1e-12
    )


def test_a_bend_upwards_costs_the_simplex_bound_nothing():
    """It would make cells fail however thin they were cut."""
    sag = -np.array([[0, 0, 9.0], [0, 0, 9], [9, 9, 0]])
    assert least_on_simplex(np.ones(3), sag) == pytest.approx(1)


def test_the_simplex_bound_is_exact_for_squared_distances():
    """The least of minus a variance on the corners of a unit square is -1/2."""
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1.0]])
    assert least_on_simplex(np.zeros(4), ((corners[:, None] - corners) ** 2).sum(axis=2)) == pytest.approx(-0.5)


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.sampled_from([1, 1.3, 2, 2.5, 3, 4, 10]), st.booleans())
def test_a_link_bends_at_least_as_its_lines_say(seed, power, is_conjugate):
    rng, factor = np.random.default_rng(seed), 7.0
    times = LinkTimes(*np.array([[0.0], [1.5], [0.8], [power]]))
    flows = np.maximum(1 + 10 ** rng.uniform(-1.5, 0.3) * rng.normal(size=(4, 1)), 0)
    if is_conjugate:
        values = factor * times.delay(flows)
        lines = _below_conjugate_curvatures(times, np.array([factor]), times.delay(flows))

        def function(prices):
            return prices * 0.8 * (prices / factor / 1.5) ** (1 / power) * power / (power + 1)
    else:
        values, lines = flows, _below_slopes(times, flows)

        def function(flows):
            return flows * 1.5 * (flows / 0.8) ** power / (power + 1)

    shares = rng.dirichlet([0.5] * 4, 50)
    true_bends = (shares @ function(values) - function(shares @ values))[:, 0]
    bounds = np.einsum("ni,nj,nm,ijm->n", shares, shares, shares, _least_bends(values, lines)) / 2
    assert (bounds <= true_bends + 1e-12 * function(values).max()).all()
    if power == 1 or (power == 2 and not is_conjugate):
        assert bounds == pytest.approx(true_bends, abs=1e-12)


def test_a_cell_too_thin_to_cut_has_no_halves():
    low = np.nextafter(1, 2)  # halfway to the next number rounds up to it
    assert Polytope([(low,), (np.nextafter(low, 2),)], [1, 2]).halves((1.0,)) == []


def test_rounding_residue_on_a_link_with_a_vast_toll_does_not_raise_a_floor(nine_node):
    solves, rng = (
        Assignments(Proof(prepare_problem(TollProblem(nine_node, 1, max_toll=1e15)), Budget())),
        np.random.default_rng(0),
    )
    for _ in range(300):
        tolls = one_toll(nine_node, rng.integers(18), rng.choice([1, 1e15]) * rng.random())
        equilibrium = Engine(nine_node).solve(tolls)
        drivers_objective = equilibrium.beckmann + tolls @ equilibrium.flows
        assert solves.solve(tolls, 1000.0, 1e-6).tstt_floor(drivers_objective) <= equilibrium.tstt * (1 + 1e-9)


def second_order_parts(problem, link, low, high, weight):
    """At the middle of two tolls: the true `W - w V`, and the bound on it from the two ends."""
    proof = Proof(prepare_problem(problem), Budget())
    solves = Assignments(proof)
    corners = [one_toll(problem.instance, link, toll) for toll in (low, high, (low + high) / 2)]
    equilibria, weighted = ([solves.solve(corner, each, 1e-12) for corner in corners] for each in (np.inf, weight))
    values = [y.tstt_floor(x.drivers_objective) for x, y in zip(equilibria, weighted, strict=True)]
    sag = sags(proof.trials.times, np.array(corners[:2]), equilibria[:2], weighted[:2])
    return values[2], (values[0] + values[1]) / 2 - sag[0, 1] / 4


def test_the_sag_is_exact_where_times_are_linear_and_no_route_empties(braess):
    value, bound = second_order_parts(TollProblem(braess, 1), 2, 2.0, 6.0, weight=10.0)
    assert bound == pytest.approx(value, abs=1e-6)


def test_the_sag_is_exact_while_one_class_stays_in_balance(roads, with_classes):
    """The class of aversion 2 is, so a sag that took flows for exposure would be too small."""
    problem = TollProblem(with_classes(roads(6), [(3, 1, 0.1), (0.5, 1, 0.9)]), 1)
    value, bound = second_order_parts(problem, 0, 0.5, 1.5, weight=10.0)
    assert bound == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("weight", [1.0, 30.0])
@pytest.mark.parametrize(("low", "high"), [(0.0, 2.0), (2.0, 3.0), (1.0, 6.0)])
def test_the_sag_is_enough_where_times_are_curved(build, weight, low, high):
    quartic = build([(1, 2, 1, 1, 1, 4), (1, 2, 1, 9, 0, 1)], [(1, 2, 5)])
    value, bound = second_order_parts(TollProblem(quartic, 1), 0, low, high, weight)
    assert bound <= value + 1e-9


@pytest.mark.parametrize("error", [10.0, 0.1, 1e-3])
def test_a_rough_solve_is_charged_for_its_excess(nine_node, error):
    proof = Proof(prepare_problem(TollProblem(nine_node, 1)), Budget())
    rough, close = (Assignments(proof).solve(one_toll(nine_node, 5, 3.0), 10.0, each) for each in (error, 1e-12))
    assert rough.tstt_floor(close.drivers_objective) <= close.tstt + 1e-8
    assert rough.objective_floor(close.tstt) <= close.drivers_objective + 1e-8


def test_drift_in_the_equilibria_lowers_the_second_order_bound(braess):
    """The weight is at least 1, so the bound loses at least the drift."""
    proof = Proof(prepare_problem(TollProblem(braess, 1, max_toll=0.1)), Budget())
    judge, drift = CellJudge(proof, Assignments(proof)), 0.01
    cell = judge.first_cell((0.0,), (0.1,))
    survey = judge._survey((2,), cell)
    drifted = survey._replace(equilibria=[solved._replace(drift=drift) for solved in survey.equilibria])
    (before,), (after,) = (judge._second_order(cell, each, target=0.1, margin=0.5) for each in (survey, drifted))
    assert 0.1 < after.bound <= before.bound - drift / proof.reference.possible_saving


def test_flows_that_are_not_numbers_bound_nothing(braess, monkeypatch):
    solves = Assignments(Proof(prepare_problem(TollProblem(braess, 1)), Budget()))
    monkeypatch.setattr(OriginSolver, "flows", lambda *_: (np.full(5, np.nan), 0.0))
    with pytest.raises(FloatingPointError, match="not finite"):
        solves.solve(np.zeros(5), np.inf, 0.1)
