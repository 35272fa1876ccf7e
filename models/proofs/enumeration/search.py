"""`enumerate`: proves an optimum by bounding the tolls on each set of k links.

A queue (work_queue.py) hands out the sets to workers (workers/), which may be this process alone. For each set, a
prover (prover.py) covers the tolls with witnesses (covering/), and takes any that are near the cutoff by branch and
bound (cells/). Quoted headings are in docs/formulations.md.
"""

import math
import os
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ....assignment.prepared import PreparedProblem
from ....problem import Budget, InputError, Solution, Status
from ....problem.checking.values import whole_number
from ....problem.support.arrays import Floats
from ..proof import Proof
from .checkpoint import Checkpoint, Saved
from .coordinator import Coordinator
from .order import closing_costs, steerable
from .prover import warm_up as warm_up
from .work_queue import LAST_STAGE, QueueState
from .workers.cluster import on_cluster
from .workers.interface import InProcess, Workers
from .workers.remote import on_this_machine

MOST_SETS = 20_000_000  # weeks of one core, even on a small network
MOST_DIMENSIONS = 7  # the work on a set grows several times over with each toll


def too_large(problem: PreparedProblem) -> str | None:
    candidates = len(problem.given.sites)
    if math.comb(candidates, min(problem.k, candidates)) > MOST_SETS:
        return f"too large: {candidates} candidates give more than {MOST_SETS:,} sets of {problem.k} links"
    return None


def _workers(proof: Proof, jobs: int, scheduler: str | None) -> AbstractContextManager[Workers]:
    jobs = whole_number("jobs", jobs, 1)
    if scheduler is None:
        return on_this_machine(proof, jobs) if jobs > 1 else nullcontext(InProcess(proof))
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(f"the scheduler must be an address, such as tcp://HOST:8786, not {scheduler!r}")
    if jobs > 1:
        raise InputError("give jobs or a scheduler, not both: a cluster's workers decide how many cores there are")
    return on_cluster(proof, scheduler)


def _fresh_start(proof: Proof, size: int) -> Saved:
    links, costs = steerable(proof.problem), np.zeros(len(proof.best.tolls))
    if size > 1:
        costs = closing_costs(proof, links)
    dearest_first = links[np.argsort(-costs[links], kind="stable")]
    return Saved(
        QueueState(tuple(dearest_first.tolist()), size, stage=LAST_STAGE), costs, proof.best.tolls, seconds=0.0
    )


def _prove(proof: Proof, store: Checkpoint | None, jobs: int, scheduler: str | None) -> Solution:
    problem, saved = proof.problem, store.read() if store else None
    size = min(problem.k, len(steerable(problem)))
    with _workers(proof, jobs, scheduler) as workers:
        if saved:
            proof.resume_from(saved.tolls)
        elif not proof.closed:
            proof.find_first_incumbent()
        if size == 0:
            proof.bound = proof.best.toll_gap  # no scheme moves any flow
        if proof.closed:
            return proof.conclude()
        if size > MOST_DIMENSIONS:  # only now, since so many tolls often reach the system optimum, which is a proof
            return Solution(None, Status.SKIPPED, message=f"too large: a cell of {size} tolls has 2^{size} corners")
        coordinator = Coordinator(proof, saved or _fresh_start(proof, size), store)
        failure = coordinator.run(workers)
    return proof.conclude(failure, coordinator.notes())


def enumeration(
    problem: PreparedProblem,
    budget: Budget,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    start: Floats | None = None,
) -> Solution:
    """Prove an optimum on the engine alone, perhaps from a known scheme. An iteration is one cover, or one cell.

    The work goes to `jobs` processes, or to the Dask cluster of `scheduler`. The folder `checkpoint` lets it resume.
    """
    if reason := too_large(problem):
        return Solution(None, Status.SKIPPED, message=reason)
    proof = Proof(problem, budget, start)
    store = None if checkpoint is None else Checkpoint(checkpoint, proof)
    with store.claimed() if store else nullcontext():
        return _prove(proof, store, jobs, scheduler)
