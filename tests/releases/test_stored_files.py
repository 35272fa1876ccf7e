"""Files that a release wrote open whole. Each folder of runs has the runs.csv that its release made of it."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from ktoll.experiments import load_runs
from ktoll.experiments.optima.entries import read_best_known, write_best_known
from ktoll.experiments.running.store import Store
from ktoll.problem.instance import fingerprint

HERE = Path(__file__).parent
# Better schemes and bounds may become known, which these columns are measured against.
AGAINST_BEST_KNOWN = ["gap_to_best_known", "optimality_gap"]


def each(name, pattern):
    return pytest.mark.parametrize(name, sorted(HERE.glob(pattern)), ids=lambda path: path.relative_to(HERE).as_posix())


each_folder = each("folder", "*/stored/*")
each_best_known = each("path", "*/best_known.json")


def read(path):
    return json.loads(path.read_text("utf-8"))


def cut_to(new, old):
    """The new JSON without the keys that were added since the old."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: cut_to(value, old[key]) for key, value in new.items() if key in old}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(cut_to, new, old))
    return new


@each_folder
def test_every_stored_value_is_read(folder):
    written = {(run["setting"], run["seed"]): run for run in map(read, folder.glob("runs/*.json"))}
    opened = {(run.setting, run.seed): json.loads(json.dumps(run.as_json())) for run in Store(folder).contents().runs}
    assert cut_to(opened, written) == written


@each_folder
def test_the_stored_instances_are_those_that_were_run(folder):
    store = Store(folder)
    opened = {fingerprint(store.instance(run)) for run in store.contents().runs}
    assert opened == {read(path)["fingerprint"] for path in folder.glob("runs/*.json")}


@each_folder
def test_a_new_report_has_the_old_figures(folder, tmp_path, cli):
    status, _, err = cli("report", shutil.copytree(folder, tmp_path / "out"))
    assert status == 0, err
    old = pd.read_csv(folder / "runs.csv").drop(columns=AGAINST_BEST_KNOWN)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/runs.csv")[old.columns], old, check_exact=True)


@each_folder
def test_an_old_runs_csv_loads_alone(folder, tmp_path):
    shutil.copy(folder / "runs.csv", tmp_path)
    columns = ["instance", "k", "method", "seed", "status", "tstt", "toll_gap", "demand_scale"]
    pd.testing.assert_frame_equal(load_runs(tmp_path)[columns], load_runs(folder)[columns], check_exact=True)


@each_best_known
def test_every_best_known_value_survives_rewriting(path, tmp_path):
    write_best_known(tmp_path / "new.json", read_best_known(path).values())
    assert cut_to(read(tmp_path / "new.json"), read(path)) == read(path)


@each_best_known
def test_every_best_known_entry_verifies(path, cli):
    assert cli("best-known", "--file", path)[1]["verified"] == len(read(path)["entries"])
