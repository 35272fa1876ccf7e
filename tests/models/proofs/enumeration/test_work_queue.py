from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ktoll.assignment import evaluate
from ktoll.assignment.prepared import prepare_problem
from ktoll.models.proofs.enumeration.covering.cover import Covers
from ktoll.models.proofs.enumeration.order import batches, steerable
from ktoll.models.proofs.enumeration.search import enumeration
from ktoll.models.proofs.enumeration.work import Batch, Report
from ktoll.models.proofs.enumeration.work_queue import QueueState, WorkQueue
from ktoll.models.proofs.proof import Proof
from ktoll.problem import Budget, TollProblem


@given(st.integers(1, 4), st.integers(4, 9))
def test_the_batches_hold_every_set_once(size, count):
    links = tuple(range(count, 0, -1))
    assert sorted(each for batch in batches(links, size) for each in batch.sets) == sorted(combinations(links, size))


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_no_bound_is_given_until_every_set_has_been_reported_on(seed, size):
    """Workers come and go, report on part of their work or lose it, and the whole run is sometimes restarted."""
    rng, links = np.random.default_rng(seed), tuple(range(6))
    queue, out, closed = WorkQueue(QueueState(links, size)), {}, {0.6: set(), 1.0: set()}
    while not queue.is_finished:
        out.update(queue.hand_out(int(rng.integers(1, 4))))
        ticket = int(rng.choice(list(out)))
        batch, fate = out.pop(ticket), rng.random()
        if fate < 0.2:
            queue.take_back(ticket)
        elif fate < 0.3:
            queue, out = WorkQueue(queue.state), {}
        else:
            done = int(rng.integers(len(batch.sets) + 1))
            closed[queue.share].update(batch.sets[:done])
            left = [Batch(batch.stem, batch.last_links[done:])] if batch.last_links[done:] else []
            queue.settle(ticket, Report(left, queue.share))
        if queue.state.bound:
            assert closed[queue.state.bound] == set(combinations(links, size))
    assert queue.state.bound == 1


def test_a_failure_keeps_its_low_bound():
    queue = WorkQueue(QueueState((0, 1), 1, bound=0.3, stage=1))
    (first, _), (second, _) = queue.hand_out(2)
    queue.settle(first, Report([], 0.4, "out of precision"))
    queue.settle(second, Report([], 0.5))
    assert (queue.state.bound, queue.state.failure) == (0.4, "out of precision")


def test_only_links_that_no_driver_can_avoid_are_left_out(build):
    """Link 3 is node 2's only exit and node 3's only entry, but link 2 avoids it."""
    ends = [(5, 1), (1, 4), (2, 3), (1, 2), (3, 4), (4, 6)]
    network = build([(*pair, 1, 1, 1, 1) for pair in ends], [(5, 6, 1)])
    assert steerable(prepare_problem(TollProblem(network, 1))).tolist() == [1, 2, 3, 4]


def test_an_incumbent_from_a_discarded_set_voids_the_proof(braess, monkeypatch):
    seen = []

    def discard_all_and_find_the_optimum_late(covers, links):
        if (2,) in seen[:-1]:
            covers._proof.take_if_better(evaluate(braess, {3: 12}))
        seen.append(links)

    monkeypatch.setattr(Proof, "find_first_incumbent", lambda _: None)
    monkeypatch.setattr(Covers, "uncovered", discard_all_and_find_the_optimum_late)
    monkeypatch.setattr("ktoll.models.proofs.enumeration.prover.Prover._has_time", property(one_step_a_turn()))
    answer = enumeration(prepare_problem(TollProblem(braess, 1)), Budget())
    assert (answer.status, answer.lower_bound) == ("error", None)


def one_step_a_turn():
    answers = iter([True, False] * 100)
    return lambda _: next(answers)
