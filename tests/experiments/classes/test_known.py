"""What is known of an instance with classes, and of the same network without."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from ktoll.assignment import evaluate
from ktoll.experiments import solve
from ktoll.experiments.best_known.adding import add_runs
from ktoll.experiments.best_known.facts import prior_facts
from ktoll.experiments.best_known.verifying import verify
from ktoll.experiments.optima.constructed import constructions_of
from ktoll.experiments.optima.entries import read_best_known
from ktoll.experiments.report.comparison import Comparison
from ktoll.experiments.report.tables import paper_table
from ktoll.experiments.running.outcome import outcome_of
from ktoll.experiments.running.record import Run
from ktoll.experiments.running.store import Contents
from ktoll.experiments.suite import plan
from ktoll.problem import load_instance

BEST = Path("best.json")


def run_on(instance, method="exact"):
    (task,) = plan({"instances": instance, "methods": method, "seeds": 1})
    return Run.of(task, outcome_of(task.case.problem, solve(task.case.problem, method, iteration_limit=20)))


def verdicts(path=BEST):
    return [(str(check.verdict), check.reason) for check in verify(path, prove=False)]


@pytest.fixture
def add(cli):
    def run(*options, instance="fork"):
        return cli("best-known", "--file", BEST, "--add", "toll.csv", "--instance", instance, "--k", 1, *options)[1]

    return run


@pytest.mark.parametrize(("classes", "counts"), [("one.csv", True), ("two.csv", False)])
@pytest.mark.parametrize("name", ["braess", "towns-1-0"])
def test_what_is_known_for_one_class_counts_for_no_others(name, classes, counts):
    instance = load_instance(name, classes=classes)
    assert bool(list(prior_facts(instance, [1], evaluate(instance, None)))) == counts


def test_classes_added_in_python_void_a_planted_optimum(fork):
    assert constructions_of(replace(load_instance("planted-braess-1-0"), classes=fork.classes))(1) is None


@pytest.mark.parametrize(("classes", "rows"), [("one.csv", 1), ("two.csv", 0)])
def test_the_papers_values_are_for_one_class(classes, rows):
    run = run_on(load_instance("braess", classes=classes), "local-search")
    assert len(paper_table(Comparison.of(Contents([run], 0, 0, []))).rows) == rows


def test_an_entry_with_a_bound_is_proved_again_without_its_file():
    add_runs(BEST, [run_on(load_instance("braess", classes="two.csv"))])
    Path("two.csv").unlink()
    (check,) = verify(BEST, prove=True)
    assert check.verdict == "verified"
    assert check.entry.proof.command is None  # any would be for other classes
    assert "two.csv" not in BEST.read_text()
    assert json.loads(BEST.read_text())["format"] == 3


def test_classes_from_python_are_kept_too(fork, braess):
    assert add_runs(BEST, [run_on(replace(braess, classes=fork.classes))]) == []
    assert verdicts() == [("verified", "")]


def test_entries_for_other_classes_stay_apart(add):
    Path("other.csv").write_text(Path("two.csv").read_text().replace("0.5,2", "0.5,1"))
    for options in (("--classes", "two.csv"), ("--classes", "other.csv"), ()):
        add(*options)
    assert sorted(len(entry.classes) for entry in read_best_known(BEST).values()) == [0, 2, 2]
    assert verdicts() == [("verified", "")] * 3


@pytest.mark.parametrize("options", [(), ("--classes", "two.csv"), ("--levels", 2), ("--existing-tolls", "paid.csv")])
def test_earlier_releases_can_read_only_a_plain_entry(add, options):
    """They never look at the file's format, and need each entry's `case`."""
    Path("paid.csv").write_text("link,toll\n1,0.5\n")
    assert add(*options)["verified"] == 1
    (stored,) = json.loads(BEST.read_text())["entries"]
    assert ("case" in stored) == (not options)


def test_an_entry_with_edited_classes_fails(add):
    add("--classes", "two.csv")
    BEST.write_text(BEST.read_text().replace('"value_of_time": 0.5', '"value_of_time": 0.4'))  # which scores the same
    assert verdicts()[0][0] == "failed"


def test_an_edited_file_of_classes_is_named_as_a_cause(add):
    add("--classes", "own.csv")
    Path("own.csv").write_text(Path("own.csv").read_text().replace("rich,2", "rich,3"))
    assert "its classes" in verdicts()[0][1]


def test_an_entry_with_impossible_classes_is_refused(add, cli):
    add("--classes", "two.csv")
    BEST.write_text(BEST.read_text().replace('"value_of_time": 0.5', '"value_of_time": 0'))
    assert "class poor: the value of time" in cli("best-known", "--file", BEST)[2]


def test_classes_with_trips_of_their_own_move_with_their_files(add, tmp_path, tmp_path_factory):
    add("--classes", "own.csv")
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("elsewhere") / "copy")
    Path("own.csv").unlink()
    assert verdicts(moved / BEST) == [("verified", "")]
    assert verdicts()[0][0] == "skipped"


def test_an_entry_outlasts_a_change_to_the_classes_that_its_folder_names(add):
    add()
    shutil.copy("two.csv", "fork/classes.csv")
    Path("fork/instance.toml").write_text('classes = "classes.csv"')
    add()
    Path("fork/classes.csv").write_text(Path("one.csv").read_text())
    assert verdicts() == [("verified", "")] * 2


@pytest.mark.parametrize("instance", ["fork", "generated-0"])
def test_an_ignored_column_of_the_classes_is_not_missed(instance):
    Path("wide.csv").write_text("class,share,value_of_time,pce\ncar,0.5,0.5,1\nlorry,0.5,2,2\n")
    add_runs(BEST, [run_on(load_instance(instance, classes="wide.csv", ignore=["pce"]), "top-marginal")])
    assert verdicts() == [("verified", "")]
