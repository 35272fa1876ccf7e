import numpy as np
import pytest

from ktoll.assignment import Engine
from ktoll.assignment.evaluator import toll_cap
from ktoll.experiments.best_known import read_best_known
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
    entries = [each for each in read_best_known().values() if each["instance"].startswith("gen") and each["k"] == k]
    assert len(entries) >= 60
    for entry in entries:
        problem, rng = TollProblem(load_instance(entry["instance"]), k), np.random.default_rng(0)
        engine, best, cap = Engine(problem.instance), np.zeros(problem.instance.network.link_count), toll_cap(problem)
        for link, toll in entry["tolls"]:
            best[link - 1] = toll
        least = min(engine.solve(random_scheme(rng, best, k, cap)).tstt for _ in range(SAMPLES))
        assert least >= entry["lower_bound"] * (1 - 1e-10), entry["instance"]
