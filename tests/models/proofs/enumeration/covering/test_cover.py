"""The first-order bound against sampled schemes. Each aim is just above a sampled toll gap, so it must not be met."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktoll.assignment import Engine, od_table
from ktoll.assignment.prepared import prepare_problem
from ktoll.models.proofs.enumeration.assignments import Assignments
from ktoll.models.proofs.enumeration.covering.cover import Covers
from ktoll.models.proofs.enumeration.covering.partition import GONE, VERTICES
from ktoll.models.proofs.enumeration.covering.probes import Probes
from ktoll.models.proofs.proof import Proof
from ktoll.problem import Budget, TollProblem

SEEDS = st.integers(0, 10**6)


def blind_proof(problem):
    """It takes no scheme, so that only a bound can stop a cover."""
    proof = Proof(prepare_problem(problem), Budget())
    proof.offer = lambda _: None
    return proof


def sampled(proof, links, rng, count=60):
    """Toll gaps and tolls, the best first."""
    engine, found = Engine(proof.problem.given.instance), []
    for _ in range(count):
        tolls = proof.trials.untolled.tolls_with(list(links), proof.problem.max_toll * rng.random(len(links)) ** 4)
        found.append(
            (proof.reference.toll_gap(engine.solve(tolls[: proof.problem.instance.link_count]).social_cost), tolls)
        )
    return sorted(found, key=lambda each: each[0])


def covers_at(proof, aim):
    return Covers(proof, Assignments(proof), aim)


@settings(max_examples=60)
@given(SEEDS, st.integers(1, 3), st.booleans())
def test_every_scheme_below_the_aim_is_in_the_box_that_is_left(instance, in_money, seed, k, has_classes):
    rng, loaded = np.random.default_rng(seed), instance(f"generated-{seed % 5}")
    proof = blind_proof(TollProblem(in_money(loaded, rng) if has_classes else loaded, k))
    links = tuple(rng.choice(16, k, replace=False).tolist())
    schemes = sampled(proof, links, rng)
    aim = min(schemes[0][0] + 10 ** rng.uniform(-6, -1), 1 - 1e-6)
    box = covers_at(proof, aim).uncovered(links)
    for toll_gap, tolls in schemes:
        if toll_gap < aim:
            assert np.all(box.lowest <= tolls[list(links)]) and np.all(tolls[list(links)] <= box.highest)


def test_sets_that_are_well_above_the_aim_are_covered(nine_node):
    """The optimum with two tolls is 0.53."""
    covers = covers_at(blind_proof(TollProblem(nine_node, 2)), 0.3)
    assert [covers.uncovered((5, other)) for other in range(6, 18)] == [None] * 12


@settings(max_examples=60)
@given(SEEDS, st.integers(1, 2))
def test_a_group_that_holds_a_scheme_below_the_aim_is_not_covered(instance, seed, size):
    rng, proof = np.random.default_rng(seed), blind_proof(TollProblem(instance(f"generated-{seed % 5}"), size + 1))
    drawn = rng.choice(16, size + 2, replace=False).tolist()
    stem, group = tuple(drawn[:size]), drawn[size:]
    aim = min(sampled(proof, (*stem, link), rng, 30)[0][0] for link in group) + 1e-6
    assert aim > 1 or not covers_at(proof, aim).covers_group(stem, group)


def test_a_group_is_charged_for_the_flow_that_its_tolls_leave(roads):
    """A toll of 1 moves one of a road's four drivers and saves 3. So two of them save 6 of the possible 12."""
    proof = blind_proof(TollProblem(roads(4, 4, 4), 2, max_toll=1))
    assert not covers_at(proof, 0.501).covers_group((0,), [1, 2])


def test_a_group_of_unused_links_is_covered_with_its_stem(build):
    links = [(1, 2, 1, 1, 1, 1), (1, 2, 1, 5, 0, 1), (1, 2, 1, 50, 0, 1), (1, 2, 1, 60, 0, 1)]
    proof = blind_proof(TollProblem(build(links, [(1, 2, 8)]), 2))
    assert covers_at(proof, 0.5).covers_group((1,), [2, 3])


