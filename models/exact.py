"""`exact`: proves an optimum by solving ever tighter linear relaxations of the KKT model with HiGHS."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel, Constraint

from ..problem import Budget, Solution, Status, TollProblem
from ..problem.arrays import Floats
from .blocks import tolls_of, values_by_link
from .bounds import Bounds
from .envelope import Grid
from .kkt import build_relaxation
from .proof import Proof
from .solvers import relaxed_ranges, solve_linear
from .units import Scaled, oversize

log = logging.getLogger(__name__)
MOST_FLOWS = 20_000  # beyond this, not even the linear relaxation is solved in useful time
RANGE_MARGIN = 1e-6  # in model flow units: a thousand times the LP solver's tolerance
TIGHTENING_ROUNDS = 6
TIGHTENING_SHARE = 0.3  # of the time left
STRAYING_SHARE = 0.1  # of the largest error in a link's time: smaller errors get no new breakpoint
ROUND_GAP = 0.5  # of the open gap: a program is not solved further, since refining it gains more
# The incumbent is nearly always optimal already, so the work is all proof, and plain branching does it fastest.
PROVING_OPTIONS: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
}


def too_large(problem: TollProblem) -> str | None:
    return oversize(problem.instance, MOST_FLOWS)


def _relaxation_below(tstt: float, bounds: Bounds, grid: Grid) -> ConcreteModel:
    model = build_relaxation(bounds, grid)
    model.cutoff = Constraint(expr=model.objective.expr <= tstt)
    return model


def _tighten(bounds: Bounds, grid: Grid, tstt: float, proof: Proof) -> Bounds:
    """Shrink each flow's range to what the relaxation allows below this TSTT, for as long as that pays."""
    bounds, stop = bounds.under(tstt), (1 - TIGHTENING_SHARE) * proof.seconds_left
    for _ in range(TIGHTENING_ROUNDS):
        seconds = proof.seconds_left - stop if np.isfinite(stop) else np.inf
        if seconds <= 0:
            break
        model = _relaxation_below(tstt, bounds, grid)
        variables = [*model.x.values(), *model.v.values()]
        if (ranges := relaxed_ranges(model, variables, seconds)) is None:
            break  # the mixed-integer program will confirm that nothing is left
        low, high = ranges
        low = np.maximum(low - RANGE_MARGIN, [variable.lb for variable in variables])
        high = np.minimum(high + RANGE_MARGIN, [variable.ub for variable in variables])
        links, usable = len(model.x), bounds.data.usable
        origin_low, origin_high = np.zeros((2, *usable.shape))
        origin_low[usable], origin_high[usable] = low[links:], high[links:]
        before = (bounds.flow_high - bounds.flow_low).sum()
        bounds = replace(
            bounds,
            flow_low=low[:links],
            flow_high=high[:links],
            origin_flow_low=origin_low,
            origin_flow_high=origin_high,
        )
        if (bounds.flow_high - bounds.flow_low).sum() > 0.95 * before:
            break
    return bounds


def _focus(grid: Grid, bounds: Bounds, flows: Floats) -> None:
    """Make the relaxation tight around an incumbent's flows, where the proof is hardest."""
    widths = bounds.flow_high - bounds.flow_low
    for at, (flow, width) in enumerate(zip(flows.tolist(), widths.tolist(), strict=True)):
        grid.breaks[at] += [flow - width / 10, flow + width / 10]
        grid.tangents[at] += [flow, *(flow + side * width / 3**step for step in range(2, 6) for side in (-1, 1))]


def _refine(grid: Grid, bounds: Bounds, model: ConcreteModel) -> None:
    """Cut off the relaxation's solution on the links where it strays most from the true times."""
    flows = np.clip(values_by_link(model.x), bounds.flow_low, bounds.flow_high)
    overstated = values_by_link(model.time) - bounds.data.times.time(flows)
    for at, flow in enumerate(flows.tolist()):
        grid.tangents[at].append(flow)
        if overstated[at] > max(STRAYING_SHARE * overstated.max(), 1e-9):
            grid.breaks[at].append(flow)


def exact(problem: TollProblem, budget: Budget) -> Solution:
    """Prove an optimum with the KKT model. An iteration is one mixed-integer program."""
    if reason := too_large(problem):
        return Solution(None, Status.SKIPPED, message=reason)
    proof, data = Proof(problem, budget), Scaled.of(problem.instance)
    if not proof.closed:
        proof.find_first_incumbent()
    bounds = Bounds.of(proof.problem, data)
    grid, focus = Grid.even(bounds, 1), np.inf
    gap_unit = proof.ends.spread / data.cost_unit
    while proof.running:
        cutoff = proof.cutoff
        tstt = proof.tstt(cutoff) / data.cost_unit
        if cutoff < focus - budget.tolerance:
            bounds, focus = _tighten(bounds, grid, tstt, proof), cutoff
            _focus(grid, bounds, proof.best.flows / data.flow_unit)
        model = _relaxation_below(tstt, bounds, grid)
        enough = ROUND_GAP * (cutoff - proof.bound) * gap_unit
        outcome = solve_linear(model, proof.seconds_left, mip_abs_gap=enough, **PROVING_OPTIONS)
        budget.iterations += 1
        if outcome.infeasible:
            proof.bound = cutoff
        elif outcome.status == Status.ERROR:
            return proof.conclude(outcome.message)
        elif outcome.bound is not None:
            proof.bound = max(proof.bound, min(cutoff, proof.ends.toll_gap(outcome.bound * data.cost_unit)))
        if outcome.objective is not None:
            proof.offer(tolls_of(model, data))
            _refine(grid, bounds, model)
        log.debug("%.1f s: toll gap between %.6f and %.6f", budget.seconds, proof.bound, proof.best.toll_gap)
    return proof.conclude()
