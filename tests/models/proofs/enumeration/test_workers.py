import socket

import psutil
import pytest

from ktoll.experiments import run_suite, solve
from ktoll.models.proofs.enumeration.workers.remote import RemoteWorkers
from ktoll.models.proofs.proof import Proof
from ktoll.problem import InputError, TollProblem
from ktoll.problem.processes.scheduler import connect

OPTIMUM = 0.53105


@pytest.fixture
def prove(nine_node):
    problem = TollProblem(nine_node, 2, candidates=[2, 3, 6, 11, 15])
    return lambda **workers: solve(problem, "enumerate", iteration_limit=10**6, tolerance=1e-3, **workers)


@pytest.fixture
def at_item(monkeypatch):
    """Has something happen just after the item with a given ticket is handed out."""
    events, give = {}, RemoteWorkers.give

    def give_and_act(workers, ticket, item):
        give(workers, ticket, item)
        events.pop(ticket, lambda: None)()

    monkeypatch.setattr(RemoteWorkers, "give", give_and_act)
    yield events
    assert not events


def proof_workers(parent=None):
    living = [child for child in psutil.Process(parent).children() if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in living if child.cmdline()[-1].endswith("workers.worker")]


def test_workers_find_the_optimum_though_both_are_killed_and_none_is_left_behind(prove, at_item, monkeypatch):
    monkeypatch.setattr(Proof, "find_first_incumbent", lambda _: None)
    at_item[1] = lambda: [worker.kill() for worker in proof_workers()]
    result = prove(jobs=2)
    assert result.status == "optimal" and result.score.toll_gap == pytest.approx(OPTIMUM, abs=1e-3)
    assert result.toll_gap_bound <= OPTIMUM and not proof_workers()


def test_workers_that_keep_dying_end_the_proof_as_an_error(prove, monkeypatch):
    monkeypatch.setattr("ktoll.models.proofs.enumeration.workers.pool.ProcessPool.ask", lambda *_: None)
    result = prove(jobs=2)
    assert (result.status, result.toll_gap_bound) == ("error", 0) and "workers in a row died" in result.notes[0]


def test_a_dask_worker_is_killed_in_the_middle_of_a_proof(prove, at_item, cluster):
    first = cluster.add_worker()

    def replace_worker():
        first.kill()
        cluster.add_worker()

    at_item[5] = replace_worker
    result = prove(scheduler=cluster.address)
    assert result.status == "optimal" and result.toll_gap_bound == pytest.approx(OPTIMUM - 0.95e-3, abs=1e-5)


def test_a_dask_worker_with_other_code_is_refused_by_a_proof_and_by_a_suite(prove, cluster, monkeypatch, tmp_path):
    cluster.add_worker()
    monkeypatch.setattr("ktoll.problem.support.digests.sources_digest", lambda _: "edited")
    with pytest.raises(InputError, match="a Dask worker has another version of ktoll"):
        prove(scheduler=cluster.address)
    with pytest.raises(InputError, match="a Dask worker has another version of ktoll"):
        run_suite({"instances": "braess", "k": 1, "methods": ["top-marginal"]}, tmp_path, scheduler=cluster.address)


def test_a_lost_scheduler_is_an_error_with_the_scheme_so_far(prove, at_item, cluster, monkeypatch):
    connect(cluster.address).close()  # a scheduler is slow to greet its first client
    monkeypatch.setattr("ktoll.problem.processes.scheduler.CONNECT_SECONDS", 4)
    at_item[0] = cluster.scheduler.kill
    result = prove(scheduler=cluster.address)
    assert result.status == "error" and "lost the Dask scheduler" in result.notes[0]
    assert result.score.toll_gap == pytest.approx(OPTIMUM, abs=1e-5) and result.toll_gap_bound == 0


@pytest.mark.parametrize(
    ("workers", "words"),
    [({"jobs": 0}, "jobs"), ({"scheduler": ""}, "address"), ({"jobs": 2, "scheduler": "x"}, "not both")],
)
def test_workers_that_make_no_sense_are_refused(prove, workers, words):
    with pytest.raises(InputError, match=words):
        prove(**workers)


def test_a_scheduler_that_is_not_there_is_named_within_a_short_limit(nine_node):
    pytest.importorskip("distributed")
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(InputError, match=r"cannot reach a Dask scheduler.* after 0\.\d+ s"):
            solve(TollProblem(nine_node, 2), "enumerate", time_limit=1.5, scheduler=address)
