"""A frontier as a table."""

from ...problem import Status
from ...problem.scope import SiteName
from ...problem.support.digests import package_digest
from ...problem.toll_gap import Objective, objective_of
from ...problem.toll_problem import scope_of
from ..machine import versions
from ..naming import classes_digest, classes_sentence, problem_name, release_name
from ..report.captions import sentences
from ..report.layout.cells import (
    BLANK,
    FAILED_MARK,
    LATE_MARK,
    marked,
    seconds_cell,
    toll_gap_cell,
    tstt_cell,
)
from ..report.layout.table import Cell, Table
from ..report.revenue_cells import REVENUE_HEADER, open_revenue_note, revenue_cells
from ..solving import Result
from .curve import Frontier, has_failed, savings, tolled_sites, total_costs, was_interrupted


def _difference_cell(sites: list[SiteName], without: list[SiteName]) -> Cell:
    return Cell(", ".join(str(site) for site in sites if site not in without))


def _marks(point: Result) -> str:
    return LATE_MARK * point.late + FAILED_MARK * has_failed(point)


def _status(point: Result, is_proved: bool) -> str:
    """In words, since a CSV file has no marks."""
    troubles = {"false claim": point.false_claims, "late": point.late, "interrupted": was_interrupted(point)}
    words = ["proved"] if is_proved else []
    if not is_proved or point.status in (Status.ERROR, Status.SKIPPED):
        words.append("limit" if point.status == Status.TIME_LIMIT else str(point.status))
    return ", ".join([*words, *(trouble for trouble, holds in troubles.items() if holds)])


def _caption(curve: Frontier, objective: Objective, unit: str, revenue_note: str) -> str:
    marks, instance = "".join(map(_marks, curve.points)), curve.problem.instance
    return sentences(
        f"The best scheme for each k on {problem_name(curve.problem)}, by {curve.method} or from a neighbouring k.",
        f"Saving is the {objective.saving} from the row before.",
        f"Each k had {curve.setting}." if curve.setting else "",
        "Links are given by number." if unit == "link" else "",
        f"An asterisk marks a toll gap that is proved to be within {curve.tolerance:g} of the optimum.",
        objective.caption,
        ""
        if curve.best_k is None
        else f"Net saving is that over no tolls, less {curve.point_cost:g} for each tolled {unit}. The best is bold.",
        f"{LATE_MARK} marks a late run." if LATE_MARK in marks else "",
        f"{FAILED_MARK} marks a failure." if FAILED_MARK in marks else "",
        *(f"{note[0].upper()}{note[1:]}." for note in curve.notes),
        classes_sentence(instance.classes, classes_digest(instance)) if instance.classes else "",
        "Savings are time, and no revenue counts in them." if instance.classes else "",
        revenue_note,
        f"Run by {release_name(versions(), package_digest())}.",
    )


def frontier_table(curve: Frontier) -> Table:
    scores, proved, best_k = curve.scores, curve.proved, curve.best_k
    objective, saved = objective_of(scores[0]), savings(scores)
    totals, tolled, unit = total_costs(curve), tolled_sites(curve), scope_of(curve.problem).rules.unit
    added, dropped = f"{unit.title()}s added", f"{unit.title()}s dropped"
    best_known = curve.best_known
    is_beaten = any(score.toll_gap - best > curve.tolerance for score, best in zip(scores, best_known, strict=True))
    rows = []
    for k, (point, score) in enumerate(zip(curve.points, scores, strict=True)):
        sites, sites_before = tolled[k], tolled[max(k - 1, 0)]
        net_saving = tstt_cell(totals[0] - totals[k])._replace(bold=k == best_k)
        revenue = revenue_cells(score.revenue, score.notes) if score.classes else [BLANK, BLANK]
        rows.append(
            {
                "k": Cell(str(k), bold=k == best_k),
                "Tolls": Cell(str(len(sites))),
                "Toll gap": marked(toll_gap_cell(score.toll_gap, proved=proved[k]), _marks(point)),
                "Best known": toll_gap_cell(best_known[k]) if is_beaten else BLANK,
                "Bound": BLANK if point.toll_gap_bound is None else toll_gap_cell(point.toll_gap_bound),
                **{heading: tstt_cell(getattr(score, name)) for heading, name in objective.columns.items()},
                "Saving": tstt_cell(saved[k - 1]) if k else BLANK,
                "Net saving": BLANK if best_k is None else net_saving,
                **dict(zip(REVENUE_HEADER, revenue, strict=True)),
                "Seconds": seconds_cell(point.seconds),
                "Status": Cell(_status(point, proved[k])),
                added: _difference_cell(sites, sites_before),
                dropped: _difference_cell(sites_before, sites),
            }
        )
    cells = [list(row.values()) for row in rows]
    caption = _caption(curve, objective, unit, open_revenue_note(cells))
    return Table.of("frontier", "Toll gap by k", caption, list(rows[0]), cells, ("Status", added, dropped))
