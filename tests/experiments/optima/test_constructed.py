"""The constructions' optima, against proofs, searches and random schemes on the whole instance."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ktoll.assignment import Engine, evaluate, for_method
from ktoll.assignment.planting import plant
from ktoll.assignment.prepared import prepare
from ktoll.experiments import frontier, load_runs, solve
from ktoll.experiments.optima.constructed import TOWN_PROOFS, constructions_of, town_frontiers
from ktoll.experiments.suite import plan
from ktoll.problem import InputError, TollProblem, load_instance
from ktoll.problem.catalog.towns import town_kinds
from ktoll.problem.instance import fingerprint
from ktoll.problem.toll_gap import as_toll_gap


def scored_construction(instance, k):
    """Its own scheme must be one of the problem."""
    construction = constructions_of(instance)(k)
    score = evaluate(instance, for_method(TollProblem(instance, k)).checked(dict(construction.tolls)))
    assert as_toll_gap(score, construction.tstt) == pytest.approx(score.toll_gap, abs=1e-5)
    return construction, score


def test_the_stored_towns_verify(cli):
    status, reply, _ = cli("best-known", "--file", TOWN_PROOFS)
    assert (status, reply["verified"]) == (0, sum(map(len, town_frontiers().values())))


def test_every_town_is_proved_for_every_k_down_to_the_system_optimum():
    assert len(town_frontiers()) == len(town_kinds()) >= 30
    for name, entries in town_frontiers().items():
        reference = prepare(load_instance(name)).real_reference
        assert [entry.k for entry in entries] == list(range(len(entries)))
        assert max(entry.toll_gap - reference.toll_gap(entry.lower_bound) for entry in entries) <= 1e-5
        assert reference.toll_gap(entries[-1].lower_bound) <= 1e-9, "this bound stands for every larger k"


def test_most_towns_gain_in_steps():
    gains = [-np.diff([entry.toll_gap for entry in entries]) for entries in town_frontiers().values()]
    assert sum(np.diff(own).max() > 0.02 for own in gains) > len(gains) / 2


@pytest.mark.parametrize("seed", range(10))
def test_a_proof_on_the_whole_agrees_with_the_construction(seed):
    instance, k = load_instance(f"towns-{2 + seed % 2}-{seed}"), 2 if seed in (2, 4) else 1
    result = solve(TollProblem(instance, k), "enumerate", iteration_limit=10**7)
    assert result.status == "optimal"
    assert result.score.toll_gap == pytest.approx(scored_construction(instance, k)[1].toll_gap, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_no_scheme_is_below_the_bound_of_towns(seed):
    rng, count = np.random.default_rng(seed), 1 + seed % 7
    instance, engine = (built := load_instance(f"towns-{count}-{seed}")), Engine(built)
    for k in rng.integers(1, 4 * count + 1, 5).tolist():
        construction, score = scored_construction(instance, k)
        problem = for_method(TollProblem(instance, k))
        assert problem.max_toll <= construction.max_toll
        assert score.toll_gap - as_toll_gap(score, construction.lower_bound) <= 1e-5
        tstts = [solve(problem, iteration_limit=60, seed=seed).score.tstt]
        for _ in range(10):
            tolls = score.tolls * np.exp(10 ** rng.uniform(-4, 0) * rng.normal(size=len(score.tolls)))
            tstts.append(engine.solve(np.minimum(tolls, problem.max_toll)).tstt)
        assert min(tstts) >= construction.lower_bound * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_planted_tolls_reach_the_system_optimum(seed, awkward, braess, nine_node):
    for base in (
        awkward(seed),
        braess,
        nine_node,
        load_instance(f"generated-{seed}"),
        load_instance(f"towns-3-{seed}"),
    ):
        instance, tolls, _ = plant(base, k := 1 + seed % 4, seed)
        assert np.count_nonzero(tolls) <= k
        assert evaluate(instance, for_method(TollProblem(instance, k)).checked(tolls)).toll_gap <= 1e-5


def test_planting_keeps_zones_of_several_nodes_whole(nine_node):
    zoned = replace(nine_node.network, zone_ids=(1, 2, 3, 4, 1, None, None, 4, None))
    instance, tolls, _ = plant(replace(nine_node, network=zoned), 3, 0)
    assert evaluate(instance, tolls).toll_gap <= 1e-5


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim"])
def test_external_costs_do_not_give_the_planted_links_away(name, instance):
    found = 0
    for seed in range(5):
        planted, tolls, flows = plant(instance(name), 10, seed)
        network = planted.network
        external = 4 * network.free_flow_time * network.b * (flows > 0)
        found += np.count_nonzero(tolls[np.argsort(-external)[:10]])
        assert evaluate(planted, tolls).toll_gap <= 1e-5
    assert found < 20


def test_a_name_keeps_its_meaning():
    assert fingerprint(load_instance("towns-40-0")) == "5a92cae7f740d3a6"
    reference = prepare(load_instance("planted-nine-node-3-0")).real_reference
    assert (reference.ue.tstt, reference.so.tstt) == pytest.approx((2494.6644325, 2462.0325564), rel=1e-8)


@pytest.mark.parametrize("name", ["towns-3-0", "planted-nine-node-3-0"])
def test_the_optimum_is_only_for_what_was_built(name):
    edited = load_instance(name)
    assert constructions_of(edited)(3) is not None
    edited.network.capacity[0] *= 1.001
    others = (edited, load_instance(name).scaled(1.1), load_instance(name, elasticity=0.2))
    assert [constructions_of(other)(3) for other in others] == [None] * 3


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("towns-0-0", "from 1 to 2,000"),
        ("towns-999999999-0", "from 1 to 2,000"),
        (f"towns-3-{'9' * 5000}", "at most 9 digits"),
        ("town-999", "town-0 to"),
        ("planted-braess-6-0", "5 links"),
        ("planted-braess-0-0", "from 1 to 10,000"),
        ("planted-nowhere-2-0", "unknown instance 'nowhere'"),
        ("planted-nine-node-elastic-2-0", "elastic demand"),
        ("planted-planted-braess-1-0-1-0", "planted already"),
    ],
)
def test_a_name_beyond_a_limit_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(name)


def test_a_suite_takes_ranges_of_seeds():
    tasks = plan({"instances": ["towns-2-3..4", "planted-nine-node-2-0..1"], "methods": ["top-marginal"]})
    names = [task.case.problem.instance.name for task in tasks]
    assert names == ["towns-2-3", "towns-2-4", "planted-nine-node-2-0", "planted-nine-node-2-1"]


def test_a_report_gives_true_optimality_gaps(cli, tmp_path):
    instances = ("towns-2-0", "towns-5-0", "planted-nine-node-3-0")
    options = ("--k", 3, "--method", "top-marginal", "--demand-scale", 1, 1.2)
    assert cli("compare", "--instance", *instances, *options, "--out", tmp_path)[0] == 0
    runs = load_runs(tmp_path).set_index("instance")
    optima = [scored_construction(load_instance(name), 3)[1].toll_gap for name in instances]
    assert (runs.toll_gap - runs.optimality_gap)[list(instances)].tolist() == pytest.approx(optima, abs=2e-5)
    assert runs.optimality_gap[["towns-2-0 x1.2", "towns-5-0 x1.2"]].isna().all()
    assert (tmp_path / "figures/size-towns.png").exists()


def test_a_frontier_is_set_against_the_construction():
    instance = load_instance("towns-2-0")
    optima = [scored_construction(instance, k)[1].toll_gap for k in range(4)]
    assert frontier(instance, 3, "top-marginal", iteration_limit=20).best_known == pytest.approx(optima, abs=1e-5)


@pytest.fixture
def toll_file(tmp_path):
    def write(tolls):
        (tmp_path / "mine.csv").write_text("link,toll\n" + "".join(f"{link},{toll}\n" for link, toll in tolls.items()))
        return tmp_path / "mine.csv"

    return write


def test_a_claimed_scheme_gets_its_gaps(cli, toll_file):
    reply = cli("evaluate", "nine-node", "--tolls", toll_file({6: 8}), "--k", 3)[1]
    assert reply["gap_to_best_known"] == pytest.approx(reply["toll_gap"] - 0.13766, abs=1e-5)
    assert reply["optimality_gap"] == pytest.approx(reply["gap_to_best_known"], abs=1e-4)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [(("--k", 1), "k is 1"), (("--k", 2, "--max-toll", 5), "above max_toll"), (("--max-toll", 5), "--k")],
)
def test_tolls_that_are_no_scheme_are_refused(rules, cause, cli, toll_file):
    status, _, error = cli("evaluate", "nine-node", "--tolls", toll_file({6: 8, 3: 4}), *rules)
    assert status == 2
    assert cause in error


def test_a_claimed_scheme_is_taken_in_only_if_it_is_better(cli, toll_file, tmp_path):
    path, changed = tmp_path / "known.json", []
    for toll in (2, 8, 5):
        options = ("--add", toll_file({6: toll}), "--instance", "nine-node", "--k", 2, "--demand-scale", 1.05)
        changed.append(cli("best-known", "--file", path, *options)[1]["changed"])
    (entry,) = json.loads(path.read_text("utf-8"))["entries"]
    assert changed == [1, 1, 0]
    assert (entry["instance"], entry["method"], entry["tolls"]) == ("nine-node x1.05", "mine", [[6, 8]])


def test_a_file_of_tolls_needs_its_problem(cli, toll_file, tmp_path):
    assert "--instance and --k" in cli("best-known", "--file", tmp_path / "known.json", "--add", toll_file({6: 8}))[2]


@pytest.mark.parametrize("name", ["towns-6-1", "planted-nine-node-3-0", "nine-node"])
def test_an_export_read_back_gives_the_same_figures(name, cli, tmp_path):
    exported = cli("export", name, "--k", 4, "--out", tmp_path / "out")[1]
    again = cli("evaluate", tmp_path / "out", "--tolls", tmp_path / "out/best.csv")[1]
    score = evaluate(load_instance(name), None)
    assert (again["tstt_ue"], again["tstt_so"]) == pytest.approx((score.tstt_ue, score.tstt_so), rel=1e-10)
    assert again["toll_gap"] == pytest.approx(exported["toll_gap"], abs=1e-6)
    assert exported["toll_gap"] < 0.9


def test_an_export_with_no_known_scheme_is_refused(cli, tmp_path):
    assert "no scheme is known" in cli("export", "generated-999", "--k", 1, "--out", tmp_path / "out")[2]
    assert not (tmp_path / "out").exists()


def test_one_planted_toll_saves_something_on_a_city(instance):
    for seed in range(4):
        assert not prepare(plant(instance("Anaheim"), 1, seed).instance).reference.coincide


def test_an_unused_link_gets_no_planted_toll(build):
    ferry = build([(1, 2, 10, time, 1, 1) for time in (1, 2, 9999)], [(1, 2, 30)])
    assert plant(ferry, 3, 0).tolls[2] == 0


def test_a_folder_that_hides_a_built_name_is_noted(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("export", "towns-2-0", "--out", "towns-2-0")
    assert "not built" in load_instance("towns-2-0").notes[-1]
