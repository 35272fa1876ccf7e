"""A scheme counts wherever it is allowed, and a bound for every narrower case."""

import json
import re
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from ktoll.assignment import evaluate
from ktoll.experiments import frontier, load_runs, solve
from ktoll.experiments.best_known import facts
from ktoll.experiments.best_known.adding import add_runs
from ktoll.experiments.optima.entries import read_best_known, write_best_known
from ktoll.experiments.report.comparison import Comparison
from ktoll.experiments.report.tables import all_tables
from ktoll.experiments.running.outcome import outcome_of
from ktoll.experiments.running.record import Run
from ktoll.experiments.running.store import Contents
from ktoll.experiments.suite import plan
from ktoll.problem import TollProblem, load_instance

CASES = Path(__file__).parents[2] / "cases"


def runs_of(suite):
    """In this process, which is quicker than starting a worker."""
    runs = []
    for task in plan(suite):
        problem = task.case.problem
        result = solve(problem, task.method.name, iteration_limit=task.iteration_limit, seed=task.seed)
        runs.append(Run.of(task, outcome_of(problem, result)))
    return runs


def compared(runs):
    return Comparison.of(Contents(runs, 0, 0, []))


def poor_search(instance, ks, **settings):
    suite = {"instances": [instance], "k": ks, "methods": ["local-search"], "seeds": 1, "iteration_limit": 3}
    return compared(runs_of(suite | settings))


def printed_schemes(comparison):
    (table,) = (each for each in all_tables(comparison) if each.name == "tolls")
    for row in table.rows:
        cells = dict(zip(table.header, row, strict=True))
        tolls = {int(link): float(level) for link, level in re.findall(r"\((\d+)\): ([^,]+)", cells["Tolls"].text)}
        yield tolls, float(cells["Toll gap"].text)


def shipped(name, k):
    return next(entry for entry in read_best_known().values() if (entry.instance, entry.k) == (name, k))


def test_a_shipped_scheme_counts_for_a_larger_k():
    best = [case.best_known for case in poor_search("nine-node", [4, 6]).cases]
    assert best == pytest.approx([0.13766, 0], abs=1e-5)


def test_a_shipped_scheme_and_bound_count_under_a_cap_that_the_scheme_keeps():
    (case,) = poor_search("nine-node", [3], max_toll=50).cases
    assert case.best_known == pytest.approx(0.13766, abs=1e-5)
    assert case.proved


def test_a_bound_does_not_count_under_a_higher_cap():
    (case,) = poor_search("nine-node", [3], max_toll=1e4).cases
    assert case.bound is None


def test_a_scheme_does_not_count_under_a_cap_that_it_breaks():
    (case,) = poor_search("nine-node", [3], max_toll=1).cases
    assert case.best_known > 0.5


def test_a_shipped_scheme_counts_on_a_public_network(instance):
    (case,) = poor_search(instance("SiouxFalls"), [12]).cases
    assert case.best_known <= 0.18323


def test_a_superseded_run_still_counts():
    suite = {"instances": ["generated-900"], "k": [2], "seeds": 1}
    good, poor = (runs_of(suite | {"methods": ["swap-search"], "iteration_limit": limit}) for limit in (200, 1))
    (case,) = Comparison.of(Contents(poor, 0, 1, [], good)).cases
    assert case.best_known == good[0].scored.toll_gap < poor[0].scored.toll_gap


@pytest.mark.parametrize("seed", range(6))
def test_random_suites_agree_with_themselves(seed, tmp_path):
    rng = np.random.default_rng(seed)
    name = f"generated-{seed if seed % 2 else 900 + seed}"  # half of these have shipped entries
    instance = load_instance(name)
    links, cases = rng.permutation(instance.network.link_count) + 1, []
    for at in range(8):
        case = {"instances": [name], "name": f"case {at}", "k": [int(rng.integers(1, 4))]}
        if count := rng.choice([0, 4, 8]):
            (tmp_path / f"{count}.txt").write_text("\n".join(map(str, links[:count])))
            case["candidates"] = str(tmp_path / f"{count}.txt")
        cases.append(case | ({"max_toll": float(cap)} if (cap := rng.choice([0, 0.3, 2, 1e4])) else {}))
    suite = {"seeds": 1, "iteration_limit": 8, "cases": cases, "methods": ["local-search", "greedy"]}
    proofs = suite | {"cases": [case | {"k": [1]} for case in cases[:2]], "methods": ["exact"]}
    comparison = compared(runs_of(suite) + runs_of(proofs))

    assert not comparison.alarms
    for narrow, wide in permutations(comparison.cases, 2):
        inner, outer = narrow.runs[0], wide.runs[0]
        has_links = set(inner.candidates or links) <= set(outer.candidates or links)
        if inner.k <= outer.k and inner.max_toll <= outer.max_toll and has_links:
            assert wide.best_known <= narrow.best_known
            assert (wide.known.bound or 0) <= narrow.best_known + 1e-6
    for tolls, toll_gap in printed_schemes(comparison):
        assert evaluate(instance, tolls).toll_gap == pytest.approx(toll_gap, abs=1e-4)


def test_the_printed_toll_on_a_tie_gives_the_printed_result(cli, tmp_path):
    options = ("--k", 1, "--method", "exact", "--candidates", CASES / "tie/candidates.txt")
    cli("compare", "--instance", CASES / "tie", *options, "--out", tmp_path)
    for suffix in ("md", "csv", "tex"):
        (level,) = re.findall(r"\(1\): ([\d.]+)", (tmp_path / f"tables/tolls.{suffix}").read_text("utf-8"))
        assert evaluate(load_instance(CASES / "tie"), {1: float(level)}).toll_gap < 1
    assert "on a tie" in (tmp_path / "tables/flags.md").read_text("utf-8")


