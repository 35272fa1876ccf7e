"""Sites and levels as Python gives them, and the answers that they allow."""

import pytest

from ktoll.problem import InputError, Site, TollProblem, cordon


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"sites": {"a": [1, 2], "b": [2]}}, "link 2 is in the sites a and b"),
        ({"sites": {"a": [1, (1, 5)]}}, "link 1 is twice in site a"),
        ({"sites": {"a": {1: 0}}}, "site a: a weight"),
        ({"sites": {"a": {1: -1}}}, "site a: a weight"),
        ({"sites": {"a": {1: float("nan")}}}, "site a: a weight"),
        ({"sites": {"a": Site((1, 2), (1.0,))}}, "one weight for each link"),
        ({"sites": {"a": Site((1,), (1.0,), -1)}}, "its max_toll"),
        ({"sites": {"a": []}}, "no links"),
        ({"sites": {"a": (1, 5)}}, "must be a list"),
        ({"sites": {1.5: [1]}}, "name must be text"),
        ({"sites": [[1, 2]]}, "if not a mapping or a DataFrame"),
        ({"sites": {"a": [1]}, "two_way": True}, "leave out"),
        ({"sites": {"a": [1]}, "candidates": [1]}, "leave out"),
        ({"two_way": "no"}, "true or false"),
        ({"levels": [2, -1]}, "a level"),
        ({"levels": [float("inf")]}, "a level"),
        ({"levels": [0]}, "levels above 0"),
        ({"levels": "2 4"}, "list of numbers"),
    ],
)
def test_bad_rules_are_refused(nine_node, rules, cause):
    with pytest.raises(InputError, match=cause):
        TollProblem(nine_node, 1, **rules)


@pytest.fixture
def problem(nine_node):
    return TollProblem(nine_node, 1, 5, sites={"a": {1: 1, 2: 0.5}, "b": Site((3,), (1.0,), 3)}, levels=[2, 4, 6])


@pytest.mark.parametrize(
    ("tolls", "cause"),
    [
        ({1: 2, 2: 1, 3: 2}, "2 sites are tolled, but k is 1"),
        ({4: 2}, "in no site"),
        ({1: 2}, "ratio of its weights"),
        ({1: 2, 2: 2}, "ratio of its weights"),
        ({1: 3, 2: 1.5}, "not one of the levels"),
        ({1: 6, 2: 3}, "above max_toll 5"),
        ({3: 4}, "above max_toll 3"),
    ],
)
def test_an_answer_that_breaks_a_rule_is_refused(problem, tolls, cause):
    with pytest.raises(InputError, match=cause):
        problem.checked(tolls)


def test_a_level_is_spread_by_the_weights(problem):
    assert problem.checked(problem.tolls_at({"a": 4}))[:3].tolist() == [4, 2, 0]


@pytest.mark.parametrize(("levels", "cause"), [({"c": 2}, "unknown site 'c'"), ({"a": -2}, "level of site a")])
def test_bad_levels_of_sites_are_refused(problem, levels, cause):
    with pytest.raises(InputError, match=cause):
        problem.tolls_at(levels)


def test_two_way_joins_only_candidates(nine_node):
    sites = TollProblem(nine_node, 1, candidates=[(5, 6), (6, 5), (7, 8)], two_way=True).sites
    assert {name: len(site.links) for name, site in sites.items()} == {"5-6": 2, "7-8": 1}


def test_a_cordon_is_the_links_that_enter(nine_node):
    ends = {nine_node.network.ends(link - 1) for link in cordon(nine_node.network, [5, 6])}
    assert ends == {(1, 5), (1, 6), (2, 5), (2, 6)}
