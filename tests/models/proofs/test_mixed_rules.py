"""Generated cases that mix sites, weights, caps, levels, existing tolls, and elastic demand or classes.

KTOLL_CASES=200 runs that many in place of a few.
"""

import os
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

from ktoll.assignment import Engine, evaluate, for_method
from ktoll.assignment.prepared import prepare
from ktoll.experiments import solve
from ktoll.problem import DriverClass, Site, TollProblem, load_instance
from ktoll.problem.toll_problem import scope_of

QUICK_SEEDS = (3, 8, 9, 11, 14, 21)  # between them they have every rule
QUICK_CLASS_SEEDS = (11, 14, 22)  # each has existing tolls too
SEEDS = range(int(os.environ["KTOLL_CASES"])) if "KTOLL_CASES" in os.environ else QUICK_SEEDS
CASES = [*product(SEEDS, [False]), *product(QUICK_CLASS_SEEDS if SEEDS is QUICK_SEEDS else SEEDS, [True])]
SEARCH_ITERATIONS = 500 if SEEDS is QUICK_SEEDS else 4000  # the second takes about 2 s
MOST_TRIED = 3000  # schemes: with more, they are sampled


def in_money(instance, rng):
    """With one to three classes, in a currency that is far from time. Also the money for a unit of time."""
    rate, count = 10 ** rng.choice([-2.0, 2.0]), rng.integers(1, 4)
    values, pays = rate * rng.lognormal(0, 1, count), [2, *rng.choice([0, 1], count - 1)]
    rows = zip("abc", values, pays, rng.dirichlet([2] * count), strict=False)
    return replace(instance, classes=[DriverClass(*row) for row in rows]), rate


def mixed_case(seed, has_classes=False):
    rng = np.random.default_rng([23, seed])
    instance = load_instance(f"generated-{seed}", elasticity=0.3 if rng.random() < 0.25 and not has_classes else None)
    instance, rate = in_money(instance, np.random.default_rng(seed)) if has_classes else (instance, 1)
    count = instance.network.link_count
    size = rate * float(np.median(instance.network.free_flow_time))  # of a toll that matters
    if rng.random() < 0.5:
        existing = size * rng.random(count) * (rng.random(count) < 0.2)
        instance = replace(instance, network=replace(instance.network, existing_toll=existing))
    rules = {}
    if rng.random() < 0.75:
        groups = np.split(rng.permutation(count)[: count - 2] + 1, np.sort(rng.choice(range(1, count - 2), 8, False)))
        rules["sites"] = {
            f"site {at}": Site(
                tuple(links.tolist()),
                tuple(rng.choice([0.3, 1, 1, 1, 2.5], len(links)).tolist()),
                size * rng.uniform(0.2, 2) if rng.random() < 0.3 else None,
            )
            for at, links in enumerate(groups)
        }
    elif rng.random() < 0.5:
        rules["two_way"] = True
    if rng.random() < 0.5:
        rules["levels"] = size * np.cumsum(rng.uniform(0.05, 0.4, rng.choice([2, 4, 12])))
    return for_method(TollProblem(instance, int(rng.choice([1, 2, 2, 3] if "sites" in rules else [1, 2])), **rules))


def every_scheme(problem):
    for names in combinations(problem.sites, problem.k):
        choices = [[0, *(level for level in problem.levels if level <= problem.sites[name].max_toll)] for name in names]
        yield from (dict(zip(names, levels, strict=True)) for levels in product(*choices))


def sampled_scheme(problem, rng):
    names = rng.choice(np.array(list(problem.sites), dtype=object), problem.k, replace=False)
    if problem.levels is None:
        return {name: problem.sites[name].max_toll * rng.random() ** 4 for name in names}
    levels = {name: rng.choice(problem.levels) for name in names}
    return {name: level for name, level in levels.items() if level <= problem.sites[name].max_toll}


@pytest.mark.parametrize(("seed", "has_classes"), CASES)
def test_the_proofs_agree_with_each_other_and_with_trying(seed, has_classes):
    problem = mixed_case(seed, has_classes)
    exact, enumerated = (solve(problem, method, iteration_limit=10**6) for method in ("exact", "enumerate"))
    assert (exact.status, enumerated.status) == ("optimal", "optimal")
    optimum = exact.score.toll_gap
    assert enumerated.score.toll_gap == pytest.approx(optimum, abs=1e-4)

    schemes = list(every_scheme(problem)) if problem.levels else []
    is_complete = 0 < len(schemes) <= MOST_TRIED
    if not is_complete:
        rng = np.random.default_rng(seed)
        schemes = [sampled_scheme(problem, rng) for _ in range(200)]
    engine, reference = Engine(problem.instance), prepare(problem.instance).real_reference
    least = min(reference.toll_gap(engine.solve(problem.tolls_at(scheme)).social_cost) for scheme in schemes)
    assert least >= max(exact.toll_gap_bound, enumerated.toll_gap_bound) - 1e-6
    if is_complete:
        assert optimum == pytest.approx(least, abs=1e-4)
    assert solve(problem, iteration_limit=SEARCH_ITERATIONS).score.toll_gap == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("method", ["exact", "enumerate"])
