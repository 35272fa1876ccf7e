"""A folder of stored runs. Every file is written atomically under a name that its content decides, so nothing locks."""

import io
import json
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...problem import Demand, InputError, Instance, Network
from ...problem.checking.records import is_well_typed
from ...problem.formats.text import parse_json
from ...problem.formats.writing import check_writable, write_atomically
from ...problem.instance import is_elastic
from ...problem.network import LABELS
from ...problem.support.digests import digest
from ..task import Task
from .outcome import Json
from .record import ELASTIC_FORMAT, FORMAT, RULES_FORMAT, Identity, Plan, Run, identity_of, now

Stored = TypeVar("Stored")
OTHER_VERSION = "made by another version of this method than its latest runs; run the case again, or use a new label"


@dataclass(frozen=True)
class Contents:
    runs: list[Run]  # the current ones, in the order that they were planned
    pending: int  # planned, but not stored yet
    superseded: int  # stored, but since planned again with another instance, parameter, limit or source
    damaged: list[str]
    older: Sequence[Run] = ()  # the superseded runs, whose schemes and bounds are still known

    @property
    def mixed_methods(self) -> list[str]:
        """The labels whose runs are of several versions of a user's method."""
        return list(dict.fromkeys(run.method for run in self.runs if OTHER_VERSION in run.notes))


def _read(path: Path, from_json: Callable[[Json], Stored]) -> Stored | None:
    """None if the file is missing or damaged."""
    try:
        document = parse_json(path.read_bytes(), path, finite=False)  # a method's parameter may be infinite
    except (FileNotFoundError, InputError):
        return None
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        return None
    if document["format"] > RULES_FORMAT:
        raise InputError(
            f"{path} has format {document['format']}, and this ktoll reads up to {RULES_FORMAT}; upgrade ktoll"
        )
    try:
        record = from_json(document)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    return record if is_well_typed(record) else None


def _current(newest_first: Iterable[Identity]) -> list[tuple[str, int]]:
    """The keys of the runs that agree with the newest on what their instance, their case and their method are."""
    instances: dict[str, tuple[str, str]] = {}
    cases: dict[tuple[str, int], str] = {}
    settings: dict[tuple[str, int, str], str] = {}
    keys = []
    for run in newest_first:
        content = run.fingerprint, run.classes_digest
        if instances.setdefault(run.instance, content) != content:
            continue
        if cases.setdefault((run.instance, run.k), run.case) != run.case:
            continue
        if settings.setdefault((run.instance, run.k, run.method), run.setting) == run.setting:
            keys.append(run.key)
    return list(dict.fromkeys(keys))


def _noting_other_versions(newest_first: list[Run]) -> list[Run]:
    """A user may edit a method, and then run only some of its cases again."""
    latest: dict[str, str] = {}
    runs = []
    for run in newest_first:
        is_other = run.method_digest and latest.setdefault(run.method, run.method_digest) != run.method_digest
        runs.append(replace(run, notes=(*run.notes, OTHER_VERSION)) if is_other else run)
    return runs


def _packed(instance: Instance) -> bytes:
    """Its name, its elasticity and its classes are in each of its runs."""
    parts = instance.network, instance.demand
    arrays: dict[str, Any] = {field.name: getattr(part, field.name) for part in parts for field in fields(part)}
    arrays |= {name: json.dumps(arrays[name]) for name in LABELS if arrays[name] is not None}
    given = {name: value for name, value in arrays.items() if value is not None}
    buffer = io.BytesIO()
    version = RULES_FORMAT if instance.classes else ELASTIC_FORMAT if is_elastic(instance) else FORMAT
    np.savez_compressed(buffer, format=version, **given)
    return buffer.getvalue()


def _unpacked(path: Path, run: Run) -> Instance:
    with np.load(io.BytesIO(path.read_bytes())) as file:
        arrays: dict[str, Any] = dict(file)
    arrays |= {name: parse_json(str(arrays[name]), path) for name in LABELS if name in arrays}

    def rebuilt(kind: Any) -> Any:
        return kind(**{field.name: arrays[field.name] for field in fields(kind) if field.name in arrays})

    network, demand = rebuilt(Network), rebuilt(Demand)
    return Instance(run.instance, network, demand, elasticity=run.elasticity, classes=run.driver_classes)


def _rescued(name: str, text: str) -> str:
    """Keep a run that its folder would not take, and say where it is."""
    try:
        path = Path(tempfile.mkdtemp(prefix="ktoll-run-"), name)
        write_atomically(path, text)
    except OSError:
        return f"The run, to be saved under that name, is: {text}"
    return f"The run is in {path}; copy it there."


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _run_path(self, task: Task) -> Path:
        return self.folder / "runs" / f"{task.key}.json"

    def stored(self, task: Task) -> Run | None:
        return _read(self._run_path(task), Run.from_json)

    def add(self, task: Task, run: Run) -> None:
        path = self._run_path(task)
        text = json.dumps(run.as_json(), default=str)
        try:
            write_atomically(path, text)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}. {_rescued(path.name, text)}") from error

    def check_writable(self) -> None:
        for folder in (self.folder, self.folder / "runs"):
            check_writable(folder, folder=True)

    def announce(self, tasks: list[Task]) -> None:
        """Say which runs are wanted now, and keep their instances for the maps."""
        plan = Plan(now(), tuple(map(identity_of, tasks))).as_json()
        write_atomically(self.folder / "plans" / f"{digest(plan['runs'])}.json", json.dumps(plan))
        instances = {task.case.instance_id: task.case.problem.instance for task in tasks}
        for name, instance in instances.items():
            write_atomically(self.folder / "instances" / f"{name}.npz", _packed(instance))

    def instance(self, run: Run) -> Instance | None:
        """None if its copy is missing or damaged. `announce` writes it again."""
        try:
            return _unpacked(self.folder / "instances" / f"{Path(run.instance_file).name}.npz", run)
        except Exception:  # zipfile, zlib and NumPy each have errors of their own, by where the damage lies
            return None

    def contents(self) -> Contents:
        """For each instance, k and method, the runs of the setting that was planned last."""
        files = {path: _read(path, Run.from_json) for path in sorted(self.folder.glob("runs/*.json"))}
        stored = {run.key: run for run in files.values() if run}
        plan_files = {path: _read(path, Plan.from_json) for path in sorted(self.folder.glob("plans/*.json"))}
        plans = [plan for plan in plan_files.values() if plan]
        if not files and not plan_files:
            raise InputError(f"{self.folder}: no stored runs here; give the folder that `ktoll compare` wrote")
        plans.sort(key=lambda plan: plan.written, reverse=True)
        planned = [run for plan in plans for run in plan.runs]
        # Runs that were copied in without their plan come last.
        finished = sorted(stored.values(), key=lambda run: run.finished, reverse=True)
        current = _current([*planned, *finished])
        runs = _noting_other_versions([stored[key] for key in current if key in stored])
        damaged = [path.name for path, run in files.items() if run is None]
        damaged += [f"plans/{path.name}" for path, plan in plan_files.items() if plan is None]
        older = [stored[key] for key in sorted(stored.keys() - set(current))]
        return Contents(runs, len(current) - len(runs), len(older), damaged, older)
