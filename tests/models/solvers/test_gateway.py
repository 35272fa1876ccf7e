import highspy
import pytest
from pyomo.environ import Constraint, value

from ktoll.assignment import assign
from ktoll.experiments import solve
from ktoll.models import build_first_best, build_kkt, build_so, build_ue, first_best, solve_model, write_model
from ktoll.models.solvers.ipopt import SOURCES, is_available
from ktoll.problem import InputError, TollProblem, load_instance


@pytest.fixture(params=SOURCES)
def source(request):
    if not is_available(request.param):
        pytest.skip(f"Ipopt is not installed as {request.param}")
    return request.param


def test_each_ipopt_solves_a_tolled_network_with_fractional_powers(instance, source):
    loaded, tolls = instance("generated-0"), {5: 100.0}
    model = build_ue(loaded, tolls)
    outcome = solve_model(model, ipopt=source)
    assert outcome.status == "converged" and source in outcome.solver
    assert value(model.tstt) == pytest.approx(assign(loaded, tolls).tstt, rel=1e-6)


def test_each_ipopt_returns_failure_and_time_out_as_outcomes(nine_node, source):
    model = build_so(nine_node)
    assert solve_model(model, ipopt=source, time_limit=0).status in ("time_limit", "converged")
    model.impossible = Constraint(expr=model.flow[1] + model.flow[2] <= 1)
    outcome = solve_model(model, ipopt=source)
    assert outcome.status == "error" and outcome.objective is None and outcome.message


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_written_model_solves_elsewhere(nine_node, tmp_path, suffix):
    model = build_first_best(nine_node, "minmax")
    write_model(model, tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() * value(model.time_unit) == pytest.approx(8)


def test_a_nonlinear_model_is_written_only_as_nl(nine_node, tmp_path):
    model = build_kkt(TollProblem(nine_node, 2))
    write_model(model, tmp_path / "model.nl")
    assert (tmp_path / "model.nl").read_text("utf-8").startswith("g3") and "tolled[6]" in (
        tmp_path / "model.col"
    ).read_text("utf-8")
    with pytest.raises(InputError, match="only be written as .nl"):
        write_model(model, tmp_path / "model.lp")


def test_highs_works_between_a_users_models_on_other_threads(braess):
    def users_model():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.minimize(highs.addVariable(lb=1))
        return highs.getModelStatus()

    highspy.Highs.resetGlobalScheduler(True)  # another test may have run HiGHS itself
    assert users_model() == highspy.HighsModelStatus.kOptimal
    assert first_best(braess, "minmax").value == pytest.approx(6)
    assert users_model() == highspy.HighsModelStatus.kOptimal
    assert solve(TollProblem(load_instance("new-braess-light"), 1), "exact").status == "optimal"
    assert users_model() == highspy.HighsModelStatus.kOptimal


def test_a_users_nonlinear_constraint_is_named_as_the_cause(braess):
    model = build_kkt(TollProblem(braess, 1), segments=2)
    model.revenue_cap = Constraint(expr=model.toll[3] * model.flow[3] <= 10)
    with pytest.raises(InputError, match="constraint 'revenue_cap' is nonlinear") as refusal:
        solve_model(model)
    assert "segments" not in str(refusal.value)


def test_the_exact_kkt_model_is_refused_with_advice_to_use_segments(nine_node):
    with pytest.raises(InputError, match="segments=N"):
        solve_model(build_kkt(TollProblem(nine_node, 1)))
