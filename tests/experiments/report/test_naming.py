"""Every output says which problem it is for."""

from dataclasses import replace
from pathlib import Path

import pytest

from ktoll.experiments import run_suite, write_report
from ktoll.experiments.cli import main
from ktoll.experiments.naming import problem_name
from ktoll.problem import TollProblem, load_instance

CASES = Path(__file__).parents[2] / "cases"


@pytest.mark.parametrize(
    ("reading", "rules", "name"),
    [
        ({}, {}, "nine-node"),
        ({"distance_factor": 0.5, "zones": "block"}, {}, "nine-node (distance factor 0.5, zones block)"),
        ({"elasticity": 0.3}, {"max_toll": 50}, "nine-node e0.3 (max toll 50)"),
        ({"elasticity": 0.3, "name": "town"}, {}, "town (elasticity 0.3)"),
        ({}, {"candidates": [3, 1]}, "nine-node (candidates 1 3)"),
    ],
)
def test_a_problem_is_named_by_all_that_was_given(reading, rules, name):
    assert problem_name(TollProblem(load_instance("nine-node", **reading), 1, **rules)) == name


def test_two_long_lists_of_candidates_get_two_names(nine_node):
    names = {problem_name(TollProblem(nine_node, 1, candidates=range(first, first + 6))) for first in (1, 2)}
    assert len(names) == 2


def test_every_file_of_a_report_names_the_variant(cli, tmp_path):
    options = ("--k", 1, "--method", "top-marginal", "greedy", "--seeds", 1, "--toll-factor", 1, "--max-toll", 7)
    cli("compare", "--instance", CASES / "existing-tolls", *options, "--out", tmp_path)
    files = [tmp_path / "runs.csv", *tmp_path.glob("report.*"), *tmp_path.glob("tables/*.tex")]
    unnamed = [path.name for path in files if "toll factor 1, max toll 7" not in path.read_text("utf-8")]
    assert set(unnamed) <= {"flags.tex"}
    article = (tmp_path / "report.tex").read_text("utf-8")
    for words in ("Hardware", "Limits of greedy", "own tolls may count in it"):
        assert words in article
    assert "not pure time" in (tmp_path / "tables/results.tex").read_text("utf-8")


def test_solve_names_the_variant(cli):
    reply = cli("solve", "braess", "--k", 1, "--max-toll", 3, "--method", "top-marginal")[1]
    assert reply["problem"] == "braess (max toll 3)"


def test_an_edited_instance_does_not_pass_for_the_standard_one(braess, tmp_path):
    edited = replace(braess, demand=replace(braess.demand, trips=braess.demand.trips + 1))
    run_suite({"instances": [edited], "methods": ["top-marginal"]}, tmp_path)
    assert "not the standard data" in write_report(tmp_path).read_text("utf-8")


def test_the_terminal_opens_with_the_answer_and_fits_its_width(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    methods = "exact local-search swap-search greedy anneal genetic top-marginal"
    main(f"compare --instance new-braess-light --iteration-limit 1 --seeds 1 --method {methods}".split())
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("exact is optimal on")
    assert max(map(len, lines)) <= 100
