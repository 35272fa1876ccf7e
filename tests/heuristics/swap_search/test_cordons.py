import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.heuristics.swap_search import dropping
from ktoll.heuristics.swap_search.basins import count_in_basin
from ktoll.heuristics.swap_search.cordons import Cordons
from ktoll.heuristics.swap_search.descent import Descent
from ktoll.heuristics.swap_search.district_moves import DistrictMoves
from ktoll.heuristics.swap_search.matching import Matching
from ktoll.heuristics.swap_search.moves import Moves
from ktoll.heuristics.swap_search.pool import Pool
from ktoll.heuristics.swap_search.rebuilding import Rebuilding
from ktoll.problem import Budget, TollProblem


class Parts:
    def __init__(self, instance, k, seed=0, **rules):
        trials = self.trials = Trials(prepare_problem(TollProblem(instance, k, **rules)), Budget())
        rng = np.random.default_rng(seed)
        moves, matching = Moves(trials, rng), Matching(trials, rng)
        self.moves, self.cordons = moves, Cordons(trials, rng, moves, matching)
        self.descent = Descent(trials, rng, moves, DistrictMoves(trials, rng, moves, matching), Pool(k, rng))
        self.rebuilding = Rebuilding(trials, rng, moves, matching, self.descent)

    def at(self, links, levels):
        return self.trials.at(self.trials.untolled.tolls_with(links, levels))


@pytest.fixture
def lanes(build):
    """Three parallel lanes with a bypass, and then two separate roads with theirs, where tolls save little."""
    links = [(1, 2, 1, 1, 1, 1)] * 3 + [(3, 4, 1, 1, 1, 1), (5, 6, 1, 1, 1, 1)]
    links += [(1, 2, 1, 9, 0, 1), (3, 4, 1, 2, 0, 1), (5, 6, 1, 2, 0, 1)]
    return build(links, [(1, 2, 21), (3, 4, 2), (5, 6, 2)])


@pytest.mark.parametrize("rules", [{}, {"levels": [0.5, 1, 2, 3, 4]}, {"max_toll": 4}])
@pytest.mark.parametrize("seed", range(3))
def test_a_cordon_is_closed_and_takes_the_places_of_weak_tolls(lanes, seed, rules):
    """Until all three lanes are tolled, drivers only change lanes. Tolls of 4 on them are the system optimum's."""
    parts = Parts(lanes, 3, seed, **rules)
    parent = parts.at([0, 3, 4], 0.5)
    best = min((parts.rebuilding.enclose(parent.tolls) for _ in range(3)), key=lambda trial: trial.toll_gap)
    assert best.tolls == pytest.approx([4, 4, 4, 0, 0, 0, 0, 0], abs=0.4)


def test_a_cordon_keeps_to_the_candidates_and_is_offered_once(lanes):
    parts = Parts(lanes, 3, candidates=[1, 2, 3, 4, 5])
    parent = parts.at([0, 3, 4], 0.5)
    offered = [cordon for _ in range(5) if (cordon := parts.cordons.best(parent))]
    assert [0, 1, 2] in [np.flatnonzero(cordon.links).tolist() for cordon in offered]
    assert len({cordon.scheme.tolled.tobytes() for cordon in offered}) == len(offered)
    assert not any(cordon.scheme.tolls[5:].any() for cordon in offered)


def test_a_cordon_that_only_repeats_the_parent_is_not_offered(lanes):
    parts = Parts(lanes, 3)
    assert parts.cordons.best(parts.at([0, 1, 2], 4.0)) is None


@pytest.mark.parametrize(("spared", "left"), [([], [1, 2]), ([0], [0, 2]), ([0, 1, 2], [1, 2])])
def test_spared_tolls_are_dropped_last(roads, spared, left):
    parts = Parts(roads(2, 6, 20), 2)
    with parts.moves.sparing(np.isin(np.arange(6), spared)):
        assert parts.moves.shrink(parts.at([0, 1, 2], [1, 3, 10]), rival=np.inf).tolled.tolist() == left


def test_a_drop_keeps_the_old_levels_where_the_forecast_ones_collapse(roads, monkeypatch):
    true_removals = dropping.removals
    monkeypatch.setattr(dropping, "removals", lambda *given: true_removals(*given)._replace(levels=50 - 50 * np.eye(3)))
    parts = Parts(roads(2, 6, 8), 2)
    assert parts.moves.shrink(parts.at([0, 1, 2], [1, 3, 4]), rival=np.inf).tolls[:3] == pytest.approx([0, 3, 4])


def test_tolls_on_links_in_a_row_share_a_basin(build):
    links = [(1, 2, 1, 1, 1, 1), (2, 3, 1, 1, 0, 1), (1, 3, 1, 6, 0, 1)]
    parts = Parts(build(links, [(1, 3, 8)]), 1)
    best, moved, weaker = parts.at(0, 2.0), parts.at(1, 2.0), parts.at(0, 0.5)
    assert [count_in_basin(parts.trials, best, [other], worth=1.0) for other in (moved, weaker)] == [1, 0]


def test_descents_into_one_basin_get_shorter(roads):
    parts, moves_made = Parts(roads(*range(2, 22)), 4), []
    best = parts.at([16, 17, 18, 19], [9, 9.5, 10, 10.5])
    for at in range(4):
        parts.descent.run(best, goes_on=lambda at=at: not moves_made.append(at))
    assert moves_made.count(3) <= moves_made.count(0) / 3
