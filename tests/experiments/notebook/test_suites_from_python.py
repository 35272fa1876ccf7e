import importlib
import shutil
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ktoll.experiments import load_runs, run_suite
from ktoll.experiments.report.comparison import Comparison
from ktoll.experiments.report.runs_csv import runs_csv
from ktoll.experiments.report.tables import result_table
from ktoll.experiments.running.outcome import RunOutcome
from ktoll.experiments.running.record import Run
from ktoll.experiments.running.store import Store
from ktoll.experiments.suite import plan
from ktoll.problem import InputError, Status

CELL = """
LEVEL = {level}
def level(): return {factor} * LEVEL
def fixed(problem, budget, link=3): return {{link: level()}}
"""


def from_cell(text, file="cell-1.py"):
    names = {"__name__": "__main__"}
    exec(compile(text, file, "exec"), names)
    return names["fixed"]


def key(method):
    (task,) = plan({"instances": "braess", "seeds": 1, "methods": method})
    return task.key


def test_a_dict_runs_objects_and_its_runs_load_typed(braess, tmp_path):
    method = from_cell(CELL.format(level=12, factor=1))
    methods = (method, {"name": method, "label": "NA", "parameters": {"link": np.int64(9)}})
    run_suite(
        {"instances": braess, "k": range(1, 2), "seeds": 1, "demand_scales": (1, 4), "methods": methods}, tmp_path
    )
    runs = load_runs(tmp_path)
    assert runs["method"].tolist() == ["fixed", "NA"] * 2 and runs["demand_scale"].tolist() == [1, 1, 4, 4]
    assert runs["tstt"][0] == pytest.approx(504) and np.isnan(runs["tstt"][1]) and runs["status"][1] == "error"
    assert [runs[name].dtype for name in ("k", "late", "welfare")] == [np.int64, bool, float]

    comparison = Comparison.of(Store(tmp_path).contents())
    assert [row[1].text for row in result_table(comparison).rows] == ["1", "1", "4", "4"]
    (tmp_path / "copy").mkdir()
    (tmp_path / "copy/runs.csv").write_text(runs_csv(comparison), encoding="utf-8")
    pd.testing.assert_frame_equal(load_runs(tmp_path / "copy"), runs, check_exact=True)


def test_runs_of_format_1_load_with_the_scale_in_their_name(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "out")
    assert load_runs(folder)["demand_scale"].tolist() == [1]
    for path in folder.rglob("*.json"):
        path.write_text(path.read_text().replace('"braess"', '"braess x1.5"'))
    assert load_runs(folder)["demand_scale"].tolist() == [1.5]


def test_a_name_that_looks_scaled_is_not_taken_for_a_scale(tmp_path):
    (task,) = plan({"instances": "braess", "name": "lanes x2", "methods": "exact"})
    Store(tmp_path).add(task, Run.of(task, RunOutcome(status=Status.ERROR)))
    assert load_runs(tmp_path)["demand_scale"].tolist() == [1]


def test_a_function_is_known_by_all_that_it_uses_and_not_by_its_place():
    text = CELL.format(level=12, factor=1)
    assert key(from_cell(text)) == key(from_cell("\n\n" + text, "cell-2.py"))
    edits = [CELL.format(level=11, factor=1), CELL.format(level=12, factor=2), text.replace("link=3", "link=2")]
    methods = [*map(from_cell, [text, *edits]), partial(from_cell(text), link=1)]
    assert len(set(map(key, methods))) == len(methods)


def test_a_class_of_the_users_is_left_alone_and_a_cached_helper_travels(tmp_path):
    names = {"__name__": "__main__"}
    cell = """
import functools
@functools.cache
def link(depth): return link(depth - 1) if depth else 3
class Fixed:
    def __call__(self, problem, budget): return {link(2): LEVEL}
"""
    exec(cell, names)
    for level, tstt in ((1, 548), (12, 504)):
        names["LEVEL"] = level
        run_suite({"instances": "braess", "seeds": 1, "methods": names["Fixed"]()}, tmp_path)
        assert load_runs(tmp_path)["tstt"].tolist() == pytest.approx([tstt], abs=0.01)
    assert key(names["Fixed"]().__call__) == key(names["Fixed"]().__call__)


def test_runs_of_an_earlier_version_of_a_method_are_flagged(tmp_path):
    store = Store(tmp_path)
    for level, k in ((1, [1, 2]), (12, [1])):
        tasks = plan(
            {"instances": "braess", "k": k, "seeds": 1, "methods": from_cell(CELL.format(level=level, factor=1))}
        )
        store.announce(tasks)
        for task in tasks:
            store.add(task, Run.of(task, RunOutcome(status=Status.ERROR)))
    with pytest.warns(UserWarning, match="several versions of fixed"):
        assert load_runs(tmp_path)["notes"].str.contains("another version").tolist() == [False, True]


def test_an_edit_of_an_imported_module_of_the_users_is_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    tolls = []
    for level in ("12", "0.0"):
        (tmp_path / "own_levels.py").write_text(f"def level(): return {level}")
        importlib.invalidate_caches()
        method = from_cell("import own_levels\ndef fixed(problem, budget): return {3: own_levels.level()}")
        run_suite({"instances": "braess", "seeds": 1, "methods": [method]}, "out")
        del sys.modules["own_levels"]
        tolls += load_runs("out")["toll_gap"].round(6).tolist()
    assert tolls == [0, 1]


def test_what_cannot_travel_or_be_stored_is_refused(braess):
    lock, method = threading.Lock(), from_cell(CELL.format(level=1, factor=1))
    refused = {
        "cannot be sent to a worker": {"methods": [lambda problem, budget: lock]},
        "cannot be called": {"methods": [lambda problem: {}]},
        "cannot be stored": {"methods": [{"name": method, "parameters": {"link": pd.Series([1])}}]},
        "give one a `label`": {"methods": [lambda *_: {}, lambda *_: {3: 1}]},
        "give elasticity to load_instance": {"elasticity": 0.3},
        "Did you mean 'seeds'": {"seed": 1},
    }
    for cause, keys in refused.items():
        with pytest.raises(InputError, match=f"(?i){cause}"):
            plan({"instances": [braess]} | keys)
