"""The results that Guo, Zhou, Wang, Yang and Fan report, beside these runs on the same problems."""

from typing import NamedTuple

from ....problem.support.digests import digest
from ....problem.toll_gap import as_toll_gap
from ...running.record import Run
from ..captions import marks_note, sentences
from ..comparison import CaseResults, Comparison, at_median
from ..layout.cells import BLANK, number_cell, seconds_cell, tstt_cell
from ..layout.table import Cell, Table
from ..run_cells import median_seconds_cell, median_toll_gap_cell

CANDIDATE_DIGITS = 6  # of the digest, in the keys below
TOLL_GAP_FORM = ".3f"  # their TSTT has six digits, which fix no more
REPORTED, UNTOLLED, SCORED = "reported", "reported, no tolls", "scored"


class Reported(NamedTuple):
    """The TSTT and seconds of each of their two methods."""

    pd: tuple[float, float]
    rpd: tuple[float, float]
    untolled: bool = False  # whether their method gives these figures with every toll at 0; see docs/published.md


# The last rows of the result.csv files in github.com/INFORMSJoC/2023.0144 at bcecef9 (MIT License, copyright 2024
# Lei Guo, Wenxin Zhou, Xiaolei Wang, Hai Yang and Tijun Fan). By fingerprint, digest of the candidates, and cap.
PUBLISHED = {
    # nine-node-Guo
    ("36fcaf93b7bdf52c", "011ab7", 20): Reported((2443.74, 14.6906), (2441.11, 5.18378)),
    # nine-node-all-Guo
    ("66a0f8e06beba89e", "0d5189", 20): Reported((2253.92, 5.18764), (2253.92, 25.1248)),
    # Eastern-Massachusetts-Guo
    ("1a134334c5cc5f71", "562dd2", 0.5): Reported((28180.8, 71.3376), (28175.5, 48.6347), untolled=True),
    # Berlin-Friedrichshain-Guo
    ("0007d7eb038d30af", "86d3fb", 30): Reported((728605, 194.576), (728564, 148.988), untolled=True),
    # Berlin-Tiergarten-Guo
    ("ad017685a8e54d75", "5fb011", 50): Reported((716823, 101.022), (716819, 76.7849), untolled=True),
    # Berlin-Prenzlauerberg-Guo
    ("a2c4d4c8583c8cd9", "e4872f", 30): Reported((1399880, 180.849), (1399860, 137.028), untolled=True),
    # Berlin-Mitte-Guo
    ("0ed8c7b1ba446190", "cd2508", 30): Reported((1051170, 92.1312), (1051170, 70.6134), untolled=True),
    # Anaheim-Guo
    ("45d4051ce203c71a", "25858a", 5): Reported((1417730, 404.732), (1418610, 61.714)),
    # Berlin-MPF-Guo
    ("537746d7b56d59ae", "78b04c", 50): Reported((2362500, 460.862), (2362500, 459.508), untolled=True),
    # Barcelona-Guo
    ("4f178133b806566d", "e8fc24", 5): Reported((1364800, 862.16), (1365140, 499.735)),
    # Winnipeg-Guo
    ("09c43a1dc42b02b9", "82e981", 5): Reported((925366, 2558.03), (925438, 401.893)),
    # Chicago-Sketch-Guo
    ("7dfaa4878040eff3", "7870f1", 20): Reported((18349400, 8503.78), (18351000, 2131.21)),
}


def reported_for(run: Run) -> Reported | None:
    """They may toll every candidate at once, so a smaller k is another problem."""
    links = list(range(1, run.size.links + 1) if run.candidates is None else run.candidates)
    if run.k < len(links) or run.given_max_toll is None or not run.rules.is_plain:
        return None
    return PUBLISHED.get((run.fingerprint, digest(links)[:CANDIDATE_DIGITS], run.given_max_toll))


def _their_rows(case: CaseResults, reported: Reported) -> list[list[Cell]]:
    source = Cell(UNTOLLED if reported.untolled else REPORTED)
    rows = []
    for method, (tstt, seconds) in (("PD", reported.pd), ("RPD", reported.rpd)):
        toll_gap = number_cell(as_toll_gap(case.scale, tstt), TOLL_GAP_FORM) if case.with_scheme else BLANK
        rows.append([Cell(method), source, number_cell(tstt, ".10g"), toll_gap, seconds_cell(seconds)])
    return rows


def _our_rows(case: CaseResults) -> list[list[Cell]]:
    rows = []
    for method, runs in case.by_method.items():
        tstt = tstt_cell(at_median(runs, lambda scheme: scheme.tstt))
        rows.append([Cell(method), Cell(SCORED), tstt, median_toll_gap_cell(case, runs), median_seconds_cell(runs)])
    return rows


def published_table(comparison: Comparison) -> Table:
    rows, shown, any_untolled = [], [], False
    for case in comparison.cases:
        run = case.runs[0]
        if reported := reported_for(run):
            heads = [Cell(case.instance), Cell(str(case.k)), number_cell(run.given_max_toll, "g")]
            rows += [heads + row for row in _their_rows(case, reported) + _our_rows(case)]
            shown.append(case)
            any_untolled |= reported.untolled
    header = ["Instance", "k", "Max toll", "Method", "Source", "TSTT", "Toll gap", "Seconds"]
    untolled_note = (
        f"Rows marked '{UNTOLLED}' equal what their penalty gives with every toll at 0: "
        "their code appears to read no candidates from those files, so these rows do not measure their methods."
    )
    caption = sentences(
        "The methods PD and RPD of Guo, Zhou, Wang, Yang and Fan (doi:10.1287/ijoc.2023.0144), "
        "beside these runs (medians over seeds).",
        "Their figures are as reported and not re-scored, since they ship no tolls.",
        "Their TSTT is of penalised flows, not of an equilibrium, and their seconds are from their own machine.",
        untolled_note if any_untolled else "",
        marks_note(shown),
    )
    return Table.of("published", "Published results", caption, header, rows, ["Instance", "Method", "Source"])
