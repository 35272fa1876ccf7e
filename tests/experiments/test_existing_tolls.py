"""Existing tolls, from each way of giving them to the reports."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from ktoll.assignment import evaluate
from ktoll.assignment.planting import plant
from ktoll.experiments import plot_scheme
from ktoll.experiments.running.store import Store
from ktoll.experiments.suite import plan
from ktoll.problem import InputError, load_instance, write_tntp

TOLLED = Path(__file__).parents[1] / "cases/existing-tolls"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("paid.csv").write_text("link,toll\n3,12\n")


@pytest.fixture(scope="module")
def paying():
    return load_instance("braess", existing_tolls={3: 12})


@pytest.mark.parametrize("given", ["paid.csv", Path("paid.csv"), {(2, 3): 12}, np.array([0, 0, 12, 0, 0])])
def test_ue_is_under_them(given):
    """A toll of 12 empties the shortcut, and the outer routes cost 84."""
    assert evaluate(load_instance("braess", existing_tolls=given), None).tstt_ue == pytest.approx(6 * 84)


def test_revenue_is_that_of_the_new_tolls():
    assert evaluate(load_instance("braess", existing_tolls={3: 1}), None).revenue == 0


@pytest.mark.parametrize("factor", [None, 0.5])
def test_the_networks_own_tolls_divert_drivers_and_add_no_time(factor):
    in_file = load_instance(TOLLED, toll_factor=factor or 1).network.fixed_cost
    instance = load_instance(TOLLED, existing_tolls="network", toll_factor=factor)
    assert evaluate(instance, None).tstt_ue == pytest.approx(evaluate(load_instance(TOLLED), in_file).tstt)


def test_a_table_of_links_gives_its_toll_column():
    links = pd.DataFrame({"from": [1], "to": 2, "capacity": 1, "free_flow_time": 1, "b": 1, "power": 1, "toll": 3})
    trips = pd.DataFrame({"origin": [1], "destination": 2, "trips": 1})
    assert load_instance(links, trips, existing_tolls="network").network.existing_toll.tolist() == [3]


def test_the_networks_tolls_can_be_both_existing_and_candidates():
    task, *_ = plan({"instances": str(TOLLED), "existing_tolls": "network", "candidates": "network"})
    problem = task.case.problem
    assert problem.tollable.tolist() == np.flatnonzero(problem.instance.network.existing_toll).tolist()


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("braess", {"existing_tolls": {3: -1}}, "existing_tolls: "),
        ("braess", {"existing_tolls": [1, 2]}, "one toll for each of the 5 links"),
        ("generated-1", {"existing_tolls": "network"}, "no link has a toll there"),
        (TOLLED, {"existing_tolls": "network", "toll_factor": 0}, "the toll factor is 0"),
        ("planted-braess-1-0", {"existing_tolls": {3: 1}}, "takes no existing tolls"),
    ],
)
def test_bad_ones_are_refused(source, options, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(source, **options)


@pytest.mark.parametrize("lose", [lambda instance: write_tntp(instance, "out"), lambda instance: plant(instance, 1, 0)])
def test_what_would_lose_them_refuses(paying, lose):
    with pytest.raises(InputError, match="existing tolls"):
        lose(paying)


@pytest.mark.parametrize(("kept", "toll"), [("network", 4), ("paid.csv", 12)])
def test_a_folders_description_keeps_them(kept, toll):
    shutil.copytree(TOLLED, "own")
    shutil.move("paid.csv", "own")
    Path("own/instance.toml").write_text(f'existing_tolls = "{kept}"')
    problem = plan({"instances": "own", "candidates": "network"})[0].case.problem
    assert problem.instance.network.existing_toll[2] == toll
    assert (
        problem.candidate_links
        == (np.flatnonzero(load_instance(TOLLED, toll_factor=1).network.fixed_cost) + 1).tolist()
    )


def test_scaling_keeps_them(paying):
    assert paying.scaled(2).network.existing_toll[2] == 12


def test_a_map_shows_them_and_names_them_on_an_instance_built_by_hand(paying):
    axes = plot_scheme(replace(paying, recipe=None), None, Figure().subplots())
    assert "existing toll" in axes.get_legend_handles_labels()[1]
    assert "existing tolls given in Python" in axes.get_title()


def test_a_suite_finds_them_beside_it():
    Path("own").mkdir()
    Path("own/paid.csv").write_text("link,toll\n3,5\n")
    Path("own/suite.toml").write_text('instances = "braess"\nexisting_tolls = "paid.csv"')
    assert plan("own/suite.toml")[0].case.problem.instance.network.existing_toll[2] == 5


def test_a_comparison_names_them_keeps_them_and_rebuilds_them(cli):
    cli(
        "compare", "--instance", "nine-node", "--existing-tolls", "paid.csv", "--method", "top-marginal", "--out", "out"
    )
    store, table = Store(Path("out")), Path("out/tables/tolls.md").read_text("utf-8")
    assert "existing tolls paid.csv" in table
    assert "UE is the equilibrium under the existing tolls" in table
    assert store.instance(store.contents().runs[0]).network.existing_toll[2] == 12
    assert cli("best-known", "--file", "best.json", "--add", "out")[1]["verified"] == 1
