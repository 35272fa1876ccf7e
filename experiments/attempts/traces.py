"""A run's progress, and which of its steps are worth scoring."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...problem.contract.budget import Step

TARGETS = (1e-2, 1e-3, 1e-4)  # in toll gap: from where the paper's search stops to where a run counts as optimal
TRACE_POINTS = (8, 300)  # fewest and most; in between, as many as TRACE_WORK allows
TRACE_WORK = 30_000_000  # origin-link flows, summed over the points: a few seconds of scoring


class TracePoint(NamedTuple):
    iteration: int
    seconds: float
    tstt: float
    toll_gap: float


def steps_to_score(model_size: int, steps: tuple[Step, ...], target_costs: Iterable[float]) -> tuple[Step, ...]:
    """Evenly spaced steps, and the first to reach each target, since reports time a method by that one."""
    most = int(np.clip(TRACE_WORK // model_size, *TRACE_POINTS))
    if len(steps) <= most:
        return steps
    kept = set(np.linspace(0, len(steps) - 1, most).astype(int))
    for target in target_costs:
        reaching = [at for at, step in enumerate(steps) if step.social_cost <= target]
        kept.update(reaching[:1])
    return tuple(steps[at] for at in sorted(kept))
