"""A process that takes items of one proof's work, until its parent ends it or has no more."""

import pickle
import queue
from contextlib import suppress

from .....assignment.kernels.compiling.notices import divert
from .....problem import Budget
from .....problem.processes.channel import channel_to_parent
from ...proof import Proof
from ..prover import Prover, warm_up
from .messages import WorkReply, WorkRequest

IDLE_SECONDS = 120  # after which it ends: on a cluster, nothing else would say that the proof is over


def _serve(request: WorkRequest, proof: Proof, prover: Prover) -> WorkReply:
    budget = proof.budget
    budget.time_limit = budget.seconds + request.seconds_left
    budget.iterations, budget.iteration_limit = 0, request.iterations_left
    proof.take_if_better(request.best)
    report = prover.take(request.item)
    return WorkReply(report, proof.best, budget.iterations)


def main() -> None:
    parent = channel_to_parent()
    divert()
    problem, tolerance = pickle.loads(parent.received.get())
    proof = Proof(problem, Budget(tolerance=tolerance))
    prover = Prover(proof)
    warm_up()
    with suppress(queue.Empty):
        while True:
            parent.send(_serve(parent.received.get(timeout=IDLE_SECONDS), proof, prover))


if __name__ == "__main__":
    main()
