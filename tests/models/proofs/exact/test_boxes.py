from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktoll.assignment import evaluate
from ktoll.assignment.prepared import prepare, prepare_problem
from ktoll.experiments import solve
from ktoll.models.formulations.bounds import Bounds
from ktoll.models.formulations.toll_set import TolledFlows
from ktoll.models.formulations.units import Scaled
from ktoll.models.proofs.exact.box_relaxation import BoxRelaxation
from ktoll.models.proofs.exact.branching import branch
from ktoll.models.proofs.exact.planes import revenue_planes, time_chords, time_tangents, total_tangents
from ktoll.models.proofs.exact.search import Tree
from ktoll.models.proofs.proof import Proof
from ktoll.problem import Budget, TollProblem
from ktoll.problem.link_times import LinkTimes


@given(st.integers(0, 10**6), st.sampled_from([1, 1.001, 1.2, 1.5, 2, 2.5, 4, 9]), st.booleans())
def test_no_plane_cuts_off_a_true_point(seed, power, from_zero):
    rng = np.random.default_rng(seed)
    times = LinkTimes(*rng.uniform(0.5, 2, (3, 200)), np.full(200, float(power)))
    low = rng.random(200) * (not from_zero)
    high = low + 10 ** rng.uniform(-12, 0, 200)
    points, flows = low + (high - low) * np.clip(rng.uniform(-0.3, 1.3, (2, 200)), 0, 1)
    time, tolls = times.time(flows), np.sort(rng.random((3, 200)), axis=0)
    for planes, value, other in [
        (time_tangents(times, points), time, 0),
        (time_chords(times, low, high), -time, 0),
        (total_tangents(times, points, low), flows * time, time),
        (revenue_planes(np.array([low, high]), tolls[::2]), flows * tolls[1], tolls[1]),
    ]:
        assert (value >= planes.height + planes.by_flow * flows + planes.by_other * other - 1e-13 * time).all()


@pytest.mark.parametrize("seed", range(6))
def test_without_an_incumbent_the_bound_rises_to_the_optimum_and_never_past_it(instance, monkeypatch, seed):
    """With the optimum as its incumbent, a proof that lost schemes would still end on the right number."""
    problem = TollProblem(instance(f"generated-{seed}"), 1 + seed % 2, candidates=range(1 + seed % 2 * 6, 16))
    optimum = solve(problem, "enumerate", tolerance=1e-5, iteration_limit=10**6).score.toll_gap
    monkeypatch.setattr(Proof, "offer", lambda *_: None)
    tree = Tree(Proof(prepare_problem(problem), Budget()))
    while tree.visits < 2000 and tree.bound < optimum - 2e-5:
        tree.visit()
    for _ in range(30):
        tree.visit()
    assert optimum - 2e-5 <= tree.bound <= optimum + 1e-7


def test_a_solver_that_calls_everything_infeasible_proves_nothing(nine_node, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kInfeasible)
    result = solve(TollProblem(nine_node, 1), "exact", iteration_limit=10)
    assert result.status == "error" and result.lower_bound == pytest.approx(result.score.tstt_so)
    assert result.score.toll_gap == pytest.approx(0.53105, abs=1e-5)


def equilibrium_point(relaxation, data, tolls):
    """The value of every column at the equilibrium under these tolls."""
    tolled, graph = TolledFlows.under(data, tolls), data.graph
    times = data.times.time(tolled.flows)
    potentials = data.distances(times, tolled.tolls)
    origins, links = np.nonzero(data.usable)
    vertices = sorted(set(zip(origins, graph.head[links], strict=True)))
    point = np.empty(len(relaxation.costs))
    point[relaxation.v], point[relaxation.x] = tolled.origin_flows[origins, links], tolled.flows
    point[relaxation.time], point[relaxation.link_total] = times, tolled.flows * times
    point[relaxation.exposure] = point[relaxation.link_exposure] = exposure = data.aversion @ tolled.origin_flows
    point[relaxation.beta], point[relaxation.paid] = tolled.tolls, tolled.tolls * exposure
    point[relaxation.pi] = [potentials[at] for at in vertices]
    drops = potentials[origins, graph.tail[links]] - potentials[origins, graph.head[links]]
    point[relaxation.r] = times[links] + data.aversion[origins] * (tolled.tolls + data.existing)[links] + drops
    return point


def holds(box, point):
    return (box.low - 1e-8 <= point).all() and (point <= box.high + 1e-8).all()


@pytest.mark.parametrize("has_classes", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_an_equilibrium_below_the_cutoff_is_never_lost_on_the_way_down_the_tree(instance, in_money, seed, has_classes):
    """It need not be optimal, so this sees losses that the optimum would survive."""
    rng, loaded = np.random.default_rng(seed), instance(f"generated-{seed % 4}")
    loaded = in_money(loaded, rng) if has_classes else loaded
    data, tolls = Scaled.of(prepare(loaded)), np.zeros(loaded.network.link_count)
    tolls[rng.choice(16, 2, replace=False)] = data.toll_unit * rng.uniform(0.02, 0.3)
    score = evaluate(loaded, tolls)
    proof = Proof(prepare_problem(TollProblem(loaded, 2, max_toll=tolls.max() * (1 + seed // 4))), Budget())
    proof.best = replace(score, toll_gap=score.toll_gap + 1e-3)
    tree = Tree(proof)
    relaxation, (_, _, box) = tree._relaxation, tree._open[0]
    truth = equilibrium_point(relaxation, data, tolls)
    for _ in range(25):
        point = tree._solve_and_tighten(box)
        assert holds(box, truth) and box.bound <= score.tstt / data.cost_unit + 1e-9
        program = relaxation.program(box, tree._cutoff)
        rows = np.bincount(program.rows, program.values * truth[program.columns])
        assert (program.row_low - 1e-7 <= rows).all() and (rows <= program.row_high + 1e-7).all()
        if halves := branch(relaxation, box, point):
            box = next(half for half in halves if holds(half, truth))


@pytest.mark.parametrize("column", ["x", "beta"])
def test_the_halves_of_a_range_meet(braess, column):
    """The point is an equilibrium but for one error, in the shortcut's time or in its revenue."""
    data = Scaled.of(prepare(braess))
    relaxation = BoxRelaxation(Bounds.of(prepare_problem(TollProblem(braess, 1)), data))
    point = equilibrium_point(relaxation, data, np.array([0, 0, 6.0, 0, 0]))
    point[(relaxation.time if column == "x" else relaxation.paid)[2]] /= 2
    box, cut = relaxation.whole(point[relaxation.x]), getattr(relaxation, column)[2]
    box.tolled[2] = True
    below, above = branch(relaxation, box, point)
    assert box.low[cut] == below.low[cut] < below.high[cut] == above.low[cut] < above.high[cut] == box.high[cut]
