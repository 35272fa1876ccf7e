"""Solvers that CI lacks. Each mock answers as Pyomo's interface to the real one does, and HiGHS does its work."""

import pytest
from pyomo.environ import SolverFactory
from pyomo.opt import TerminationCondition

from ktoll.experiments import solve
from ktoll.models import build_kkt, solve_model
from ktoll.problem import InputError, TollProblem


@pytest.fixture
def solvers(monkeypatch):
    """The solvers that are installed, by name."""
    installed = {}

    class Factory(dict):
        def __call__(self, name):
            return installed[name]

    monkeypatch.setattr("ktoll.models.solvers.named.SolverFactory", Factory())
    return installed


class Mock:
    """Like Pyomo's older direct interfaces, it accepts `timelimit` and ignores it."""

    def __init__(self, verdict="optimal", message="", error=None):
        self.verdict, self.message, self.error = TerminationCondition(verdict), message, error
        self.arguments = None

    def available(self, exception_flag):
        return True

    def solve(self, model, load_solutions, **arguments):
        self.arguments = arguments
        if self.error:
            raise self.error
        results = SolverFactory("highs").solve(model, load_solutions=False)
        results.solver.termination_condition, results.solver.message = self.verdict, self.message
        return results


@pytest.fixture
def relaxation(braess):
    return build_kkt(TollProblem(braess, 1), segments=2)


@pytest.mark.parametrize("name", ["gurobi", "gurobi_direct", "gurobi_persistent", "appsi_gurobi"])
def test_only_a_nonlinear_model_goes_to_gurobis_nonlinear_interface(solvers, nine_node, relaxation, name):
    solvers[name], solvers["gurobi_direct_minlp"] = Mock(), Mock(error=RuntimeError("no licence"))
    assert solve_model(build_kkt(TollProblem(nine_node, 1)), solver=name).solver == "gurobi_direct_minlp"
    assert solve_model(relaxation, solver=name).solver == name


def test_a_failure_names_the_nonlinear_interface_if_it_is_missing(solvers, nine_node):
    solvers["gurobi"] = Mock(error=ValueError("degree"))
    assert "'gurobi_direct_minlp'" in solve_model(build_kkt(TollProblem(nine_node, 1)), solver="gurobi").message


def test_xpress_gets_its_limits_as_its_own_controls(solvers, relaxation):
    solvers["xpress"] = xpress = Mock()
    solve_model(relaxation, solver="xpress", time_limit=30, tolerance=0.01)
    assert xpress.arguments["options"]["timelimit"] == 30
    assert xpress.arguments["options"]["miprelstop"] == 0.01


def test_a_time_limit_that_would_be_ignored_is_refused(solvers, relaxation):
    solvers["mosek"] = Mock()
    with pytest.raises(InputError, match="mosek would ignore a time limit"):
        solve_model(relaxation, solver="mosek", time_limit=30)
    assert solve_model(relaxation, solver="mosek").status == "converged"


def test_a_newer_interface_gets_the_time_limit_through_pyomo(solvers, relaxation):
    solvers["knitro_direct"] = knitro = Mock()
    knitro.config = SolverFactory("highs").config
    solve_model(relaxation, solver="knitro_direct", time_limit=30)
    assert knitro.arguments == {"timelimit": 30}


@pytest.mark.parametrize("name", ["xpress", "mosek"])
def test_kkt_milp_runs_whether_or_not_a_solver_takes_a_tolerance(solvers, braess, name):
    solvers[name] = Mock()
    result = solve(TollProblem(braess, 1), "kkt-milp", solver=name, iteration_limit=3)
    assert result.score.toll_gap == pytest.approx(0, abs=1e-4)


def test_scips_gap_limit_is_an_optimum_to_the_tolerance(solvers, relaxation):
    solvers["scip"] = Mock("other", "gap limit reached")
    assert solve_model(relaxation, solver="scip", tolerance=0.01).status == "optimal"


def test_scips_other_limits_are_errors_in_its_own_words(solvers, relaxation):
    solvers["scip"] = Mock("other", "memory limit reached")
    outcome = solve_model(relaxation, solver="scip", tolerance=0.01)
    assert (outcome.status, outcome.message) == ("error", "scip: memory limit reached")
