"""Each step of the two bounds, against values that are worked out another way."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from ktoll.assignment.prepared import prepare_problem
from ktoll.experiments import solve
from ktoll.models.proofs.enumeration.assignments import Assignments
from ktoll.models.proofs.enumeration.cells.bound import (
    _below_conjugate_curvatures,
    _below_slopes,
    least_on_simplex,
    sags,
)
from ktoll.models.proofs.enumeration.covering.cover import Covers
from ktoll.models.proofs.enumeration.covering.cube import Cube
from ktoll.models.proofs.enumeration.covering.mixtures import curves_of
from ktoll.models.proofs.enumeration.covering.partition import WITNESSES
from ktoll.models.proofs.enumeration.covering.probes import Probes
from ktoll.models.proofs.enumeration.prover import Prover
from ktoll.models.proofs.enumeration.work import Batch, Remainder, Report, WorkItem
from ktoll.models.proofs.enumeration.work_queue import QueueState, WorkQueue
from ktoll.models.proofs.proof import Proof
from ktoll.problem import Budget, TollProblem
from ktoll.problem.link_times import LinkTimes

PARALLEL = [(1, 2, 1, 1, 1, 2.5), (1, 2, 1, 2, 1, 1.5), (1, 2, 2, 3, 0.5, 4), (1, 2, 1, 4, 0.2, 1)]


def blind(problem):
    proof = Proof(prepare_problem(problem), Budget())
    proof.offer = lambda _: None
    return proof


@pytest.mark.parametrize("aversion", [1, 0.5])
def test_every_witness_is_the_plane_of_feasible_flows(build, with_classes, aversion):
    """Of four parallel links three are tolled, so a plane's slopes give all its flows. The cube was used before."""
    loaded = with_classes(build(PARALLEL, [(1, 2, 8)]), [(1 / aversion, 1, 1)])
    proof = blind(TollProblem(loaded, 3, max_toll=30))
    covers = Covers(proof, Assignments(proof), 0.02)
    covers.uncovered((3, 1, 2))
    covers.uncovered((0, 1, 2))
    cube = covers._cubes[3]
    planes = cube._partition.planes[: cube._partition.sizes[WITNESSES]]
    flows = np.column_stack((planes[:, :3] / aversion, 8 - planes[:, :3].sum(axis=1) / aversion))
    assert len(planes) > cube._solves.in_use[0]
    assert flows.min() > -1e-9
    assert planes[:, -1] == pytest.approx([proof.trials.times.beckmann(row) for row in abs(flows)], rel=1e-9)


def test_a_groups_mixed_witnesses_pay_its_toll(build):
    """The group's link keeps its tiny flow under any toll."""
    links = [(1, 2, 1, 1, 1, 2.5), (1, 2, 1, 2, 1, 1.5), (1, 2, 1, 4, 0.2, 1), (3, 4, 1, 1, 0, 1), (3, 4, 1, 99, 0, 1)]
    proof = blind(TollProblem(build(links, [(1, 2, 8), (3, 4, 1e-4)]), 3, max_toll=5))
    covers = Covers(proof, Assignments(proof), 0.001)
    covers.covers_group((0, 2), [3])
    cube = covers._cubes[2]
    planes = cube._partition.planes[: cube._partition.sizes[WITNESSES]]
    heights = [proof.trials.times.beckmann(abs(np.array([a, 8 - a - b, b, 1e-4, 0]))) + 5e-4 for a, b, _ in planes]
    assert len(planes) > cube._solves.in_use[0]
    assert planes[:, -1] == pytest.approx(heights, rel=1e-9)


def test_a_witness_is_raised_for_rounding(nine_node):
    proof = blind(TollProblem(nine_node, 1))
    witness = Probes(proof, Assignments(proof), 0.3).witness(np.zeros(18))
    assert witness.plane[-1] > proof.trials.times.beckmann(witness.loads[:18]) * (1 + 5e-12)


