import os
import shutil
from dataclasses import replace

import pytest

from ktoll.experiments import methods
from ktoll.experiments.suite import plan
from ktoll.problem.catalog.names import BUNDLED


def test_any_change_that_matters_gives_a_new_key(suite, tmp_path):
    shutil.copytree(BUNDLED / "braess", tmp_path / "town")
    text = 'instances = "town"\nseeds = 1\n[[methods]]\nname = "mine.py"\nparameters = { toll = 1 }\n'
    mine = "import helper\ndef mine(problem, budget, toll): return {3: toll * helper.FACTOR}\n"

    def key(text=text, mine=mine, helper="FACTOR = 1"):
        return plan(str(suite(text, mine=mine, helper=helper)))[0].key

    assert key() == key("description = 'new'\n" + text)
    keys = [key(), key(text.replace("toll = 1", "toll = 2")), key(mine=mine + "\n# new"), key(helper="FACTOR = 2")]
    keys += [
        key(f"{setting}\n{text}")
        for setting in ("time_limit = 5", "max_toll = 9", "tolerance = 0.1", "distance_factor = 1")
    ]
    (tmp_path / "town" / "braess_trips.tntp").write_text("Origin 1\n4 : 7;")
    assert len({*keys, key()}) == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('instances = "braess"\ntime_limt = 3', "line 2: unknown key 'time_limt'. Did you mean 'time_limit'"),
        ('instances = "braess"\nk = "two"', "line 2: 'k' must be a whole number"),
        ('instances = "braess"\nk = -1', "k must be a whole number, at least 0"),
        ('instances = "braess"\nmethods = "exakt"', "Did you mean 'exact'"),
        ('instances = "braess"\n[[methods]]\nname = "anneal"\nparameters = { hott = 1 }', "Did you mean 'hot'"),
        ('instances = "braess"\n[[methods]]\nname = "anneal"\nparameters = { hot = "x" }', "must be of type float"),
        ('instances = "braess"\nmethods = ["anneal", { name = "anneal", time_limit = 1 }]', "give one a `label`"),
        ("k = 1", "needs instances"),
        ("instances = [", "not valid TOML"),
    ],
)
def test_a_wrong_suite_is_refused(suite, cli, text, message):
    status, _, err = cli("compare", "--suite", suite(text), "--dry-run")
    assert status == 2 and message in err


def test_a_dry_run_counts_the_work_and_writes_nothing(suite, cli, tmp_path):
    path = suite("")
    text = 'instances = ["braess", "generated-1..2"]\ndemand_scales = [1, 2]\nk = [1, 2]\n'
    text += 'time_limit = 4\nmethods = ["exact", "anneal"]'
    path.write_text(text, encoding="utf-16")
    reply = cli("compare", "--suite", path, "--dry-run", "--out", tmp_path / "out")[1]
    assert reply["runs"] == 3 * 2 * 2 * (1 + 3) and reply["longest_seconds"] == 48 * (4 * 1.25 + 5)
    assert not os.path.exists(tmp_path / "out")


@pytest.mark.parametrize(("name", "needs"), [("paper", "braess"), ("sioux-falls", "SiouxFalls"), ("cities", "Anaheim")])
def test_the_shipped_suites_plan(instance, name, needs):
    assert instance(needs).name in {task.case.problem.instance.name for task in plan(name)}


def test_set_changes_one_methods_parameters_and_key(suite):
    text = 'instances = "braess"\nseeds = 1\nmethods = ["local-search", "mine.py:mine", '
    text += '{ name = "local-search", label = "to 0.1", parameters = { epsilon = 0.1 } }]'
    path = str(suite(text, mine="def mine(problem, budget, careful=True, file=''): pass"))
    before = plan(path)
    after = plan(path, parameters=["to 0.1.patience=3", "mine.careful=False", "mine.py:mine.file=a.b=c"])
    expected = [{}, {"careful": False, "file": "a.b=c"}, {"epsilon": 0.1, "patience": 3}]
    assert [task.parameters for task in after] == expected
    assert [old.key == new.key for old, new in zip(before, after, strict=True)] == [True, False, False]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"label": "other"},
        {"iteration_limit": 5},
        {"memory_limit_gb": 1},
        {"method": methods.Method("mpec")},
    ],
)
def test_each_part_of_a_task_is_in_its_key(change):
    (task,) = plan(None, {"instances": ["braess"], "methods": ["exact"]})
    assert replace(task, **change).key != task.key


def test_the_key_holds_the_methods_code_and_not_the_whole_packages(monkeypatch):
    (task,) = plan(None, {"instances": ["braess"], "methods": ["exact"]})
    key = task.key
    assert replace(task, code="another release").key == key
    monkeypatch.setattr(methods, "deciding_digest", lambda _: "edited")
    assert replace(task).key != key


def test_candidates_on_the_command_line_are_sought_in_the_working_folder_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "suites").mkdir()
    (tmp_path / "suites" / "mine.toml").write_text('instances = ["braess"]')
    (tmp_path / "suites" / "links.txt").write_text("1\n")
    (tmp_path / "links.txt").write_text("2\n")
    task, *_ = plan("suites/mine.toml", {"candidates": "links.txt"})
    assert task.case.problem.tollable.tolist() == [1]


def test_k_the_candidates_and_the_name_are_in_the_key(tmp_path):
    (tmp_path / "links.txt").write_text("3\n")
    changes = [{}, {"k": [2]}, {"candidates": str(tmp_path / "links.txt")}, {"name": "other"}]
    keys = {plan(None, {"instances": ["braess"], "methods": ["exact"]} | change)[0].key for change in changes}
    assert len(keys) == len(changes)
