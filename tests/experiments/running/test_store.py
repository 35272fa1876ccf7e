import json
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from ktoll.experiments import run_suite
from ktoll.experiments.running.outcome import RunOutcome, Scheme
from ktoll.experiments.running.record import Run
from ktoll.experiments.running.runner import unfinished
from ktoll.experiments.running.store import Store
from ktoll.experiments.suite import plan
from ktoll.problem import InputError, Status


def test_instances_that_differ_only_in_labels_or_coordinates_keep_their_own(suite, tmp_path):
    towns = {"letters": ("a", "b", 1), "moved": ("a", "b", 7), "words": ("home", "work", 1)}
    for name, (start, end, x) in towns.items():
        (tmp_path / f"{name}.csv").write_text(
            f"from,to,capacity,free_flow_time,b,power\n{start},{end},1,1,1,1\n{start},{end},1,2,0,1\n"
        )
        (tmp_path / f"{name}-trips.csv").write_text(f"origin,destination,trips\n{start},{end},1\n")
        (tmp_path / f"{name}-nodes.csv").write_text(f"node,x,y\n{start},0,0\n{end},{x},0\n")
    text = 'seeds = 1\nmethods = "mine.py"\n' + "".join(
        f'[[cases]]\ninstances = "{name}.csv"\nname = "{name}"\n'
        f'trips = "{name}-trips.csv"\nnodes = "{name}-nodes.csv"\n'
        for name in towns
    )
    mine = "def mine(problem, budget): return {1: problem.instance.network.coordinates.max() / 10}"
    run_suite(suite(text, mine=mine), tmp_path / "out")
    store = Store(tmp_path / "out")
    for run, (start, end, x) in zip(store.contents().runs, towns.values(), strict=True):
        network = store.instance(run).network
        assert run.scored.tolls == ((1, start, end, x / 10, None),)
        assert network.node_ids == (start, end) and network.coordinates.max() == x


def test_a_first_release_run_opens_whole():
    folder = Path(__file__).parents[1] / "format-1"
    written = json.loads(next(folder.glob("runs/*.json")).read_text("utf-8"))
    (run,) = Store(folder).contents().runs
    later_keys = {"late": False, "traceback": "", "instance_file": written["fingerprint"], "toll_gap_bound": 0.0}
    described = {"recipe": {"source": "braess", "options": {}, "demand_scale": 1.0}, "instance_notes": ()}
    described |= {"generalised_cost": False, "toll_digits": 17}
    described["sites"] = [{"name": toll["link"], "level": toll["toll"]} for toll in written["tolls"]]
    assert run.as_json() == written | later_keys | described
    assert Store(folder).instance(run).network.link_count == 5


def test_a_first_release_run_shows_its_harm_where_ue_and_so_coincide(tmp_path):
    """The figures are those stored for a toll of 300 on link 1 of braess, at four times its demand."""
    shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "out")
    (path,) = tmp_path.glob("out/runs/*.json")
    harmful = {"tstt": 7560.0, "tstt_ue": 4392.0, "tstt_so": 4392.0, "toll_gap": 0.0, "trace": [[0, 0.1, 7560.0, 0.0]]}
    harmful["notes"] = ["the untolled equilibrium is already system-optimal, so the toll gap is given as 0"]
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | harmful))
    (run,) = Store(tmp_path / "out").contents().runs
    assert run.scored.toll_gap == run.trace[0].toll_gap == pytest.approx(7560 / 4392 - 1)
    assert run.notes[0].endswith("(TSTT - SO) / SO")


def test_a_run_that_cannot_be_stored_is_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (task,) = plan(None, {"instances": ["braess"], "methods": ["exact"]})
    (tmp_path / "runs").touch()
    with pytest.raises(InputError, match="cannot write") as refusal:
        Store(tmp_path).add(task, Run.of(task, RunOutcome(status=Status.SKIPPED)))
    kept = re.search(r"The run is in (.+);", str(refusal.value))[1]
    assert json.loads(Path(kept).read_text("utf-8"))["status"] == "skipped"


def test_retry_failed_repeats_the_runs_that_crashed_were_late_or_gave_no_scheme(tmp_path):
    tasks, store = plan(None, {"instances": ["braess"], "methods": ["anneal"], "seeds": 4}), Store(tmp_path)
    scheme = Scheme(tstt=548, tstt_ue=554, tstt_so=504, toll_gap=0.88, revenue=0, tolls=())
    fine = RunOutcome(status=Status.TIME_LIMIT, score=scheme)
    for task, change in zip(tasks, [{}, {"status": Status.ERROR}, {"late": True}, {"score": None}], strict=True):
        store.add(task, Run.of(task, replace(fine, **change)))
    assert unfinished(tasks, store) == [] and unfinished(tasks, store, retry_failed=True) == tasks[1:]


def test_a_run_comes_back_as_it_was_stored(tmp_path):
    (tmp_path / "links.txt").write_text("3\n")
    (task,) = plan(None, {"instances": ["braess"], "methods": ["exact"], "candidates": str(tmp_path / "links.txt")})
    (old,) = Store(Path(__file__).parents[1] / "format-1").contents().runs
    words = {"traceback": "in mine", "notes": ("a",), "false_claims": ("b",)}
    outcome = RunOutcome(
        status=Status.ERROR, score=old.score, trace=old.trace, late=True, lower_bound=1, claimed_bound=2, **words
    )
    Store(tmp_path).add(task, run := Run.of(task, outcome))
    assert Store(tmp_path).stored(task) == run and run.candidates == (3,)


@pytest.mark.parametrize("change", [{"trace": [[1]]}, {"status": "fine"}, {"size": None}, {"tolls": [{}]}])
def test_a_run_that_is_not_whole_is_named_as_damaged(tmp_path, change):
    shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "out")
    (path,) = tmp_path.glob("out/runs/*.json")
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | change))
    contents = Store(tmp_path / "out").contents()
    assert (contents.runs, contents.pending, contents.damaged) == ([], 1, [path.name])


@pytest.mark.parametrize("change", [{"max_toll": 5}, {"distance_factor": 1, "k": [2]}])
def test_runs_on_an_older_problem_of_the_same_name_are_left_out(tmp_path, change):
    """The methods differ, so only the case or the instance can tell the store that the first run is outdated."""
    store = Store(tmp_path)
    for settings in ({"methods": ["exact"]}, {"methods": ["mpec"], "seeds": 1} | change):
        (task,) = plan(None, {"instances": ["braess"]} | settings)
        store.announce([task])
        store.add(task, Run.of(task, RunOutcome(status=Status.SKIPPED)))
    assert [run.method for run in store.contents().runs] == ["mpec"] and store.contents().superseded == 1
