"""The line that `ktoll solve` shows on a terminal while its method runs."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from ...problem.contract.budget import ProofProgress
from ..attempts.attempt import Phase
from ..running.supervisor import Display, RunState

PHASE_TEXTS = {None: "starting, and solving UE and SO", Phase.LOADING: "loading the method", Phase.SCORING: "scoring"}


def _proof_activity(proof: ProofProgress) -> str:
    """On two lines, which fit a terminal of 80 columns."""
    gaps = f"best toll gap {proof.toll_gap:.5f}, bound {proof.toll_gap_bound:.5f}"
    sets = proof.sets
    if sets is None:
        return gaps
    if sets.seconds_left is not None:
        gaps += f", {timedelta(seconds=math.ceil(sets.seconds_left))} left"
    return f"pass {sets.stage} of {sets.stages}: {sets.closed:,} of {sets.total:,} sets closed\n{gaps}"


def activity(state: RunState, measure: str = "TSTT") -> str:
    if state.phase is not Phase.RUNNING:
        return PHASE_TEXTS[state.phase]
    if state.proof is not None:
        return _proof_activity(state.proof)
    if not state.steps:
        return "searching"
    best = min(state.steps, key=lambda step: step.social_cost)
    return f"searching: it reports {measure} {best.social_cost:.8g} at iteration {best.iteration}"


@contextmanager
def progress_line(time_limit: float, measure: str, heading: str = "") -> Iterator[Display]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda _: None
        return
    text = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=False))
    with Progress(BarColumn(bar_width=16), TimeElapsedColumn(), text, console=console, transient=True) as progress:
        bar = progress.add_task(heading + PHASE_TEXTS[None], total=time_limit if math.isfinite(time_limit) else None)

        def show(state: RunState) -> None:
            progress.update(bar, completed=state.seconds, description=heading + activity(state, measure))

        yield show