@pytest.mark.parametrize(("k", "optimum"), [(1, 0.54107), (2, 0.54107), (3, 0.22253)])
def test_nine_node_at_three_prices(method, k, optimum, nine_node):
    result = solve(TollProblem(nine_node, k, levels=[3, 5, 7]), method, iteration_limit=10**6)
    assert (result.status, result.score.toll_gap) == ("optimal", pytest.approx(optimum, abs=1e-5))


@pytest.mark.parametrize("method", ["exact", "enumerate"])
def test_two_tolls_complete_an_existing_one(method, nine_node):
    tolled = replace(nine_node, network=replace(nine_node.network, existing_toll=8.0 * (np.arange(18) == 5)))
    result = solve(TollProblem(tolled, 2), method, iteration_limit=10**6)
    assert (result.status, result.score.tstt) == ("optimal", pytest.approx(2281.718, abs=2e-3))
    assert result.score.tstt_ue == pytest.approx(evaluate(nine_node, {6: 8}).tstt)


@pytest.mark.parametrize(
    ("seed", "has_classes"), [*product(QUICK_SEEDS[:3], [False]), *product(QUICK_CLASS_SEEDS, [True])]
)
def test_a_proof_with_no_incumbent_to_start_from_finds_the_same(seed, has_classes, monkeypatch):
    """A good first incumbent would hide a false bound."""
    problem = mixed_case(seed, has_classes)
    optimum = solve(problem, "enumerate", iteration_limit=10**6).score.toll_gap
    monkeypatch.setattr("ktoll.models.proofs.proof.Starts", lambda _: [])
    for method in ("exact", "enumerate"):
        assert solve(problem, method, iteration_limit=10**6).score.toll_gap == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("method", ["exact", "enumerate"])
@pytest.mark.parametrize(("cap", "levels", "best"), [(3.0, [1, 3 + 1e-15], 3), (0.3, [0.1, 0.1 * 3], 0.3)])
def test_a_level_within_rounding_of_the_cap_is_allowed_to_proofs_and_checks_alike(method, cap, levels, best, roads):
    result = solve(TollProblem(roads(6), 1, cap, levels=levels), method, iteration_limit=10**6)
    assert (result.status, result.score.tolls[0]) == ("optimal", pytest.approx(best))


def test_a_bound_does_not_carry_over_a_level_that_its_cap_left_out(roads):
    below, at = (scope_of(TollProblem(roads(6), 1, cap, levels=[1, 3])) for cap in (2.9999999, 3))
    assert (below.contains(at), at.contains(below)) == (False, True)


@pytest.mark.parametrize("method", ["exact", "enumerate"])
@pytest.mark.parametrize("rule", [{"levels": [0.5, 1]}, {"max_toll": 1}])
def test_an_optimum_on_a_tie_with_an_existing_toll_is_found(method, rule, build):
    """The quick link costs 1 + 2, so the slow one needs the whole toll of 1 to tie with it."""
    plain = build([(1, 2, 1, 1, 0, 1), (1, 2, 1, 2, 0, 1)], [(1, 2, 1)])
    tolled = replace(plain, network=replace(plain.network, existing_toll=np.array([2.0, 0])))
    result = solve(TollProblem(tolled, 1, **rule), method, iteration_limit=10**6)
    assert (result.status, result.score.tstt) == ("optimal", pytest.approx(1))
    assert any("do not round them down" in note for note in result.notes)


@pytest.mark.parametrize("cap", [2, 4])
def test_a_corner_on_the_bad_side_of_a_tie_does_not_stop_enumerate(build, cap):
    tied = build(
        [(1, 2, 1, 1, 0, 1), (1, 2, 1, 3, 0, 1), (3, 1, 1, 1, 1, 1), (3, 2, 1, 12, 0, 1)], [(1, 2, 10), (3, 2, 10)]
    )
    assert solve(TollProblem(tied, 1, cap, candidates=[1]), "enumerate", iteration_limit=10**5).status == "optimal"


def test_enumerate_closes_where_tolls_save_nothing_beside_a_steep_kink():
    loaded = load_instance(Path(__file__).parents[2] / "cases" / "precision")
    result = solve(TollProblem(loaded, 2, candidates=[2, 7, 10]), "enumerate", iteration_limit=10**5)
    assert (result.status, result.score.toll_gap) == ("optimal", 1)
