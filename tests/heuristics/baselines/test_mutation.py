import numpy as np

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.heuristics.baselines.mutation import Mutation
from ktoll.problem import Budget, TollProblem


def test_a_mutation_rescales_or_moves_one_toll_within_the_problem(roads):
    trials = Trials(prepare_problem(TollProblem(roads(100, 60, 40), 2, max_toll=30, candidates=[1, 2, 3])), Budget())
    mutate, parent = Mutation(trials, np.random.default_rng(0)), np.array([10.0, 20, 0, 0, 0, 0])
    children = np.array([mutate(parent) for _ in range(300)])
    assert parent.tolist() == [10, 20, 0, 0, 0, 0] and children.max() == 30
    assert {tuple(np.flatnonzero(child)) for child in children} == {(0, 1), (0, 2), (1, 2)}
    rescaled = children[children[:, 2] == 0]
    assert ((rescaled != parent).sum(axis=1) == 1).all() and rescaled[:, 0].min() < 10 < rescaled[:, 0].max()
