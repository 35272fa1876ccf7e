"""Runs linear Pyomo models on HiGHS."""

import math
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from pyomo.environ import ConcreteModel, minimize
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from ..problem import Status
from ..problem.arrays import Floats
from .outcome import Outcome

# Times a big M near 100, this still leaks too little toll or cost to move a toll gap by 1e-6.
FEASIBILITY_TOLERANCE = 1e-9
Verdict = highspy.HighsModelStatus
STATUSES = {Verdict.kOptimal: Status.OPTIMAL, Verdict.kTimeLimit: Status.TIME_LIMIT}


def highs_name() -> str:
    return f"HiGHS {highspy.Highs().version()}"


@contextmanager
def _stopping_on_ctrl_c(highs: highspy.Highs) -> Iterator[None]:
    """HiGHS would report an exception in its callback as its own failure, so Ctrl-C is held until it has stopped."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(pressed)))
    try:
        yield
    finally:
        highs.cbMipInterrupt.clear()
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


class Highs:
    """One model, loaded once, so that its linear relaxation can be solved for many objectives."""

    def __init__(self, model: ConcreteModel, *, relaxed: bool = False) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=minimize
        )
        self._sign = 1.0 if form.objectives[0].is_minimizing() else -1.0
        self._variables = form.columns
        self._column = {id(variable): at for at, variable in enumerate(form.columns)}
        self._integer = not relaxed and any(variable.is_integer() for variable in form.columns)
        sense, rhs = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = form.A.shape
        lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
        lp.col_lower_ = np.array([-math.inf if column.lb is None else column.lb for column in form.columns], float)
        lp.col_upper_ = np.array([math.inf if column.ub is None else column.ub for column in form.columns], float)
        lp.row_lower_, lp.row_upper_ = np.where(sense <= 0, rhs, -math.inf), np.where(sense >= 0, rhs, math.inf)
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = form.A.indptr, form.A.indices, form.A.data
        if self._integer:
            lp.integrality_ = [highspy.HighsVarType(int(column.is_integer())) for column in form.columns]
        self._highs = highspy.Highs()
        self.set(
            output_flag=False,
            threads=1,
            primal_feasibility_tolerance=FEASIBILITY_TOLERANCE,
            dual_feasibility_tolerance=FEASIBILITY_TOLERANCE,
            mip_feasibility_tolerance=FEASIBILITY_TOLERANCE,
            small_matrix_value=1e-12,
            mip_rel_gap=0.0,
            mip_abs_gap=1e-9,
        )
        self._loaded = self._highs.passModel(lp) != highspy.HighsStatus.kError

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def start_from_values(self) -> None:
        start = highspy.HighsSolution()
        start.col_value = [variable.value or 0.0 for variable in self._variables]
        self._highs.setSolution(start)

    def _run(self, seconds: float) -> Any:
        # For an LP, HiGHS compares its limit with the time of all runs so far.
        self.set(time_limit=max(seconds, 1e-6) + (0.0 if self._integer else self._highs.getRunTime()))
        with _stopping_on_ctrl_c(self._highs):
            self._highs.run()
        return self._highs.getModelStatus()

    def solve(self, seconds: float) -> Outcome:
        if not self._loaded:
            return Outcome(Status.ERROR, highs_name(), message="HiGHS refused the model's coefficients")
        verdict, info = self._run(seconds), self._highs.getInfo()
        objective = bound = None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            objective = self._sign * info.objective_function_value
            for variable, value in zip(self._variables, self._highs.getSolution().col_value, strict=True):
                variable.set_value(value, skip_validation=True)
        status = STATUSES.get(verdict, Status.ERROR)
        if self._integer and status != Status.ERROR and math.isfinite(info.mip_dual_bound):
            bound = self._sign * info.mip_dual_bound
        elif status == Status.OPTIMAL:
            bound = objective
        message = "" if status == Status.OPTIMAL else f"HiGHS: {self._highs.modelStatusToString(verdict).lower()}"
        return Outcome(status, highs_name(), objective, bound, verdict == Verdict.kInfeasible, message)

    def ranges(self, variables: Sequence[Any], seconds: float) -> Floats | None:
        """Each variable's least and greatest value, or its own bound where there is no answer. None if infeasible."""
        deadline, count = time.perf_counter() + seconds, len(self._variables)
        ends = np.array([[variable.lb, variable.ub] for variable in variables], dtype=float).T
        columns = np.array([self._column.get(id(variable), -1) for variable in variables])
        settled = np.tile((columns < 0) | (not self._loaded), (2, 1))
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.zeros(count))
        for attempt, (side, at) in enumerate(np.argwhere(~settled).tolist()):
            if settled[side, at] or (left := deadline - time.perf_counter()) <= 0:
                continue
            self._highs.changeColCost(int(columns[at]), (1.0, -1.0)[side])
            verdict = self._run(left)
            if verdict == Verdict.kInfeasible and attempt == 0:
                return None
            if verdict == Verdict.kOptimal:
                values = np.array(self._highs.getSolution().col_value)[columns]
                ends[side, at] = values[at]
                settled |= np.abs(values - ends) <= FEASIBILITY_TOLERANCE  # a bound that is met cannot be improved
            self._highs.changeColCost(int(columns[at]), 0.0)
            self.set(simplex_strategy=4)  # the primal method, since the basis stays feasible when only costs change
        return ends
