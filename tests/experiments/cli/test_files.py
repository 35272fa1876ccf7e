"""Empty, damaged and awkward files and values, as the commands meet them."""

import csv
import io
import json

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


def test_a_scheme_is_not_set_against_itself(cli, tmp_path):
    (tmp_path / "tolls.csv").write_text("link,toll\n6,1\n")
    reply = cli("evaluate", "nine-node", "--demand-scale", 1.1, "--tolls", tmp_path / "tolls.csv", "--k", 1)[1]
    assert reply["toll_gap"] < 1
    assert reply["gap_to_best_known"] is None


@pytest.mark.parametrize(("scale", "is_noted"), [(1, False), (1.1, True)])
def test_tolls_that_were_found_for_another_instance_get_a_note(cli, tmp_path, scale, is_noted):
    (tmp_path / "tolls.csv").write_text("link,toll\n6,1\n")
    found = cli("evaluate", "nine-node", "--tolls", tmp_path / "tolls.csv")[1]
    (tmp_path / "found.json").write_text(json.dumps(found))
    reply = cli("evaluate", "nine-node", "--demand-scale", scale, "--tolls", tmp_path / "found.json")[1]
    assert any("were found for" in note for note in reply["notes"]) == is_noted


def test_a_problem_is_not_named_for_a_cap_that_a_site_passes(cli, tmp_path):
    (tmp_path / "sites.csv").write_text("link,max_toll\n6,20\n")
    (tmp_path / "tolls.csv").write_text("link,toll\n6,8\n")
    rules = ("--k", 1, "--sites", tmp_path / "sites.csv", "--max-toll", 2)
    assert "sites' own caps" in cli("evaluate", "nine-node", "--tolls", tmp_path / "tolls.csv", *rules)[1]["problem"]
