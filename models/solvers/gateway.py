"""The one gateway to the solvers."""

import math
from os import PathLike
from typing import Any

from pyomo.common.errors import ApplicationError, InfeasibleConstraintException
from pyomo.core.base.PyomoModel import Model
from pyomo.environ import ConcreteModel, Constraint, Objective, Var

from ...problem import InputError, Status
from ...problem.checking.values import amount, as_path
from .highs import Highs, highs_name
from .ipopt import check_source, choose_source, run_ipopt
from .named import check_found, run_named
from .outcome import Outcome


def _check_model(model: ConcreteModel) -> None:
    if not isinstance(model, Model):
        raise InputError(f"expected a Pyomo model, such as build_ue makes, not {type(model).__name__}")
    count = len(list(model.component_data_objects(Objective, active=True)))
    if count != 1:
        raise InputError(f"the model must have one active objective, and it has {count}")


def _nonlinear_part(model: ConcreteModel) -> str | None:
    """The first objective or constraint that is not linear, in words."""
    for objective in model.component_data_objects(Objective, active=True):
        if objective.expr.polynomial_degree() not in (0, 1):
            return "its objective"
    for constraint in model.component_data_objects(Constraint, active=True):
        if constraint.body.polynomial_degree() not in (0, 1):
            return f"its constraint '{constraint.name}'"
    return None


def solve_linear(model: ConcreteModel, seconds: float, *, warm: bool = False, tolerance: float = 0.0) -> Outcome:
    try:
        highs = Highs(model)
    except InfeasibleConstraintException as error:
        return Outcome(Status.ERROR, highs_name(), infeasible=True, message=str(error))
    if warm:
        highs.start_from_values()
    return highs.solve(seconds, tolerance)


def solve_nonlinear(model: ConcreteModel, seconds: float, ipopt: str, **options: Any) -> Outcome:
    source = choose_source(ipopt)
    try:
        return run_ipopt(model, source, seconds, options)
    except (ApplicationError, InfeasibleConstraintException, RuntimeError, OSError) as error:
        return Outcome(Status.ERROR, f"Ipopt ({source})", message=f"Ipopt: {error}")


def _has_integers(model: ConcreteModel) -> bool:
    return any(variable.is_integer() and not variable.fixed for variable in model.component_data_objects(Var))


def solve_model(
    model: ConcreteModel,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    tolerance: float | None = None,
    ipopt: str = "auto",
) -> Outcome:
    """Solve a model, and load the solution into it. A time-out or a solver's failure is returned, not raised.

    `solver` is a name in Pyomo. By default a linear model goes to HiGHS, and a continuous nonlinear one to Ipopt.
    `tolerance` is the relative gap between objective and bound (0 by default), or for Ipopt its `tol`.
    """
    seconds = math.inf if time_limit is None else amount("the time limit", time_limit, infinite=True)
    _check_model(model)
    check_source(ipopt)
    tolerance = 0.0 if tolerance is None else amount("the tolerance", tolerance)
    if tolerance >= 1:
        raise InputError(f"the tolerance is relative, so it must be below 1, not {tolerance:g}")
    nonlinear_part = _nonlinear_part(model)
    if solver is None and nonlinear_part is None:
        return solve_linear(model, seconds, tolerance=tolerance)
    if solver is None and _has_integers(model):
        is_exact_kkt = model.name == "kkt"
        remedy = "build its relaxation with build_kkt(problem, segments=N)" if is_exact_kkt else "make that linear"
        raise InputError(
            "the model is both nonlinear and integer, which neither HiGHS nor Ipopt solves: "
            f"{nonlinear_part} is nonlinear; {remedy}, or name a solver such as 'scip' or 'gurobi'"
        )
    if "ipopt" in str(solver) and _has_integers(model):  # Ipopt would relax them without a word
        raise InputError(f"the model has integer variables, which {solver} cannot solve for")
    if solver is None or solver == "ipopt":
        options: dict[str, Any] = {"tol": tolerance} if tolerance else {}
        return solve_nonlinear(model, seconds, ipopt, **options)
    check_found(solver)
    return run_named(model, solver, seconds, tolerance, is_linear=nonlinear_part is None)


def write_model(model: ConcreteModel, path: str | PathLike[str]) -> None:
    """Write `.nl`, or for a linear model also `.lp` or `.mps`, with the model's own names."""
    _check_model(model)
    suffix = as_path("the file", path).suffix
    if suffix not in (".nl", ".lp", ".mps"):
        raise InputError(f"{path}: a model file must end in .nl, .lp or .mps")
    if suffix != ".nl" and (nonlinear_part := _nonlinear_part(model)):
        raise InputError(f"{path}: the model is nonlinear in {nonlinear_part}, so it can only be written as .nl")
    try:
        model.write(str(path), io_options={"symbolic_solver_labels": True})
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
