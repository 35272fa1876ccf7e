"""The sentences that several tables and figures put in their captions."""

from collections.abc import Iterable, Iterator, Sequence

from ...problem.catalog.existing_tolls import MEANING
from ...problem.contract.budget import DEFAULT_TOLERANCE
from ...problem.errors import first_few
from ...problem.support.grouping import grouped
from ...problem.support.showing import counted
from ..naming import MONEY, classes_sentence, release_name
from ..running.record import Run
from .comparison import CaseResults, Comparison, by_optimum, by_problem, objectives_of
from .layout.cells import FAILED_MARK, LATE_MARK
from .run_cells import marks_of

PROVED = "An asterisk marks a result within 0.0001 of an optimum that is proved to 0.0001. Toll gap 0 is its own proof."
MOST_NAMED_FILES = 3
MOST_NAMED_INSTANCES = 5  # so that a caption stays a few lines long
MOST_DESCRIBED_SETS = 3  # of classes, for the same reason
CLASS_COSTS = (
    "A class's cost is the mean over its trips of the least (time + toll * pays / value of time), where pays is its "
    "multiple of each toll. Before is without the scheme. No revenue is given back."
)


def _instances(cases: Iterable[CaseResults]) -> str:
    return first_few(list(dict.fromkeys(case.instance for case in cases)), MOST_NAMED_INSTANCES)


def _class_notes(cases: Sequence[CaseResults]) -> Iterator[str]:
    if not (with_classes := [case for case in cases if case.runs[0].driver_classes]):
        return
    yield f"On {_instances(with_classes)}, drivers are in classes, so {MONEY}."
    by_digest = {case.runs[0].classes_digest: case.runs[0].driver_classes for case in with_classes}
    if len(by_digest) <= MOST_DESCRIBED_SETS:
        yield from (classes_sentence(own, key) for key, own in by_digest.items())


def definition_note(cases: Sequence[CaseResults]) -> str:
    """Says where k, a toll, TSTT or the toll gap has another definition. The cases have one objective."""
    objective = objectives_of(cases)[-1]
    notes = [objective.caption]
    if names := _instances(case for case in cases if case.runs[0].generalised_cost):
        notes.append(
            f"On {names}, TSTT includes the costs that a distance or toll factor adds, so it is not pure time."
        )
    if names := _instances(case for case in cases if case.runs[0].has_existing_tolls):
        notes.append(f"On {names}, {MEANING}.")
    if names := _instances(case for case in cases if case.runs[0].rules.sites is not None):
        notes.append(
            f"Where a problem on {names} has sites or is two-way, k counts sites: sets of links with one level."
        )
    if names := _instances(case for case in cases if case.coincide):
        notes.append(
            f"UE and SO coincide on {names}, so the toll gap there is ({objective.measure} - SO) / SO: "
            "0 with no tolls, and above 0 for a scheme that does harm, which is never optimal."
        )
    return sentences(*notes, *_class_notes(cases))


def cases_note(cases: Sequence[CaseResults]) -> str:
    """Names the problems, for a table or a figure that has no row for each. Those with a variant come first."""
    problems = by_problem(sorted(cases, key=lambda case: not case.variant))
    named = [f"{name} at k = {first_few([case.k for case in group])}" for name, group in problems.items()]
    if len(named) > MOST_NAMED_INSTANCES:
        named[MOST_NAMED_INSTANCES:] = [f"and {len(named) - MOST_NAMED_INSTANCES} more"]
    return f"Cases: {'; '.join(named)}." if named else ""


def left_out_note(comparison: Comparison) -> str:
    left_out = len(comparison.cases) - len(comparison.shared)
    if not left_out:
        return ""
    return f"Left out, since not every method was run there: {left_out} of {counted(len(comparison.cases), 'case')}."


