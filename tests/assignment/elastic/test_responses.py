import numpy as np
import pytest

from ktoll.assignment.kernels.lanes import ROWS
from ktoll.assignment.prepared import prepare

GAP = 1e-14


def scattered_tolls(solver, seed):
    rng, count = np.random.default_rng(seed), solver.routed.roads.link_count
    tolls = np.zeros(solver.routed.link_count)
    tolls[:count] = solver.times.base[:count].mean() * rng.random(count) * (rng.random(count) < 0.3)
    return tolls


def road_units(solver):
    return np.eye(solver.routed.roads.link_count, solver.routed.link_count)


@pytest.fixture(params=[0.3, 3])
def solver(request, instance):
    """At the last of several tolled equilibria, so that it has kept trees from the others."""
    solver = prepare(instance("generated-3", elasticity=request.param)).untolled_solver()
    for seed in range(4):
        solver.equilibrate(scattered_tolls(solver, seed), GAP)
    return solver


def quick_responses(solver):
    responses = solver.new_responses()
    solver.fill_quickly(responses)
    return responses


def test_rows_side_by_side_are_the_rows_alone(solver):
    responses, units = solver.exact_responses(), road_units(solver)[: 2 * ROWS + 1]
    assert responses.product(units) == pytest.approx(np.array([responses.product(row) for row in units]), abs=1e-12)


def test_derivatives_by_road_are_those_over_all_links(solver):
    responses, units = solver.exact_responses(), road_units(solver)
    cost, slope = solver.times.marginal_cost_and_slope(solver.link_flows())
    changes = responses.product(units)
    gradient, hessian = responses.derivatives(units, cost, slope)
    assert gradient == pytest.approx(changes @ cost, abs=1e-8)
    assert hessian == pytest.approx((changes * slope) @ changes.T, abs=1e-8)


def test_slopes_are_the_transposed_product(solver):
    responses, units = solver.exact_responses(), road_units(solver)
    weights = np.random.default_rng(0).standard_normal((ROWS + 2, solver.routed.link_count))
    assert responses.slopes(weights) @ units.T == pytest.approx(weights @ responses.product(units).T, abs=1e-9)


@pytest.mark.parametrize(("is_rough", "error"), [(False, 1e-4), (True, 2e-2)])
def test_kept_trees_respond_as_new_ones_do(solver, is_rough, error):
    responses, units = quick_responses(solver), road_units(solver)
    responses.is_rough = is_rough
    exact = solver.exact_responses().product(units)
    assert responses.product(units) == pytest.approx(exact, abs=error * abs(exact).max())


def test_responses_outlast_the_next_solve(solver):
    responses, units = quick_responses(solver), road_units(solver)
    before = responses.product(units)
    solver.equilibrate(10 * scattered_tolls(solver, 9), GAP)
    assert np.array_equal(responses.product(units), before)


def test_rough_solves_take_fewer_steps_and_keep_the_social_cost(solver):
    gap, schemes = 1e-7, [scattered_tolls(solver, seed) for seed in range(10, 30)]

    def solve_all(relative_gap):
        solved = [(solver.equilibrate(tolls, relative_gap).passes, solver.link_flows()) for tolls in schemes]
        return sum(passes for passes, _ in solved), [solver.times.total(flows) for _, flows in solved]

    (_, exact_costs), (full_passes, _) = solve_all(GAP), solve_all(gap)
    solver.is_rough = True
    rough_passes, rough_costs = solve_all(gap)
    assert rough_passes < full_passes
    assert rough_costs == pytest.approx(exact_costs, rel=10 * gap)
