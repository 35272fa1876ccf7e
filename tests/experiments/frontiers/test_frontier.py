import csv
import json

import numpy as np
import pytest

from ktoll.experiments import frontier, write_frontier
from ktoll.models.proofs.exact import search
from ktoll.problem import InputError, Solution

OPTIMA = [1, 0.53105, 0.53105, 0.13766, 0.13766, 0]


def toll_gaps(curve):
    return [point.score.toll_gap for point in curve.points]


@pytest.fixture
def three_roads(roads):
    """The best tolls are 3, 2 and 1, and save 9, 4 and 1."""
    return roads(6, 4, 2)


def test_the_search_finds_every_optimum_of_nine_node(nine_node):
    curve = frontier(nine_node, 6, iteration_limit=1500, point_cost=30)
    assert toll_gaps(curve) == pytest.approx([*OPTIMA, 0], abs=1e-5) and curve.best_k == 3
    assert curve.proved == [True, True, False, True, False, True, True], "the stored bounds count"
    assert [np.count_nonzero(point.score.tolls) for point in curve.points] == [0, 1, 1, 3, 3, 5, 5]
    assert curve.points[6].iterations == 0 and all(point.iterations <= 1500 for point in curve.points)


@pytest.mark.parametrize(("point_cost", "best_k"), [(None, None), (0, 3), (0.9, 3), (1.1, 2), (5, 1), (10, 0)])
def test_the_best_k_is_the_last_toll_that_pays(three_roads, point_cost, best_k):
    curve = frontier(three_roads, 4, "greedy", point_cost=point_cost, iteration_limit=500)
    assert curve.best_k == best_k and toll_gaps(curve) == pytest.approx([1, 5 / 14, 1 / 14, 0, 0], abs=1e-6)


def test_schemes_pass_both_ways_whatever_the_method(three_roads):
    def only_good_at_two(problem, budget):
        return {1: 3, 2: 2} if problem.k == 2 else {3: 5}

    curve = frontier(three_roads, 3, only_good_at_two, iteration_limit=500)
    assert toll_gaps(curve) == pytest.approx([1, 5 / 14, 1 / 14, 1 / 14], abs=1e-6)
    assert "k = 2" in curve.points[1].notes[-1] and "k = 2" in curve.points[3].notes[-1]


def test_a_method_with_a_start_gets_its_neighbours_schemes(three_roads):
    calls = []

    def add_one(problem, budget, start=None):
        calls.append((problem.k, np.count_nonzero(start), budget.iteration_limit))
        start[problem.k - 1] = 1
        return start

    frontier(three_roads, 2, add_one, iteration_limit=100)
    assert calls == [(1, 0, 40), (2, 1, 40), (1, 1, 30), (1, 0, 20), (2, 1, 20)]


def test_a_failed_run_shows_and_its_point_keeps_the_scheme_before_it(three_roads, tmp_path):
    curve = frontier(three_roads, 2, lambda problem, _: {1: 3} if problem.k == 1 else 1 / 0, iteration_limit=5)
    assert curve.points[2].status == "error" and toll_gaps(curve)[2] == pytest.approx(5 / 14) and not curve.proved[2]
    assert "‡ 0.35714" in (write_frontier(curve, tmp_path) / "frontier.md").read_text(encoding="utf-8")


def test_there_is_no_best_k_if_every_run_fails(three_roads, tmp_path):
    curve = frontier(three_roads, 2, lambda *_: 1 / 0, point_cost=1)
    assert curve.best_k is None and "at k = 1, 2" in curve.notes[0]
    assert (write_frontier(curve, tmp_path) / "frontier.csv").read_text("utf-8").count(",error") == 2


def test_the_notes_tell_what_limits_the_answer(three_roads):
    curve = frontier(three_roads, 1, "greedy", point_cost=0.5, candidates=[1, 2], max_toll=2, iteration_limit=99)
    words = ("only 2 candidate", "above 2", "at max_toll at k = 1", "a k above 1")
    assert all(each in note for each, note in zip(words, curve.notes, strict=True))
    assert frontier(three_roads, 2, "greedy", point_cost=5, iteration_limit=99).notes == ()


def test_a_scheme_below_a_bound_voids_the_bounds(three_roads, monkeypatch):
    def false_at_two(problem, budget, *, start=None):
        return Solution({1: 3}, "time_limit") if problem.k == 1 else Solution({3: 1}, "optimal")

    monkeypatch.setattr(search, "exact", false_at_two)
    curve = frontier(three_roads, 2, "exact")
    assert (
        curve.proved[1:] == [False, False] and curve.points[2].status == "error" and "void" in curve.points[2].notes[-1]
    )


def test_a_claim_proves_nothing(three_roads):
    assert frontier(three_roads, 1, lambda *_: Solution({1: 3}, "optimal")).proved == [True, False]


def test_a_bound_for_a_larger_k_holds_for_a_smaller_one(nine_node, monkeypatch):
    exact = search.exact

    def gives_up_at_one(problem, budget, *, start=None):
        return Solution({6: 8.0}, "time_limit") if problem.k == 1 else exact(problem, budget, start=start)

    monkeypatch.setattr(search, "exact", gives_up_at_one)
    first = frontier(nine_node, 2, "exact", candidates=[6, 12], iteration_limit=100).points[1]
    assert first.status == "optimal" and first.toll_gap_bound == pytest.approx(OPTIMA[1] - 0.95e-4, abs=1e-5)


def test_ctrl_c_keeps_the_points_so_far(three_roads):
    def interrupted_at_two(problem, budget):
        if problem.k == 2:
            raise KeyboardInterrupt
        return {1: 3}

    curve = frontier(three_roads, 3, interrupted_at_two)
    assert toll_gaps(curve) == pytest.approx([1, 5 / 14, 5 / 14]) and "interrupted" in curve.notes[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"max_k": -1}, "max_k"),
        ({"max_k": 10**9}, "max_k"),
        ({"max_k": 1, "point_cost": -1}, "point cost"),
        ({"max_k": 1, "start": {}}, "parameter start"),
        ({"max_k": 1, "method": "nothing"}, "unknown method"),
    ],
)
def test_bad_arguments_are_refused(braess, arguments, words):
    with pytest.raises(InputError, match=words):
        frontier(braess, **arguments)


def test_the_command_with_a_proof_and_elastic_demand(cli, tmp_path):
    options = ("--method", "exact", "--out", tmp_path)
    status, reply, _ = cli("frontier", "nine-node-elastic", "--max-k", 2, "--point-cost", 3, *options)
    assert status == 0 and reply["best_k"] == 1 and [point["status"] for point in reply["points"]] == ["optimal"] * 3
    _, solved, _ = cli("solve", "nine-node-elastic", "--k", 0)
    assert all(set(point) == {*solved, "proved"} for point in reply["points"])
    assert json.loads((tmp_path / "frontier.json").read_text("utf-8"))["points"] == reply["points"]
    with (tmp_path / "frontier.csv").open() as file:
        _, first, second = csv.DictReader(file)
    assert first["Links added"] == "6" and float(second["Saving"]) == pytest.approx(0.01521 * 143, abs=0.01)
    assert all((tmp_path / f"frontier.{suffix}").stat().st_size for suffix in ("tex", "pdf", "png"))
