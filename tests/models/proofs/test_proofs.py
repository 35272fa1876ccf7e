import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ktoll.assignment import Engine, evaluate
from ktoll.assignment.evaluator import routed_score
from ktoll.assignment.prepared import prepare_problem
from ktoll.experiments import solve
from ktoll.models.proofs import least_tolls
from ktoll.models.proofs.proof import Proof
from ktoll.problem import Budget, TollProblem

PROOFS = ["exact", "enumerate"]


UNLIMITED = {"iteration_limit": 10**6}


@pytest.mark.parametrize("method", PROOFS)
@pytest.mark.parametrize(
    ("name", "k", "optimum"), [("new-braess-light", 1, 0.40735), ("new-braess-light", 2, 0), ("nine-node", 1, 0.53105)]
)
def test_reference_optima_are_proved(instance, method, name, k, optimum):
    result = solve(TollProblem(instance(name), k), method, **UNLIMITED)
    assert result.status == "optimal" and result.score.toll_gap == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize("method", PROOFS)
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "link", "toll"), [("braess", 3, 12), ("new-braess-1od", 6, 29.5), ("new-braess-2od", 6, 29.5)]
)
def test_the_least_tolls_are_reported(instance, method, k, name, link, toll):
    tolls = solve(TollProblem(instance(name), k), method, **UNLIMITED).score.tolls
    assert np.flatnonzero(tolls).tolist() == [link - 1] and tolls[link - 1] == pytest.approx(toll, abs=1e-6)


@pytest.mark.parametrize("method", PROOFS)
def test_a_proof_finds_the_optimum_without_a_good_start(nine_node, monkeypatch, method):
    """A bound that cut off good schemes would go unseen if the first incumbent were always optimal."""
    monkeypatch.setattr(Proof, "find_first_incumbent", lambda _: None)
    result = solve(TollProblem(nine_node, 3, candidates=[2, 3, 6, 11, 15]), method, tolerance=1e-3, **UNLIMITED)
    assert result.status == "optimal" and result.score.toll_gap == pytest.approx(0.13766, abs=1e-3)


def check_agreement(problem):
    results = [solve(problem, method, tolerance=1e-3, **UNLIMITED) for method in PROOFS]
    assert [result.status for result in results] == ["optimal"] * 2
    rivals = [result.score.tstt for result in (*results, solve(problem, iteration_limit=300))]
    engine, rng, count = Engine(problem.instance), np.random.default_rng(0), problem.instance.network.link_count
    for _ in range(300):
        tolls = np.zeros(count)
        tolls[rng.choice(problem.tollable, problem.k)] = results[0].max_toll * rng.random(problem.k) ** 4
        rivals.append(engine.solve(tolls).tstt)
    assert min(rivals) >= max(result.lower_bound for result in results) * (1 - 1e-10)


@pytest.mark.parametrize(("seed", "k"), [(1, 1), (2, 2), (3, 2), (5, 1), (7, 1)])
def test_the_proofs_agree_on_generated_cases_and_nothing_beats_them(instance, seed, k):
    check_agreement(TollProblem(instance(f"generated-{seed}"), k))


def test_the_proofs_agree_on_three_tolls(instance):
    check_agreement(TollProblem(instance("generated-192"), 3, candidates=range(4, 14)))


@pytest.mark.parametrize("seed", range(16))
def test_the_proofs_agree_on_awkward_networks(awkward, seed):
    check_agreement(TollProblem(awkward(seed), 1 + seed % 2))


@pytest.mark.parametrize("method", PROOFS)
def test_max_toll_binds_and_the_result_says_so(braess, method):
    result = solve(TollProblem(braess, 1, max_toll=7.2, candidates=[(2, 3)]), method, **UNLIMITED)
    assert result.status == "optimal" and result.score.toll_gap == pytest.approx(0.293, abs=5e-4)
    assert "max_toll" in result.notes[-1]


@pytest.mark.parametrize("method", PROOFS)
def test_units_do_not_matter(build, method):
    rows = [(1, 2, 1, 10), (1, 3, 50, 0.02), (2, 3, 10, 0.1), (2, 4, 50, 0.02), (3, 4, 1, 10)]
    hours = build([(a, b, 1e6, time / 3600, slope, 1) for a, b, time, slope in rows], [(1, 4, 6e6)])
    assert solve(TollProblem(hours, 2), method, **UNLIMITED).score.tolls == pytest.approx([0, 0, 12 / 3600, 0, 0])


