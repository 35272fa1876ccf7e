import json
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from ktoll.experiments import solve
from ktoll.models.proofs.enumeration import checkpoint, coordinator, prover
from ktoll.models.proofs.enumeration.prover import Prover
from ktoll.models.proofs.proof import Proof
from ktoll.problem import InputError, TollProblem, load_instance

LINKS = [2, 3, 6, 11, 15]
OPTIMUM = 0.53105
RELEASED = Path(__file__).with_name(
    "format-1"
)  # as the first release with checkpoints wrote them. They must always open


@pytest.fixture
def prove(nine_node, tmp_path):
    def run(limit=10**6, tolerance=1e-3, **changes):
        problem = TollProblem(**{"instance": nine_node, "k": 2, "candidates": LINKS} | changes)
        return solve(problem, "enumerate", iteration_limit=limit, tolerance=tolerance, checkpoint=tmp_path / "saved")

    return run


@pytest.fixture
def saved(prove, tmp_path):
    prove(5)
    return tmp_path / "saved" / "checkpoint.json"


def test_a_proof_in_pieces_gives_the_same_result_and_repeats_little(prove, nine_node):
    whole = solve(TollProblem(nine_node, 2, candidates=LINKS), "enumerate", iteration_limit=10**6, tolerance=1e-3)
    pieces = [prove(whole.iterations // 4) for _ in range(6)]
    assert [piece.status for piece in pieces[:3]] == ["time_limit"] * 3 and pieces[-1].status == "optimal"
    assert pieces[-1].toll_gap_bound == pytest.approx(whole.toll_gap_bound, abs=1e-9)
    assert pieces[-1].score.toll_gap == pytest.approx(OPTIMUM, abs=1e-5) and pieces[-1].iterations == 0
    assert sum(piece.iterations for piece in pieces) < 1.1 * whole.iterations
    assert "went on from a checkpoint" in pieces[1].notes[0] and "sets closed" in pieces[1].notes[0]


def test_short_runs_get_past_groups_that_fail(prove, monkeypatch):
    """An item of these runs is over after one iteration, which is less than it takes to give up on a group."""
    monkeypatch.setattr(prover, "_group_size", lambda covers, stem, closing_costs: len(closing_costs))
    monkeypatch.setattr(prover.Covers, "covers_group", lambda *_: False)
    assert any(prove(20, candidates=[1, 3, 4, 7]).status == "optimal" for _ in range(20))


@pytest.mark.parametrize(
    ("spent", "closed", "aims_lower"), [(10, 0, False), (30, 1, True), (30, 2, False), (70, 5, True), (90, 9, True)]
)
def test_a_proof_aims_lower_only_when_it_is_far_behind_or_near_its_limit(spent, closed, aims_lower):
    budget = SimpleNamespace(iterations=spent, iteration_limit=100)
    run = SimpleNamespace(
        _proof=SimpleNamespace(budget=budget), _queue=SimpleNamespace(sets_closed=closed, set_count=10)
    )
    assert coordinator.Coordinator._will_be_cut_short(run) == aims_lower


def test_a_resumed_proof_takes_the_better_of_its_start_and_its_checkpoint(nine_node, tmp_path, monkeypatch):
    problem = TollProblem(nine_node, 2, candidates=LINKS)
    best = solve(problem, "enumerate", iteration_limit=1).score
    monkeypatch.setattr(Proof, "find_first_incumbent", lambda _: None)
    monkeypatch.setattr(
        coordinator.Coordinator, "_exchange", lambda self, _: setattr(self._proof.budget, "iterations", 1)
    )

    def toll_gap(start):
        return solve(problem, "enumerate", iteration_limit=1, checkpoint=tmp_path, start=start).score.toll_gap

    assert toll_gap(None) == 1
    assert toll_gap(best.tolls) == pytest.approx(OPTIMUM, abs=1e-5)
    assert toll_gap({2: 0.01}) == pytest.approx(OPTIMUM, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "closed", "whole_iterations", "optimum"),
    [("nine-node", 5, 910, 0.5310457), ("nine-node-elastic", 8, 45, 0.0165906)],
)
def test_a_checkpoint_of_an_earlier_release_goes_on(prove, tmp_path, name, closed, whole_iterations, optimum):
    """That release stopped after two thirds of the iterations that its whole proof took."""
    shutil.copytree(RELEASED / name, tmp_path / "saved")
    instance = load_instance(name)
    assert f"pass 2 of 2, with {closed} of 10 sets closed" in prove(1, instance=instance).notes[0]
    result = prove(instance=instance)
    assert result.status == "optimal"
    assert result.score.toll_gap == pytest.approx(optimum, abs=1e-6)
    assert result.toll_gap_bound == pytest.approx(optimum - 0.95e-3, abs=1e-6)
    assert result.iterations < whole_iterations / 2


def test_a_checkpoint_of_an_earlier_release_is_refused_once_the_argument_changes(prove, tmp_path, monkeypatch):
    shutil.copytree(RELEASED / "nine-node", tmp_path / "saved")
    monkeypatch.setattr(checkpoint, "ARGUMENT_VERSION", 2)
    with pytest.raises(InputError, match="another version of ktoll"):
        prove()


def test_a_deeply_nested_checkpoint_is_named(prove, saved):
    saved.write_text("[" * 100_000)
    with pytest.raises(InputError, match="checkpoint.json is damaged"):
        prove()


def test_a_proof_goes_on_after_ctrl_c(prove, monkeypatch):
    take = Prover.take

    def interrupt_the_second_item(prover, item):
        if prover._proof.budget.iterations:
            raise KeyboardInterrupt
        return take(prover, item)

    monkeypatch.setattr(coordinator, "SAVE_SECONDS", 0.0)
    monkeypatch.setattr(Prover, "take", interrupt_the_second_item)
    stopped = prove()
    assert (stopped.status, stopped.toll_gap_bound) == ("time_limit", 0)

    shares = set()
    monkeypatch.setattr(Prover, "take", lambda prover, item: shares.add(item.share) or take(prover, item))
    assert prove().status == "optimal" and shares == {1}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"k": 1}, "k 2, not 1"),
        ({"tolerance": 0.01}, "tolerance 0.001, not 0.01"),
        ({"max_toll": 9}, r"max_toll 100\.\d+, not 9"),
        ({"candidates": LINKS[1:]}, "other candidates"),
    ],
)
def test_a_checkpoint_of_another_proof_is_refused_by_name_and_kept(prove, saved, change, words):
    before = saved.read_bytes()
    with pytest.raises(InputError, match=words):
        prove(**change)
    assert saved.read_bytes() == before


