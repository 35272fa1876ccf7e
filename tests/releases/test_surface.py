"""What a release promised is still there. Each folder here is named for a release's commit, and never changes."""

import json
import runpy
from contextlib import chdir
from itertools import takewhile
from pathlib import Path
from types import SimpleNamespace

import pytest

from ktoll.problem.catalog.collection import manifest

HERE = Path(__file__).parent
RELEASES = {path.parent.name: json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("*/surface.json"))}
today = SimpleNamespace(**runpy.run_path(str(HERE / "surface.py")))
NOT_FOR_CALLING = {"assignment.Sensitivity"}  # it takes internal types, so only `Engine.sensitivity()` makes one


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


@pytest.fixture(scope="module")
def names():
    return today.python_names()


def missing(wanted, given):
    """For each key, the words that `wanted` has and `given` lacks."""
    lacking = {key: [word for word in words if word not in given.get(key, ())] for key, words in wanted.items()}
    return {key: words for key, words in lacking.items() if words}


def takes_every_call(new, old):
    """Whether every call that fitted the old arguments fits the new ones."""
    if new is None or old is None:
        return new is old

    def by_position(words):
        return [word.rstrip("=") for word in takewhile(lambda word: not word.startswith("*"), words)]

    def by_name(words):
        return {word.rstrip("=") for word in words} - {"*"}

    def required(words):
        return {word for word in words if not word.endswith("=") and not word.startswith("*")}

    same_order = by_position(new)[: len(by_position(old))] == by_position(old)
    return same_order and by_name(old) <= by_name(new) and required(new) <= required(old)


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("a b= * c=", True),
        ("a= b= d= c=", True),
        ("a d= b= * c=", False),
        ("a * b= c=", False),
        ("a b * c=", False),
        ("a b=", False),
        ("a b= * c= d", False),
    ],
)
def test_which_changes_to_arguments_break_a_call(new, fits):
    assert takes_every_call(new.split(), ["a", "b=", "*", "c="]) == fits


def test_every_name_method_property_and_field_is_there(released, names):
    assert [name for name in released["python"] if name not in names] == []


def test_every_call_still_fits(released, names):
    kept = {name: old for name, old in released["python"].items() if name in names.keys() - NOT_FOR_CALLING}
    assert {name: (old, names[name]) for name, old in kept.items() if not takes_every_call(names[name], old)} == {}


def test_every_command_flag_and_choice_is_there(released):
    assert missing(released["flags"], today.flags()) == {}


def test_no_command_requires_more(released):
    required = today.required_flags()
    assert missing({command: required[command] for command in released["required"]}, released["required"]) == {}


def test_the_keys_of_every_command_are_recorded(released):
    assert {line.split()[0] for line in released["json"]} == released["flags"].keys() - {"ktoll"}


def test_every_json_key_and_every_column_is_there(tmp_path, monkeypatch):
    """One test for all releases, so that each command runs once."""
    monkeypatch.setitem(manifest()["networks"]["SiouxFalls"], "files", {})  # so that nothing is downloaded
    recorded = {line for release in RELEASES.values() for line in release["json"]}
    with chdir(tmp_path):
        written = today.json_keys(sorted(recorded, key=today.COMMAND_LINES.index))
        written["runs.csv"] = today.columns()
    lost = {name: missing(release["json"] | release["columns"], written) for name, release in RELEASES.items()}
    assert lost == dict.fromkeys(RELEASES, {})
