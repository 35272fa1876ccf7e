import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.excerpt import excerpt_of
from ktoll.assignment.search.trials import Trials
from ktoll.problem import Budget, TollProblem


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans())
def test_any_excerpt_has_the_flows_of_the_whole_at_its_tolls(instance, in_money, seed, has_classes):
    """With sites that cross its edge, and with tolls around it that stay."""
    rng, loaded = np.random.default_rng(seed), instance(f"generated-{seed % 7}")
    sites = {name: links.tolist() for name, links in enumerate(rng.permutation(16).reshape(8, 2) + 1)}
    problem = TollProblem(in_money(loaded, rng) if has_classes else loaded, 8, sites=sites)
    whole = Trials(prepare_problem(problem), Budget())
    leads = whole.domain.variables
    trial = whole.at(whole.untolled.tolls_with(leads, whole.mean_trip_toll * rng.random(8) ** 8))
    excerpt = excerpt_of(whole, trial, leads[:3], rng.random(len(trial.flows)) < 0.7)
    assume(excerpt is not None)
    part, free = Trials(excerpt, Budget()), excerpt.domain.variables
    own = part.at(part.untolled.tolls_with(free, trial.tolls[excerpt.links[free]]))
    assert excerpt.links[free].tolist() == leads[:3].tolist()
    assert own.flows == pytest.approx(trial.flows[excerpt.links], abs=1e-3 * trial.flows.max())


def test_an_excerpt_where_only_exempt_drivers_travel_is_none(swap):
    whole = Trials(prepare_problem(TollProblem(swap([(1, 0), (1, 1)]), 1)), Budget())
    assert excerpt_of(whole, whole.untolled, np.array([1]), np.zeros(5, dtype=bool)) is None


def test_an_excerpt_keeps_the_caps_and_levels(roads):
    whole = Trials(prepare_problem(TollProblem(roads(4, 6), 1, max_toll=2, levels=[1, 2, 3])), Budget())
    excerpt = excerpt_of(whole, whole.untolled, np.array([1]), np.arange(4) % 2 == 1).with_k(1)
    assert excerpt.domain.choices(0).tolist() == [0, 1, 2]
    assert excerpt.domain.most_tolls == 1
