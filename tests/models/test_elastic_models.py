from dataclasses import replace

import numpy as np
import pytest
from pyomo.environ import value

from ktoll.assignment import assign, evaluate
from ktoll.experiments import solve
from ktoll.models import build_kkt, build_so, build_ue, first_best, solve_model
from ktoll.problem import TollProblem

PROOFS = ("exact", "enumerate")
UNLIMITED = {"iteration_limit": 10**6}


@pytest.fixture
def elastic(instance):
    return instance("nine-node-elastic")


@pytest.mark.parametrize("seed", range(3))
def test_ipopt_agrees_with_the_engine(awkward, seed):
    instance, tolls = replace(awkward(seed), elasticity=0.5), {1: 0.5, 3: 1.0}
    for model, solved in (
        (build_ue(instance, tolls), assign(instance, tolls)),
        (build_so(instance), assign(instance, objective="so")),
    ):
        solve_model(model)
        assert (value(model.welfare), value(model.tstt)) == pytest.approx((solved.welfare, solved.tstt), rel=1e-6)


def test_the_linear_relaxation_bounds_the_welfare_from_above(instance):
    problem = TollProblem(instance("braess", elasticity=0.3), 1, candidates=[1])
    best, model = solve(problem, "enumerate", **UNLIMITED).score, build_kkt(problem, segments=12)
    assert solve_model(model).status == "optimal"
    assert best.welfare <= value(model.welfare) + 1e-6


@pytest.mark.parametrize("method", PROOFS)
@pytest.mark.parametrize(("k", "optimum"), [(1, 0.03180), (2, 0.01659)])
def test_the_proofs_close_the_bundled_instance(elastic, method, k, optimum):
    result = solve(TollProblem(elastic, k), method, **UNLIMITED)
    assert result.status == "optimal" and result.lower_bound is None
    assert (result.score.toll_gap, result.toll_gap_bound) == pytest.approx((optimum, optimum - 0.95e-4), abs=1e-5)


@pytest.mark.parametrize("method", PROOFS)
def test_a_link_that_all_must_use_is_worth_a_toll(build, method):
    """With fixed demand, the proofs would leave it out. The marginal-cost toll on the second road is not allowed."""
    in_series = build([(1, 2, 1, 1, 0, 1), (2, 3, 1, 1, 1, 1)], [(1, 3, 4)], elasticity=1)
    result = solve(TollProblem(in_series, 1, max_toll=1, candidates=[1]), method, **UNLIMITED)
    assert result.status == "optimal" and result.score.tolls == pytest.approx([1, 0], abs=1e-3)
    assert 0 < result.toll_gap_bound <= evaluate(in_series, [1, 0]).toll_gap < 0.5


@pytest.mark.parametrize("seed", range(6))
def test_the_proofs_agree_and_no_sample_is_below_their_bounds(awkward, seed, monkeypatch):
    """They get no first scheme, so a bound that is too high would close them above the optimum."""
    monkeypatch.setattr("ktoll.models.proofs.proof.Proof.find_first_incumbent", lambda _: None)
    instance, rng = replace(awkward(seed), elasticity=(0.2, 2)[seed % 2]), np.random.default_rng(seed)
    results = [solve(TollProblem(instance, 1), method, **UNLIMITED) for method in PROOFS]
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].score.toll_gap == pytest.approx(results[1].score.toll_gap, abs=1e-4)
    samples = [{int(rng.integers(instance.network.link_count)) + 1: 10 ** rng.uniform(-1, 1.3)} for _ in range(40)]
    least = min(evaluate(instance, tolls).toll_gap for tolls in samples if max(tolls.values()) <= results[0].max_toll)
    assert least >= max(result.toll_gap_bound for result in results)


def test_mpec_finds_the_best_single_toll(elastic):
    result = solve(TollProblem(elastic, 1), "mpec", iteration_limit=12)
    assert result.score.toll_gap == pytest.approx(0.03180, abs=1e-4)


def test_all_first_best_tolls_reach_the_best_welfare_with_one_revenue(elastic):
    priced = {name: first_best(elastic, name) for name in ("marginal", "minsys", "minmax", "mintb")}
    for each in priced.values():
        assert each.score.toll_gap < 1e-6 and each.score.revenue == pytest.approx(priced["marginal"].value, rel=1e-5)
    assert priced["mintb"].value == 5 and "same revenue" in priced["minsys"].message
