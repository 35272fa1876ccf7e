"""On braess a toll of 12 on link 3 is optimal, with TSTT 504, and a toll of 1 gives 548."""

import json
import pickle
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from ktoll.experiments import run_suite, solve
from ktoll.models.proofs.proof import Proof
from ktoll.problem import Budget, InputError, Solution, TollProblem


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when a test says so."""
    now = [time.perf_counter()]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(Budget, "seconds", property(lambda budget: now[0] - started))
    started = now[0]

    def wait(seconds):
        now[0] += seconds

    return wait


@pytest.mark.parametrize(
    ("limit", "seconds", "late"), [(1, 1.19, False), (1, 1.21, True), (100, 104.9, False), (100, 105.1, True)]
)
def test_a_late_run_has_only_what_it_recorded_within_its_limit(braess, clock, limit, seconds, late):
    def dawdles(problem, budget):
        budget.record([0, 0, 1, 0, 0], 548)
        clock(seconds)
        budget.time_limit = 1000
        budget.record([0, 0, 12, 0, 0], 504)
        return Solution({3: 12}, "optimal", lower_bound=504)

    result = solve(TollProblem(braess, 1), dawdles, time_limit=limit)
    assert result.score.tstt == pytest.approx(548 if late else 504)
    assert min(point.tstt for point in result.trace) == pytest.approx(result.score.tstt)
    assert (result.late, result.claimed_bound is None, result.status == "time_limit") == (late, late, late)


def test_a_late_run_that_recorded_nothing_has_no_scheme(braess, clock):
    result = solve(TollProblem(braess, 1), lambda problem, budget: clock(5) or {3: 12}, time_limit=1)
    assert result.score is None and result.late


def test_an_invalid_scheme_hides_no_valid_one_and_a_recorded_one_cannot_be_edited(braess, clock):
    def tricky(problem, budget):
        for _ in range(300):  # past the early steps, which are all kept
            budget.record({}, 554)
        budget.record({3: 1}, 548)
        budget.best().tolls[3] = 12
        budget.record(np.ones(5), 0)
        budget.record({(2, 3): 2}, 543)
        clock(5)

    assert solve(TollProblem(braess, 1), tricky, time_limit=1).score.tolls.tolist() == [0, 0, 2, 0, 0]


def test_a_late_proof_keeps_the_bound_that_it_had_in_time(braess, clock, monkeypatch):
    monkeypatch.setattr("ktoll.models.proofs.proof.least_tolls", lambda *_: clock(100))
    result = solve(TollProblem(braess, 1), "exact", time_limit=60)
    assert (result.status, result.lower_bound, result.late) == ("optimal", pytest.approx(504), True)


def test_a_late_proof_keeps_its_scheme_and_loses_a_bound_that_came_late(braess, clock, monkeypatch):
    tell = Proof.tell
    monkeypatch.setattr(Proof, "tell", lambda proof: clock(100) or tell(proof))
    result = solve(TollProblem(braess, 1), "exact", time_limit=60)
    assert (result.status, result.lower_bound, result.late) == ("time_limit", None, True)
    assert result.score.tstt == pytest.approx(504)


def test_a_crash_keeps_the_recorded_scheme_and_names_the_users_line(braess):
    def crashes(problem, budget):
        budget.record([0, 0, 1, 0, 0], 548)
        json.loads("{")

    result = solve(TollProblem(braess, 1), crashes)
    assert (result.status, result.late, result.score.tstt) == ("error", False, pytest.approx(548))
    assert f"test_late_runs.py:{crashes.__code__.co_firstlineno + 2})" in result.notes[0]
    assert "decoder.py" in result.traceback


def test_no_kernel_is_compiled_or_loaded_during_a_run():
    code = """
import gc
from numba.core.dispatcher import Dispatcher
from ktoll.assignment.prepared import prepare_problem
from ktoll.experiments.attempts.attempt import Phase
from ktoll.experiments.methods import BUILT_IN, find_method
from ktoll.experiments.solving import run_method
from ktoll.problem import Budget, TollProblem, load_instance
def compiled():
    return sum(len(each.signatures) for each in gc.get_objects() if issubclass(type(each), Dispatcher))
def observe(event):
    if event in (Phase.RUNNING, Phase.SCORING):
        counts.append(compiled())
problem = prepare_problem(TollProblem(load_instance("nine-node"), 1))
for name in BUILT_IN:
    counts = []
    parameters = {"segments": 1} if name == "kkt-milp" else {}
    run_method(problem, find_method(name), Budget(iteration_limit=20), parameters, observe)
    assert len(counts) == 2 and counts[0] == counts[1], (name, counts)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_budget_can_be_sent_to_another_process(braess):
    def copies(problem, budget):
        budget.record({3: 12}, 504)
        return pickle.loads(pickle.dumps(budget)).best()

    assert solve(TollProblem(braess, 1), copies).score.tstt == pytest.approx(504)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: Budget("5"), "time limit"),
        (lambda _: Budget(iteration_limit=2.5), "iteration limit"),
        (lambda _: Budget(seed=None), "seed"),
        (lambda _: Budget(tolerance="tight"), "tolerance"),
        (lambda _: Budget().record([1.0], float("nan")), "TSTT"),
        (lambda _: Budget().record([-1.0], 5), "at least 0"),
        (lambda _: Budget().record(np.ones((2, 2)), 5), "shape"),
        (lambda _: Budget().record(pd.Series({3: 12.0, 1: 0.0}), 5), "index"),
        (lambda problem: solve(problem.instance), "TollProblem"),
        (lambda problem: solve(problem, None), "the method must be"),
        (lambda problem: solve(problem, lambda problem, budget: {}, size=1), "size"),
        (lambda _: run_suite(None, "out"), "the suite must be a path"),
        (lambda _: run_suite("paper", 3), "folder must be a path"),
        (lambda _: run_suite("paper", "out", jobs=1.5), "jobs"),
        (lambda _: run_suite("paper", "out", scheduler=8786), "scheduler"),
    ],
)
def test_a_bad_argument_is_refused(braess, call, message):
    with pytest.raises(InputError, match=message):
        call(TollProblem(braess, 1))


def test_a_recorded_scheme_must_cover_every_link(braess):
    result = solve(TollProblem(braess, 1), lambda problem, budget: budget.record([12.0], 504) or budget.best())
    assert result.score is None and "each of the 5 links" in result.notes[0]
