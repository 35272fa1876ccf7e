"""Linear programs on HiGHS, whose answers count only as far as their multipliers prove them.

See "HiGHS is not trusted" in docs/formulations.md.
"""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from ...problem.support.arrays import Floats, Indices
from .highs import LEAST_SECONDS, Verdict, new_highs, run_alone

ROUNDING = 1e-13  # of the terms' sizes: covers rounding in the sums here and in the rows' own coefficients
# HiGHS's codes for its options.
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
NO_SCALING, EQUILIBRATION = 0, 2
DEVEX_PRICING = 1


class Program(NamedTuple):
    """`row_low <= A z <= row_high` and `low <= z <= high`, with `A` in compressed rows. Every z has finite bounds."""

    starts: Indices  # by row, and one more: a position in columns and values
    rows: Indices  # by entry
    columns: Indices
    values: Floats
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats

    def proved_bound(self, costs: Floats, multipliers: Floats) -> float:
        """Weak duality: no feasible z costs less than this, whatever the multipliers are."""
        sides = np.where(multipliers > 0, self.row_low, self.row_high)
        is_finite = np.isfinite(sides)  # a multiplier on an open side proves nothing, so it is dropped
        multipliers = np.where(is_finite, multipliers, 0.0)
        sides = np.where(is_finite, sides, 0.0)

        terms = self.values * multipliers[self.rows]
        reduced_costs = costs - np.bincount(self.columns, terms, len(costs))
        cheapest_point = np.where(reduced_costs > 0, self.low, self.high)

        reach = np.maximum(-self.low, self.high)  # by column: its largest magnitude
        size = np.abs(multipliers) @ np.abs(sides) + np.abs(terms) @ reach[self.columns] + np.abs(costs) @ reach
        bound = multipliers @ sides + reduced_costs @ cheapest_point - ROUNDING * size
        return float(bound) if np.isfinite(bound) else -math.inf


class Minimum(NamedTuple):
    bound: float  # infinite if the program is proved infeasible, and minus infinity if nothing is proved
    point: Floats | None = None


class CertifiedLp:
    """Solves a series of programs of one shape, each from a basis of an earlier one."""

    def __init__(self) -> None:
        self._highs: Any = new_highs()  # highspy's stubs lack some of the calls used here
        # Presolve would hide the proof of infeasibility, and the rest costs more than it saves on short solves.
        self._set(presolve="off", simplex_scale_strategy=NO_SCALING, simplex_dual_edge_weight_strategy=DEVEX_PRICING)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def load(self, program: Program, basis: highspy.HighsBasis | None) -> None:
        self._program = program
        column_count = len(program.low)
        sizes = column_count, len(program.row_low), len(program.values)
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        objective = 0.0, np.zeros(column_count)  # an offset and costs, which `minimize` sets
        limits = program.low, program.high, program.row_low, program.row_high
        matrix = program.starts, program.columns, program.values
        all_continuous = np.zeros(column_count, np.int32)
        status = self._highs.passModel(*sizes, *form, *objective, *limits, *matrix, all_continuous)
        self._loaded = status != highspy.HighsStatus.kError
        if self._loaded and basis is not None:
            self._highs.setBasis(basis)
        self._set(simplex_strategy=DUAL_SIMPLEX)

    @property
    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def _run(self, costs: Floats, seconds: float) -> Minimum:
        highs, program = self._highs, self._program
        self._set(time_limit=max(seconds, LEAST_SECONDS) + highs.getRunTime())  # HiGHS counts the time of all its runs
        run_alone(highs)
        verdict = highs.getModelStatus()
        if verdict == Verdict.kOptimal:
            solution = highs.getSolution()
            point = np.clip(solution.col_value, program.low, program.high)
            return Minimum(program.proved_bound(costs, np.array(solution.row_dual)), point)
        if verdict == Verdict.kInfeasible:
            _, found, ray = highs.getDualRay()
            # If even a cost of 0 has a bound above 0, there is no feasible point.
            if found and program.proved_bound(np.zeros_like(costs), ray) > 0:
                return Minimum(math.inf)
        return Minimum(-math.inf)

    def minimize(self, costs: Floats, seconds: float) -> Minimum:
        if not self._loaded:
            return Minimum(-math.inf)
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        minimum = self._run(costs, seconds)
        if minimum.bound == -math.inf and self._highs.getModelStatus() != Verdict.kTimeLimit:
            self._highs.clearSolver()  # try once more, from nothing and with scaling
            self._set(simplex_strategy=DUAL_SIMPLEX, simplex_scale_strategy=EQUILIBRATION)
            minimum = self._run(costs, seconds)
            self._set(simplex_scale_strategy=NO_SCALING)
        self._set(simplex_strategy=PRIMAL_SIMPLEX)  # until the next load only costs change, so the basis stays feasible
        return minimum
