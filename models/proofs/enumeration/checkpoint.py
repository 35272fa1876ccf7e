"""Saves how far a proof has got, and reads that back for the same proof alone. docs/proofs.md gives the format."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from ....problem import InputError
from ....problem.formats.text import parse_json
from ....problem.formats.writing import check_writable, write_atomically
from ....problem.support.arrays import Floats
from ....problem.support.digests import digest
from ....problem.toll_problem import scope_of
from ..proof import Proof
from .cells.judge import TollCell
from .cells.polytope import Polytope
from .work import Batch, Remainder, Work
from .work_queue import QueueState

FORMAT = 1  # raise it when this file's keys change, and keep reading the earlier ones
# Raise it when work that was saved can no longer be trusted: a bound was found to be wrong, or saved work comes to mean
# something else, as by a change to `order.batches`, `STAGES`, a cell's fields or the toll gap. Speed is no reason.
ARGUMENT_VERSION = 1
FILE_NAME, LOCK_NAME = "checkpoint.json", "checkpoint.lock"
LOCK_SECONDS = 3.0  # the processes of a run that was just killed may take a moment to end
ADVICE = "use another folder, or delete it to start again"

Json = dict[str, Any]


class Saved(NamedTuple):
    state: QueueState
    closing_costs: Floats
    tolls: Floats  # of the incumbent
    seconds: float  # of all the runs so far


def _work_as_json(work: Work) -> Json:
    if isinstance(work, Batch):
        return work._asdict()
    cells = [cell._asdict() | {"shape": cell.shape._asdict()} for cell in work.cells]
    return {"links": work.links, "cells": cells}


def _work_from_json(stored: Json) -> Work:
    if "stem" in stored:
        return Batch(tuple(stored["stem"]), tuple(stored["last_links"]))
    cells = []
    for cell in stored["cells"]:
        shape = Polytope([tuple(corner) for corner in cell["shape"]["corners"]], cell["shape"]["facets"])
        cells.append(TollCell(shape, cell["stiffness"], cell["margin"], cell["bound"]))
    return Remainder(tuple(stored["links"]), cells)


def _as_json(saved: Saved) -> Json:
    state = saved.state
    return state._asdict() | {
        "open_work": [_work_as_json(work) for work in state.open_work],
        "stage_bound": state.stage_bound if math.isfinite(state.stage_bound) else None,
        "closing_costs": saved.closing_costs.tolist(),
        "tolls": saved.tolls.tolist(),
        "seconds": saved.seconds,
    }


def _from_json(stored: Json) -> Saved:
    state = QueueState(*(stored[field] for field in QueueState._fields))._replace(
        links=tuple(stored["links"]),
        open_work=tuple(map(_work_from_json, stored["open_work"])),
        stage_bound=math.inf if stored["stage_bound"] is None else stored["stage_bound"],
    )
    return Saved(state, np.array(stored["closing_costs"]), np.array(stored["tolls"]), stored["seconds"])


class Checkpoint:
    def __init__(self, folder: object, proof: Proof) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise InputError(f"the checkpoint must be a folder's path, not {folder!r}")
        self.path = Path(folder, FILE_NAME)
        problem = proof.problem
        self._name = problem.given.instance.name
        variables, rules = problem.domain.variables.tolist(), scope_of(problem.given).rules
        self._identity = {
            "instance": problem.routed.fingerprint(),
            "k": problem.k,
            "candidates": digest(variables if rules.is_plain else [variables, rules.content]),
            "max_toll": problem.max_toll,
            "tolerance": proof.budget.tolerance,
            "code": ARGUMENT_VERSION,
        }

    def _differences(self, stored: Json) -> list[str]:
        theirs = stored["proof"]
        if isinstance(theirs["code"], str):  # the first checkpoints, all of version 1, held a digest of the source
            theirs = theirs | {"code": 1}
        if theirs["instance"] != self._identity["instance"]:  # then the default candidates and max_toll differ too
            return [f"another network, demand or classes ({stored['name']})"]
        digests = {"candidates": "other candidates, sites or levels", "code": "another version of ktoll's proof"}
        return [
            digests.get(key, f"{key} {theirs[key]}, not {ours}")
            for key, ours in self._identity.items()
            if theirs[key] != ours
        ]

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other runs out of the folder. One that cannot take a checkpoint is refused now."""
        check_writable(self.path)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path.with_name(LOCK_NAME))
        try:
            lock.acquire(timeout=LOCK_SECONDS)
        except Timeout:
            raise InputError(f"another run is using {self.path.parent}; give each proof a folder of its own") from None
        try:
            yield
        finally:
            lock.release()

    def read(self) -> Saved | None:
        """What was saved, if anything."""
        try:
            if not self.path.exists():
                return None
            stored = parse_json(self.path.read_bytes(), self.path, finite=False)
            stored_format, is_intact = stored["format"], stored.pop("digest", None) == digest(stored)
        except OSError as error:
            raise InputError(f"cannot use the checkpoint {self.path}: {error}") from error
        except (InputError, KeyError, TypeError) as error:
            raise InputError(f"{self.path} is damaged, or is not a checkpoint; {ADVICE}") from error
        if stored_format != FORMAT:
            raise InputError(f"{self.path} has format {stored_format}, but this ktoll reads {FORMAT}; {ADVICE}")
        if not is_intact:
            raise InputError(f"{self.path} has changed since it was written; {ADVICE}")
        if differences := self._differences(stored):
            raise InputError(f"{self.path} is for {' and '.join(differences)}; {ADVICE}")
        return _from_json(stored["state"])

    def write(self, saved: Saved) -> None:
        stored = {"format": FORMAT, "name": self._name, "proof": self._identity, "state": _as_json(saved)}
        write_atomically(self.path, json.dumps(stored | {"digest": digest(stored)}) + "\n")
