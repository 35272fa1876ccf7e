import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.levels import tune_levels
from ktoll.assignment.search.trials import Trials
from ktoll.experiments import solve
from ktoll.heuristics.baselines.greedy import greedy, shortlisted
from ktoll.problem import Budget, TollProblem


def test_both_rankings_shortlist_the_best_links_that_are_not_yet_tolled(roads):
    trials = Trials(prepare_problem(TollProblem(roads(4, 256, 16, 64), 3)), Budget())
    base = trials.at(trials.untolled.tolls_with(1, 1.0))
    assert [link for link, _ in shortlisted(trials, base, np.random.default_rng(0), 2)] == [3, 2, 3, 2]


def test_it_tolls_the_roads_that_save_most_at_their_best_levels(roads):
    result = solve(TollProblem(roads(4, 256, 16, 64), 2), "greedy", shortlist=1, iteration_limit=500)
    assert result.score.tolls == pytest.approx([0, 128, 0, 32, 0, 0, 0, 0], abs=0.05)


def test_it_sets_the_earlier_levels_again_after_adding_a_link(build):
    """On three roads with times 1, 11 and 31 plus their flows, the best tolls are half the head starts."""
    parallel = build([(1, 2, time, time, 1, 1) for time in (1, 11, 31)], [(1, 2, 100)])
    result = solve(TollProblem(parallel, 2, candidates=[1, 2]), "greedy", iteration_limit=500)
    assert result.score.tolls == pytest.approx([15, 10, 0], abs=0.01)


def test_it_stops_when_no_link_helps(roads):
    result = solve(TollProblem(roads(100, 60), 2, candidates=[1, 4]), "greedy", iteration_limit=500)
    assert result.status == "converged" and result.score.tolls == pytest.approx([50, 0, 0, 0], abs=0.05)


def test_a_link_is_judged_with_the_earlier_levels_free_to_adjust(roads, monkeypatch):
    def spy(trials, start, links, **options):
        assert set(start.tolled) <= set(links)
        return tune_levels(trials, start, links, **options)

    monkeypatch.setattr("ktoll.heuristics.baselines.greedy.tune_levels", spy)
    assert len(greedy(prepare_problem(TollProblem(roads(100, 60), 2)), Budget()).tolls) == 2
