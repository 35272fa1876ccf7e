"""Runs the tasks that a folder does not hold yet, storing each as it ends."""

import queue
import threading
from collections import Counter
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

from ...problem import InputError, Instance
from ...problem.checking.values import as_path, of_type, whole_number
from ..notebook.progress import line_in_cell
from ..plausibility import overloads
from ..suite import plan
from ..task import Task
from .cluster import run_on_cluster
from .record import Run
from .store import Store
from .supervisor import NotStarted, Supervisor

MOST_FAILED_STARTS = 3  # on one instance, before its other runs are left too: one may be chance


def _run_locally(
    tasks: list[Task], jobs: int, wanted: Callable[[Task], bool]
) -> Generator[tuple[Task, Run | NotStarted | None], None, None]:
    waiting: queue.SimpleQueue[Task] = queue.SimpleQueue()
    finished: queue.SimpleQueue[tuple[Task, Run | NotStarted | None] | BaseException] = queue.SimpleQueue()
    for task in tasks:
        waiting.put(task)

    def work(supervisor: Supervisor) -> None:
        try:
            with suppress(queue.Empty):
                while task := waiting.get_nowait():
                    # Another runner on the same folder may have done it by now.
                    finished.put((task, supervisor.run(task) if wanted(task) else None))
        except BaseException as error:
            finished.put(error)

    supervisors = [Supervisor(jobs) for _ in range(min(jobs, len(tasks)))]
    for supervisor in supervisors:
        threading.Thread(target=work, args=(supervisor,), daemon=True).start()
    try:
        for _ in tasks:
            if isinstance(outcome := finished.get(), BaseException):
                raise outcome
            yield outcome
    finally:
        with suppress(queue.Empty):
            while waiting.get_nowait():
                pass
        for supervisor in supervisors:
            supervisor.stop()


def unfinished(tasks: list[Task], store: Store, retry_failed: bool = False) -> list[Task]:
    def is_to_do(task: Task) -> bool:
        run = store.stored(task)
        return run is None or (retry_failed and not run.ended_well)

    return [task for task in tasks if is_to_do(task)]


def _with_doubts(tasks: list[Task], on_doubt: Callable[[Instance, str], None]) -> list[Task]:
    """They take a rough equilibrium of each instance, so they are sought only for the runs that are left."""
    cases = dict.fromkeys(task.case for task in tasks)
    doubts: dict[Instance, tuple[str, ...]] = dict.fromkeys((case.problem.instance for case in cases), ())
    for instance in doubts:
        with suppress(InputError):  # each run on it will be stored with that cause
            doubts[instance] = tuple(overloads(instance))
        for doubt in doubts[instance]:
            on_doubt(instance, doubt)
    doubted = {case: replace(case, doubts=doubts[case.problem.instance]) for case in cases}
    return [replace(task, case=doubted[task.case]) for task in tasks]


def run_tasks(
    tasks: list[Task],
    store: Store,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    on_finish: Callable[[Task], None] = lambda _: None,
    on_doubt: Callable[[Instance, str], None] = lambda *_: None,
) -> None:
    jobs = whole_number("jobs", jobs, 1)
    if scheduler is not None:
        of_type("the scheduler", scheduler, str, "give its address")
    store.check_writable()
    store.announce(tasks)
    if not (left := unfinished(tasks, store, retry_failed)):
        return
    left = _with_doubts(left, on_doubt)
    failed_starts, first_failure = Counter[str](), ""  # by instance

    def is_wanted(task: Task) -> bool:
        is_hopeless = failed_starts[task.case.instance_id] >= MOST_FAILED_STARTS
        return not is_hopeless and bool(unfinished([task], store, retry_failed))

    outcomes = run_on_cluster(left, scheduler) if scheduler else _run_locally(left, jobs, is_wanted)
    with closing(outcomes):
        for task, run in outcomes:
            if isinstance(run, NotStarted):
                failed_starts[task.case.instance_id] += 1
                first_failure = first_failure or f"On {task.case.problem.instance.name}: {run.cause}"
            elif run is not None:
                store.add(task, run)
            on_finish(task)
    if first_failure:
        raise InputError(
            f"some runs could not start, through no fault of their methods. {first_failure}. The finished runs are "
            f"stored, and `ktoll report {store.folder}` shows them. Run the suite again for the others."
        )


def run_suite(
    suite: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> None:
    """Run a shipped suite, a suite file, or a dict with a suite file's keys, into the folder `out`, or resume it.

    A dict may also hold functions as methods, and `Instance` objects as instances.
    """
    store = Store(as_path("the output folder", out))
    if not isinstance(suite, Mapping):
        as_path("the suite", suite)  # checked, but passed on as written: "./paper" is a file and "paper" may be a name
        suite = fspath(suite)
    tasks = plan(suite)
    to_do, finished = len(unfinished(tasks, store)), list[Task]()
    with line_in_cell(lambda: f"{len(tasks) - to_do + len(finished):,} of {len(tasks):,} runs are stored"):
        run_tasks(tasks, store, jobs=jobs, scheduler=scheduler, on_finish=finished.append)
