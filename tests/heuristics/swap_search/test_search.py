import numpy as np
import pytest

from ktoll.assignment.search.trials import Trials
from ktoll.experiments import solve
from ktoll.problem import InputError, TollProblem


@pytest.mark.parametrize(("k", "optimum"), [(1, 0.53105), (2, 0.53105), (3, 0.13766), (4, 0.13766), (5, 0)])
def test_swap_search_finds_the_proved_optima(nine_node, k, optimum):
    assert solve(TollProblem(nine_node, k), iteration_limit=1500).score.toll_gap == pytest.approx(optimum, abs=1e-4)


def test_swap_search_beats_the_published_sioux_falls_scheme(instance):
    problem = TollProblem(instance("SiouxFalls"), 10)
    assert np.median([solve(problem, iteration_limit=400, seed=seed).score.toll_gap for seed in range(3)]) < 0.2497


def test_swap_search_starts_from_given_tolls(nine_node):
    result = solve(TollProblem(nine_node, 3), iteration_limit=1, start={3: 4, 6: 8, 15: 4})
    assert result.score.toll_gap == pytest.approx(0.13766, abs=1e-5)
    with pytest.raises(InputError, match="3 links are tolled, but k is 2"):
        solve(TollProblem(nine_node, 2), start={3: 4, 6: 8, 15: 4})


def test_swap_search_sets_levels_alone_on_fixed_links(nine_node):
    tolls = solve(TollProblem(nine_node, 4), iteration_limit=500, links=[3, (5, 7), 15]).score.tolls
    assert np.flatnonzero(tolls).tolist() == [2, 5, 14] and tolls[[2, 5, 14]] == pytest.approx([4, 8, 4], abs=0.01)


def test_ctrl_c_gives_the_best_scheme_so_far(nine_node, monkeypatch):
    at = Trials.at

    def interrupted(trials, tolls, **options):
        if trials.budget.iterations == 100:
            raise KeyboardInterrupt
        return at(trials, tolls, **options)

    monkeypatch.setattr(Trials, "at", interrupted)
    result = solve(TollProblem(nine_node, 2))
    assert result.notes == ("interrupted",) and result.score.toll_gap < 0.6


def test_a_start_that_tolls_other_links_than_the_fixed_ones_names_them_all(nine_node):
    with pytest.raises(InputError, match=r"not a scheme on the fixed links: link 6 is tolled.*So is each of 15"):
        solve(TollProblem(nine_node, 3), start={3: 4, 6: 8, 15: 4}, links=[3])
