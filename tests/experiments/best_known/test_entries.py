import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ktoll.assignment import Engine
from ktoll.assignment.prepared import prepare_problem
from ktoll.experiments.best_known.adding import add_runs, merged
from ktoll.experiments.optima.entries import SHIPPED, read_best_known
from ktoll.experiments.running.store import Store
from ktoll.problem import TollProblem, load_instance

SAMPLES = 200


def random_scheme(rng, best, k, cap):
    """Half are anywhere. The rest are near the best scheme, where a wrong bound would show first."""
    tolls = np.zeros(len(best))
    if rng.random() < 0.5:
        tolls = best * np.exp(10 ** rng.uniform(-4, 0) * rng.normal(size=len(best))) * (rng.random(len(best)) < 0.9)
    links = rng.choice(len(best), k - np.count_nonzero(tolls))
    tolls[links] = cap * rng.random(len(links)) ** 4
    return np.minimum(tolls, cap)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_no_random_scheme_is_below_a_shipped_bound_on_a_generated_network(k):
    entries = [each for each in read_best_known().values() if each.instance.startswith("gen") and each.k == k]
    assert len(entries) >= 60
    for entry in entries:
        problem, rng = TollProblem(load_instance(entry.instance), k), np.random.default_rng(0)
        engine, best, cap = (
            Engine(problem.instance),
            np.zeros(problem.instance.network.link_count),
            prepare_problem(problem).max_toll,
        )
        for link, toll in entry.tolls:
            best[link - 1] = toll
        least = min(engine.solve(random_scheme(rng, best, k, cap)).tstt for _ in range(SAMPLES))
        assert least >= entry.lower_bound * (1 - 1e-10), entry.instance


def test_the_shipped_best_known_schemes_verify(cli):
    status, reply, _ = cli("best-known")
    assert status == 0 and reply["verified"] >= 264


def test_a_wrong_best_known_entry_fails(cli, tmp_path):
    entries = read_best_known().values()
    entry = next(entry for entry in entries if (entry.instance, entry.k) == ("new-braess-light", 1))

    def verdict(*options, **changes):
        (tmp_path / "known.json").write_text(json.dumps({"format": 1, "entries": [entry.as_json() | changes]}))
        return cli("best-known", "--file", tmp_path / "known.json", *options)[0]

    assert [verdict("--prove"), verdict(tolls=[[6, 20.0]]), verdict(lower_bound=900.0)] == [0, 1, 1]
    assert verdict("--prove", lower_bound=entry.tstt) == 1
    assert [verdict(**{key: float("nan")}) for key in ("lower_bound", "tstt", "toll_gap")] == [1, 1, 1]


def test_the_shipped_file_is_written_back_unchanged(tmp_path):
    copy = Path(shutil.copy(SHIPPED, tmp_path))
    add_runs(copy, [])
    assert copy.read_text("utf-8") == SHIPPED.read_text("utf-8")


def test_an_entry_keeps_the_best_scheme_and_the_highest_bound_in_any_order():
    (run,) = Store(Path(__file__).parents[1] / "format-1").contents().runs
    best_scheme = replace(run, method="search", lower_bound=490.0)
    best_bound = replace(run, score=replace(run.score, tstt=520.0, toll_gap=0.3), lower_bound=500.0, seconds=7.0)
    for runs in ([best_scheme, best_bound], [best_bound, best_scheme]):
        (entry,) = merged({}, runs).values()
        assert (entry.method, entry.tstt, entry.lower_bound, entry.proof.seconds) == ("search", 504, 500, 7)
