"""Every method on sites and listed levels, which none of them knows of."""

from dataclasses import replace

import numpy as np
import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.levels import tune_levels
from ktoll.assignment.search.trials import Trials
from ktoll.experiments import solve
from ktoll.experiments.methods import BUILT_IN
from ktoll.problem import Budget, Site, TollProblem

ITERATIONS = {"exact": 10**6, "enumerate": 10**6, "kkt-milp": 4, "mpec": 6}
SEARCHES = [name for name in BUILT_IN if name not in ITERATIONS]


@pytest.fixture(scope="module")
def sited(roads):
    """At level u, the first site saves u (10 - u) + 2 u (16 - 2 u), which is most at 4.2. The second saves less."""
    return TollProblem(roads(10, 16, 4), 1, sites={"both": {1: 1, 2: 2}, "third": Site((3,), (1.0,), 1.0)})


@pytest.mark.parametrize("method", BUILT_IN)
@pytest.mark.parametrize(("levels", "best"), [(None, 4.2), ([1, 3, 5, 9], 5)])
def test_every_method_finds_the_level_of_a_site(method, levels, best, sited):
    problem = replace(sited, levels=levels)
    result = solve(problem, method, iteration_limit=ITERATIONS.get(method, 300))
    assert result.score.tolls == pytest.approx(problem.tolls_at({"both": best}), rel=0.15)


@pytest.mark.parametrize("method", SEARCHES)
def test_a_site_for_each_link_changes_nothing(method, nine_node):
    problems = TollProblem(nine_node, 3), TollProblem(nine_node, 3, sites={f"s{link}": [link] for link in range(1, 19)})
    plain, sited = (solve(problem, method, iteration_limit=100).score.tolls for problem in problems)
    assert plain.tolist() == sited.tolist()


def test_the_gradient_by_a_site_matches_differences(nine_node):
    trials = Trials(prepare_problem(TollProblem(nine_node, 1, sites={"a": {3: 1, 6: 2.5, 15: 0.5}})), Budget())
    (lead,) = trials.domain.variables
    below, here, above = (trials.at(trials.untolled.tolls_with(lead, 1 + step)) for step in (-0.01, 0, 0.01))
    assert trials.gradient(here)[lead] == pytest.approx((above.toll_gap - below.toll_gap) / 0.02, rel=1e-2)


def test_stepping_beats_rounding(nine_node):
    """The best tolls on these links are 4, 8 and 4, which round to 2.9, 7 and 2.9."""
    trials = Trials(prepare_problem(TollProblem(nine_node, 3, levels=[2.9, 5.2, 7, 9.2])), Budget())
    links = np.array([2, 5, 14])
    rounded = trials.at(trials.untolled.tolls_with(links, np.array([4.0, 8, 4])))
    assert tune_levels(trials, rounded, links).toll_gap < rounded.toll_gap - 0.005


def test_fixed_links_take_their_whole_sites(sited):
    assert solve(sited, links=[2], iteration_limit=50).score.tolls[:2] == pytest.approx([4.2, 8.4], rel=1e-3)


def test_two_way_roads_of_sioux_falls(instance):
    problem = TollProblem(instance("SiouxFalls"), 5, two_way=True)
    assert solve(problem, iteration_limit=3000).score.toll_gap < 0.3139
