"""One line of progress below a notebook's cell. Anywhere else, nothing is shown."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...problem import TollProblem
from ...problem.contract.budget import ProofProgress, Step
from ...problem.instance import objective_on

REFRESH_SECONDS = 0.5  # also the wait for the first line, so that quick calls in a loop show nothing
SWITCH = "KTOLL_PROGRESS"  # an environment variable: 0 hides the line


def _is_wanted() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and os.environ.get(SWITCH) != "0"


@contextmanager
def line_in_cell(describe: Callable[[], str]) -> Iterator[None]:
    """A thread keeps the line current, since a method may go for long without a word. It is emptied at the end."""
    if not _is_wanted():
        yield
        return
    from IPython.display import DisplayHandle

    started, is_over = time.monotonic(), threading.Event()

    def refresh() -> None:
        handle = DisplayHandle()
        show = handle.display
        while not is_over.wait(REFRESH_SECONDS):
            show({"text/plain": f"{time.monotonic() - started:.0f} s: {describe()}"}, raw=True)
            show = handle.update
        if show == handle.update:
            show({"text/plain": ""}, raw=True)

    thread = threading.Thread(target=refresh, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


class RunLine:
    """Words the latest news of a run."""

    def __init__(self) -> None:
        self._heading = self._measure = ""
        self._best: Step | None = None
        self._proof: ProofProgress | None = None

    def begin(self, problem: TollProblem) -> None:
        self._heading = f"{problem.instance.name}, k = {problem.k}"
        self._measure = objective_on(problem.instance).measure
        self._best = self._proof = None

    def observe(self, event: object) -> None:
        if isinstance(event, ProofProgress):
            self._proof = event
        elif isinstance(event, Step) and (self._best is None or event.social_cost < self._best.social_cost):
            self._best = event

    def describe(self) -> str:
        if proof := self._proof:
            return f"{self._heading}, best toll gap {proof.toll_gap:.5f}, bound {proof.toll_gap_bound:.5f}"
        if best := self._best:
            return f"{self._heading}, the method reports {self._measure} {best.social_cost:.8g}"
        return f"{self._heading}, no scheme yet" if self._heading else "starting"
