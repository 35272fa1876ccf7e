"""Passes work between the work queue and the workers, and keeps the checkpoint up to date."""

import math

import numpy as np

from ....problem import InputError
from ..proof import Proof
from .checkpoint import Checkpoint, Saved
from .progress import ProgressReporter
from .work import WorkItem
from .work_queue import WorkQueue
from .workers.interface import Workers, WorkersLost

SAVE_SECONDS = 1.0  # between checkpoints
PACE_SHARE = 0.2  # of the budget: by then the pace tells whether the proof will close
MOST_OVERRUN = 2  # the work left over the budget left: the lower aim needs about a third of that, and still fits
LAST_SHARE = 0.85  # of the budget: the pace can mislead, since the few sets near the optimum take longest


class Coordinator:
    def __init__(self, proof: Proof, start: Saved, checkpoint: Checkpoint | None) -> None:
        self._proof, self._start, self._checkpoint = proof, start, checkpoint
        self._queue = WorkQueue(start.state)
        self._first_seconds, self._saved_at = proof.budget.seconds, -math.inf
        self._losses = 0
        self._save_failure = ""
        self._hold_incumbent()  # a given start may be new to the checkpoint
        proof.bound = self._queue.state.bound

    def _hold_incumbent(self) -> None:
        best = self._proof.best
        self._queue.hold_against(set(np.flatnonzero(best.tolls).tolist()), best.toll_gap)

    def _save(self) -> None:
        self._saved_at = self._proof.budget.seconds
        if self._checkpoint is None:
            return
        seconds = self._start.seconds + self._saved_at
        saved = self._start._replace(state=self._queue.state, tolls=self._proof.best.tolls, seconds=seconds)
        try:
            self._checkpoint.write(saved)
            self._save_failure = ""
        except (OSError, InputError) as error:  # the proof is worth more than its checkpoint
            self._save_failure = f"the last checkpoint could not be written: {error}"

    def _will_be_cut_short(self) -> bool:
        """Under an iteration limit the clock must decide nothing."""
        budget, queue = self._proof.budget, self._queue
        if budget.iteration_limit is not None:
            spent = budget.iterations / budget.iteration_limit
        else:
            spent = (budget.seconds - self._first_seconds) / ((budget.time_limit or math.inf) - self._first_seconds)
        closed = queue.sets_closed / queue.set_count
        is_far_behind = spent * (1 - closed) > MOST_OVERRUN * closed * (1 - spent)
        return spent > LAST_SHARE or (spent > PACE_SHARE and is_far_behind)

    def _exchange(self, workers: Workers) -> None:
        proof, queue, incumbent = self._proof, self._queue, self._proof.best
        for ticket, work in queue.hand_out(workers.idle()):
            workers.give(ticket, WorkItem(work, queue.share, self._start.closing_costs))
        reports = workers.collect()
        if proof.best is not incumbent:
            self._hold_incumbent()
        for ticket, report in reports:
            if report is None:
                self._losses += 1
                queue.take_back(ticket)
            else:
                queue.settle(ticket, report)
        proof.bound = queue.state.bound

    def run(self, workers: Workers) -> str:
        """Until the proof is over or a limit is reached. It gives the cause of any failure.

        Nothing is saved on an exception, Ctrl-C included, since that could find the queue halfway through a change.
        """
        proof, queue, failure = self._proof, self._queue, ""
        progress = ProgressReporter(proof, queue)
        may_aim_lower = self._checkpoint is None  # one with a checkpoint can go on later
        try:
            while proof.running and not queue.is_finished:
                if proof.budget.seconds > self._saved_at + SAVE_SECONDS:
                    self._save()
                if may_aim_lower and self._will_be_cut_short():
                    queue.aim_lower()
                    may_aim_lower = False
                progress.tell()
                self._exchange(workers)
        except WorkersLost as error:
            failure, self._losses = str(error), 0  # their work was not handed out again
        self._save()
        return failure or queue.state.failure

    def notes(self) -> list[str]:
        queue, notes = self._queue, []
        if self._start.seconds:
            notes.append(f"went on from a checkpoint that holds {self._start.seconds:.1f} s of earlier work")
        if self._losses:
            notes.append(f"the work of {self._losses} lost workers was handed out again")
        if not self._proof.closed and not queue.is_finished:
            stage = "pass {} of {}".format(*queue.passes)
            source = "; the bound is that of the first pass" if queue.passes[0] > 1 else ""
            notes.append(f"stopped in {stage}, with {queue.sets_closed:,} of {queue.set_count:,} sets closed{source}")
        return [*notes, self._save_failure] if self._save_failure else notes
