"""Which links `enumerate` makes its sets of, and in what order. See "The sets of links" in docs/formulations.md."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ....assignment.prepared import PreparedProblem
from ....problem.support.arrays import Floats, Indices
from ..proof import Proof
from .assignments import EQUILIBRIUM_WEIGHT, Assignments
from .covering.faces import Links
from .work import Batch

COST_ERROR = 1e-4  # in toll gap: a small part of the room that a group has
GOLDEN_SHARE = 0.618034  # its multiples spread most evenly round a circle


def steerable(problem: PreparedProblem) -> Indices:
    """The sites with some link that is not the only way out of an origin or into a destination.

    No toll can change such a link's flow. But where a site has other links too, it must stay whole.
    """
    graph = problem.routed.graph
    leaving = np.bincount(graph.tail, minlength=graph.size)
    entering = np.bincount(graph.head, minlength=graph.size)
    is_only_exit = (entering[graph.tail] == 0) & (leaving[graph.tail] == 1)
    is_only_entry = (leaving[graph.head] == 0) & (entering[graph.head] == 1)
    return np.intersect1d(
        problem.domain.variables, np.flatnonzero(problem.domain.site_sums(~(is_only_exit | is_only_entry)))
    )


def closing_costs(proof: Proof, links: Indices) -> Floats:
    """By link: what the highest toll on it alone adds to the drivers' objective, as far as time allows."""
    assignments, untolled = Assignments(proof), proof.trials.untolled
    caps = proof.problem.domain.caps
    exposure = proof.problem.instance.untolled_solver().exposure(untolled.flows)
    untolled_objective = proof.problem.routed.drivers_objective(untolled.flows, exposure)
    costs = caps * proof.problem.domain.gather(exposure)  # if nobody moves
    for link in links[costs[links] > 0]:
        if not proof.running:
            break
        closed = assignments.solve(untolled.tolls_with(link, caps[link]), EQUILIBRIUM_WEIGHT, COST_ERROR)
        costs[link] = max(closed.drivers_objective - untolled_objective, 0.0)
    return costs


def batches(links: Links, size: int) -> Iterator[Batch]:
    """Every set of this many links, once. Tolls of 0 are allowed, so these sets cover the smaller ones too.

    The sets of the first links take longest. They are spread out, so that the pace so far tells the time left.
    """
    if size == 1:
        yield Batch((), links)
        return
    for first in sorted(range(len(links)), key=lambda place: place * GOLDEN_SHARE % 1):
        for others in combinations(range(first + 1, len(links)), size - 2):
            places = (first, *others)
            if last_links := links[places[-1] + 1 :]:
                yield Batch(tuple(links[place] for place in places), last_links)
