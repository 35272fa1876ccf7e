from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.experiments import solve
from ktoll.heuristics.swap_search.moves import Moves
from ktoll.heuristics.swap_search.sweeps import Change, Sweeps
from ktoll.heuristics.swap_search.turns import LEAST_RATIO, MOST_RATIO, Sweep, Turns
from ktoll.problem import Budget, TollProblem, load_instance
from ktoll.problem.support.knapsack import Knapsack


@given(st.integers(0, 10**6), st.integers(0, 12))
def test_the_knapsack_agrees_with_trying_every_split(seed, total):
    rng = np.random.default_rng(seed)
    costs = [np.append(rng.random(), rng.choice([*rng.random(3), np.inf], rng.integers(4))) for _ in range(3)]

    def cost(counts):
        return sum(own[count] for own, count in zip(costs, counts, strict=True))

    least = min(cost(counts) for counts in product(*(range(len(own)) for own in costs)) if sum(counts) <= total)
    assert Knapsack(costs).least(total) == pytest.approx(least)
    assert cost(Knapsack(costs).counts(total)) == pytest.approx(least)


def test_sweeps_beat_descents_alone_for_the_same_iterations(monkeypatch):
    problem = TollProblem(load_instance("towns-20-0"), 30)
    with_sweeps = solve(problem, iteration_limit=700)
    monkeypatch.setattr(Sweeps, "suit", lambda _: False)
    assert with_sweeps.score.toll_gap < solve(problem, iteration_limit=700).score.toll_gap - 0.01
    assert with_sweeps.iterations <= 700


def test_a_run_with_sweeps_repeats_itself_and_keeps_to_the_rules(with_classes):
    loaded = with_classes(load_instance("towns-10-1"), [(1, 0, 0.2), (30, 1, 0.5), (90, 1, 0.3)])
    problem = TollProblem(loaded, 8, two_way=True, levels=[30, 60, 120])
    first, second = (solve(problem, iteration_limit=400, seed=1) for _ in range(2))
    assert first.score.tolls.tolist() == second.score.tolls.tolist()
    assert first.status != "error"
    assert first.score.toll_gap < 0.8


def test_the_units_change_no_sweep():
    """Powers of two leave even the rounding as it is."""
    loaded = load_instance("towns-10-0")
    network = replace(loaded.network, free_flow_time=loaded.network.free_flow_time * 64)
    gaps = [
        solve(TollProblem(each, 15, max_toll=cap), iteration_limit=300).score.toll_gap
        for each, cap in ((loaded, 128), (replace(loaded, network=network), 128 * 64))
    ]
    assert gaps[1] == pytest.approx(gaps[0], abs=1e-6)


def test_a_change_that_its_excerpt_misjudged_is_left_out_and_not_offered_again(roads):
    trials, rng = Trials(prepare_problem(TollProblem(roads(6, 4), 2)), Budget()), np.random.default_rng(0)
    sweeps = Sweeps(trials, rng, Moves(trials, rng), None)
    on_a_bypass = Change(np.array([2]), np.array([1.0]), rise=-0.5, more_tolls=1)
    sweeps._price = 0.1
    sweeps._make(trials.untolled, [on_a_bypass, Change(np.array([1]), np.array([2.0]), -4 / 13, 1)])
    assert trials.best.tolls[1:] == pytest.approx([2, 0, 0], abs=1e-3)
    assert np.flatnonzero(sweeps._is_far_reaching).tolist() == [2]


@pytest.mark.parametrize(
    ("gain", "left_alone", "ratio"),
    [(0, 1, MOST_RATIO), (1, 1, MOST_RATIO), (0, 0, LEAST_RATIO), (1, 0.2, LEAST_RATIO), (0, 0.2, 0.2 * MOST_RATIO)],
)
def test_descents_get_most_turns_only_where_sweeps_leave_tolls_alone(gain, left_alone, ratio):
    turns = Turns()
    for _ in range(9):
        turns.end_sweep(Sweep(gain, 100, left_alone), iterations=0, toll_gap=0.5)
    assert [turns.starts_sweep(100 * ratio + step, 0.5) for step in (-1, 1)] == [False, True]


def test_two_tolls_on_the_same_drivers_are_fused_to_free_a_place(build):
    """Two roads in a row need one toll between them, and the second pair of nodes needs the other."""
    links = [(1, 2, 1, 1, 0.5, 1), (2, 3, 1, 1, 0.5, 1), (3, 4, 1, 1, 0.5, 1), (1, 4, 1, 9, 0, 1)]
    loaded = build([*links, (5, 6, 1, 1, 1, 1), (5, 6, 1, 7, 0, 1)], [(1, 4, 8), (5, 6, 12)])
    trials, rng = Trials(prepare_problem(TollProblem(loaded, 2)), Budget()), np.random.default_rng(0)
    doubled = trials.at(np.array([1.5, 1.5, 0, 0, 0, 0]))
    fused = Moves(trials, rng).fuse(doubled, rival=doubled.toll_gap + 0.01)
    assert np.flatnonzero(fused.tolls[:4]).tolist() == [2]
