import numpy as np

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.problem import Budget, TollProblem


def test_a_toll_that_rounding_takes_past_max_toll_is_recorded_at_it(braess):
    problem, budget = TollProblem(braess, 1, max_toll=5), Budget()
    Trials(prepare_problem(problem), budget).at(np.array([0, 0, np.nextafter(5, 6), 0, 0]))
    assert problem.checked(budget.best().tolls)[2] == 5
