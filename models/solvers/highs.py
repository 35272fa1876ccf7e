"""Runs linear Pyomo models on HiGHS."""

import math
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from pyomo.environ import ConcreteModel, minimize
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csr_array

from ...problem import Status
from ...problem.support.arrays import Floats
from .outcome import Outcome

# Times a big M near 100, this still leaks too little toll or cost to move a toll gap by 1e-6.
FEASIBILITY_TOLERANCE = 1e-9
LEAST_SECONDS = 1e-6  # a time limit that has run out is still passed on as a positive one
OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": FEASIBILITY_TOLERANCE,
    "dual_feasibility_tolerance": FEASIBILITY_TOLERANCE,
    "mip_feasibility_tolerance": FEASIBILITY_TOLERANCE,
    "small_matrix_value": 1e-12,  # the least allowed: a coefficient that HiGHS drops would change the model
    "mip_rel_gap": 0.0,  # "optimal" must mean proved
    "mip_abs_gap": FEASIBILITY_TOLERANCE,
}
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
    callbacks = highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt  # each algorithm has its own
    for callback in callbacks:
        callback.subscribe(lambda event: event.interrupt(bool(pressed)))
    try:
        yield
    finally:
        for callback in callbacks:
            callback.clear()
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


def _standard_form(model: ConcreteModel) -> tuple[Any, Floats, Floats]:
    """Pyomo's matrix form of the model, and the lowest and highest value of each row."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=minimize)
    sense = np.array([row.bound_type for row in form.rows])  # -1 for at least, 0 for equal, 1 for at most
    right_sides = np.array(form.rhs, dtype=float)
    return form, np.where(sense <= 0, right_sides, -math.inf), np.where(sense >= 0, right_sides, math.inf)


def rows_of(model: ConcreteModel, variables: Sequence[Any]) -> tuple[csr_array, Floats, Floats]:
    """A linear model's matrix, with a column for each of these variables, and its rows' lowest and highest values."""
    form, low, high = _standard_form(model)
    position = {id(variable): at for at, variable in enumerate(variables)}
    columns = np.array([position[id(variable)] for variable in form.columns])
    matrix = form.A.tocsr()
    reordered = csr_array((matrix.data, columns[matrix.indices], matrix.indptr), (len(low), len(variables)))
    return reordered, low, high


@contextmanager
def sharing_highs() -> Iterator[None]:
    """Lets a run choose its threads, whatever other models in this process use.

    HiGHS keeps one scheduler, sized by its first run, and fails any run that asks for another size.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def run_alone(highs: highspy.Highs) -> None:
    with sharing_highs(), _stopping_on_ctrl_c(highs):
        highs.run()


def new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in OPTIONS.items():
        highs.setOptionValue(name, value)
    return highs


class Highs:
    """One model, loaded and ready to solve."""

    def __init__(self, model: ConcreteModel) -> None:
        form, row_low, row_high = _standard_form(model)
        self._sign = 1.0 if form.objectives[0].is_minimizing() else -1.0
        self._variables = form.columns
        self._integer = any(variable.is_integer() for variable in form.columns)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = form.A.shape
        lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
        lp.col_lower_ = np.array([-math.inf if column.lb is None else column.lb for column in form.columns], float)
        lp.col_upper_ = np.array([math.inf if column.ub is None else column.ub for column in form.columns], float)
        lp.row_lower_, lp.row_upper_ = row_low, row_high
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = form.A.indptr, form.A.indices, form.A.data
        if self._integer:
            lp.integrality_ = [highspy.HighsVarType(int(column.is_integer())) for column in form.columns]
        self._highs = new_highs()
        self._loaded = self._highs.passModel(lp) != highspy.HighsStatus.kError

    def start_from_values(self) -> None:
        start = highspy.HighsSolution()
        start.col_value = [variable.value or 0.0 for variable in self._variables]
        self._highs.setSolution(start)

    def _run(self, seconds: float) -> Any:
        self._highs.setOptionValue("time_limit", max(seconds, LEAST_SECONDS))
        run_alone(self._highs)
        return self._highs.getModelStatus()

    def solve(self, seconds: float, tolerance: float = 0.0) -> Outcome:
        if not self._loaded:
            return Outcome(Status.ERROR, highs_name(), message="HiGHS refused the model's coefficients")
        self._highs.setOptionValue("mip_rel_gap", tolerance)
        verdict = self._run(seconds)
        info = self._highs.getInfo()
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
        return Outcome(
            status, highs_name(), objective, bound, infeasible=verdict == Verdict.kInfeasible, message=message
        )
