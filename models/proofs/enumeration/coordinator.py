"""Passes work between the ledger and the crew, and keeps the checkpoint up to date."""

import math

import numpy as np

from ....problem import InputError
from ..proof import Proof
from .checkpoint import Checkpoint, Saved
from .crews.crew import Crew, CrewLost
from .ledger import STAGES, Ledger
from .progress import Progress
from .work import Turn

SAVE_SECONDS = 1.0  # between checkpoints


class Coordinator:
    def __init__(self, proof: Proof, start: Saved, checkpoint: Checkpoint | None) -> None:
        self._proof, self._start, self._checkpoint = proof, start, checkpoint
        self._ledger = Ledger(start.standing)
        self._saved_at = -math.inf
        self._losses = 0
        self._save_failure = ""
        self._hold_incumbent()  # a given start may be new to the checkpoint
        proof.bound = self._ledger.standing.bound

    def _hold_incumbent(self) -> None:
        best = self._proof.best
        self._ledger.hold_against(set(np.flatnonzero(best.tolls).tolist()), best.toll_gap)

    def _save(self) -> None:
        self._saved_at = self._proof.budget.seconds
        if self._checkpoint is None:
            return
        seconds = self._start.seconds + self._saved_at
        state = self._start._replace(standing=self._ledger.standing, tolls=self._proof.best.tolls, seconds=seconds)
        try:
            self._checkpoint.write(state)
            self._save_failure = ""
        except (OSError, InputError) as error:  # the proof is worth more than its checkpoint
            self._save_failure = f"the last checkpoint could not be written: {error}"

    def _exchange(self, crew: Crew) -> None:
        proof, ledger, incumbent = self._proof, self._ledger, self._proof.best
        for ticket, work in ledger.hand_out(crew.idle()):
            crew.give(ticket, Turn(work, ledger.share, self._start.closing_costs))
        reports = crew.collect()
        if proof.best is not incumbent:
            self._hold_incumbent()
        for ticket, report in reports:
            if report is None:
                self._losses += 1
                ledger.take_back(ticket)
            else:
                ledger.settle(ticket, report)
        proof.bound = ledger.standing.bound

    def run(self, crew: Crew) -> str:
        """Until the proof is over or a limit is reached. It gives the cause of any failure.

        Nothing is saved on an exception, Ctrl-C included, since that could find the ledger halfway through a change.
        """
        proof, ledger, failure = self._proof, self._ledger, ""
        progress = Progress(proof, ledger)
        try:
            while proof.running and not ledger.is_finished:
                if proof.budget.seconds > self._saved_at + SAVE_SECONDS:
                    self._save()
                progress.tell()
                self._exchange(crew)
        except CrewLost as error:
            failure, self._losses = str(error), 0  # their work was not handed out again
        self._save()
        return failure or ledger.standing.failure

    def notes(self) -> list[str]:
        ledger, notes = self._ledger, []
        if self._start.seconds:
            notes.append(f"went on from a checkpoint that holds {self._start.seconds:.1f} s of earlier work")
        if self._losses:
            notes.append(f"the work of {self._losses} lost workers was handed out again")
        if not self._proof.closed and not ledger.is_finished:
            stage = f"pass {ledger.standing.stage + 1} of {len(STAGES)}"
            notes.append(f"stopped in {stage}, with {ledger.sets_closed:,} of {ledger.set_count:,} sets closed")
        return [*notes, self._save_failure] if self._save_failure else notes
