"""Existing tolls: drivers pay them, and TSTT does not count them."""

from dataclasses import replace

import numpy as np
import pytest
from pyomo.environ import value

from ktoll.assignment import assign, evaluate, od_table
from ktoll.experiments import solve
from ktoll.models import build_first_best, build_kkt, build_so, build_ue, first_best, solve_model
from ktoll.problem import TollProblem, load_instance


def with_existing(instance, tolls):
    existing = np.zeros(instance.network.link_count)
    existing[np.array(list(tolls)) - 1] = list(tolls.values())
    return replace(instance, network=replace(instance.network, existing_toll=existing))


@pytest.mark.parametrize("name", ["nine-node", "nine-node-elastic"])
def test_new_tolls_add_to_existing_ones(name):
    plain = load_instance(name)
    score, together = evaluate(with_existing(plain, {6: 3}), {6: 2, 3: 1}), evaluate(plain, {6: 5, 3: 1})
    assert (score.tstt, score.tstt_so) == pytest.approx((together.tstt, together.tstt_so))
    assert score.tstt_ue == pytest.approx(evaluate(plain, {6: 3}).tstt)
    assert score.revenue == pytest.approx(2 * score.flows[5] + score.flows[2])


def test_an_elasticity_holds_at_the_equilibrium_under_existing_tolls(nine_node):
    elastic = replace(with_existing(nine_node, {6: 8}), elasticity=0.5)
    assert assign(elastic).trips == pytest.approx(nine_node.demand.trips.sum())


def test_costs_by_pair_include_existing_tolls(nine_node):
    before = od_table(with_existing(nine_node, {6: 8}), None).cost_before
    assert before.tolist() == pytest.approx(od_table(nine_node, {6: 8}).cost_after.tolist())


def test_a_tie_made_by_an_existing_toll_gives_the_least_tstt(build):
    for rows in ([(1, 2, 1, 1, 0, 1), (1, 2, 1, 2, 0, 1)], [(1, 2, 1, 2, 0, 1), (1, 2, 1, 1, 0, 1)]):
        quick = 1 if rows[0][3] == 1 else 2
        assert assign(with_existing(build(rows, [(1, 2, 1)]), {quick: 1})).tstt == pytest.approx(1)


@pytest.mark.parametrize(("builder", "objective"), [(build_ue, "ue"), (build_so, "so")])
def test_ipopt_agrees_with_the_engine(builder, objective, nine_node):
    tolled = with_existing(nine_node, {6: 8})
    solve_model(model := builder(tolled))
    assert value(model.tstt) == pytest.approx(assign(tolled, objective=objective).tstt, rel=1e-5)


@pytest.mark.parametrize("objective", ["marginal", "minsys", "minmax", "mintb"])
@pytest.mark.parametrize("existing", [2.0, 30.0])
def test_first_best_tolls_complete_existing_ones(objective, existing, braess):
    """30 is far above the link's external cost."""
    assert first_best(with_existing(braess, {1: existing}), objective).score.toll_gap < 1e-5


def test_the_marginal_model_has_a_solution_under_a_high_existing_toll(braess):
    assert solve_model(build_first_best(with_existing(braess, {1: 30}), "marginal")).status == "optimal"


def test_the_written_model_keeps_to_sites_levels_and_existing_tolls(braess):
    problem = TollProblem(with_existing(braess, {3: 2}), 1, sites={"a": {3: 2, 1: 0.25}, "b": [2]}, levels=[1, 4, 9])
    solve_model(model := build_kkt(problem, segments=32))
    tolls = [round(value(model.toll[link]), 6) for link in model.links]
    assert tolls == solve(problem, "enumerate").score.tolls.tolist()