def warnings_on_runs(comparison: Comparison) -> list[str]:
    """What a reader must know before anything else."""
    contents, parts = comparison.contents, []
    if false_claims := comparison.false_claim_count:
        parts.append(f"{counted(false_claims, 'run')} made a FALSE CLAIM")
    if contents.pending:
        parts.append(f"UNFINISHED: {contents.pending:,} more are planned")
    if contents.mixed_methods:
        parts.append(f"MIXED VERSIONS of {', '.join(contents.mixed_methods)}: see the notes")
    for method in comparison.methods:
        kinds = {(run.function, repr(run.parameters)) for _, run in comparison.runs_of(method)}
        if len(kinds) > 1:
            parts.append(f"MIXED METHODS: {method} stands for another method, or other parameters, on some cases")
    if contents.superseded:
        parts.append(f"{contents.superseded:,} older runs with other settings are kept but left out")
    if contents.damaged:
        parts.append(f"stored files are damaged, and left out: {first_few(contents.damaged, MOST_NAMED_FILES)}")
    return parts


def warnings_note(comparison: Comparison) -> str:
    alarm = "ALARM: a scheme is below a proved bound, so some figure here is wrong." if comparison.alarms else ""
    return sentences(alarm, *(f"Mind: {warning}." for warning in warnings_on_runs(comparison)))


def method_words(run: Run) -> list[str]:
    """What its label may not tell of a run's method."""
    function = [] if run.method == run.function or run.method.startswith(f"{run.function} ") else [run.function]
    return function + [f"{name} = {value}" for name, value in run.parameters.items()]


def _setting(run: Run, with_tolerance: bool) -> str:
    limits = [f"{run.time_limit:g} s"]
    limits += [counted(run.iteration_limit, "iteration")] if run.iteration_limit else []
    limits += [f"tolerance {run.tolerance:g}"] if with_tolerance or run.tolerance != DEFAULT_TOLERANCE else []
    return ", ".join([*method_words(run), *limits])


def setting_of(comparison: Comparison, method: str, with_tolerance: bool = False) -> str:
    """All that its runs had, which may differ by case."""
    by_case = [case.by_method[method] for case in comparison.shared_by([method])]
    settings = dict.fromkeys(_setting(runs[0], with_tolerance) for runs in by_case)
    fewest, most = min(map(len, by_case)), max(map(len, by_case))
    seeds = counted(most, "seed") if fewest == most else f"{fewest} to {most} seeds"
    return f"{' or '.join(settings)}, {seeds}"


def settings_note(comparison: Comparison) -> str:
    """Methods with one setting share a clause."""
    methods = grouped(comparison.methods, lambda method: setting_of(comparison, method))
    return "Limits: " + "; ".join(f"{setting} for {', '.join(group)}" for setting, group in methods.items()) + "."


def origin_note(runs: Iterable[Run]) -> str:
    return f"Run by {' and '.join(dict.fromkeys(release_name(run.versions, run.code) for run in runs))}."


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)


def seeds_note(comparison: Comparison) -> str:
    counts = [{len(case.by_method[method]) for case in comparison.shared} for method in comparison.methods]
    if all(len(own) <= 1 for own in counts):
        return ""
    return "Shares are weighted so that a case with more seeds counts no more."


def repeats_note(cases: list[CaseResults], subject: str) -> str:
    optima = len(by_optimum(cases))
    if optima == len(cases):
        return ""
    return (
        f"{subject} each optimum once: cases on one instance with the same proved optimum, or the same rules, share "
        f"one count equally, so the {len(cases)} cases count as {optima}."
    )


def troubles_note(cases: Sequence[CaseResults]) -> str:
    """Explains the marks of late and failed runs, if these cases have any."""
    marks = marks_of([run for case in cases for run in case.runs])
    late = f"{LATE_MARK} marks a late run, which is scored on what it had recorded within its limit."
    failed = (
        f"{FAILED_MARK} marks a run that crashed or gave no scheme. Seeds with no scheme rank last, "
        "and a median that falls on one is a dash or a word."
    )
    return sentences(late if LATE_MARK in marks else "", failed if FAILED_MARK in marks else "")


def marks_note(cases: Sequence[CaseResults]) -> str:
    return sentences(PROVED, troubles_note(cases), definition_note(cases))
