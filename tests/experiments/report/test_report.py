import csv
import shutil
import subprocess
from pathlib import Path

import pytest

from ktoll.experiments import run_suite, write_report
from ktoll.experiments.report.tables import result_table, summary_table, toll_gap_table

NAME = "=a_b & <c>"
SUITE = f"""
seeds = 2
iteration_limit = 20
methods = ["exact", {{ name = "local-search", label = "_$x^$ 50% [é] 路" }}]
cases = [
    {{ instances = "new-braess-light", name = "{NAME}", k = [1, 2] }},
    {{ instances = "braess", name = "../../up" }},
]
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "suite.toml").write_text(SUITE, encoding="utf-8")
    run_suite(folder / "suite.toml", folder / "out")
    return write_report(folder / "out").parent


def test_a_hostile_name_stays_text_and_steers_no_path(report):
    assert "=a_b &amp; &lt;c&gt;" in (page := (report / "report.html").read_text("utf-8")) and "<c>" not in page
    assert r"=a\_b \& \textless{}c\textgreater{}" in (report / "tables/gaps.tex").read_text("utf-8")
    assert r"=a\_b \& \<c\>" in (report / "tables/gaps.md").read_text("utf-8")
    for file in ("runs.csv", "tables/gaps.csv"):
        assert list(csv.reader((report / file).read_text("utf-8").splitlines()))[1][0] == f"'{NAME}"
    assert sorted(path.name for path in report.parent.iterdir()) == ["out", "suite.toml"]
    kinds = {(path.name.partition("-")[0].partition(".")[0], path.suffix) for path in (report / "figures").iterdir()}
    assert kinds == {
        (kind, suffix) for kind in ("time", "iteration", "k", "profile", "map") for suffix in (".pdf", ".png")
    }


def test_the_page_needs_no_other_file(report):
    page = (report / "report.html").read_text("utf-8")
    assert page.count("src=") == page.count('src="data:') > 0 and page.count("href=") == page.count('href="#')


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_tables_compile(report, run):
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "report.tex"], cwd=report, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout[-800:]


def test_runs_stored_in_format_1_still_open_whole(tmp_path, rows):
    shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "out")
    write_report(tmp_path / "out")
    (row,) = rows(tmp_path / "out")
    assert (row["instance"], row["status"], float(row["tstt"])) == ("braess", "optimal", pytest.approx(504))
    assert (
        "2→3 (3): 12" in (tmp_path / "out/tables/tolls.md").read_text("utf-8")
        and (tmp_path / "out/figures/map-braess-k1.pdf").exists()
    )


def cells(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


@pytest.fixture
def by_hand(run, compared):
    runs = [
        run("a", 0.2, instance="shut", seconds=3, bound=0.19995),
        run("a", 0.6, instance="open", seconds=15, bound=0.1),
    ]
    runs += [run("b", None, instance="shut", seconds=0.5), run("b", 0.5, instance="open", seconds=0)]
    return compared(*runs)


def test_the_summary_by_hand(by_hand):
    """b's failure counts as gap 1 - 0.2 and 15 s. a's integrals are 0.8 * 3 / 15 and 0.5 * 15 / 15."""
    a, b = (
        {key: cell.value for key, cell in row.items() if cell.value is not None}
        for row in cells(summary_table(by_hand))
    )
    assert list(a.values()) == pytest.approx([1, 0.5, 0.05, 0.1, (4 * 16) ** 0.5 - 1, (0.16 + 0.5) / 2])
    assert list(b.values()) == pytest.approx([0, 0.5, 0.4, (16 * 1) ** 0.5 - 1, (0.8 + 0) / 2])


def test_only_a_closed_proof_marks_an_optimum(by_hand):
    shut, still_open = cells(toll_gap_table(by_hand))
    assert shut["a"].proved and shut["a"].bold and shut["b"].text == "error"
    assert still_open["b"].bold and not any(cell.proved for cell in still_open.values())
    last = cells(result_table(by_hand))[-1]
    assert (last["Optimality gap"].value, last["Gap to best known"].value) == pytest.approx((0.4, 0))


def test_a_bound_that_another_run_refutes_is_flagged_and_unused(run, compared):
    (case,) = compared(run("a", 0.5, instance="x", seconds=1, bound=0.5), run("b", 0.3, instance="x", seconds=1)).cases
    assert case.bound is None and not case.proved and case.false_claims(case.runs[0])


def test_a_loose_tolerance_earns_no_mark(run, compared):
    loose = run("a", 0.5, instance="x", seconds=1, bound=0.45, tolerance=0.1, status="optimal")
    (case,) = compared(loose).cases
    assert case.bound == pytest.approx(0.45) and not case.proved
