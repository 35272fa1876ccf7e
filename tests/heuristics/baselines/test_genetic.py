import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.heuristics.baselines.genetic import Population, crossover
from ktoll.heuristics.baselines.mutation import Mutation
from ktoll.problem import Budget, TollProblem


@pytest.fixture
def population(roads):
    """Tolls of 40, 30, 20 and 10 on a road whose best toll is 50, so the best comes first."""
    trials = Trials(prepare_problem(TollProblem(roads(100), 1)), Budget())
    schemes = Population(trials, np.random.default_rng(0), 4)
    schemes.members = [trials.at(np.array([toll, 0.0])) for toll in (40, 30, 20, 10)]
    return schemes


@pytest.mark.parametrize(
    ("child", "survivors"), [(5, [10, 20, 30, 40]), (15, [15, 20, 30, 40]), (45, [20, 30, 40, 45])]
)
def test_a_child_replaces_the_worst_scheme_only_if_it_is_better(population, monkeypatch, child, survivors):
    monkeypatch.setattr(Mutation, "__call__", lambda *_: np.array([child, 0.0]))
    population.members.reverse()
    population.breed()
    assert sorted(member.tolls[0] for member in population.members) == survivors


def test_a_child_has_two_parents(population, monkeypatch):
    blends = []
    monkeypatch.setattr(Mutation, "__call__", lambda _, tolls: blends.append(tolls[0]) or np.zeros(2))
    for _ in range(20):
        population.breed()
    assert any(abs(blend - round(blend, -1)) > 0.1 for blend in blends)


def test_the_better_of_two_wins_a_tournament(population):
    """Of the 16 draws of two among four, the best is in 7, and the others win 5, 3 and 1."""
    winners = np.array([population.tournament_winner().tolls[0] for _ in range(4000)])
    shares = [np.mean(winners == toll) for toll in (40, 30, 20, 10)]
    assert shares == pytest.approx(np.array([7, 5, 3, 1]) / 16, abs=0.03)


def test_crossover_blends_shared_tolls_and_fills_up_from_either_parent():
    rng, first, second = np.random.default_rng(0), np.array([2.0, 5, 0, 0]), np.array([4.0, 0, 7, 0])
    children = np.array([crossover(first, second, 2, rng) for _ in range(100)])
    assert 2 <= children[:, 0].min() < 2.5 and 3.5 < children[:, 0].max() <= 4
    assert {tuple(child[1:]) for child in children} == {(5, 0, 0), (0, 7, 0)}
