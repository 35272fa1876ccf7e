"""Empty, damaged and awkward files and values, as the commands meet them."""

import csv
import io

import pytest

from ktoll.experiments.report.layout.markup import csv_text
from ktoll.experiments.suite import plan

QUICK = ("--k", "1", "--iteration-limit", "1")
DAMAGED = ["9" * 5000, "[" * 5000 + "]" * 5000, "nan"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "none.csv").write_text("link,toll\n")


@pytest.mark.parametrize(
    "arguments",
    [
        ("assign", "braess", "--tolls"),
        ("evaluate", "braess", "--tolls"),
        ("solve", "braess", *QUICK, "--candidates"),
        ("solve", "braess", *QUICK, "--start"),
        ("write-model", "braess", "--model", "kkt", "--k", "1", "--segments", "2", "--out", "m.lp", "--candidates"),
    ],
    ids=lambda arguments: arguments[0] + arguments[-1],
)
def test_a_header_alone_gives_a_note(cli, arguments):
    assert "none.csv lists no links" in " ".join(cli(*arguments, "none.csv")[1]["notes"])


def test_a_suite_notes_candidates_that_are_a_header_alone():
    (task,) = plan({"instances": "braess", "methods": "exact", "candidates": "none.csv"})
    assert "none.csv lists no links" in " ".join(task.case.problem.instance.notes)


@pytest.mark.parametrize("value", DAMAGED, ids=lambda value: value[:3])
def test_a_damaged_suite_is_named(cli, tmp_path, value):
    (tmp_path / "mine.toml").write_text(f'instances = "braess"\ntolerance = {value}')
    assert cli("compare", "--suite", "mine.toml", "--dry-run")[2].startswith("ktoll: mine.toml: ")


@pytest.mark.parametrize("value", DAMAGED, ids=lambda value: value[:3])
def test_a_damaged_parameter_is_refused(cli, value):
    _, _, complaint = cli("solve", "braess", *QUICK, "--method", "local-search", "--set", f"epsilon={value}")
    assert complaint.startswith("ktoll: the value of --set: ")


def test_a_name_with_a_carriage_return_stays_one_cell_of_text():
    text = csv_text([["@b\r=1+1", 0.1], ["c", None]])
    assert list(csv.reader(io.StringIO(text, newline=""))) == [["'@b\r=1+1", "0.1"], ["c", ""]]
