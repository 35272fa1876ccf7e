"""Tells which schemes lie in one basin.

Links in a row serve almost equally well, so one scheme has many variants. Their flows show that they are the same.
"""

import numpy as np

from ...assignment.search.trials import Trial, Trials

RADIUS = 0.2  # of one toll's worth


def count_in_basin(trials: Trials, trial: Trial, others: list[Trial], worth: float) -> int:
    """The distance between two flows is about the toll gap that one would have, were the other the system optimum."""
    if not others:
        return 0
    differences = np.array([other.flows for other in others]) - trial.flows
    return int(np.count_nonzero(differences**2 @ trials.curvature(trial) / 2 < RADIUS * worth))
