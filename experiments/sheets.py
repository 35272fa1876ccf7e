"""The tables of a report."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..problem import load_instance
from ..problem.budget import DEFAULT_TOLERANCE
from ..problem.catalog import BUNDLED
from ..problem.errors import first_few
from ..problem.instance import fingerprint
from .comparison import Comparison, Standing
from .measures import holm, paired_test, primal_integral, shifted_geometric_mean, spread
from .record import Record
from .sheet import Cell, Sheet

# Table 4 of Bagchi, Li and Tong (2024): iterations and toll gap, for k = 1, 2 and 3.
PUBLISHED = {
    "braess": [(7, "<0.01"), (4, "<0.01"), (4, "<0.01")],
    "new-braess-1od": [(120, "0.17"), (9, "<0.01"), (10, "<0.01")],
    "new-braess-2od": [(120, "0.17"), (9, "<0.01"), (9, "<0.01")],
}
RUN_COLUMNS: tuple[str, ...] = (
    "instance",
    "k",
    "method",
    "seed",
    "status",
    "tstt",
    "toll_gap",
    "lower_bound",
    "optimality_gap",
    "seconds",
)
RUN_COLUMNS += ("gap_to_best_known", "iterations", "revenue", "max_toll", "claimed_bound", "false_claims", "notes")
GAP_FORM = ".5f"
BLANK = Cell("")
PROVED = "An asterisk marks an optimum proved to 0.0001."


def _number(value: float | None, form: str, *, bold: bool = False, proved: bool = False) -> Cell:
    return BLANK if value is None else Cell(format(value, form), value, bold, proved)


def _median(runs: Sequence[Record], key: str) -> float | None:
    return spread([run[key] for run in runs]).median if runs else None


def _range(runs: Sequence[Record], key: str, form: str) -> Cell:
    ends = spread([run[key] for run in runs])[1:] if len(runs) > 1 else ()
    return Cell("–".join(dict.fromkeys(format(end, form) for end in ends)))


def _scored(standing: Standing, method: str) -> list[Record]:
    return [run for run in standing.by_method.get(method, ()) if run["tstt"] is not None]


def _status(run: Record) -> str:
    """Both limits are stored as `time_limit`, but a reader should see which it was."""
    by_iterations = run["status"] == "time_limit" and run["iterations"] >= (run["iteration_limit"] or math.inf)
    return "iteration limit" if by_iterations else run["status"].replace("_", " ")


def _case(standing: Standing) -> list[Cell]:
    return [Cell(standing.instance), Cell(str(standing.k))]


def _gap_cells(standing: Standing) -> dict[str, Cell]:
    """By method: the median toll gap, with a failed seed counted as 1 unless all of them failed."""
    medians = {
        method: standing.best + spread([standing.gap_to_best(run) for run in runs]).median
        for method, runs in standing.by_method.items()
        if _scored(standing, method)
    }
    least = round(min(medians.values(), default=0.0), 5)
    return {
        method: _number(
            gap,
            GAP_FORM,
            bold=round(gap, 5) == least,
            proved=standing.proved and gap <= standing.best + DEFAULT_TOLERANCE,
        )
        for method, gap in medians.items()
    }


def run_rows(comparison: Comparison) -> list[Sequence[object]]:
    rows: list[Sequence[object]] = [RUN_COLUMNS]
    for standing in comparison.standings:
        for run in standing.runs:
            values = run | {
                "optimality_gap": standing.optimality_gap(run),
                "gap_to_best_known": None if run["tstt"] is None else standing.gap_to_best(run),
                "false_claims": "; ".join(standing.false_claims(run)),
                "notes": "; ".join(run["notes"]),
            }
            rows.append([values[column] for column in RUN_COLUMNS])
    return rows


def paper_table(comparison: Comparison) -> Sheet:
    bundled = {fingerprint(load_instance(BUNDLED / name)): results for name, results in PUBLISHED.items()}
    rows = []
    for standing in comparison.standings:
        runs = [run for run in standing.scored if run["built_in"] and run["function"] == "local-search"]
        runs = [run for run in runs if run["method"] == runs[0]["method"]]
        results = bundled.get(standing.runs[0]["fingerprint"])
        if runs and results and 1 <= standing.k <= 3 and runs[0]["candidates"] is runs[0]["given_max_toll"] is None:
            iterations, gap = results[standing.k - 1]
            rows.append(
                [
                    Cell(standing.instance),
                    *(Cell(str(value)) for value in (*runs[0]["size"].values(), standing.k, iterations, gap)),
                    _number(_median(runs, "iterations"), "g"),
                    _number(_median(runs, "seconds"), ".2f"),
                    _number(_median(runs, "toll_gap"), GAP_FORM),
                    _number(standing.best if standing.proved else None, GAP_FORM, proved=True),
                ]
            )
    header = [
        "Network",
        "Nodes",
        "Links",
        "OD pairs",
        "k",
        "Paper its.",
        "Paper gap",
        "Its.",
        "Seconds",
        "Toll gap",
        "Optimum",
    ]
    caption = (
        f"Table 4 of Bagchi, Li and Tong (2024), beside this run of their local search (medians over seeds). {PROVED}"
    )
    return Sheet.of("paper", "The paper's cases", caption, header, rows, ["Network"])


def gap_table(comparison: Comparison) -> Sheet:
    rows = []
    for standing in comparison.standings:
        cells = _gap_cells(standing)
        known = [_number(standing.best, GAP_FORM, proved=standing.proved), _number(standing.bound, GAP_FORM)]
        failed = {method: Cell(_status(runs[0])) for method, runs in standing.by_method.items()}
        rows.append([*_case(standing), *known, *((failed | cells).get(method, BLANK) for method in comparison.methods)])
    caption = (
        f"Median toll gap over seeds: 1 is no tolls, and 0 the system optimum. The best in a row is bold. {PROVED}"
    )
    return Sheet.of(
        "gaps", "Toll gaps", caption, ["Instance", "k", "Best known", "Bound", *comparison.methods], rows, ["Instance"]
    )


def result_table(comparison: Comparison) -> Sheet:
    rows = []
    for standing in comparison.standings:
        gaps = _gap_cells(standing)
        for method, runs in standing.by_method.items():
            scored, gap = _scored(standing, method), gaps.get(method, BLANK)
            counts = Counter(map(_status, runs))
            status = ", ".join(name if len(counts) == 1 else f"{count} {name}" for name, count in counts.items())
            tstt = (
                None
                if gap.value is None
                else scored[0]["tstt_so"] + gap.value * (scored[0]["tstt_ue"] - scored[0]["tstt_so"])
            )
            rows.append(
                [
                    *_case(standing),
                    Cell(method),
                    Cell(status),
                    _number(tstt, ".2f" if (tstt or 0) >= 100 else ".5g"),
                    gap,
                    _range(scored, "toll_gap", GAP_FORM),
                    _number(
                        None if gap.value is None or standing.bound is None else gap.value - standing.bound, GAP_FORM
                    ),
                    _number(None if gap.value is None or standing.proved else gap.value - standing.best, GAP_FORM),
                    _number(_median(scored, "iterations"), ".0f"),
                    _number(_median(runs, "seconds"), ".2f"),
                    _range(runs, "seconds", ".2f"),
                ]
            )
    header = [
        "Instance",
        "k",
        "Method",
        "Status",
        "TSTT",
        "Toll gap",
        "Gap range",
        "Optimality gap",
        "Gap to best known",
    ]
    header += ["Iterations", "Seconds", "Time range"]
    caption = (
        "Medians and ranges over seeds. The optimality gap is measured from the best proved bound, so it includes "
        f"the proof's tolerance. The best toll gap of a case is bold. {PROVED}"
    )
    return Sheet.of("results", "Results by instance", caption, header, rows, ["Instance", "Method", "Status"])


def summary_table(comparison: Comparison) -> Sheet:
    figures = []
    for method in comparison.methods:
        pairs = comparison.runs_of(method)
        gaps = [standing.gap_to_best(run) for standing, run in pairs]
        on_proved = [standing.matches_best(run) for standing, run in pairs if standing.proved]
        charged = [
            run["seconds"] if run["tstt"] is not None else max(run["seconds"], standing.horizon)
            for standing, run in pairs
        ]
        integrals = [
            primal_integral([(point[1], point[3]) for point in run["trace"]], standing.best, standing.horizon)
            for standing, run in pairs
        ]
        figures.append(
            [
                float(np.mean(on_proved)) if on_proved else None,
                float(np.mean([standing.matches_best(run) for standing, run in pairs])),
                *(float(np.mean(gaps)), max(gaps), shifted_geometric_mean(charged), float(np.mean(integrals))),
            ]
        )
    rows = []
    for method, values in zip(comparison.methods, figures, strict=True):
        pairs = comparison.runs_of(method)
        counts = [
            len(pairs),
            sum(run["tstt"] is None for _, run in pairs),
            sum(run["status"] == "optimal" for _, run in pairs),
        ]
        cells = []
        for at, form in enumerate((".1%", ".1%", GAP_FORM, GAP_FORM, ".2f", ".5f")):
            rivals = [value for other in figures if (value := other[at]) is not None]
            best = format((max if at < 2 else min)(rivals, default=0.0), form)
            cells.append(_number(values[at], form, bold=format(values[at] or 0.0, form) == best))
        rows.append([Cell(method), *(Cell(str(count)) for count in counts), *cells])
    header = [
        "Method",
        "Runs",
        "Failed",
        "Proofs",
        "Optimal",
        "At best known",
        "Mean gap",
        "Worst gap",
        "Seconds",
        "Primal integral",
    ]
    caption = (
        "Optimal is the share of runs within 0.0001 of the optimum, on the cases where one is proved. Gaps are to the "
        "best known. Seconds is the geometric mean, shifted by 1 s. A failed run counts as toll gap 1 and the "
        "full time limit. The best in a column is bold."
    )
    return Sheet.of("summary", "Summary by method", caption, header, rows, ["Method"])


def paired_table(comparison: Comparison) -> Sheet:
    medians = [
        {
            method: spread([standing.gap_to_best(run) for run in runs]).median
            for method, runs in standing.by_method.items()
        }
        for standing in comparison.standings
    ]
    tests = {}
    for first, second in combinations(comparison.methods, 2):
        if shared := [case for case in medians if first in case and second in case]:
            tests[first, second] = paired_test(
                [case[first] for case in shared], [case[second] for case in shared], DEFAULT_TOLERANCE
            )
    rows = [
        [*map(Cell, names), *(Cell(str(count)) for count in test[:3]), _number(test.p, ".2g"), _number(adjusted, ".2g")]
        for (names, test), adjusted in zip(tests.items(), holm([test.p for test in tests.values()]), strict=True)
    ]
    caption = (
        "Wilcoxon's two-sided signed-rank test on each case's median toll gap. Cases within 0.0001 are ties, and are "
        "left out of it. Holm's p allows for the number of tests."
    )
    header = ["First", "Second", "First better", "Ties", "Second better", "p", "Holm's p"]
    return Sheet.of("paired", "Paired tests", caption, header, rows, ["First", "Second"])


def toll_table(comparison: Comparison) -> Sheet:
    rows = []
    for standing in comparison.standings:
        if run := standing.best_run:
            tolls = ", ".join(
                f"{toll['from']}→{toll['to']} ({toll['link']}): {toll['toll']:.4g}" for toll in run["tolls"]
            )
            gap = _number(run["toll_gap"], GAP_FORM, proved=standing.proved and standing.matches_best(run))
            rows.append(
                [*_case(standing), Cell(run["method"]), gap, _number(run["revenue"], ".2f"), Cell(tolls or "none")]
            )
    caption = f"The best scheme of these runs, as from→to (link number): toll. {PROVED}"
    header = ["Instance", "k", "Method", "Toll gap", "Revenue", "Tolls"]
    return Sheet.of("tolls", "Toll schemes", caption, header, rows, ["Instance", "Method", "Tolls"])


def flag_table(comparison: Comparison) -> Sheet:
    """Seeds that have the same thing to say share a row."""
    rows = []
    for standing in comparison.standings:
        seeds: dict[tuple[str, str, str], list[str]] = {}
        for run in standing.runs:
            remarks = [("FALSE CLAIM", claim) for claim in standing.false_claims(run)]
            kind = "note" if run["tstt"] is not None and run["status"] != "error" else _status(run)
            remarks += [(kind, note) for note in run["notes"]]
            for remark in remarks:
                seeds.setdefault((run["method"], *remark), []).append(str(run["seed"]))
        for (method, kind, text), group in seeds.items():
            rows.append(
                [
                    *_case(standing),
                    Cell(method),
                    Cell(first_few(group, 5)),
                    Cell(kind, bold=kind.isupper()),
                    Cell(text[:300]),
                ]
            )
    header = ["Instance", "k", "Method", "Seeds", "Kind", "Detail"]
    return Sheet.of(
        "flags",
        "False claims, failures and notes",
        "Read these before quoting the other tables.",
        header,
        rows,
        set(header) - {"k"},
    )


def all_sheets(comparison: Comparison) -> list[Sheet]:
    makers = (flag_table, summary_table, gap_table, paper_table, result_table, paired_table, toll_table)
    return [sheet for make in makers if (sheet := make(comparison)).rows]
