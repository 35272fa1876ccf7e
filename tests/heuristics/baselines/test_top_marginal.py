import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.experiments import solve
from ktoll.heuristics.baselines.top_marginal import top_marginal
from ktoll.problem import Budget, TollProblem


def test_it_tolls_the_candidates_of_largest_external_cost(roads):
    result = solve(TollProblem(roads(10, 80, 20, 40), 2, candidates=[1, 3, 4]), "top-marginal", iteration_limit=500)
    assert result.score.tolls == pytest.approx([0, 0, 10, 20, 0, 0, 0, 0], abs=0.01)


def test_it_ranks_at_the_system_optimum(build):
    """The linear road's external cost is 10 untolled and 5 at the optimum. The quartic road's is 16, and then 3.2."""
    links = [(1, 2, 1, 1, 1, 1), (3, 4, 1, 1, 1, 4), (1, 2, 1, 11, 0, 1), (3, 4, 1, 5, 0, 1)]
    result = solve(TollProblem(build(links, [(1, 2, 20), (3, 4, 20)]), 1), "top-marginal", iteration_limit=500)
    assert result.score.tolls == pytest.approx([5, 0, 0, 0], abs=0.01)


def test_it_sets_the_level_even_where_the_marginal_toll_empties_the_link(build):
    """Beside a road of time 41 + x, one of 1 + x has a marginal toll of 60, but its best toll alone is 20."""
    parallel = build([(1, 2, 1, 1, 1, 1), (1, 2, 41, 41, 1, 1)], [(1, 2, 100)])
    assert solve(TollProblem(parallel, 1), "top-marginal", iteration_limit=500).score.tolls == pytest.approx(
        [20, 0], abs=0.01
    )


def test_it_starts_from_the_marginal_tolls_and_from_none(roads, monkeypatch):
    starts = []
    monkeypatch.setattr(
        "ktoll.heuristics.baselines.top_marginal.tune_levels", lambda _, start, links: starts.append(start.tolls[0])
    )
    top_marginal(prepare_problem(TollProblem(roads(100), 1)), Budget())
    assert starts == pytest.approx([50, 0])
