import signal

import highspy
import numpy as np
import pytest

from ktoll.models import build_first_best, build_kkt, solve_model
from ktoll.models.solvers.certified_lp import CertifiedLp, Program
from ktoll.problem import TollProblem

INTERRUPTED = [highspy.HighsModelStatus.kInterrupt]


@pytest.fixture
def verdicts(monkeypatch):
    """Ctrl-C is pressed as each run of HiGHS starts, and this lists how they end."""
    ends, run = [], highspy.Highs.run

    def run_with_ctrl_c(highs):
        signal.raise_signal(signal.SIGINT)
        run(highs)
        ends.append(highs.getModelStatus())

    monkeypatch.setattr(highspy.Highs, "run", run_with_ctrl_c)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits another
    yield ends
    signal.signal(signal.SIGINT, handler)


def test_ctrl_c_stops_a_linear_program(nine_node, verdicts):
    with pytest.raises(KeyboardInterrupt):
        solve_model(build_first_best(nine_node, "minmax"))
    assert verdicts == INTERRUPTED


def test_ctrl_c_stops_an_integer_program(nine_node, verdicts):
    with pytest.raises(KeyboardInterrupt):
        solve_model(build_kkt(TollProblem(nine_node, 1), segments=2))
    assert verdicts == INTERRUPTED


def test_ctrl_c_stops_a_certified_program(verdicts):
    matrix, solver = np.random.default_rng(0).random((4, 4)), CertifiedLp()
    layout = np.arange(0, 17, 4), np.repeat(np.arange(4), 4), np.tile(np.arange(4), 4)
    solver.load(Program(*layout, matrix.ravel(), np.ones(4), np.full(4, np.inf), np.zeros(4), np.full(4, 9.0)), None)
    with pytest.raises(KeyboardInterrupt):
        solver.minimize(np.ones(4), np.inf)
    assert verdicts == INTERRUPTED
