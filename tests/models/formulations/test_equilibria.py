import numpy as np
import pytest
from pyomo.environ import value

from ktoll.assignment import assign
from ktoll.assignment.prepared import prepare
from ktoll.models import build_so, build_ue, solve_model
from ktoll.models.formulations.equilibria import assign_by_ipopt

SMALL = ["braess", "new-braess-1od", "new-braess-2od", "new-braess-light", "nine-node", "generated-0", "Braess-Example"]


@pytest.mark.parametrize("name", [*SMALL, "SiouxFalls", "Berlin-Friedrichshain"])
def test_pyomo_agrees_with_the_engine(instance, name):
    loaded = instance(name)
    for build, objective in ((build_ue, "ue"), (build_so, "so")):
        model = build(loaded)
        assert solve_model(model, ipopt="casadi").status == "converged"
        assert value(model.tstt) == pytest.approx(assign(loaded, objective=objective).tstt, rel=1e-6)


def test_ipopt_is_not_called_converged_when_a_toll_swamps_it(braess):
    solved, _, _ = assign_by_ipopt(prepare(braess), np.array([1e15, 1e15, 0, 0, 0]), "ue", None, "casadi")
    assert solved is None or not solved.converged
