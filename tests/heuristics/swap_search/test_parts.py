import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.heuristics.swap_search import auditions, dropping
from ktoll.heuristics.swap_search.descent import Descent
from ktoll.heuristics.swap_search.district_moves import DistrictMoves
from ktoll.heuristics.swap_search.districts import Districts
from ktoll.heuristics.swap_search.matching import Matching, mismatch_prospects
from ktoll.heuristics.swap_search.moves import Moves
from ktoll.heuristics.swap_search.pool import Member, Pool
from ktoll.heuristics.swap_search.rebuilding import Rebuilding
from ktoll.problem import Budget, TollProblem


def parts(instance, k, seed=0):
    trials, rng = Trials(prepare_problem(TollProblem(instance, k)), Budget()), np.random.default_rng(seed)
    moves = Moves(trials, rng)
    return trials, moves, DistrictMoves(trials, rng, moves, Matching(trials, rng))


def test_a_graft_joins_the_best_districts_of_two_schemes(roads):
    """The roads save 4, 9, 1 and 16. Each scheme has one of the best two."""
    trials, _, district_moves = parts(roads(4, 6, 2, 8), 2)
    own = trials.at(trials.untolled.tolls_with([1, 2], [3, 1]))
    grafted = district_moves.graft(own, trials.untolled.tolls_with([0, 3], [2, 4]), 3, rival=own.toll_gap)
    assert grafted.tolls[:4] == pytest.approx([0, 3, 0, 4], abs=0.1)


def test_a_district_design_finds_a_cordon_whose_single_tolls_gain_nothing(build):
    """Two free lanes feed one road, so a toll on one lane only fills the other. The road is no candidate."""
    links = [(1, 2, 1, 1, 0, 1), (1, 2, 1, 1, 0, 1), (2, 3, 1, 1, 1, 1), (1, 3, 1, 6, 0, 1)]
    instance = build([(*link[:4], link[4] or 1e-3, 1) for link in links], [(1, 3, 8)])
    trials, rng = (
        Trials(prepare_problem(TollProblem(instance, 2, candidates=[1, 2])), Budget()),
        np.random.default_rng(0),
    )
    district_moves = DistrictMoves(trials, rng, Moves(trials, rng), Matching(trials, rng))
    assert trials.at(trials.untolled.tolls_with(0, 2.0)).toll_gap > 0.99
    for _ in range(10):
        district_moves.design(trials.best, rival=np.inf, clear=False)
    assert trials.best.toll_gap < 0.05


def test_an_audition_finds_the_best_of_many_links_in_a_few_equilibria(roads):
    """A road whose bypass is h slower saves h * h / 4, so the last three are best."""
    trials, moves, _ = parts(roads(*[1] * 9, 5, 6, 7), 3)
    result = auditions.audition(trials, trials.untolled, moves.toll_worth(), np.random.default_rng(0))
    assert result.tolled.tolist() == [9, 10, 11] and trials.budget.iterations <= 5
    assert result.tolls[9:12] == pytest.approx([2.5, 3, 3.5], abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_the_weakest_toll_is_dropped_even_if_its_forecast_is_the_highest(roads, monkeypatch, seed):
    """The roads save 16, 9 and 0.25."""
    trials, moves, _ = parts(roads(8, 6, 1), 2, seed)
    forecast = dropping.removals
    monkeypatch.setattr(dropping, "removals", lambda *given: forecast(*given)._replace(loss=np.array([0, 0, 50.0])))
    wide = trials.at(trials.untolled.tolls_with([0, 1, 2], [4, 3, 0.5]))
    assert moves.shrink(wide, rival=np.inf).tolled.tolist() == [0, 1]


def test_the_mismatch_proposes_the_toll_that_gives_the_target_flow(roads):
    trials, rng = parts(roads(4, 8), 2)[0], np.random.default_rng(0)
    target, longest = trials.reference.so.flows, np.full(4, 1e9)
    levels = [mismatch_prospects(trials, trials.untolled, target, longest, rng).level for _ in range(30)]
    assert np.median(levels, axis=0) == pytest.approx([2, 4, 0, 0], rel=0.2)


def test_a_descent_in_a_district_tolls_no_link_outside_it(roads):
    """The last road would save most."""
    trials, moves, district_moves = parts(roads(2, 4, 6, 9), 2)
    rng = np.random.default_rng(0)
    descent = Descent(trials, rng, moves, district_moves, Pool(2, rng))
    start = trials.at(trials.untolled.tolls_with([0, 1], [1, 2]))
    assert set(descent.run_within(start, np.arange(8) == 2).tolled) - {0, 1} == {2}
    assert 3 in descent.run(start).tolled


def test_rebuilding_replaces_weak_tolls_and_asks_for_one_descent(roads):
    trials, moves, district_moves = parts(roads(1, 1, 6, 6, 8, 8), 4)
    rng = np.random.default_rng(0)
    descent = Descent(trials, rng, moves, district_moves, Pool(4, rng))
    rebuilding = Rebuilding(trials, rng, moves, Matching(trials, rng), descent)
    first = trials.at(trials.untolled.tolls_with([0, 1, 2, 3], [0.5, 0.5, 3, 3]))
    for _ in range(20):
        rebuilding.rebuild(trials.best.tolls)
    best, parent = trials.best, Member(first.toll_gap, first.tolls)
    assert best.tolled.tolist() == [2, 3, 4, 5]
    assert [rebuilding.deserves_a_descent(best, parent, best.toll_gap) for _ in range(2)] == [True, False]


def test_a_slide_moves_a_toll_to_a_link_of_the_same_drivers(build):
    links = [(1, 2, 1, 1, 1, 1), (2, 3, 1, 1, 0, 1), (1, 3, 1, 6, 0, 1), (4, 5, 1, 1, 1, 1)]
    trials, moves, _ = parts(build(links, [(1, 3, 8), (4, 5, 1)]), 1)
    assert moves.slide(trials.at(trials.untolled.tolls_with(0, 2.0))).tolls == pytest.approx([0, 2, 0, 0])


def test_a_district_holds_its_link_and_stays_near_it(roads):
    trials = Trials(prepare_problem(TollProblem(roads(4, 4, 4, 4), 20)), Budget())
    assert np.flatnonzero(Districts(trials, np.random.default_rng(0)).around(1)).tolist() == [1, 5]


def test_the_pool_keeps_the_best_of_schemes_that_are_alike():
    def member(toll_gap, first_link):
        return Member(toll_gap, np.roll(np.arange(20) < 5, first_link) * 1.0)

    pool = Pool(5, np.random.default_rng(0))
    for offered in (member(0.5, 0), member(0.6, 1), member(0.7, 8), member(0.4, 1)):
        pool.offer(offered)
    assert [kept.toll_gap for kept in pool.members] == [0.4, 0.7]
    assert pool.draw(beyond=member(0, 1).tolls).toll_gap == 0.7


def test_a_rough_trial_is_solved_in_full_before_it_counts_as_the_best(nine_node):
    trials = Trials(prepare_problem(TollProblem(nine_node, 3)), Budget())
    trials.precision = 0.1
    trial = trials.at(trials.untolled.tolls_with([2, 5, 14], [4, 8, 4]))
    assert trials.best is trial and trial.toll_gap == pytest.approx(0.13766, abs=1e-5)
