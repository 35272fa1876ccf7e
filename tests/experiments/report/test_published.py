"""The table of published results, and the statements of docs/published.md about their data."""

import os
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from ktoll.assignment import evaluate
from ktoll.experiments.report.tables.published import PUBLISHED, published_table, reported_for
from ktoll.experiments.suite import SHIPPED, plan
from ktoll.problem.catalog.collection import manifest
from ktoll.problem.instance import fingerprint

THEIRS = [name for name, entry in manifest()["networks"].items() if entry["source"] == "guo-2024"]
TWO_TOLLS = {"fingerprint": "36fcaf93b7bdf52c", "k": 2, "candidates": [11, 12], "given_max_toll": 20}
ENDS = {"tstt": 2450, "tstt_ue": 2500, "tstt_so": 2400}
needs_their_files = pytest.mark.skipif(
    not all(Path(os.environ.get("KTOLL_DATA", "absent"), name).is_dir() for name in THEIRS),
    reason="needs the instances of docs/published.md: set KTOLL_DATA to a folder of them",
)


def texts(table):
    return [[cell.text for cell in row[3:7]] for row in table.rows]


def test_their_figures_stand_beside_ours_under_any_name(run, compared):
    table = published_table(compared(run("mine", 0.5, instance="renamed", **TWO_TOLLS, **ENDS)))
    assert texts(table) == [
        ["PD", "reported", "2443.74", "0.437"],
        ["RPD", "reported", "2441.11", "0.411"],
        ["mine", "scored", "2450.00", "0.50000"],
    ]
    assert "not re-scored" in table.caption


@pytest.mark.parametrize(
    "change",
    [
        {"fingerprint": "other"},
        {"k": 1},
        {"candidates": [11, 13]},
        {"candidates": None},
        {"given_max_toll": 19},
        {"given_max_toll": None},
    ],
)
def test_another_problem_of_the_same_name_gets_no_row(run, compared, change):
    assert not published_table(compared(run("mine", 0.5, instance="nine-node-Guo", **TWO_TOLLS | change))).rows


def test_without_a_scheme_there_is_no_toll_gap(run, compared):
    table = published_table(compared(run("mine", None, **TWO_TOLLS)))
    assert texts(table)[0] == ["PD", "reported", "2443.74", ""]


def test_figures_of_untolled_flows_are_marked(run, compared, monkeypatch):
    for key, reported in PUBLISHED.items():
        monkeypatch.setitem(PUBLISHED, key, reported._replace(untolled=True))
    table = published_table(compared(run("mine", 0.5, **TWO_TOLLS)))
    assert table.rows[0][4].text == "reported, no tolls"
    assert "do not measure their methods" in table.caption


def test_the_suite_has_each_of_their_instances_once():
    cases = tomllib.loads((SHIPPED / "published.toml").read_text("utf-8"))["cases"]
    assert sorted(name for case in cases for name in case["instances"]) == sorted(THEIRS)


@pytest.fixture(scope="module")
def their_cases(run):
    """By name: the suite's problem, and what they report for it."""
    found = {}
    for task in plan("published", {"methods": ["top-marginal"]}):
        problem = task.case.problem
        rules = {"k": problem.k, "candidates": problem.candidate_links, "given_max_toll": problem.max_toll}
        found[problem.instance.name] = problem, reported_for(run("", None, fingerprint=task.case.fingerprint, **rules))
    return found


@needs_their_files
def test_each_case_of_the_suite_has_its_reported_figures(their_cases):
    assert {reported for _, reported in their_cases.values()} == set(PUBLISHED.values())


@needs_their_files
@pytest.mark.parametrize(
    ("name", "pd_weight", "rpd_weight"),
    [
        ("Eastern-Massachusetts-Guo", 1e4, 1e3),
        ("Berlin-Friedrichshain-Guo", 1e5, 1e4),
        ("Berlin-Tiergarten-Guo", 1e5, 1e4),
        ("Berlin-Prenzlauerberg-Guo", 1e5, 1e4),
        ("Berlin-Mitte-Guo", 1e5, 1e4),
        ("Berlin-MPF-Guo", 1e6, 1e6),
    ],
)
def test_six_of_their_results_need_no_tolls(their_cases, name, pd_weight, rpd_weight):
    """Flows that minimise TSTT + weight * Beckmann are an equilibrium with b times 1 + power / (weight + 1)."""
    problem, reported = their_cases[name]
    network = problem.instance.network
    assert reported.untolled
    for weight, (tstt, _) in ((pd_weight, reported.pd), (rpd_weight, reported.rpd)):
        penalised = replace(network, b=network.b * (1 + network.power / (weight + 1)))
        flows = evaluate(replace(problem.instance, network=penalised), None).flows
        assert float(f"{flows @ network.travel_times(flows):.6g}") == tstt


@needs_their_files
@pytest.mark.parametrize(
    ("name", "standard", "options"),
    [
        ("nine-node-all-Guo", "nine-node", {}),
        ("Eastern-Massachusetts-Guo", "Eastern-Massachusetts", {}),
        ("Berlin-Friedrichshain-Guo", "Berlin-Friedrichshain", {}),
        ("Berlin-Tiergarten-Guo", "Berlin-Tiergarten", {}),
        ("Berlin-Prenzlauerberg-Guo", "Berlin-Prenzlauerberg-Center", {}),
        ("Berlin-Mitte-Guo", "Berlin-Mitte-Center", {}),
        ("Berlin-MPF-Guo", "Berlin-Mitte-Prenzlauerberg-Friedrichshain-Center", {}),
        ("Anaheim-Guo", "Anaheim", {}),
        ("Barcelona-Guo", "Barcelona", {}),
        ("Winnipeg-Guo", "Winnipeg", {}),
        ("Chicago-Sketch-Guo", "Chicago-Sketch", {"first_thru_node": 388}),
    ],
)
def test_their_networks_and_trips_are_the_standard_ones(their_cases, instance, name, standard, options):
    assert fingerprint(their_cases[name][0].instance) == fingerprint(instance(standard, **options))
