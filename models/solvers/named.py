"""Runs a model on any solver that Pyomo knows by name, and tells the result in ktoll's words."""

import logging
import math
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.environ import ConcreteModel, Constraint, Objective, SolverFactory, Var, value
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from ...problem import InputError, Status
from .highs import sharing_highs
from .outcome import Outcome

LEAST_SECONDS = 1e-2  # some solvers read a time limit of 0 as none
MOST_SECONDS = 2e6  # GLPK counts milliseconds in 32 bits
VIOLATION = 1e-4  # of a row or a whole number: far above any solver's tolerance, and far below a relaxation's


class Family(NamedTuple):
    """What the interfaces to one solver call its options."""

    time_limit: str
    tolerance: str  # the relative gap between objective and bound
    is_global: bool = False  # whether it also proves the optimum of a nonlinear model
    whole_seconds: bool = False
    always: tuple[tuple[str, Any], ...] = ()  # one thread, a clock of wall time, and no hidden tolerance
    nonlinear_name: str | None = None  # its only interface that takes every nonlinear model


FAMILIES = {
    "cbc": Family("sec", "ratio", always=(("timeMode", "elapsed"),)),
    "cplex": Family("timelimit", "mip_tolerances_mipgap", always=(("threads", 1),)),
    "glpk": Family("tmlim", "mipgap", whole_seconds=True),
    "gurobi": Family(
        "TimeLimit", "MIPGap", is_global=True, always=(("Threads", 1),), nonlinear_name="gurobi_direct_minlp"
    ),
    "highs": Family("time_limit", "mip_rel_gap", always=(("threads", 1),)),
    "scip": Family("limits/time", "limits/gap", is_global=True),
    "xpress": Family("timelimit", "miprelstop", always=(("threads", 1), ("miprelcutoff", 0.0), ("mipaddcutoff", 0.0))),
}
# Pyomo registers these too, but they are not solvers of their own, or need another solver to be named.
NOT_SOLVERS = (
    "_",
    "asl",
    "py",
    "contrib.",
    "mpec_",
    "gdpopt",
    "mindtpy",
    "multistart",
    "trustregion",
    "scipy.",
    "gams",
)
OTHER_PROGRAMS = ("glpsol", "gurobi_cl")  # they read no `.nl` file, and Pyomo knows them as glpk and gurobi
AT_OPTIMUM = ("optimal", "globallyOptimal", "locallyOptimal")
AT_TIME_LIMIT = ("maxTimeLimit", "intermediateNonInteger")
VAGUE = ("other", "unknown", "error")
AT_GAP_LIMIT = "gap limit reached"  # in the message of the `scip` program, whose verdict Pyomo calls "other"
NEARLY_ALL = 0.9  # of the time limit: a solver may stop a little early


@contextmanager
def _quietly() -> Iterator[None]:
    """Pyomo and its solvers print what an outcome says anyway."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL), capture_output():
        yield


def _is_solver(name: str) -> bool:
    return name in SolverFactory and not name.startswith(NOT_SOLVERS)


def is_found(name: str) -> bool:
    """Pyomo takes an unknown name for a program on the PATH that reads `.nl` files, such as `couenne`."""
    if name in OTHER_PROGRAMS or (name in SolverFactory and not _is_solver(name)):
        return False
    with _quietly(), suppress(Exception):  # each interface has its own way to fail
        return bool(SolverFactory(name).available(exception_flag=False))
    return False


def found_solvers() -> list[str]:
    return sorted(name for name in SolverFactory if _is_solver(name) and is_found(name))


def check_found(name: str) -> None:
    if not isinstance(name, str):
        raise InputError(f"the solver must be given by its name in Pyomo, such as 'gurobi', not {name!r}")
    if not is_found(name):
        raise InputError(
            f"the solver '{name}' was not found: install it, or put its program on the PATH. "
            f"Those found are {', '.join(found_solvers()) or 'none'}."
        )


def _family(name: str) -> Family | None:
    """`appsi_gurobi` and `gurobi_direct` are both Gurobi."""
    return next((FAMILIES[word] for word in name.split("_") if word in FAMILIES), None)


def takes_tolerance(name: str) -> bool:
    return _family(name) is not None


def _keeps_pyomos_time_limit(name: str) -> bool:
    """Pyomo kills a program that overruns, and its newer interfaces pass the limit on. The others ignore it."""
    with _quietly():
        solver = SolverFactory(name)
    return isinstance(solver, SystemCallSolver) or "time_limit" in getattr(solver, "config", ())


def _check_limits(name: str, seconds: float, tolerance: float) -> None:
    if tolerance and not takes_tolerance(name):
        raise InputError(f"ktoll does not know the option that gives {name} a tolerance; leave the tolerance out")
    if math.isfinite(seconds) and _family(name) is None and not _keeps_pyomos_time_limit(name):
        raise InputError(
            f"{name} would ignore a time limit, since ktoll does not know its option for one; "
            "give no time limit (to a method, give an iteration limit alone), or name another solver"
        )


def _as_limit(family: Family | None, seconds: float) -> float:
    if seconds >= MOST_SECONDS:
        return math.inf
    if family is None or family.whole_seconds:
        return max(math.floor(seconds), 1)
    return max(seconds, LEAST_SECONDS)


def _arguments(family: Family | None, seconds: float, tolerance: float) -> dict[str, Any]:
    if family is None:
        return {"timelimit": seconds} if math.isfinite(seconds) else {}
    options = dict(family.always) | {family.tolerance: tolerance}
    if math.isfinite(seconds):
        options[family.time_limit] = seconds
    return {"options": options}


def _is_feasible(model: ConcreteModel) -> bool:
    """At a time limit, some interfaces give the solution of a relaxation as if it were one of the model."""
    for variable in model.component_data_objects(Var):
        if variable.is_integer() and abs((variable.value or 0) - round(variable.value or 0)) > VIOLATION:
            return False
    for row in model.component_data_objects(Constraint, active=True):
        body = value(row.body, exception=False)
        if body is None:
            return False
        excess = max(-math.inf if row.lb is None else row.lb - body, -math.inf if row.ub is None else body - row.ub)
        if not excess <= VIOLATION * max(abs(body), 1.0):
            return False
    return True


def _load(model: ConcreteModel, results: Any, objective: Any) -> float | None:
    """The objective of the solver's solution. Without a feasible one, the variables keep their values."""
    if not len(results.solution):
        return None
    before = [(variable, variable.value) for variable in model.component_data_objects(Var)]
    results.solver.status = "ok"  # or Pyomo refuses the solution of a run that was cut short
    model.solutions.load_from(results)
    if _is_feasible(model) and (reached := value(objective, exception=False)) is not None:
        return reached
    for variable, old_value in before:
        variable.set_value(old_value, skip_validation=True)
    return None


