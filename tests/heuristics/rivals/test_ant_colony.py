import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.experiments import solve
from ktoll.heuristics.rivals.ant_colony import Pheromone, ant_colony, desirability
from ktoll.problem import Budget, InputError, TollProblem


def shares_of_walks(pheromone, walks=600):
    rng = np.random.default_rng(0)
    return np.bincount(np.concatenate([pheromone.walk(rng) for _ in range(walks)])) / walks


def test_the_first_ants_follow_desirability():
    assert shares_of_walks(Pheromone(np.array([1.0, 3.0]), 1, 0.2)) == pytest.approx([0.25, 0.75], abs=0.06)


def test_later_ants_follow_the_trail_but_still_try_every_link():
    pheromone = Pheromone(np.ones(20), 3, 0.2)
    for _ in range(100):
        pheromone.lay(np.array([4, 5, 6]))
    shares = shares_of_walks(pheromone)
    assert pheromone.amounts == pytest.approx([1 if link in (4, 5, 6) else 1 / 17 for link in range(20)])
    assert len(shares) == 20 and shares.min() > 0 and shares[4:7].min() > 0.6


def test_overloaded_links_are_desirable_and_none_is_ruled_out(roads):
    small_road, large_road, *bypasses = desirability(Trials(prepare_problem(TollProblem(roads(2, 8), 1)), Budget()))
    assert large_road > small_road > max(bypasses) and min(bypasses) > 0


def test_it_finds_the_proved_optimum_of_nine_node(nine_node):
    result = solve(TollProblem(nine_node, 3), "ant-colony", iteration_limit=400)
    assert result.score.toll_gap == pytest.approx(0.13766, abs=1e-4)


@pytest.mark.parametrize("parameters", [{"ants": 0}, {"evaporation": 0}, {"evaporation": 1.5}])
def test_senseless_parameters_are_refused(braess, parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        ant_colony(prepare_problem(TollProblem(braess, 1)), Budget(), **parameters)
