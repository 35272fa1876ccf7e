"""`exact`: proves an optimum by branch and bound on the KKT model, with linear relaxations solved by HiGHS.

It takes the box of least bound, relaxes the model there (box_relaxation.py, planes.py), and discards the box or splits
it (branching.py). Quoted headings are in docs/formulations.md.
"""

import heapq
import logging
import math
from itertools import count

import numpy as np

from ....assignment.evaluator import routed_score
from ....assignment.prepared import PreparedProblem
from ....assignment.prepared.domain import largest_tolls
from ....problem import Budget, Solution, Status
from ....problem.support.arrays import Floats, Indices
from ...formulations.blocks import LEAKED_TOLL
from ...formulations.bounds import Bounds
from ...formulations.units import Scaled, oversize
from ...solvers.certified_lp import CertifiedLp
from ..proof import Proof
from .box_relaxation import Box, BoxRelaxation
from .branching import REVENUE_WEIGHT, branch

log = logging.getLogger(__name__)
MOST_FLOWS = 20_000  # beyond this, not even the linear relaxation is solved in useful time
BOXES_PER_ITERATION = 1000  # the bound is a pass over all open boxes, so it is taken only this often
BOXES_PER_OFFER = 5  # polishing a box's tolls costs several equilibria, and neighbours' tolls are much alike
MOST_STORED_NUMBERS = 50_000_000  # 400 MB: with more in the open boxes, the search goes depth first
MOST_FAILURES = 4  # in a row: by then, smaller boxes are not going to help HiGHS

# With classes, a split of a route settles one class and a cut of a toll all. Either way can be ten times the quicker.
FIRST_TREE_ALONE, SECOND_TREES_REVENUE_WEIGHT = 2, 1.0  # the first is in iterations

# Tightening.
MOST_ROUNDS = 6  # each round's ranges give closer planes for the next, with falling returns
STALLED_WIDTH = 0.95  # of the flows' ranges, on average: a round that leaves more is the last
TIGHTENING_SHARE = 0.3  # of the time left: the most that tightening one box may take
RANGE_MARGIN = 1e-7  # in model units: a range is kept a hundred times wider than HiGHS's tolerance
LEAST_GAIN = 0.2  # of a range: an end that a known solution comes this close to is not worth a program
LEAST_ABSOLUTE_GAIN = 10 * RANGE_MARGIN  # the margin would take back much of a smaller one
HIGH_END = 1  # a range's ends are in the order low, high


def too_large(problem: PreparedProblem) -> str | None:
    return oversize(problem.instance, MOST_FLOWS)


