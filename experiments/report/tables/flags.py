"""The table of what a reader must know before quoting the others."""

from ....problem.errors import first_few
from ...running.record import Run
from ..comparison import CaseResults, Comparison
from ..layout.table import Cell, Table

LONGEST_DETAIL = 400  # characters: a method's message may be of any length
MOST_LISTED_SEEDS = 5


def _shortened(text: str) -> str:
    """Both ends stay, since a crash's note has its cause at one and its file and line at the other."""
    half = LONGEST_DETAIL // 2
    return text if len(text) <= LONGEST_DETAIL else f"{text[:half]} ... {text[-half:]}"


def _remarks(case: CaseResults, run: Run) -> list[tuple[str, str]]:
    """The kind and the text of each."""
    remarks = [("FALSE CLAIM", claim) for claim in case.false_claims(run)]
    if run.late:
        outcome = "is scored on the best scheme that it recorded" if run.has_scheme else "recorded no scheme"
        remarks.append(("LATE", f"overran its limit of {run.time_limit:g} s, and {outcome} within it"))
    if run.has_scheme and not run.crashed:
        return remarks + [("note", note) for note in run.notes]
    silence = "scored on the scheme that it left" if run.has_scheme else "gave no scheme"
    return remarks + [(run.status_name, note) for note in run.notes or [silence]]


def _row(instance: str, k: str, method: str, seeds: str, kind: str, text: str) -> list[Cell]:
    return [*map(Cell, (instance, k, method, seeds)), Cell(kind, bold=kind.isupper()), Cell(_shortened(text))]


def flag_table(comparison: Comparison) -> Table:
    """Seeds that have the same thing to say share a row."""
    rows = [_row("", "", "", "", "ALARM", alarm) for alarm in comparison.alarms]
    instance_notes = ((run.instance, note) for run in comparison.contents.runs for note in run.instance_notes)
    rows += [_row(instance, "", "", "", "note", note) for instance, note in dict.fromkeys(instance_notes)]
    for case in comparison.cases:
        seeds: dict[tuple[str, str, str], list[str]] = {}
        for run in case.runs:
            for kind, text in _remarks(case, run):
                seeds.setdefault((run.method, kind, text), []).append(str(run.seed))
        for (method, kind, text), group in seeds.items():
            rows.append(_row(case.name, str(case.k), method, first_few(group, MOST_LISTED_SEEDS), kind, text))
    header = ["Instance", "k", "Method", "Seeds", "Kind", "Detail"]
    title, caption = "False claims, late runs, failures and notes", "Read these before quoting the other tables."
    return Table.of("flags", title, caption, header, rows, set(header) - {"k"})
