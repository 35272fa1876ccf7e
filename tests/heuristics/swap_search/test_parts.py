import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.heuristics.swap_search.district_moves import DistrictMoves
from ktoll.heuristics.swap_search.districts import Districts
from ktoll.heuristics.swap_search.matching import Matching
from ktoll.heuristics.swap_search.moves import Moves
from ktoll.heuristics.swap_search.pool import Member, Pool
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
