"""The sentences that several tables and figures put in their captions."""

from collections.abc import Iterable, Sequence

from ...problem.errors import first_few
from ...problem.showing import counted
from ...problem.toll_gap import measure_name
from ..naming import release_name
from ..running.record import Run
from .cells import FAILED_MARK, LATE_MARK
from .comparison import Comparison, Standing, by_optimum, by_problem
from .run_cells import marks_of

PROVED = "An asterisk marks a result within 0.0001 of an optimum that is proved to 0.0001. Toll gap 0 is its own proof."
IN_WELFARE = "Demand is elastic, so the toll gap is in welfare: (SO - welfare) / (SO - UE)."
MOST_NAMED_INSTANCES = 5  # so that a caption stays a few lines long


def _instances(standings: Iterable[Standing]) -> str:
    return first_few(list(dict.fromkeys(standing.instance for standing in standings)), MOST_NAMED_INSTANCES)


def definition_note(standings: Sequence[Standing]) -> str:
    """Says where TSTT or the toll gap has another definition. The cases have one objective."""
    elastic = any(standing.elastic for standing in standings)
    notes = [IN_WELFARE if elastic else ""]
    if names := _instances(standing for standing in standings if standing.runs[0].generalised_cost):
        notes.append(
            f"On {names}, TSTT includes the costs that a distance or toll factor adds, so it is not pure time."
        )
    if names := _instances(standing for standing in standings if standing.coincide):
        notes.append(
            f"UE and SO coincide on {names}, so the toll gap there is ({measure_name(elastic)} - SO) / SO: "
            "0 with no tolls, and above 0 for a scheme that does harm, which is never optimal."
        )
    return sentences(*notes)


def cases_note(standings: Sequence[Standing]) -> str:
    """Names the problems, for a table or a figure that has no row for each. Those with a variant come first."""
    problems = by_problem(sorted(standings, key=lambda standing: not standing.variant))
    named = [f"{name} at k = {first_few([case.k for case in cases])}" for name, cases in problems.items()]
    if len(named) > MOST_NAMED_INSTANCES:
        named[MOST_NAMED_INSTANCES:] = [f"and {len(named) - MOST_NAMED_INSTANCES} more"]
    return f"Cases: {'; '.join(named)}." if named else ""


def left_out_note(comparison: Comparison) -> str:
    left_out = len(comparison.standings) - len(comparison.shared)
    if not left_out:
        return ""
    return (
        f"Left out, since not every method was run there: {left_out} of {counted(len(comparison.standings), 'case')}."
    )


def alarm_note(comparison: Comparison) -> str:
    return "ALARM: a scheme is below a proved bound, so some figure here is wrong." if comparison.alarms else ""


def origin_note(runs: Iterable[Run]) -> str:
    return f"Run by {' and '.join(dict.fromkeys(release_name(run.versions, run.code) for run in runs))}."


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)


def repeats_note(standings: list[Standing], subject: str) -> str:
    optima = len(by_optimum(standings))
    if optima == len(standings):
        return ""
    return (
        f"{subject} each optimum once: cases that differ only in k and have the same proved optimum share one count "
        f"equally, so the {len(standings)} cases count as {optima}."
    )


def troubles_note(standings: Sequence[Standing]) -> str:
    """Explains the marks of late and failed runs, if these cases have any."""
    marks = marks_of([run for standing in standings for run in standing.runs])
    late = f"{LATE_MARK} marks a late run, which is scored on what it had recorded within its limit."
    failed = (
        f"{FAILED_MARK} marks a run that crashed or gave no scheme. Seeds with no scheme rank last, "
        "and a median that falls on one is a dash or a word."
    )
    return sentences(late if LATE_MARK in marks else "", failed if FAILED_MARK in marks else "")


def marks_note(standings: Sequence[Standing]) -> str:
    return sentences(PROVED, troubles_note(standings), definition_note(standings))