class Tree:
    """The boxes that may still hold a scheme below the cutoff."""

    def __init__(self, proof: Proof, revenue_weight: float = REVENUE_WEIGHT) -> None:
        self._revenue_weight = revenue_weight
        self._proof, self._data, self._lp = proof, Scaled.of(proof.problem.instance), CertifiedLp()
        first_ranges = Bounds.of(proof.problem, self._data).under(self._cutoff)  # See "The first box".
        self._relaxation = BoxRelaxation(first_ranges)
        self._open: list[tuple[float, int, Box]] = []  # a heap
        self._newest_first = count(0, -1)
        self.undecided: list[Box] = []  # neither discarded nor split, so their bounds still count
        self.visits = 0
        self._keep(self._relaxation.whole(proof.best.flows / self._data.flow_unit))

    @property
    def _cutoff(self) -> float:
        """As a TSTT in model units, like the boxes' bounds."""
        return self._proof.tstt(self._proof.cutoff) / self._data.cost_unit

    @property
    def finished(self) -> bool:
        return not self._open

    @property
    def bound(self) -> float:
        """The least over the boxes that are left, as a toll gap. See "The cutoff"."""
        boxes_left = self.undecided + [box for _, _, box in self._open]
        lowest = min((box.bound for box in boxes_left), default=math.inf)
        if lowest >= self._cutoff:
            return self._proof.cutoff
        return self._proof.reference.toll_gap(lowest * self._data.cost_unit)

    def _keep(self, box: Box) -> None:
        stored_numbers = 2 * len(box.low) * len(self._open)
        priority = -math.inf if stored_numbers > MOST_STORED_NUMBERS else box.bound
        heapq.heappush(self._open, (priority, next(self._newest_first), box))

    def _solve(self, box: Box) -> Floats | None:
        """Raise the box's bound, and return its relaxation's solution if there is one. See "The linear program"."""
        relaxation = self._relaxation
        if not relaxation.propagate(box):
            box.bound = math.inf
            return None
        scheme = relaxation.only_scheme(box)
        if scheme is not None and self._proof.settle(routed_score(self._proof.problem, scheme)):  # See "Levels".
            box.bound = math.inf
            return None
        self._lp.load(relaxation.program(box, self._cutoff), box.basis)
        bound, point = self._lp.minimize(relaxation.costs, self._proof.seconds_left)
        box.bound = max(box.bound, bound)
        if point is not None:
            box.basis, box.focus = self._lp.basis, point[relaxation.x]
        return point if box.bound < self._cutoff else None

    def _tighten_end(self, box: Box, column: int, end: int, seconds: float) -> Floats | None:
        """Move one end of a range to what the program allows. Returns a solution at that end, if HiGHS found one."""
        costs = np.zeros(len(box.low))
        costs[column] = -1.0 if end == HIGH_END else 1.0
        bound, extreme = self._lp.minimize(costs, seconds)
        if extreme is None:
            return None
        if end == HIGH_END:
            box.high[column] = min(box.high[column], RANGE_MARGIN - bound)
        else:
            box.low[column] = max(box.low[column], bound - RANGE_MARGIN)
        return extreme

    def _tighten(self, box: Box, columns: Indices, point: Floats, reserved_seconds: float) -> Floats:
        """Shrink ranges to what the program last solved allows. Returns the share of each flow's range that is left."""
        old_widths = box.high - box.low
        ends = np.array([box.low[columns], box.high[columns]])
        least_gains = np.maximum(LEAST_GAIN * old_widths[columns], LEAST_ABSOLUTE_GAIN)
        is_promising = np.abs(point[columns] - ends) > least_gains
        for end, at in np.argwhere(is_promising).tolist():
            seconds = self._proof.seconds_left - reserved_seconds
            if is_promising[end, at] and seconds > 0:
                extreme = self._tighten_end(box, columns[at], end, seconds)
                if extreme is not None:
                    is_promising &= np.abs(extreme[columns] - ends) > least_gains
        shares_left = (box.high - box.low + RANGE_MARGIN) / (old_widths + RANGE_MARGIN)
        return shares_left[self._relaxation.x]

    def _plan_tightening(self, box: Box, tolled_count: int) -> tuple[Indices, int]:
        """The columns to tighten, and the most rounds. All flows repay it only after a link is newly tolled."""
        relaxation = self._relaxation
        if box.tightened_with < tolled_count < relaxation.k:
            box.tightened_with = tolled_count
            is_first_box = tolled_count == 0
            flows = np.concatenate([relaxation.x, relaxation.v]) if is_first_box else relaxation.x
            rounds = MOST_ROUNDS
        else:
            flows = relaxation.x[box.tolled[relaxation.domain.lead]]
            rounds = 1 if tolled_count else 0
        if relaxation.has_classes:
            flows = np.concatenate([flows, relaxation.exposure[box.tolled]])
        return np.concatenate([flows, relaxation.beta[box.tolled]]), rounds

    def _solve_and_tighten(self, box: Box) -> Floats | None:
        """See "Tightening"."""
        proof, tolled_count = self._proof, int(box.tolled.sum())
        point = self._solve(box)
        columns, rounds = self._plan_tightening(box, tolled_count)
        reserved_seconds = (1 - TIGHTENING_SHARE) * proof.seconds_left if proof.budget.time_limit else 0.0
        for _ in range(rounds):
            if point is None:
                break
            shares_left = self._tighten(box, columns, point, reserved_seconds)
            point = self._solve(box)
            if shares_left.mean() > STALLED_WIDTH:
                break
        return point

    def _offer(self, point: Floats) -> None:
        tolls = largest_tolls(self._relaxation.domain.levels_of(point[self._relaxation.beta]), self._relaxation.k)
        self._proof.offer(np.where(tolls > LEAKED_TOLL, tolls, 0.0) * self._data.toll_unit)

    def visit(self) -> None:
        """Discard or split the box of least bound. See "Visiting a box"."""
        _, _, box = heapq.heappop(self._open)
        if box.bound >= self._cutoff:
            return
        self.visits += 1
        point = self._solve_and_tighten(box)
        if box.bound >= self._cutoff:
            return
        if point is None:  # HiGHS gave no answer; a smaller box is an easier program, and any split is valid
            box.failures += 1
            point = (box.low + box.high) / 2
        else:
            box.failures = 0
        halves = branch(self._relaxation, box, point, self._revenue_weight) if box.failures < MOST_FAILURES else []
        if not halves or self.visits % BOXES_PER_OFFER == 1:
            self._offer(point)
        if not halves:
            self.undecided.append(box)
        for half in halves:
            self._keep(half)


def exact(problem: PreparedProblem, budget: Budget, *, start: Floats | None = None) -> Solution:
    """Prove an optimum with the KKT model, perhaps from a known scheme. An iteration is a batch of boxes."""
    if reason := too_large(problem):
        return Solution(None, Status.SKIPPED, message=reason)
    proof = Proof(problem, budget, start)
    if not proof.closed:
        proof.find_first_incumbent()
    if problem.domain.is_empty:
        proof.bound = proof.best.toll_gap  # no tolls is the only scheme
    if not proof.running:
        return proof.conclude()
    trees = [tree := Tree(proof)]
    while proof.running and not tree.finished:
        if problem.routed.has_classes and budget.iterations == FIRST_TREE_ALONE:
            trees.append(Tree(proof, SECOND_TREES_REVENUE_WEIGHT))
        tree = min(trees, key=lambda each: each.visits)
        batch_end = tree.visits + BOXES_PER_ITERATION
        while proof.running and not tree.finished and tree.visits < batch_end:
            tree.visit()
        budget.iterations += 1
        proof.bound = max(proof.bound, tree.bound)
        proof.tell()
        log.debug("%d boxes: toll gap between %.6f and %.6f", tree.visits, proof.bound, proof.best.toll_gap)
    if tree.finished and not proof.closed and proof.seconds_left > 0:
        return proof.conclude("HiGHS could not settle every box; try a wider tolerance or a lower max_toll")
    return proof.conclude()