def conjugate(times, multiplier, prices):
    """Of B + multiplier * T, by search."""
    total = 0.0
    for link, price in enumerate(prices):
        one = replace(times.of_link(link), base=0.0)
        found = minimize_scalar(
            lambda x, one=one, price=price: (
                x * one.delay(x) * (1 / (1 + one.power) + multiplier * one.counted_share) - price * x
            ),
            bounds=(0, 50),
            options={"xatol": 1e-10},
        )
        total -= found.fun
    return total


@pytest.mark.parametrize("elasticity", [None, 0.5])
def test_a_mixed_floor_gains_what_the_conjugate_bends(build, elasticity):
    proof = blind(TollProblem(build(PARALLEL, [(1, 2, 8)], elasticity=elasticity), 1))
    solves, times = Assignments(proof), proof.trials.times
    probes, tolls = Probes(proof, solves, 0.5), proof.trials.untolled.tolls_with
    floors = [probes._floor_of(solves.solve(tolls(0, toll), w, 1e-12)) for toll, w in ((0, 2.0), (2, 5.0))]
    prices, values = np.array([each.prices for each in floors]), [each.value for each in floors]
    cube = Cube(1, 1.0, curves_of(times))
    cube.start(np.array([[1e6, 1e6]]), np.zeros((1, prices.shape[1])), np.array([[0, values[0]]]), prices[:1])
    cube.add_floors(np.array([[2, values[1]]]), prices[1:])
    first, second, mixed = (conjugate(times, row[-2], row[:-2]) for row in (*prices, prices.mean(axis=0)))
    assert cube.floor(cube.next_vertex()) == pytest.approx(np.mean(values) + (first + second) / 2 - mixed, rel=1e-9)


@pytest.mark.parametrize("aim", [0.001, 0.02])
def test_each_floor_of_a_cube_is_what_its_own_prices_give(build, aim):
    """On parallel links, all trips take the cheapest."""
    proof = blind(TollProblem(build(PARALLEL, [(1, 2, 8)]), 3, max_toll=30))
    covers = Covers(proof, Assignments(proof), aim)
    covers._cover((1, 2, 3))
    floors, base = covers._cubes[3]._floors, proof.trials.times.base
    for row in range(floors.in_use[0]):
        *prices, multiplier, its_conjugate = floors.prices[row]
        shortest = 8 * (prices + (1 + multiplier) * base + np.append(0, floors.levels[row])).min()
        assert floors.value[row] == pytest.approx(shortest - its_conjugate - multiplier * proof.tstt(aim), rel=1e-9)


def test_a_floor_keeps_the_prices_of_its_best_weight(build):
    proof = blind(TollProblem(build(PARALLEL, [(1, 2, 8)]), 1))
    probes, tolls = Probes(proof, Assignments(proof), 0.02), np.array([0, 30.0, 0, 0])
    floor = probes.floor(tolls, probes.witness(tolls)._replace(toll_gap=0.03), np.inf)
    *prices, multiplier, its_conjugate = floor.prices
    shortest = 8 * (prices + (1 + multiplier) * proof.trials.times.base + tolls).min()
    assert floor.value == pytest.approx(shortest - its_conjugate - multiplier * proof.tstt(0.02), rel=1e-9)


@pytest.mark.parametrize("power", [1.3, 2.5, 4, 100])
def test_the_lines_are_below_the_curvatures(power):
    times, flows = LinkTimes(*np.array([[0.0], [1.5], [0.8], [power]])), np.linspace(0.6, 1, 9)[:, None]
    assert (_below_slopes(times, flows) <= times.slope(flows) * (1 + 1e-12)).all()
    lines = _below_conjugate_curvatures(times, np.array([7.0]), times.delay(flows))
    assert (lines <= (1 + 1e-12) / (7 * times.slope(flows))).all()