@settings(max_examples=40)
@given(SEEDS)
def test_no_flows_within_the_target_are_below_a_floor_and_no_witness_is_below_the_equilibrium(instance, seed):
    rng, proof = np.random.default_rng(seed), blind_proof(TollProblem(instance(f"generated-{seed % 5}"), 2))
    times, ue, so = proof.trials.times, proof.reference.ue.flows, proof.reference.so.flows
    flows = ue + rng.uniform(0.05, 0.95) * (so - ue)
    probes = Probes(proof, Assignments(proof), proof.reference.toll_gap(times.total(flows)))
    ((_, tolls),) = sampled(proof, rng.choice(16, 2, replace=False), rng, 1)
    witness = probes.witness(tolls)
    height = witness.plane @ np.append(tolls, 1)
    equilibrium = Engine(proof.problem.given.instance).solve(tolls)
    assert height >= equilibrium.beckmann + tolls @ equilibrium.flows
    assert probes.floor(tolls, witness, height).value <= (times.beckmann(flows) + tolls @ flows) * (1 + 1e-12)


@settings(max_examples=40)
@given(SEEDS)
def test_a_witness_is_above_what_the_classes_can_reach_at_any_other_tolls(instance, in_money, seed):
    rng = np.random.default_rng(seed)
    proof = blind_proof(TollProblem(in_money(instance(f"generated-{seed % 5}"), rng), 2))
    solves, (here, there) = (
        Assignments(proof),
        proof.trials.mean_trip_toll * rng.random((2, proof.problem.routed.link_count)) ** 8,
    )
    plane = Probes(proof, solves, 0.5).witness(here).plane
    engine = Engine(proof.problem.given.instance)
    for tolls in (here, there):
        solved, pairs = engine.solve(tolls), od_table(proof.problem.given.instance, tolls)
        tolls_in_time = pairs["trips"] @ pairs["cost_after"] - solved.tstt
        assert plane @ np.append(tolls, 1) >= (solved.beckmann + tolls_in_time) * (1 - 1e-10)
    assert solves.solve(there, np.inf, 1e-12).drivers_objective == pytest.approx(solved.beckmann + tolls_in_time)


def covered_cube(proof, rng):
    """A cube of two links after its cover, with mixtures in it; the links; and the target."""
    links = tuple(rng.choice(proof.problem.domain.variables, 2, replace=False).tolist())
    aim = max(sampled(proof, links, rng)[0][0] * rng.uniform(0.6, 1), 1e-3)
    covers = covers_at(proof, min(aim, 0.95))
    covers.uncovered(links)
    return covers._cubes[2], list(links), proof.tstt(covers.aim)


def some_problem(instance, in_money, seed):
    loaded = instance(f"generated-{seed % 5}", elasticity=0.3 if seed % 3 == 1 else None)
    return TollProblem(in_money(loaded, np.random.default_rng(seed)) if seed % 3 == 2 else loaded, 2)


@settings(max_examples=40)
@given(SEEDS)
def test_no_mixed_witness_is_below_the_equilibrium(instance, in_money, seed):
    proof = blind_proof(some_problem(instance, in_money, seed))
    cube, links, _ = covered_cube(proof, np.random.default_rng(seed))
    partition, solves = cube._partition, Assignments(proof)
    for vertex in np.flatnonzero(partition.state[: partition.sizes[VERTICES]] != GONE)[:40]:
        least = solves.solve(proof.trials.untolled.tolls_with(links, cube.levels(vertex)), np.inf, 1e-12)
        assert partition.height[vertex] >= least.drivers_objective * (1 - 1e-12)


@settings(max_examples=40)
@given(SEEDS)
def test_no_flows_within_the_target_are_below_a_mixed_floor(instance, in_money, seed):
    """Bisection finds the weight whose flows just meet the target. They are the best within it."""
    proof = blind_proof(some_problem(instance, in_money, seed))
    cube, links, target = covered_cube(proof, np.random.default_rng(seed))
    partition, solves = cube._partition, Assignments(proof)
    for vertex in np.flatnonzero(partition.state[: partition.sizes[VERTICES]] != GONE)[-12:]:
        tolls, low, high = proof.trials.untolled.tolls_with(links, cube.levels(vertex)), -12.0, 12.0
        for _ in range(20):
            solved = solves.solve(tolls, np.exp(middle := (low + high) / 2), 1e-10)
            if solved.tstt <= target:
                assert cube.floor(vertex) <= solved.drivers_objective * (1 + 1e-12)
            low, high = (middle, high) if solved.tstt <= target else (low, middle)


def test_mixtures_spare_most_solves(nine_node, monkeypatch):
    def solves_for_a_cover():
        proof = blind_proof(TollProblem(nine_node, 2))
        Covers(proof, solves := Assignments(proof), 0.45).uncovered((5, 14))
        return solves.count

    with_mixtures = solves_for_a_cover()
    monkeypatch.setattr("ktoll.models.proofs.enumeration.covering.cube.MOST_MIXED_WITNESSES", 0)
    assert with_mixtures < 0.7 * solves_for_a_cover()