def _stated_bound(name: str, results: Any, objective: Any, reached: float | None) -> float | None:
    """One at the objective is not believed, since some interfaces give the objective in place of a bound."""
    sign = 1 if objective.is_minimizing() else -1
    if name == "cbc" and sign == -1:  # Pyomo passes on the bound of the negated model
        return None
    bound = results.problem.lower_bound if sign == 1 else results.problem.upper_bound
    if not isinstance(bound, int | float) or not math.isfinite(bound):
        return None
    is_open = reached is None or sign * (reached - bound) > VIOLATION * abs(reached)
    return float(bound) if is_open else None


def _in_own_words(results: Any) -> str:
    """What the solver said of its end, or else Pyomo's verdict."""
    texts = results.solver.message, results.solver.termination_message
    return next((text for text in texts if isinstance(text, str) and text), str(results.solver.termination_condition))


def run_named(model: ConcreteModel, name: str, seconds: float, tolerance: float, is_linear: bool) -> Outcome:
    family, objective = _family(name), next(model.component_data_objects(Objective, active=True))
    seconds = _as_limit(family, seconds)
    _check_limits(name, seconds, tolerance)
    advice = ""
    if family and family.nonlinear_name and not is_linear:
        if is_found(family.nonlinear_name):
            name = family.nonlinear_name
        else:
            advice = f". A nonlinear model may need the solver '{family.nonlinear_name}', which was not found"
    started = time.perf_counter()
    try:
        with _quietly(), sharing_highs():
            if isinstance(solver := SolverFactory(name), PersistentSolver):
                solver.set_instance(model)
            results = solver.solve(model, load_solutions=False, **_arguments(family, seconds, tolerance))
            reached = _load(model, results, objective)
    except subprocess.TimeoutExpired:
        return Outcome(Status.TIME_LIMIT, name, message=f"{name}: stopped at the time limit")
    except Exception as error:  # each solver has errors of its own, such as for a licence
        return Outcome(Status.ERROR, name, message=f"{name}: {type(error).__name__}: {error}{advice}")

    verdict = str(results.solver.termination_condition)
    bound = _stated_bound(name, results, objective, reached)
    is_out_of_time = time.perf_counter() - started >= NEARLY_ALL * seconds
    is_glpk_at_gap = verdict == "feasible" and tolerance > 0 and not is_out_of_time
    is_scip_at_gap = AT_GAP_LIMIT in str(results.solver.message)
    if (verdict in AT_OPTIMUM or is_glpk_at_gap or is_scip_at_gap) and reached is not None:
        if family is None or not (is_linear or family.is_global):  # its "optimal" may be local, or to a loose gap
            return Outcome(Status.CONVERGED, name, reached)
        slack = tolerance / (1 - tolerance) * abs(reached)  # whether the gap is a share of the objective or the bound
        if bound is None or abs(reached - bound) > slack:
            bound = reached - slack if objective.is_minimizing() else reached + slack
        return Outcome(Status.OPTIMAL, name, reached, bound)
    if verdict in AT_TIME_LIMIT:
        return Outcome(Status.TIME_LIMIT, name, reached, bound, message=f"{name}: time limit reached")
    if is_out_of_time:  # CBC, for one, calls a model infeasible if it is stopped early enough
        return Outcome(Status.TIME_LIMIT, name, reached, message=f"{name}: time limit reached")
    message = f"{name}: {_in_own_words(results) if verdict in VAGUE else verdict}"
    return Outcome(Status.ERROR, name, reached, infeasible=verdict == "infeasible", message=message)
