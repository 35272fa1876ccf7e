"""`Scope`, against a list of all the schemes that it allows."""

import random
from itertools import combinations, product

import pytest

from ktoll.problem.scope import Scope, Site, SiteRules

LINKS = (1, 2, 3)
# Weights are 1 or 2, and caps and levels are whole. So these show any difference between scopes of any level.
ANY_LEVEL = (0.25, 0.5, 1.0, 2.0, 4.0)


def random_scope(rng):
    links, candidates, sites = rng.sample(LINKS, rng.randint(1, len(LINKS))), None, None
    if (kind := rng.choice(["all", "candidates", "sites", "sites"])) == "candidates":
        candidates = links
    elif kind == "sites":
        cut = rng.randint(1, len(links))
        groups = [tuple(sorted(group)) for group in (links[:cut], links[cut:]) if group]
        sites = tuple(
            (name, Site(group, tuple(rng.choice([1.0, 1.0, 2.0]) for _ in group), rng.choice([None, None, 2.0])))
            for name, group in enumerate(groups)
        )
    levels = rng.choice([None, (1.0,), (1.0, 2.0), (2.0, 4.0), (1.0, 2.0, 4.0)])
    return Scope.of(rng.randint(0, 3), rng.choice([1.0, 2.0, 4.0]), candidates, SiteRules(sites, levels))


def schemes_of(scope, any_level):
    """Each as its tolls by link."""
    singles = [(link, Site((link,), (1.0,))) for link in scope.candidates or LINKS]
    choices = []
    for _, site in scope.rules.sites or singles:
        levels = [level for level in scope.rules.levels or any_level if level <= (site.max_toll or scope.max_toll)]
        weighted = list(zip(site.links, site.weights, strict=True))
        choices.append([[(link, weight * level) for link, weight in weighted] for level in levels])
    chosen = (group for count in range(scope.k + 1) for group in combinations(choices, count))
    return {frozenset(toll for site in parts for toll in site) for group in chosen for parts in product(*group)}


@pytest.fixture(scope="module")
def pairs():
    """Each scope with a sample of another's schemes, and with those of them that it should allow."""
    rng = random.Random(0)
    scopes = [random_scope(rng) for _ in range(60)]
    samples = [schemes_of(scope, ANY_LEVEL) for scope in scopes]
    allowed = [schemes_of(scope, (0.125, *ANY_LEVEL)) for scope in scopes]  # with half of the least, for a weight of 2
    return [
        (scope, other, sample, sample & own)
        for scope, own in zip(scopes, allowed, strict=True)
        for other, sample in zip(scopes, samples, strict=True)
    ]


def test_it_allows_exactly_its_schemes(pairs):
    for scope, _, sample, allowed in pairs[::7]:
        assert {scheme for scheme in sample if scope.allows(dict(scheme))} == allowed, scope


def test_it_contains_no_scope_with_a_scheme_that_it_lacks(pairs):
    assert [
        (scope, other) for scope, other, sample, allowed in pairs if scope.contains(other) and sample != allowed
    ] == []


def test_it_sees_that_it_contains_a_narrower_scope(pairs):
    """It may miss one that allows no toll at some site, or whose candidates are all of the network's links."""
    missed = [
        (scope, other)
        for scope, other, sample, allowed in pairs
        if sample == allowed
        and {link for scheme in sample for link, _ in scheme} == set(LINKS)
        and (other.candidates or other.rules.sites)
        and not scope.contains(other)
    ]
    assert missed == []
