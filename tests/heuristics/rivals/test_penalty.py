import numpy as np
import pytest

from ktoll.assignment.origin_solver import OriginSolver
from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.prepared.domain import largest_tolls
from ktoll.assignment.search.trials import Trials
from ktoll.experiments import solve
from ktoll.heuristics.rivals.penalty import Decomposition, Effort, Residuals, penalty, raised
from ktoll.heuristics.rivals.penalty_blocks import Blocks, Loading, Weights
from ktoll.problem import Budget, TollProblem


def test_the_sparse_block_keeps_the_largest_tolls():
    assert largest_tolls(np.array([1.0, 4, 0, 3]), 2).tolist() == [0, 4, 0, 3]


def test_the_flow_block_lies_between_the_optimum_and_the_equilibrium(roads):
    """With rho1 = 3 and a toll of 1, the road costs 4 (1 + v) + v + 3 and the bypass 4 * 7, so v = 4.2."""
    blocks = Blocks(Trials(prepare_problem(TollProblem(roads(6), 1)), Budget()))
    assert blocks.best_flows(np.array([1.0, 0]), Weights(3, 1)).flows[0] == pytest.approx(4.2, abs=1e-3)


def test_the_toll_block_balances_the_two_penalties(roads):
    """A toll z leaves 6 - z on the road, so for v = 3 and u = 0 the gradient 2 (3 - (6 - z)) + 2 z is 0 at 1.5."""
    trials = Trials(prepare_problem(TollProblem(roads(6), 1, candidates=[1])), Budget())
    flows = np.array([3.0, 9])
    dense = Blocks(trials).better_tolls(trials.untolled, Loading(flows, flows), np.zeros(2), Weights(2, 1), steps=10)
    assert dense.tolls == pytest.approx([1.5, 0], abs=1e-2)


def test_only_the_weight_of_a_stubborn_penalty_rises():
    assert raised(Weights(1, 1), Residuals(1, 1), Residuals(0.9, 0.5)) == (1.8, 1)
    assert raised(Weights(1, 1), Residuals(1, 1), Residuals(0.5, 0.9)) == (1, 5)


def test_the_rising_weights_leave_tolls_on_k_links(roads):
    trials = Trials(prepare_problem(TollProblem(roads(2, 8, 3, 6), 2)), Budget())
    tolls = Decomposition(trials, np.random.default_rng(0)).choose_links(trials.untolled, Effort(5, 10)).tolls
    assert tolls[[1, 3]].sum() > 0.999 * tolls.sum() > 0


def test_every_assignment_is_an_iteration(nine_node, monkeypatch):
    """But for the return to an earlier trial, which `Trials` makes free for every method."""
    assignments, flows, at = [], OriginSolver.flows, Trials.at

    def counted_flows(solver, tolls, relative_gap, time_limit=None, externality=0.0):
        if 0 < externality < 1:
            assignments.append("mixed")
        return flows(solver, tolls, relative_gap, time_limit, externality)

    def counted_at(trials, tolls, **options):
        trial = at(trials, tolls, **options)
        assignments.append("equilibrium")
        return trial

    monkeypatch.setattr(OriginSolver, "flows", counted_flows)
    monkeypatch.setattr(Trials, "at", counted_at)
    budget = Budget(iteration_limit=200)
    penalty(prepare_problem(TollProblem(nine_node, 3)), budget)
    assert len(assignments) == budget.iterations == 200 and "mixed" in assignments


def test_a_few_assignments_give_a_scheme(instance):
    assert solve(TollProblem(instance("Anaheim"), 10), "penalty", iteration_limit=10).score.toll_gap < 0.95


def test_it_matches_its_authors_on_sioux_falls(instance):
    assert solve(TollProblem(instance("SiouxFalls"), 10), "penalty", iteration_limit=5000).score.toll_gap <= 0.2497
