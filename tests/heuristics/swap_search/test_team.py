import os
import time

import numpy as np
import psutil
import pytest

from ktoll.assignment import evaluate
from ktoll.assignment.prepared import prepare_problem
from ktoll.assignment.search.trials import Trials
from ktoll.experiments import solve
from ktoll.heuristics.swap_search.pool import Member
from ktoll.heuristics.swap_search.search import SwapSearch
from ktoll.heuristics.swap_search.team import Channel, HelperSetup, Team, helped_by
from ktoll.problem import Budget, InputError, TollProblem

LONGEST_WAIT = 120  # seconds, only so that a broken channel fails in place of hanging


def joined_channels():
    (read_a, write_a), (read_b, write_b) = os.pipe(), os.pipe()
    return Channel(open(read_a, "rb"), open(write_b, "wb")), Channel(open(read_b, "rb"), open(write_a, "wb"))  # noqa: SIM115


def test_a_helper_process_sends_true_schemes_and_ends_with_the_block(nine_node):
    trials = Trials(prepare_problem(TollProblem(nine_node, 3)), Budget())
    before = set(psutil.Process().children())
    with helped_by([HelperSetup(trials.problem, trials.untolled.tolls, (0, 1))]) as team:
        member = team._channels[0].received.get(timeout=LONGEST_WAIT)
    assert member.toll_gap < 1 and evaluate(nine_node, member.tolls).toll_gap == pytest.approx(
        member.toll_gap, abs=1e-3
    )
    assert set(psutil.Process().children()) <= before


def test_a_search_tries_what_it_hears_and_passes_it_on(nine_node):
    """The claim of -1 is not believed: the scheme is solved again."""
    (first, first_helper), (second, second_helper) = joined_channels(), joined_channels()
    trials = Trials(prepare_problem(TollProblem(nine_node, 3)), Budget())
    first_helper.send(Member(-1.0, trials.untolled.tolls_with([2, 5, 14], [4, 8, 4])))
    deadline = time.monotonic() + LONGEST_WAIT
    while first.received.empty() and time.monotonic() < deadline:
        time.sleep(0.01)
    SwapSearch(trials, np.random.default_rng(0), Team([first, second]))._keep_up()
    assert trials.best.toll_gap == pytest.approx(0.13766, abs=1e-5)
    assert second_helper.received.get(timeout=LONGEST_WAIT).toll_gap == -1


def test_jobs_from_python_and_the_command_line(nine_node, cli, tmp_path):
    assert solve(TollProblem(nine_node, 1), iteration_limit=300, jobs=2).score.toll_gap < 0.54
    with pytest.raises(InputError, match="jobs"):
        solve(TollProblem(nine_node, 1), jobs=0)
    status, reply, _ = cli("solve", "braess", "--k", 1, "--jobs", 2, "--iteration-limit", 50)
    assert status == 0 and reply["toll_gap"] < 1e-6
    status, _, error = cli("solve", "braess", "--k", 1, "--jobs", 2, "--method", "greedy")
    assert status == 2 and "greedy does not take --jobs" in error
    status, _, error = cli("compare", "--set", "swap-search.jobs=2", "--out", tmp_path)
    assert status == 2 and "one core" in error
