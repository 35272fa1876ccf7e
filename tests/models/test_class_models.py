"""The Pyomo models and the proofs with classes, against the engine and each other."""

import numpy as np
import pytest

from ktoll.assignment import evaluate
from ktoll.assignment.prepared import prepare
from ktoll.experiments import solve
from ktoll.models import build_kkt, first_best, solve_model
from ktoll.models.formulations.equilibria import assign_by_ipopt
from ktoll.models.formulations.toll_set import TolledFlows
from ktoll.models.formulations.units import Scaled
from ktoll.problem import InputError, TollProblem, load_instance

THREE = [(0.5, 1, 0.3), (1, 1, 0.5), (3, 1, 0.2)]
EXEMPT = [(1, 0, 0.25), (0.4, 1, 0.45), (1.5, 1, 0.3)]


@pytest.mark.parametrize("rows", [THREE, EXEMPT, [(20, 2, 1)]])
@pytest.mark.parametrize("objective", ["ue", "so"])
def test_ipopt_agrees_with_the_engine(with_classes, rows, objective):
    loaded, tolls = with_classes(load_instance("nine-node", existing_tolls={6: 8}), rows), np.zeros(18)
    tolls[[2, 14]] = 4 * (objective == "ue")
    solved, *_ = assign_by_ipopt(prepare(loaded), tolls, objective, None, "auto")
    score = evaluate(loaded, tolls)
    assert solved.converged
    assert solved.tstt == pytest.approx(score.tstt if objective == "ue" else score.tstt_so, rel=1e-6)


@pytest.mark.parametrize("method", ["exact", "enumerate"])
@pytest.mark.parametrize(("rows", "toll_gap"), [(THREE, 0.34365), (EXEMPT, 0.40735)])
def test_both_proofs_reach_an_independent_solvers_best_toll(nine_node, with_classes, method, rows, toll_gap):
    result = solve(TollProblem(with_classes(nine_node, rows), 1), method)
    assert result.status == "optimal"
    assert result.score.toll_gap == pytest.approx(toll_gap, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_proofs_agree_with_sites_levels_and_existing_tolls(with_classes, seed):
    rng, plain = np.random.default_rng(seed), load_instance(f"generated-{seed}")
    unit = plain.network.free_flow_time.mean()
    loaded = with_classes(load_instance(plain.name, existing_tolls={int(rng.integers(1, 17)): unit}), rng)
    sites = {name: links.tolist() for name, links in enumerate(rng.permutation(16).reshape(8, 2) + 1)}
    problem = TollProblem(loaded, 1, sites=sites, levels=[0.1 * unit, 0.4 * unit] if seed % 2 else None)
    exact, enumerated = (solve(problem, method) for method in ("exact", "enumerate"))
    assert (exact.status, enumerated.status) == ("optimal", "optimal")
    assert exact.score.toll_gap == pytest.approx(enumerated.score.toll_gap, abs=1e-4)


@pytest.mark.parametrize("method", ["exact", "enumerate", "mpec", "swap-search", "penalty", "greedy", "top-marginal"])
def test_the_currency_changes_no_answer(roads, with_classes, method):
    for rate in (1e-4, 1e5):
        classes = with_classes(roads(6), [(3 * rate, 1, 0.1), (0.5 * rate, 1, 0.9)])
        assert solve(TollProblem(classes, 1), method).score.tolls[0] == pytest.approx(1.5 * rate, rel=0.02)


def test_the_papers_search_takes_the_same_steps_in_any_currency(nine_node, with_classes):
    def toll_gap(rate):
        classes = with_classes(nine_node, [(value * rate, pays, share) for value, pays, share in THREE])
        return solve(TollProblem(classes, 2), "local-search", iteration_limit=30).score.toll_gap

    assert toll_gap(1024) == pytest.approx(toll_gap(1))


def test_first_best_refuses_classes_by_name(nine_node, with_classes):
    with pytest.raises(InputError, match="takes no classes"):
        first_best(with_classes(nine_node, THREE), "marginal")


@pytest.mark.parametrize(
    ("objective", "value"), [("marginal", 20 * 1493.533), ("minsys", 20 * 887.572), ("minmax", 80)]
)
def test_first_best_tolls_for_one_class_are_in_its_money(nine_node, with_classes, objective, value):
    """It pays twice a toll and values time at 20, so tolls are 10 times those in time, and revenue 20 times."""
    result = first_best(with_classes(nine_node, [(20, 2, 1)]), objective)
    assert result.score.toll_gap == pytest.approx(0, abs=1e-6)
    assert result.value == pytest.approx(value, rel=1e-5)
    assert result.lower_bound is None or result.lower_bound == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "enumerate", "swap-search", "penalty"])
@pytest.mark.parametrize("cap", [None, 2])
def test_a_best_toll_on_a_tie_between_classes_is_not_overshot(swap, method, cap):
    result = solve(TollProblem(swap(), 1, cap, candidates=[1]), method, iteration_limit=2000)
    assert result.status != "error"
    assert result.score.toll_gap == pytest.approx(0.25, abs=0.05 if method == "penalty" else 1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_an_equilibrium_meets_every_row_of_the_linear_relaxation(in_money, seed):
    """With its tolls and flows held, the model must stay feasible."""
    rng = np.random.default_rng(seed)
    loaded = in_money(load_instance("new-braess-2od"), rng)
    data, tolls = Scaled.of(prepare(loaded)), np.zeros(8)
    tolls[rng.choice(8, 2, replace=False)] = cap = data.toll_unit * rng.choice([0.1, 3])
    model, truth = build_kkt(TollProblem(loaded, 2, cap), segments=1), TolledFlows.under(data, tolls)
    for link in model.candidates:
        model.beta[link].fix(truth.tolls[link - 1])
    for (origin, link), used in model.used.items():
        used.fix(int(truth.origin_flows[origin, link - 1] > 0))
    outcome = solve_model(model)
    assert outcome.objective * data.cost_unit <= evaluate(loaded, tolls).tstt * (1 + 1e-7)


def test_a_second_tree_proves_the_same_optimum(nine_node, with_classes, monkeypatch):
    monkeypatch.setattr("ktoll.models.proofs.exact.search.BOXES_PER_ITERATION", 3)
    result = solve(TollProblem(with_classes(nine_node, THREE), 1), "exact")
    assert result.iterations > 2
    assert (result.status, result.score.toll_gap) == ("optimal", pytest.approx(0.34365, abs=1e-5))
