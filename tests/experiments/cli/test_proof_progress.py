import pytest

from ktoll.assignment.prepared import prepare_problem
from ktoll.experiments.attempts.attempt import Phase
from ktoll.experiments.cli.progress import activity
from ktoll.experiments.running.supervisor import RunState
from ktoll.models.proofs.enumeration import progress
from ktoll.models.proofs.enumeration.coordinator import Coordinator
from ktoll.models.proofs.enumeration.search import enumeration
from ktoll.problem import Budget, TollProblem
from ktoll.problem.contract.budget import ProofProgress, SetCount, watched


def test_the_terminal_shows_the_sets_the_scheme_the_bound_and_the_time_left():
    state = RunState(Phase.RUNNING, proof=ProofProgress(9.0, 0.75, 0.45, 1.0, SetCount(2, 2, 1200, 2850, 61.5)))
    assert activity(state).splitlines() == [
        "pass 2 of 2: 1,200 of 2,850 sets closed",
        "best toll gap 0.75000, bound 0.45000, 0:01:02 left",
    ]


@pytest.mark.parametrize("passes", [1, 2])
def test_a_proof_tells_of_each_pass_and_its_bound_only_rises(nine_node, monkeypatch, passes):
    monkeypatch.setattr(Coordinator, "_will_be_cut_short", lambda _: passes == 2)
    monkeypatch.setattr(progress, "EVERY_SECONDS", 0.0)
    told = []
    budget = watched(Budget(tolerance=0.01), None, lambda _: None, told.append)
    answer = enumeration(prepare_problem(TollProblem(nine_node, 2, candidates=[2, 3, 6, 11])), budget)
    counts = [(each.sets.stage, each.sets.closed) for each in told if each.sets]
    bounds = [each.lower_bound for each in told]
    assert counts == sorted(counts) and counts[0] == (1, 0) and counts[-1][0] == passes and told[0].sets.total == 6
    assert bounds == sorted(bounds) and bounds[-1] == answer.lower_bound


def test_a_proof_that_will_be_cut_short_aims_lower_and_so_has_a_bound(nine_node):
    problem = prepare_problem(TollProblem(nine_node, 2))
    enumeration(problem, whole := Budget(iteration_limit=10**6))
    stopped = enumeration(problem, Budget(iteration_limit=whole.iterations // 2))
    assert problem.instance.reference.toll_gap(stopped.lower_bound) == pytest.approx(0.6 * 0.53105, abs=1e-3)


def test_the_json_has_the_bound_as_a_toll_gap(cli, tmp_path):
    _, reply, _ = cli("solve", "nine-node", "--k", 1, "--method", "enumerate", "--checkpoint", tmp_path)
    assert reply["toll_gap_bound"] == pytest.approx(0.53105 - 0.95e-4, abs=1e-5)
    assert (tmp_path / "checkpoint.json").exists()
    assert cli("solve", "braess", "--k", 1, "--method", "top-marginal")[1]["toll_gap_bound"] is None


@pytest.mark.parametrize("option", [("--checkpoint", "saved"), ("--jobs", 2), ("--scheduler", "unused")])
def test_a_method_that_cannot_use_an_option_refuses_it(cli, option):
    status, _, err = cli("solve", "braess", "--k", 1, "--method", "exact", *option)
    assert status == 2 and f"does not take {option[0]}" in err
