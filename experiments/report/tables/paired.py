"""A test of each method against one of them."""

from statistics import fmean, median

from ....problem.contract.budget import DEFAULT_TOLERANCE
from ..captions import cases_note, repeats_note, sentences
from ..comparison import CaseResults, Comparison, by_optimum
from ..layout.cells import number_cell
from ..layout.table import Cell, Table
from ..measures import Paired, holm, paired_test

SIGNIFICANCE = 0.05


def _gaps_to_best_known(groups: list[list[CaseResults]], method: str) -> list[float]:
    """The median over seeds, averaged over the cases of a group: they are not independent trials."""

    def median_over_seeds(case: CaseResults) -> float:
        return median(case.gap_to_best_known(run) for run in case.by_method[method])

    return [fmean(map(median_over_seeds, group)) for group in groups]


def _verdict(test: Paired, adjusted_p: float, test_count: int) -> str:
    if adjusted_p < SIGNIFICANCE:
        return "first is better" if test.favours_first else "second is better"
    decided = test.wins + test.losses
    if not decided:
        return "all ties"
    least_p = 2.0 ** (1 - decided)  # if one method won them all
    return "too few cases" if least_p * test_count >= SIGNIFICANCE else "no clear difference"


def paired_table(comparison: Comparison) -> Table:
    """Against one method only: each further test makes all of them weaker."""
    first = comparison.against if comparison.against in comparison.methods else next(iter(comparison.methods), "")
    tests = {}
    for second in comparison.methods:
        if second != first and (groups := by_optimum(comparison.shared_by([first, second]))):
            samples = [_gaps_to_best_known(groups, method) for method in (first, second)]
            tests[second] = paired_test(samples[0], samples[1], tie=DEFAULT_TOLERANCE)
    rows = []
    for (second, test), adjusted in zip(tests.items(), holm([test.p for test in tests.values()]), strict=True):
        counts = [Cell(str(count)) for count in (test.wins, test.ties, test.losses)]
        p_values = [number_cell(test.p, ".2g"), number_cell(adjusted, ".2g")]
        rows.append([Cell(first), Cell(second), *counts, *p_values, Cell(_verdict(test, adjusted, len(tests)))])
    caption = sentences(
        f"Each method against {first}, on the cases that both have.",
        "Wilcoxon's two-sided signed-rank test on each case's median toll gap.",
        "Cases within 0.0001 are ties, and are left out of it. Holm's p allows for the number of tests.",
        f"The verdict is at the level {SIGNIFICANCE}; with too few cases, winning all of them would not reach it.",
        repeats_note(comparison.cases, "By averaging, the tests count"),
        ""
        if all(run.has_scheme for run in comparison.contents.runs)
        else "A run with no scheme is ranked as toll gap 1.",
        cases_note(comparison.cases),
    )
    header = ["First", "Second", "First better", "Ties", "Second better", "p", "Holm's p", "Verdict"]
    return Table.of("paired", "Paired tests", caption, header, rows, ["First", "Second", "Verdict"])