def test_a_checkpoint_of_other_demand_or_another_argument_is_refused(prove, saved, nine_node, monkeypatch):
    with pytest.raises(InputError, match=r"another network, demand or classes \(nine-node\)"):
        prove(instance=replace(nine_node, demand=replace(nine_node.demand, trips=1.01 * nine_node.demand.trips)))
    monkeypatch.setattr(checkpoint, "ARGUMENT_VERSION", checkpoint.ARGUMENT_VERSION + 1)
    with pytest.raises(InputError, match="another version of ktoll"):
        prove()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:100], "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: text.replace('"stage": 1', '"stage": 0'), "has changed"),
        (lambda text: json.dumps(json.loads(text) | {"format": 2}), "has format 2"),
    ],
)
def test_a_damaged_checkpoint_is_refused(prove, saved, damage, words):
    saved.write_text(damage(saved.read_text("utf-8")))
    with pytest.raises(InputError, match=words):
        prove()


def test_a_file_is_no_checkpoint_folder(prove, tmp_path):
    (tmp_path / "saved").write_text("mine")
    with pytest.raises(InputError, match="is not a folder"):
        prove()


def test_a_full_disk_costs_only_the_checkpoint(prove, monkeypatch):
    def fail(*_):
        raise OSError("no space left")

    monkeypatch.setattr(checkpoint, "write_atomically", fail)
    result = prove()
    assert result.status == "optimal" and "could not be written: no space left" in result.notes[0]


def test_a_second_run_cannot_use_a_folder_while_the_first_does(prove, monkeypatch):
    take, second_runs = Prover.take, []

    def start_another(prover, item):
        if not second_runs:
            second_runs.append(None)
            with pytest.raises(InputError, match="another run is using"):
                prove(k=1)
            second_runs.append("refused")
        return take(prover, item)

    monkeypatch.setattr(checkpoint, "LOCK_SECONDS", 0.0)
    monkeypatch.setattr(Prover, "take", start_another)
    assert prove(5).status == "time_limit" and second_runs[-1] == "refused"
    assert "went on from a checkpoint" in prove(5).notes[0]
