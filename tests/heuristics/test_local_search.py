import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.experiments import solve
from ktoll.heuristics.local_search import LocalSearch, SearchSettings
from ktoll.problem import Budget, TollProblem


def test_local_search_stops_at_epsilon_and_traces_each_iteration(braess):
    result = solve(TollProblem(braess, 1), "local-search", iteration_limit=120)
    assert result.status == "converged" and result.score.toll_gap <= 0.01
    assert {point.iteration for point in result.trace} == set(range(result.iterations + 1))


def test_local_search_returns_its_best_scheme_not_its_last(nine_node):
    result = solve(TollProblem(nine_node, 3), "local-search", iteration_limit=60)
    toll_gaps = [point.toll_gap for point in result.trace]
    assert result.score.toll_gap == pytest.approx(min(toll_gaps)) and toll_gaps[-2] > min(toll_gaps) + 0.01


def test_local_search_can_keep_a_link_after_a_failed_increase(nine_node):
    """Dropping the link throws its toll away, so only the prose's version never gets worse on one good link."""
    problem = TollProblem(nine_node, 1, candidates=[6])

    def worst_rise(keep):
        trace = solve(
            problem, "local-search", iteration_limit=6, largest_step=30, seed=1, keep_after_failure=keep
        ).trace
        return np.diff([point.toll_gap for point in trace]).max()

    assert worst_rise(True) < 1e-6 < worst_rise(False)


ROAD, SMALL_ROAD, SMALLEST_ROAD, BYPASS = 0, 1, 2, 3  # with a toll of 1, their gradients are -98, -58, -38, and above 0


@pytest.fixture
def search_at(roads):
    """A search that holds these tolls, and whose `run` makes so many passes."""

    def make(tolls, *, passes=1, patience=0, largest_step=10.0, keep=False, seed=0):
        trials = Trials(
            prepare_problem(TollProblem(roads(100, 60, 40), len(tolls))), Budget(iteration_limit=passes), counts=False
        )
        search = LocalSearch(
            trials, np.random.default_rng(seed), SearchSettings(1.0, largest_step, 0.0, patience, keep)
        )
        search.tolled_set = list(tolls)
        search.current = trials.at(trials.untolled.tolls_with(list(tolls), list(tolls.values())))
        return search

    return make


def test_line_2_puts_the_first_toll_on_k_links(roads):
    trials = Trials(prepare_problem(TollProblem(roads(100, 60, 40), 4)), Budget())
    search = LocalSearch(trials, np.random.default_rng(0), SearchSettings(2.5, 10.0, 0.0, 0, False))
    assert sorted(search.current.tolls) == [0, 0, 2.5, 2.5, 2.5, 2.5]


def test_lines_6_to_8_keep_only_the_gradients_that_are_negative(search_at):
    grad_comps = search_at({ROAD: 1, SMALL_ROAD: 1, SMALLEST_ROAD: 30}).pass_over_tolled_set()
    assert grad_comps == pytest.approx([-98, -58])


def test_line_7_drops_a_link_that_is_less_steep_than_the_threshold(search_at):
    search = search_at({ROAD: 1, SMALL_ROAD: 1})
    search.max_neg_grad_comp = -70
    assert search.pass_over_tolled_set() == pytest.approx([-98])
    assert ROAD in search.tolled_set and SMALL_ROAD not in search.tolled_set


def test_lines_9_to_12_raise_a_toll_by_up_to_the_present_step_limit(search_at):
    rises = []
    for seed in range(20):
        search = search_at({ROAD: 1}, seed=seed)
        search.step_limit = 3
        search.pass_over_tolled_set()
        rises.append(search.current.tolls[ROAD] - 1)
    assert 0 < min(rises) < 1.5 < max(rises) <= 3


@pytest.mark.parametrize("keep", [False, True])
def test_lines_13_and_14_undo_a_failed_rise_and_leave_the_link_prospective(search_at, keep):
    """From just below the best toll of 50, all but the least rises overshoot."""
    search = search_at({ROAD: 49.999}, keep=keep)
    search.pass_over_tolled_set()
    assert search.current.tolls.max() == (49.999 if keep else 1) and ROAD in search.prospective_links


def test_lines_16_to_20_replace_a_harmful_link_and_do_not_draw_it_again(search_at):
    search = search_at({BYPASS: 5})
    search.pass_over_tolled_set()
    assert search.prospective_links == set(range(6)) - {BYPASS}
    assert search.current.tolled.tolist() == search.tolled_set != [BYPASS] and search.current.tolls.sum() == 1


def test_line_20_draws_only_prospective_links(search_at):
    for seed in range(5):
        search = search_at({BYPASS: 5}, seed=seed)
        search.prospective_links = {BYPASS, SMALLEST_ROAD}
        search.pass_over_tolled_set()
        assert search.tolled_set == [SMALLEST_ROAD]


def test_line_19_restores_all_links_and_clears_a_toll_when_none_is_left_to_draw(search_at):
    search = search_at({ROAD: 5, BYPASS: 5})
    search.prospective_links = {ROAD, BYPASS}
    search.pass_over_tolled_set()
    assert search.prospective_links == set(range(6))
    assert ROAD in search.tolled_set and search.current.tolls[ROAD] == 0


def test_line_21_waits_for_a_stall_in_which_every_link_is_worth_a_higher_toll(search_at):
    improving = search_at({ROAD: 1}, passes=3, patience=2)
    with_a_harmful_link = search_at({ROAD: 1, BYPASS: 1})
    for search in (improving, with_a_harmful_link):
        search.run()
        assert (search.max_neg_grad_comp, search.step_limit) == (0, 10)


def test_line_22_makes_the_least_steep_gradient_the_threshold(search_at):
    search = search_at({ROAD: 1, SMALL_ROAD: 1})
    search.run()
    assert search.max_neg_grad_comp == pytest.approx(-58)


@pytest.mark.parametrize(("before", "after"), [(10, 9), (1.5, 1), (1, 1), (0.5, 0.5)])
def test_line_23_lowers_the_step_limit_as_far_as_1(search_at, before, after):
    search = search_at({ROAD: 1}, largest_step=before)
    search.run()
    assert search.step_limit == after