@pytest.mark.parametrize(("method", "iterations"), [("exact", 1), ("enumerate", 60)])
def test_a_proof_cut_short_still_has_a_valid_bound(nine_node, monkeypatch, method, iterations):
    monkeypatch.setattr(Proof, "find_first_incumbent", lambda _: None)
    monkeypatch.setattr("ktoll.models.proofs.exact.search.BOXES_PER_ITERATION", 10)
    result = solve(TollProblem(nine_node, 1), method, iteration_limit=iterations)
    assert result.status == "time_limit"
    assert result.score.tstt_so <= result.lower_bound <= evaluate(nine_node, {6: 8}).tstt


@pytest.mark.parametrize("method", [*PROOFS, "mpec"])
def test_a_model_too_large_is_skipped_with_the_reason(instance, method):
    result = solve(TollProblem(instance("Chicago-Sketch"), 5), method)
    assert result.status == "skipped" and "too large" in result.notes[0]


def test_a_bound_that_a_scheme_refutes_is_an_error_not_a_proof(braess):
    proof = Proof(prepare_problem(TollProblem(braess, 1)), Budget())
    proof.bound = 0.5
    proof.offer(np.array([0, 0, 12.0, 0, 0]))
    answer = proof.conclude()
    assert (answer.status, answer.lower_bound) == ("error", None)


@pytest.mark.parametrize("method", PROOFS)
def test_k_may_be_far_above_the_number_of_candidates(nine_node, method):
    result = solve(TollProblem(nine_node, 10**20, candidates=[3, 6]), method, **UNLIMITED)
    assert result.status == "optimal" and result.score.toll_gap == pytest.approx(0.53105, abs=1e-5)


def test_enumerate_does_not_list_the_corners_of_a_vast_cell(nine_node):
    assert solve(TollProblem(nine_node, 17), "enumerate", time_limit=np.inf).status == "optimal"
    assert solve(TollProblem(nine_node, 17, max_toll=0.1), "enumerate", time_limit=1e-9).status == "skipped"


@pytest.mark.parametrize(("short_by", "status"), [(0.009, "optimal"), (0.011, "time_limit"), (0.5, "time_limit")])
def test_the_shared_conclusion_reports_the_bound_and_is_optimal_only_within_the_tolerance(braess, short_by, status):
    """The proofs' agreement cannot check this. Untolled, TSTT is 7200 / 13, and the system optimum's is 504."""
    proof = Proof(prepare_problem(TollProblem(braess, 1)), Budget(tolerance=0.01))
    assert proof.bound == 0
    proof.bound = 1 - short_by
    answer = proof.conclude()
    assert answer.status == status and answer.lower_bound == pytest.approx(7200 / 13 - short_by * (7200 / 13 - 504))


def test_a_scheme_that_the_evaluator_could_not_settle_is_no_incumbent(braess, monkeypatch):
    proof = Proof(prepare_problem(TollProblem(braess, 1)), Budget())
    monkeypatch.setattr(
        "ktoll.models.proofs.proof.routed_score", lambda *args: replace(routed_score(*args), converged=False)
    )
    proof.offer(np.array([0, 0, 12.0, 0, 0]))
    assert proof.best.toll_gap == 1


def test_every_heading_that_the_source_cites_is_in_the_manual():
    root = Path(__file__).parents[3]
    headings = re.findall(r"^#+ (.+)$", (root / "docs/formulations.md").read_text(encoding="utf-8"), re.MULTILINE)
    source = "".join(path.read_text(encoding="utf-8") for path in root.glob("models/**/*.py"))
    cited = set(re.findall(r'See "([^"]+)"', source))
    assert cited and cited <= set(headings)


def test_the_least_toll_is_found_though_highs_does_not_leave_its_start(braess, monkeypatch):
    """Any toll from 12 up empties the shortcut, and raises no revenue."""
    solve_linear = least_tolls.solve_linear

    def stuck_at_the_highest_toll(model, seconds, warm=False):
        outcome = solve_linear(model, seconds, warm=warm)
        if warm:
            model.beta[3].set_value(model.beta[3].ub)
        return outcome

    monkeypatch.setattr(least_tolls, "solve_linear", stuck_at_the_highest_toll)
    assert solve(TollProblem(braess, 1), "exact", **UNLIMITED).score.tolls[2] == pytest.approx(12, abs=1e-4)


def test_a_toll_at_max_toll_on_an_empty_link_gets_no_advice_to_raise_it(braess):
    assert solve(TollProblem(braess, 1, max_toll=20), lambda *_: {3: 20}).notes == ()
