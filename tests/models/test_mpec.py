import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.experiments import solve
from ktoll.models import Outcome
from ktoll.models.mpec import Search, mpec
from ktoll.problem import Budget, Status, TollProblem
from ktoll.problem.contract.budget import watched


def test_mpec_finds_an_optimum_and_claims_no_proof(nine_node):
    result = solve(TollProblem(nine_node, 1), "mpec", ipopt="casadi", iteration_limit=10)
    assert (result.status, result.lower_bound, result.solver) == ("time_limit", None, "Ipopt (casadi)")
    assert result.score.toll_gap == pytest.approx(0.53105, abs=1e-4)


def test_restarts_leave_a_poor_local_optimum(nine_node):
    """The first descent ends at 0.581, which is worse than the best single toll."""
    result = solve(TollProblem(nine_node, 3), "mpec", ipopt="casadi", iteration_limit=50)
    assert result.score.toll_gap == pytest.approx(0.13766, abs=1e-4)


def test_the_seed_decides_the_restarts(instance):
    def recorded(seed):
        steps = []
        budget = watched(Budget(iteration_limit=9, seed=seed), None, steps.append, print)
        mpec(prepare_problem(problem), budget, ipopt="casadi")
        return [step.tolls for step in steps]

    problem = TollProblem(instance("new-braess-light"), 1)
    first = recorded(seed=0)
    assert len(first) == 1 + 9  # no tolls, and then a scheme for each iteration
    assert recorded(seed=0) == first
    assert recorded(seed=1) != first


def test_it_stops_at_the_system_optimum(nine_node):
    result = solve(TollProblem(nine_node, 5), "mpec", ipopt="casadi", iteration_limit=50)
    assert result.score.toll_gap <= 1e-4
    assert result.status == "converged"
    assert result.iterations < 10


@pytest.fixture(scope="module")
def three_roads(build):
    """Separate roads of time 1 + x, with bypasses of time 1 + h. A road's best toll is h / 2, and saves h^2 / 4."""
    pairs = {(1, 2): 20, (3, 4): 100, (5, 6): 60}
    links = [(*pair, 1, 1, 1, 1) for pair in pairs] + [(*pair, 1, 1 + h, 0, 1) for pair, h in pairs.items()]
    return build(links, [(*pair, 2 * h) for pair, h in pairs.items()])


def test_it_keeps_the_largest_tolls_and_then_settles_their_levels(three_roads):
    search = Search(prepare_problem(TollProblem(three_roads, 2)), Budget(), "casadi")
    assert search.first_start.tolls == pytest.approx([10, 50, 30, 0, 0, 0])
    chosen = search.choose_links(search.first_start, weights=np.ones(6))
    assert np.flatnonzero(chosen.allowed).tolist() == [1, 2]
    assert search.settle_levels(chosen).tolls == pytest.approx([0, 50, 30, 0, 0, 0], abs=0.05)


def test_it_is_an_error_if_every_solve_fails(three_roads, monkeypatch):
    failure = Outcome(Status.ERROR, "Ipopt", message="no luck")
    monkeypatch.setattr("ktoll.models.mpec.solve_nonlinear", lambda *_, **__: failure)
    result = solve(TollProblem(three_roads, 2), "mpec", ipopt="casadi", iteration_limit=100)
    assert result.status == "error"
    assert "10 of 10 solves failed; no luck" in result.notes[0]
