"""The commands that work on suites and their stored runs."""

import sys
from argparse import Namespace
from collections import Counter
from datetime import timedelta
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ....problem import InputError, Instance
from ....problem.formats.writing import check_writable
from ....problem.support.digests import digest
from ...report.comparison import check_against
from ...report.layout.table import one_line
from ...running.runner import run_tasks, unfinished
from ...running.store import Store
from ...running.supervisor import longest_seconds
from ...suite import DEFAULT_SUITE, SUITE_KEYS, Settings, plan
from ...task import Task
from ..terminal import Reply, listing

FOLDER_DIGEST_DIGITS = 8  # enough to tell apart one user's variants of a suite


def _report(store: Store, against: str | None) -> Reply:
    from ...report.writing import build_report
    from ..report_text import report_blocks

    try:
        comparison, tables = build_report(store, against)
    except OSError as error:
        raise InputError(
            f"cannot write the report: {error}. The runs are stored, and `ktoll report {store.folder}` tries again."
        ) from error
    contents, page = comparison.contents, store.folder / "report.html"
    fields = {
        "report": str(page),
        "runs": len(contents.runs),
        "pending": contents.pending,
        "false_claims": comparison.false_claim_count,
        "alarms": list(comparison.alarms),
    }
    return Reply(fields, report_blocks(comparison, tables, page), exit_status=int(bool(comparison.alarms)))


def _dry_run(tasks: list[Task], left: list[Task], jobs: int) -> Reply:
    groups = Counter(
        (task.case.problem.instance.name, task.case.problem.k, task.label, task.time_limit) for task in left
    )
    header = ["instance", "k", "method", "time_limit", "runs"]
    rows = [[*group, count] for group, count in groups.items()]
    limits = [longest_seconds(task) for task in left]
    # However the runs fall among the jobs, the last one starts before the others' mean load is through.
    longest = sum(limits) / jobs + max(limits, default=0.0) * (1 - 1 / jobs)
    total = (
        f"{len(left)} of {len(tasks)} runs are to do. With {jobs} job(s) they take at most "
        f"{timedelta(seconds=round(longest))}, besides loading and scoring."
    )
    work = [dict(zip(header, row, strict=True)) for row in rows]
    fields = {"runs": len(tasks), "pending": len(left), "longest_seconds": longest, "work": work}
    return Reply(fields, [listing("", header, rows, ["instance", "method"]), total])


def _default_folder(options: Namespace, overrides: Settings) -> Path:
    """A suite that the command line changes gets a folder of its own."""
    name = Path(options.suite or ("custom" if options.instances else DEFAULT_SUITE)).stem
    changes = overrides | {"set": options.set} if options.set else overrides
    if changes:
        name += f"-{digest(changes)[:FOLDER_DIGEST_DIGITS]}"
    return Path("results", "local", name)


def _print_note(instance: Instance, note: str) -> None:
    print(f"note on {instance.name}: {note}", file=sys.stderr)


def _run_with_progress(options: Namespace, tasks: list[Task], to_do: int, store: Store) -> None:
    console = Console(stderr=True)
    for instance in dict.fromkeys(task.case.problem.instance for task in tasks):
        for note in instance.notes:
            _print_note(instance, note)
    print(f"{to_do} of {len(tasks)} runs are to do, into {store.folder}", file=sys.stderr)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = progress.add_task("", total=len(tasks), completed=len(tasks) - to_do)

        def show(task: Task) -> None:
            text = one_line(
                f"{task.case.problem.instance.name}, k = {task.case.problem.k}, {task.label}, seed {task.seed}"
            )
            progress.update(bar, advance=1, description=text)
            if not console.is_terminal:
                print(f"[{progress.tasks[0].completed:.0f}/{len(tasks)}] {text}", file=sys.stderr, flush=True)

        try:
            run_tasks(
                tasks,
                store,
                jobs=options.jobs,
                scheduler=options.scheduler,
                retry_failed=options.retry_failed,
                on_finish=show,
                on_doubt=_print_note,
            )
        except KeyboardInterrupt:
            print("The finished runs are stored. The same command resumes.", file=sys.stderr)
            raise


def compare_command(options: Namespace) -> Reply:
    if options.jobs < 1:
        raise InputError(f"jobs must be at least 1, not {options.jobs}")
    overrides = {key: value for key, value in vars(options).items() if key in SUITE_KEYS and value is not None}
    tasks = plan(options.suite, overrides, options.ipopt, options.set)
    if options.against is not None and options.out is None:  # a given folder may hold other methods already
        check_against(options.against, {task.label for task in tasks})
    store = Store(options.out or _default_folder(options, overrides))
    if not options.dry_run:
        store.check_writable()
    left = unfinished(tasks, store, options.retry_failed)
    if options.dry_run:
        return _dry_run(tasks, left, options.jobs)
    _run_with_progress(options, tasks, len(left), store)
    return _report(store, options.against)


def report_command(options: Namespace) -> Reply:
    if options.folder.is_dir():  # otherwise the store says what is missing
        check_writable(options.folder, folder=True)
    return _report(Store(options.folder), options.against)
