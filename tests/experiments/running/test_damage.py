"""A damaged file in a folder of runs is named or left out, and the rest is still reported."""

import json
import shutil
from pathlib import Path

import pytest

from ktoll.experiments import write_report
from ktoll.experiments.running.store import Store
from ktoll.experiments.suite import plan


@pytest.fixture
def store(tmp_path):
    return Store(shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "out"))


def replace_value(path, key, text):
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: "HERE"}).replace('"HERE"', text))


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("seconds", "null"),
        ("seconds", "NaN"),
        ("seconds", "Infinity"),
        ("tstt", "9" * 400),
        ("k", "true"),
        ("notes", "[1]"),
        ("parameters", "[" * 100_000),
        ("versions", '{"ktoll": []}'),
        ("trace", '[[1, "soon", 1, 1]]'),
        ("tolls", '[{"link": "1", "from": 1, "to": 2, "toll": 1}]'),
    ],
    ids=lambda value: value[:10],
)
def test_a_run_with_a_wrong_value_is_named(store, key, text):
    (path,) = store.folder.glob("runs/*.json")
    replace_value(path, key, text)
    assert store.contents().damaged == [path.name]


def test_a_plan_with_a_wrong_value_is_named(store):
    (path,) = store.folder.glob("plans/*.json")
    replace_value(path, "written", "null")
    assert store.contents().damaged == [f"plans/{path.name}"]


@pytest.mark.parametrize("share", [0, 0.001, 0.5])
def test_a_truncated_instance_is_as_good_as_missing(store, share):
    (path,), (run,) = store.folder.glob("instances/*.npz"), store.contents().runs
    assert store.instance(run) is not None
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert store.instance(run) is None


def test_the_report_does_without_a_truncated_instance(store):
    (path,) = store.folder.glob("instances/*.npz")
    path.write_bytes(path.read_bytes()[:100])
    assert write_report(store.folder).is_file()


def test_a_comparison_writes_a_truncated_instance_again(tmp_path):
    store, tasks = Store(tmp_path), plan({"instances": "braess"})
    store.announce(tasks)
    (path,) = tmp_path.glob("instances/*.npz")
    size = path.stat().st_size
    path.write_bytes(b"PK")
    store.announce(tasks)
    assert path.stat().st_size == size
