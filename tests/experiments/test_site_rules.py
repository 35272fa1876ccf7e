"""Sites and levels on the command line, in suites, and in frontiers, reports and maps."""

import json
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

from ktoll.assignment import evaluate
from ktoll.assignment.prepared import prepare_problem
from ktoll.experiments import frontier, plot_scheme, run_suite, write_report
from ktoll.experiments.cli import main
from ktoll.experiments.frontiers.figure import set_k_axis
from ktoll.experiments.frontiers.neighbours import from_larger_scheme
from ktoll.experiments.frontiers.table import frontier_table
from ktoll.experiments.report.comparison import Comparison
from ktoll.experiments.report.tables.paper import paper_table
from ktoll.experiments.report.tables.published import reported_for
from ktoll.experiments.running.store import Store
from ktoll.experiments.suite import plan
from ktoll.problem import Budget, InputError, Site, TollProblem
from ktoll.problem.scope import SiteRules

TABLE = "site,link,weight\nnorth,6,1\nnorth,9,0.5\nsouth,11,1\n"
RULES = ("--sites", "sites.csv", "--levels", "2", "4")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text(TABLE)
    Path("tolls.csv").write_text("link,toll\n6,4\n9,2\n")


def test_solve_keeps_to_the_levels(cli):
    _, reply, _ = cli("solve", "nine-node", "--k", 1, "--levels", 3, 5, 7, "--method", "enumerate")
    assert reply["toll_gap"] == pytest.approx(0.54107, abs=1e-5)


def test_evaluate_prints_the_sites(capsys):
    main(["evaluate", "nine-node", "--tolls", "tolls.csv", "--k", "1", *RULES])
    assert ["north", "4", "6,", "9"] in [line.split() for line in capsys.readouterr().out.splitlines()]


def test_an_unread_column_is_a_note_on_the_result(cli):
    Path("sites.csv").write_text("site,link,road\na,6,High Street\n")
    _, reply, _ = cli("solve", "nine-node", "--k", 1, *RULES, "--method", "top-marginal")
    assert "sites.csv: these columns are not used: 'road'" in reply["notes"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("first-best nine-node --objective mintb --two-way", "--two-way cannot be used here: first-best"),
        ("evaluate nine-node --tolls tolls.csv --levels 2", "need --k"),
        ("evaluate nine-node --tolls tolls.csv --k 2 --levels 4", "not one of the levels"),
        ("export nine-node --out there --sites sites.csv", "need --k"),
        ("write-model braess --model ue --out m.nl --two-way", "only the kkt model"),
        ("best-known --two-way", "need --add FILE"),
        ("solve nine-node --k 1 --levels 2 -4", "a level"),
        ("solve nine-node --k 1 --sites sites.csv --two-way", "leave out"),
    ],
)
def test_rules_that_cannot_be_kept_are_refused(cli, command, cause):
    assert cause in cli(*command.split())[2]


def test_a_claim_with_sites_becomes_an_entry_that_verifies(cli):
    _, reply, _ = cli(
        "best-known", "--file", "b.json", "--add", "tolls.csv", "--instance", "nine-node", "--k", 1, *RULES
    )
    assert reply["verified"] == 1


def test_a_suite_finds_its_sites_beside_it():
    Path("own").mkdir()
    Path("own/gates.csv").write_text(TABLE)
    Path("own/suite.toml").write_text('instances = "nine-node"\nsites = "gates.csv"\nlevels = [2, 4]')
    problem = plan("own/suite.toml")[0].case.problem
    assert (list(problem.sites), problem.levels) == (["north", "south"], (2, 4))


def test_the_command_line_leaves_a_suites_two_way_alone(cli, suite, rows):
    path = suite('instances = "braess"\ntwo_way = true\nmethods = "top-marginal"')
    cli("compare", "--suite", path, "--levels", 12, "--out", "out")
    assert [(row["sites"], row["levels"]) for row in rows(Path("out"))] == [("two-way", "12.0")]


