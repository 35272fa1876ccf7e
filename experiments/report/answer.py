"""What a report opens with: any alarm, and a plain sentence on each method."""

from collections import Counter
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from ...problem import Status
from ...problem.support.showing import counted
from ..attempts.traces import TARGETS
from ..naming import with_variant
from ..running.record import Run
from .captions import left_out_note, method_words, warnings_on_runs
from .comparison import CaseResults, Comparison, by_objective, median_seconds, median_toll_gap
from .layout.table import Table
from .tables.answer import gap_text

NEAR = max(TARGETS)
MOST_ALARMS = 5
KEY = (
    "At most k {counted} are tolled. A toll gap is 1 with no {tolls}, and 0 at the least travel time of any routing. "
    "A method's gap is its toll gap "
    "less the optimum's: 0.01 misses 1% of the possible saving."
)
PAPERS_METHOD = "local-search is the heuristic of Bagchi, Li and Tong (2024), which by default stops at toll gap 0.01."


class Line(NamedTuple):
    subject: str  # which a page makes bold
    rest: str


def is_answer(table: Table) -> bool:
    return table.name.startswith("answer")


def _gaps(cases: list[CaseResults], method: str) -> dict[CaseResults, float]:
    """Of the median seed, on the cases where that has a scheme."""
    toll_gaps = {case: median_toll_gap(case.by_method[method]) for case in cases}
    return {case: gap - case.best_known for case, gap in toll_gaps.items() if gap is not None}


def _hits(cases: list[CaseResults], gaps: dict[CaseResults, float], method: str) -> Iterator[str]:
    """Proved cases and open ones are never added up."""
    proved, unproved = ([case for case in cases if case.proved == kind] for kind in (True, False))

    def counts(group: list[CaseResults]) -> tuple[int, int]:
        measured = [case for case in group if case in gaps]
        at_best = sum(gaps[case] <= case.tolerance for case in measured)
        return at_best, sum(gaps[case] <= NEAR for case in measured)

    if proved:
        at_best, near = counts(proved)
        noun = "proved case" if unproved else "case"
        yield f"is optimal on {at_best} of {counted(len(proved), noun)} and within {NEAR} on {near}"
    if unproved:
        at_best, near = counts(unproved)
        own = sum(case.rests_on(method) for case in unproved)
        clause = f"is at the best known on {at_best} of {counted(len(unproved), 'case')} with no proof"
        clause += f" and within {NEAR} of it on {near}"
        yield clause + (f" (on {own}, the best known is only its own result)" if own else "")


def _troubles(cases: list[CaseResults], method: str) -> Iterator[str]:
    pairs = [(case, run) for case in cases for run in case.by_method[method]]
    counts = {
        "crashed": sum(run.crashed for _, run in pairs),
        "was late": sum(run.late for _, run in pairs),
        "made a FALSE CLAIM": sum(bool(case.false_claims(run)) for case, run in pairs),
    }
    yield from (
        f"it {trouble} in {count} of {counted(len(pairs), 'run')}" for trouble, count in counts.items() if count
    )


def _worst(cases: list[CaseResults], gaps: dict[CaseResults, float]) -> Iterator[str]:
    if len(gaps) < len(cases):
        yield f"it has no scheme on {len(cases) - len(gaps)}"
    missed = [case for case, gap in gaps.items() if gap > case.tolerance]
    if missed:
        worst = max(missed, key=gaps.__getitem__)
        yield f"worst gap {gap_text(worst, gaps[worst])}, on {worst.name} at k = {worst.k}"


def _limit_reached(run: Run) -> str:
    if run.status != Status.TIME_LIMIT:
        return ""
    return (
        f"{run.time_limit:g} s" if run.status_name == "time limit" else counted(run.iteration_limit or 0, "iteration")
    )


def _time(cases: list[CaseResults], method: str) -> Iterator[str]:
    by_case = [case.by_method[method] for case in cases]
    seconds = [time for runs in by_case if (time := median_seconds(runs)) is not None]
    if not seconds:
        return
    middle, most = (f"{time:.2f}" if time < 1 else f"{time:.1f}" for time in (median(seconds), max(seconds)))
    clause = f"time {middle} s" if middle == most else f"median time {middle} s, longest {most} s"
    stops = Counter(limit for runs in by_case for limit in dict.fromkeys(map(_limit_reached, runs)) if limit)
    reached = ", ".join(f"{limit} ran out on {counted(count, 'case')}" for limit, count in stops.items())
    yield clause + (f" ({reached})" if reached else "")


def _verdict(cases: list[CaseResults], method: str) -> Line:
    gaps = _gaps(cases, method)
    clauses = [*_hits(cases, gaps, method), *_troubles(cases, method), *_worst(cases, gaps), *_time(cases, method)]
    run = cases[0].by_method[method][0]
    # A label that adds to the method's name was chosen to tell its setting.
    words = [] if method.startswith(f"{run.function} ") else method_words(run)
    return Line(with_variant(method, words), "; ".join(clauses) + ".")


def _verdicts(part: Comparison, title_suffix: str) -> Iterator[Line]:
    if title_suffix:
        yield Line(f"{title_suffix.strip(' ()').capitalize()}.", "")
    if part.cases and not part.shared:
        yield Line("No summary:", "no case has runs of every method, so compare them case by case.")
        return
    if note := left_out_note(part):
        yield Line("", note)
    for method in part.methods:
        yield _verdict(part.shared, method)


def opening(comparison: Comparison) -> list[Line]:
    lines = [Line("ALARM:", f"{alarm}. One of them is wrong.") for alarm in comparison.alarms[:MOST_ALARMS]]
    if len(comparison.alarms) > MOST_ALARMS:
        lines.append(Line("ALARM:", f"the table of flags has {len(comparison.alarms) - MOST_ALARMS} more."))
    lines += [Line("Mind:", f"{warning}.") for warning in warnings_on_runs(comparison)]
    for part, _, title_suffix in by_objective(comparison):
        lines += _verdicts(part, title_suffix)
    has_papers_method = any(run.is_papers_search for run in comparison.contents.runs)
    units = sorted({f"{run.rules.unit}s" for run in comparison.contents.runs})
    has_existing_tolls = any(run.has_existing_tolls for run in comparison.contents.runs)
    key = KEY.format(counted=" or ".join(units) or "links", tolls="new tolls" if has_existing_tolls else "tolls")
    return [*lines, Line("", f"{key} {PAPERS_METHOD}" if has_papers_method else key)]