@pytest.mark.parametrize("kind", ["plain", "elastic", "classes"])
@pytest.mark.parametrize("weight", [1.0, 30.0])
def test_the_quadratic_is_below_the_true_value_all_along_an_edge(build, with_classes, kind, weight):
    loaded = build(PARALLEL, [(1, 2, 8)], elasticity=0.5 if kind == "elastic" else None)
    proof = blind(TollProblem(with_classes(loaded, [(0.5, 1, 1)]) if kind == "classes" else loaded, 1))
    solves, shares = Assignments(proof), np.linspace(0, 1, 11)
    tolls = np.array([proof.trials.untolled.tolls_with(2, toll) for toll in 1.5 * shares])
    equilibria, weighted = ([solves.solve(each, w, 1e-12) for each in tolls] for w in (np.inf, weight))
    values = np.array([y.tstt_floor(x.drivers_objective) for x, y in zip(equilibria, weighted, strict=True)])
    sag = sags(proof.trials.times, tolls[::10], equilibria[::10], weighted[::10])[0, 1]
    assert ((1 - shares) * values[0] + shares * values[-1] - shares * (1 - shares) * sag <= values + 1e-9).all()


@pytest.mark.parametrize("wanted", [np.inf, -0.3, -0.2])
def test_the_simplex_bound_finds_a_dip_far_from_the_first_corner(wanted):
    """The first corner is a local least. Halfway between the other two, the value is -0.25."""
    sag = np.array([[0, 0, 0], [0, 0, 1.4], [0, 1.4, 0]])
    assert least_on_simplex(np.array([0, 0.1, 0.1]), sag, wanted) <= -0.25


@pytest.mark.parametrize("wanted", [np.inf, -0.6, -0.5 + 1e-9])
def test_the_simplex_bound_is_never_above_the_least_whatever_is_wanted(wanted):
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1.0]])
    assert least_on_simplex(np.zeros(4), ((corners[:, None] - corners) ** 2).sum(axis=2), wanted) <= -0.5


@pytest.mark.parametrize("first_bound", [0.0, 1.0])
def test_a_lowered_aim_gives_the_least_report_once_all_are_in(first_bound):
    queue = WorkQueue(QueueState((0, 1, 2), 1, stage=1))
    ((ticket, _),) = queue.hand_out(1)
    queue.settle(ticket, Report([Batch((), (1,)), Batch((), (2,))], first_bound))
    ((out, _),) = queue.hand_out(1)
    queue.aim_lower()
    queue.settle(out, Report([], 1.0))
    assert queue.state.bound == 0
    ((ticket, _),) = queue.hand_out(1)
    queue.settle(ticket, Report([], 0.6))
    assert queue.state.bound == min(first_bound, 0.6)


@pytest.mark.parametrize("is_batch", [True, False])
def test_a_report_claims_only_the_share_that_was_sought(nine_node, is_batch):
    proof = blind(TollProblem(nine_node, 1))
    prover = Prover(proof)
    work = Batch((), (0,)) if is_batch else Remainder((0,), [prover._judge.first_cell((0.0,), (0.1,))])
    assert prover.take(WorkItem(work, 0.3, np.zeros(18))).bound == 0.3 * proof.cutoff


def test_the_sag_is_exact_with_linear_times_and_elastic_demand(build):
    proof = blind(TollProblem(build([(1, 2, 1, 1, 1, 1), (1, 2, 1, 2, 1, 1)], [(1, 2, 8)], elasticity=0.5), 1))
    solves, tolls = Assignments(proof), np.array([proof.trials.untolled.tolls_with(0, toll) for toll in (0, 1, 2)])
    equilibria, weighted = ([solves.solve(each, w, 1e-12) for each in tolls] for w in (np.inf, 2.0))
    low, middle, high = (y.tstt_floor(x.drivers_objective) for x, y in zip(equilibria, weighted, strict=True))
    sag = sags(proof.trials.times, tolls[::2], equilibria[::2], weighted[::2])[0, 1]
    assert (low + high) / 2 - sag / 4 == pytest.approx(middle, abs=1e-8)


def test_a_proof_that_runs_out_of_precision_keeps_the_lower_aim(build):
    links = [(1, 2, 1, 1e5, 0, 1), (2, 3, 1, 1, 1, 4), (2, 3, 1, 2, 1, 1), (2, 3, 1, 4, 0, 1)]
    result = solve(TollProblem(build(links, [(1, 3, 4)]), 1, max_toll=10), "enumerate", tolerance=1e-6)
    assert result.status == "error"
    assert result.toll_gap_bound == pytest.approx(0.6 * result.score.toll_gap, abs=1e-3)