@pytest.mark.parametrize(
    "sites", [{"a": Site((6,), (2.0,))}, {"a": {(5, 7): 2}}, pd.DataFrame({"site": ["a"], "link": [6], "weight": [2]})]
)
def test_a_suite_in_python_takes_sites_as_a_problem_does(sites):
    task, *_ = plan({"cases": [{"instances": "nine-node", "sites": sites}]})
    assert dict(task.case.problem.sites) == {"a": Site((6,), (2.0,))}


@pytest.mark.parametrize("rule", [{"two_way": True}, {"levels": [2]}, {"sites": "sites.csv"}])
def test_two_cases_of_one_name_and_k_are_refused(rule):
    with pytest.raises(InputError, match="two different problems"):
        plan({"instances": "nine-node", "cases": [{}, rule]})


def test_a_report_lists_sites_and_says_that_k_counts_them():
    run_suite({"instances": "braess", "sites": {"cut": {3: 2}}, "levels": [6], "methods": "enumerate"}, "out")
    write_report("out")
    text = Path("out/report.md").read_text("utf-8")
    assert [words for words in ("site cut: 6", "At most k sites", "k counts sites") if words not in text] == []


def test_the_papers_table_leaves_out_other_rules():
    run_suite(
        {"instances": "braess", "levels": [6], "methods": "local-search", "iteration_limit": 1, "seeds": 1}, "out"
    )
    assert not paper_table(Comparison.of(Store(Path("out")).contents())).rows


@pytest.fixture(scope="module")
def curve(roads):
    """At these levels `pair` saves 2 (4 - 2) twice, `one` saves 1 (2 - 1), and `idle` nothing."""
    sites = {"pair": [1, 2], "one": [3], "idle": [4]}
    return frontier(roads(4, 4, 2), 3, sites=sites, levels=[1, 2], point_cost=5, iteration_limit=60)


def test_a_frontier_charges_once_for_a_site(curve):
    assert curve.best_k == 1


def test_a_frontier_lists_sites(curve):
    table = frontier_table(curve)
    columns = [table.header.index(name) for name in ("Tolls", "Sites added")]
    assert [[row[at].text for at in columns] for row in table.rows] == [
        ["0", ""],
        ["1", "pair"],
        ["2", "one"],
        ["2", ""],
    ]


def test_a_frontiers_axis_counts_sites(curve):
    set_k_axis(axes := Figure().subplots(), curve)
    assert axes.get_xlabel() == "Most tolled sites, k"


def test_the_frontier_command_takes_the_rules(cli):
    cli("frontier", "nine-node", "--max-k", 2, *RULES, "--method", "enumerate", "--out", "out")
    points = json.loads(Path("out/frontier.json").read_text("utf-8"))["points"]
    assert [site["name"] for site in points[1]["sites"]] == ["north"]


def test_a_map_labels_a_site_once(nine_node):
    axes = plot_scheme(TollProblem(nine_node, 1, sites="sites.csv"), {6: 4, 9: 2}, Figure().subplots())
    assert [text.get_text() for text in axes.texts if text.get_fontweight() == "bold"] == ["north: 4"]


@pytest.mark.parametrize(("rules", "is_theirs"), [(SiteRules(), True), (SiteRules(levels=(2.0,)), False)])
def test_published_figures_are_only_for_their_own_rules(rules, is_theirs):
    size = SimpleNamespace(links=18)  # of nine-node-all-Guo
    run = SimpleNamespace(
        fingerprint="66a0f8e06beba89e", size=size, candidates=None, k=18, given_max_toll=20, rules=rules
    )
    assert (reported_for(run) is not None) == is_theirs


def test_thinning_drops_a_whole_site(roads):
    problem = TollProblem(roads(4, 4, 2), 1, sites={"pair": [1, 2], "one": [3]}, levels=[1, 2])
    larger = evaluate(problem.instance, problem.tolls_at({"pair": 2, "one": 1}))
    thinned = from_larger_scheme(prepare_problem(problem), larger, Budget(iteration_limit=50))
    assert thinned.tolls.tolist() == problem.tolls_at({"pair": 2}).tolist()
