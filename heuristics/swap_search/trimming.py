"""Removes tolls that do nothing, and lowers those that are higher than they need be."""

from contextlib import suppress

import numpy as np
from scipy.optimize import linprog

from ...assignment.search.levels import NEGLIGIBLE_TOLL
from ...assignment.search.trials import BudgetSpent, Trial, Trials
from ...problem.support.arrays import Floats

ALLOWED_LOSS = 2e-7  # in toll gap, over all the trimming: below what the evaluator can tell
BISECTIONS = 20  # find a toll to a millionth of its size
WORTH_MORE_THAN_TRIMMING = 1e-5  # in toll gap
FIRST_SHARE = 0.01  # of the way to a goal: most tolls cannot fall even this far, which one trial shows
FELT = 1e-9  # of the largest eigenvalue: a direction with less moves no flow


def _move_towards(trials: Trials, trial: Trial, goal: Floats, highest_toll_gap: float) -> Trial:
    """Move the tolls as far towards `goal` as they can go without raising the toll gap above the highest."""
    at_goal = trials.at(goal, overtime=True)
    if at_goal.toll_gap <= highest_toll_gap:
        return at_goal
    start, safe_share, unsafe_share, share = trial.tolls, 0.0, 1.0, FIRST_SHARE
    for _ in range(1 + BISECTIONS):
        tried = trials.at(start + share * (goal - start), overtime=True)
        if tried.toll_gap <= highest_toll_gap:
            trial, safe_share = tried, share
        elif share == FIRST_SHARE:
            break
        else:
            unsafe_share = share
        share = (safe_share + unsafe_share) / 2
    return trial


def _least_equivalent_tolls(trials: Trials, trial: Trial) -> Floats | None:
    """The least tolls that move no flow in the local quadratic: tolls that offset each other can fall together."""
    links = trial.tolled[trial.flows[trial.tolled] > 0]  # the quadratic cannot see what keeps a link empty
    if len(links) < 2:
        return None
    _, hessian = trials.derivatives(trial, links)
    curvatures, directions = np.linalg.eigh(hessian)
    felt_directions = directions[:, curvatures > FELT * curvatures.max()].T
    if len(felt_directions) in (0, len(links)):
        return None
    unit, caps = trials.mean_trip_toll, trials.domain.caps[links]
    felt_now = felt_directions @ (trial.tolls[links] / unit)
    least = linprog(np.ones(len(links)), A_eq=felt_directions, b_eq=felt_now, bounds=np.outer(caps / unit, [0, 1]))
    if not least.success:
        return None
    lowered = np.minimum(least.x * unit, caps)
    return trial.tolls_with(links, np.where(least.x > NEGLIGIBLE_TOLL, lowered, 0.0))


def trim(trials: Trials, trial: Trial) -> Trial:
    highest_toll_gap = trial.toll_gap + ALLOWED_LOSS
    with suppress(BudgetSpent):
        goal = _least_equivalent_tolls(trials, trial)
        if goal is not None:
            trial = _move_towards(trials, trial, goal, highest_toll_gap)
        emptiest_first = trial.tolled[np.argsort(trial.flows[trial.tolled], kind="stable")]
        for link in emptiest_first:
            trial = _move_towards(trials, trial, trial.tolls_with(link, 0.0), highest_toll_gap)
    has_passed_a_valley = trials.best.toll_gap < trial.toll_gap - WORTH_MORE_THAN_TRIMMING
    return trials.best if has_passed_a_valley else trial