def test_a_tie_that_six_digits_would_pass_gets_more(build):
    links = [(1, 2, 1, 1, 0, 1), (1, 2, 1, 3.66666666, 0, 1), (3, 1, 1, 1, 1, 1), (3, 2, 1, 12, 0, 1)]
    instance = build(links, [(1, 2, 10), (3, 2, 10)])
    problem = TollProblem(instance, 1, candidates=[1])
    result = solve(problem, lambda *_: {1: 2.66666666 - 1e-13}, iteration_limit=1)
    assert outcome_of(problem, result).scored.toll_digits > 6


@pytest.fixture
def false_bound(monkeypatch):
    """The shipped file, as if its only entry had a proof that two tolls cannot help braess."""
    entry = shipped("braess", 2)
    entry = replace(entry, tolls=(), tstt=553.84615385, toll_gap=1.0, lower_bound=553.8)
    monkeypatch.setattr(facts, "shipped_entries", lambda: {entry.fingerprint: [entry]})
    return entry


def test_a_run_below_a_stored_bound_is_an_alarm(false_bound, cli, tmp_path):
    options = ("--instance", "braess", "--k", 1, "--method", "top-marginal", "exact")
    status, reply, _ = cli("compare", *options, "--out", tmp_path)
    assert status == 1
    assert "the stored bound for braess at k = 2" in reply["alarms"][0]
    assert (tmp_path / "report.md").read_text("utf-8").startswith("# ktoll report\n\n**ALARM:**")
    assert "ALARM" in (tmp_path / "tables/gaps.tex").read_text("utf-8")
    with pytest.warns(UserWarning, match="ALARM"):
        load_runs(tmp_path)


@pytest.mark.parametrize("command", [("solve", "braess", "--k", 1), ("frontier", "braess", "--max-k", 1)])
def test_the_commands_on_one_instance_raise_the_alarm_too(command, false_bound, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, reply, _ = cli(*command, "--iteration-limit", 50)
    assert (status, len(reply["alarms"])) == (1, 1)


def test_a_frontier_tells_of_better_known_schemes_and_of_stored_proofs(nine_node):
    curve = frontier(nine_node, 4, "greedy", iteration_limit=200)
    assert curve.best_known[3:] == pytest.approx([0.13766] * 2, abs=1e-5)
    assert curve.proved[:3] == [True, True, False]
    assert "a better scheme is known at k = 3, 4" in curve.notes


def verdicts(cli, path, *entries):
    write_best_known(path, entries)
    status, reply, _ = cli("best-known", "--file", path)
    return status, [each["reason"] for each in reply["exceptions"]]


def test_a_bound_that_another_entry_refutes_fails(false_bound, cli, tmp_path):
    status, (reason,) = verdicts(cli, tmp_path / "known.json", false_bound, shipped("braess", 1))
    assert (status, reason[:6]) == (1, "ALARM:")


@pytest.mark.parametrize(
    ("change", "cause"), [({"method": "greedy"}, "no proof"), ({"max_toll": 5.0}, "max_toll 5"), (None, "no proof")]
)
def test_a_bound_needs_a_proof_for_its_cap(change, cause, cli, tmp_path):
    entry = shipped("nine-node", 1)
    entry = replace(entry, proof=change and replace(entry.proof, **change))
    status, (reason,) = verdicts(cli, tmp_path / "known.json", entry)
    assert status == 1
    assert cause in reason


def test_an_older_bound_without_its_cap_is_for_the_default(cli, tmp_path):
    entry = shipped("nine-node", 1)
    assert verdicts(cli, tmp_path / "known.json", replace(entry, proof=replace(entry.proof, max_toll=None))) == (0, [])


def test_every_shipped_bound_has_its_cap():
    assert all(entry.proof.max_toll for entry in read_best_known().values() if entry.proved_bound)


def test_an_added_entry_holds_all_that_rebuilds_its_problem(cli, tmp_path, monkeypatch):
    options = ("--k", 1, "--method", "top-marginal", "--demand-scale", 0.75, "--toll-factor", 1)
    cli("compare", "--instance", CASES / "existing-tolls", *options, "--out", tmp_path / "runs")
    path = tmp_path / "known.json"
    cli("best-known", "--file", path, "--add", tmp_path / "runs")
    monkeypatch.chdir(tmp_path / "runs")
    assert cli("best-known", "--file", path)[1]["verified"] == 1
    assert not Path(json.loads(path.read_text("utf-8"))["entries"][0]["recipe"]["source"]).is_absolute()


def test_a_run_that_nothing_rebuilds_is_not_added(roads, tmp_path):
    runs = runs_of({"instances": [roads(4)], "methods": ["top-marginal"]})
    (check,) = add_runs(tmp_path / "known.json", runs)
    assert "built in Python" in check.reason
    assert not read_best_known(tmp_path / "known.json")


def test_an_added_entry_takes_a_better_scheme_of_a_smaller_k(tmp_path):
    write_best_known(path := tmp_path / "known.json", [shipped("nine-node", 3)])
    add_runs(path, poor_search("nine-node", [4]).contents.runs)
    assert [round(entry.toll_gap, 5) for entry in read_best_known(path).values()] == [0.13766] * 2


@pytest.mark.parametrize("text", ['{"format": 1, "entries": [3]}', "[" * 5000, '{"format": 9, "entries": []}'])
def test_a_damaged_file_is_named(text, cli, tmp_path):
    (tmp_path / "known.json").write_text(text)
    status, _, error = cli("best-known", "--file", tmp_path / "known.json")
    assert status == 2
    assert "known.json" in error
