import csv
import json
import os
import re
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from ktoll.experiments.cli import main
from ktoll.problem import DriverClass, load_instance

settings.register_profile(
    "ktoll", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("ktoll")
if data := os.environ.get("KTOLL_DATA"):
    os.environ["KTOLL_DATA"] = str(Path(data).absolute())  # tests change directory


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KTOLL_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def braess():
    return load_instance("braess")


@pytest.fixture(scope="session")
def nine_node():
    return load_instance("nine-node")


@pytest.fixture(scope="session")
def instance():
    """Loads by name, and skips the test if the name is a public network that KTOLL_DATA lacks."""

    def load(name, **options):
        if name[0].isupper() and not Path(os.environ.get("KTOLL_DATA", "absent"), name).is_dir():
            pytest.skip("needs the public networks: set KTOLL_DATA to a folder of them")
        return load_instance(name, **options)

    return load


@pytest.fixture(scope="session")
def build():
    """An instance from (from, to, capacity, free-flow time, b, power) rows and (origin, destination, trips) rows."""

    def make(links, trips, **options):
        columns = ["from", "to", "capacity", "free_flow_time", "b", "power"]
        return load_instance(
            pd.DataFrame(links, columns=columns),
            pd.DataFrame(trips, columns=["origin", "destination", "trips"]),
            **options,
        )

    return make


@pytest.fixture(scope="session")
def awkward(build):
    """Seeded networks with parallel, constant, free and useless links, loops, and zones that block routes."""

    def make(seed, nodes=5, extra=5):
        rng = np.random.default_rng(seed)
        ring = [(node, node + 1 if node < nodes else 3) for node in range(3, nodes + 1)]
        ends = [(1, 3), (1, 4), (2, 4), (nodes, 2), *ring, *map(tuple, rng.integers(1, nodes + 2, (extra, 2)))]
        links = [
            (
                *pair,
                rng.uniform(1, 5),
                rng.uniform(0.2, 5) * (rng.random() > 0.1),
                rng.choice([0, 0.15, 1, 2]),
                rng.choice([0, 1, 1.5, 2, 4]),
            )
            for pair in ends
        ]
        trips = [(1, 2, rng.uniform(1, 6)), (1, nodes, rng.uniform(1, 3)), (2, 3, rng.uniform(1, 3))]
        return build(links, trips, first_thru_node=int(rng.choice([1, 3])))

    return make


@pytest.fixture
def cli(capsys):
    """Runs a command with --json, and returns its exit status, its JSON (or None) and its standard error."""

    def run(*arguments):
        status = main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else None, err

    return run


@pytest.fixture(scope="session")
def rows():
    """A folder's runs.csv, without the times."""

    def read(folder):
        with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
            return [{key: value for key, value in row.items() if key != "seconds"} for row in csv.DictReader(file)]

    return read


@pytest.fixture(scope="session")
def with_classes():
    """The instance with a class for each (value of time, pays, share), or with two to four that a generator draws."""

    def make(instance, rows):
        if isinstance(rows, np.random.Generator):
            count = rows.integers(2, 5)
            pays = [1, *rows.choice([0, 1, 2.5], count - 1)]
            rows = zip(rows.lognormal(0, 1, count), pays, rows.dirichlet([2] * count), strict=True)
        return replace(instance, classes=[DriverClass(f"class {at}", *row) for at, row in enumerate(rows)])

    return make


@pytest.fixture(scope="session")
def in_money(with_classes):
    """The instance with one to four classes, a currency that is far from time, and existing tolls."""

    def make(instance, rng):
        rate, network = 10 ** rng.choice([-2.0, 2.0]), instance.network
        drawn = [(each.value_of_time * rate, each.pays, each.share) for each in with_classes(instance, rng).classes]
        existing = rate * network.free_flow_time * rng.random(network.link_count) ** 4
        tolled = replace(instance, network=replace(network, existing_toll=existing))
        return with_classes(tolled, [(rate, 2, 1)] if rng.random() < 0.2 else drawn)

    return make


@pytest.fixture(scope="session")
def swap(build):
    """Two classes reach one road of time 1 + x. Their bypasses take 7 and 8, so a toll of 1 leaves both in balance."""

    def make(classes=((1, 1), (0.5, 1)), bypass=8, order=1):
        links = [
            (3, 4, 1, 1, 1, 1),
            (1, 3, 1, 1, 0, 1),
            (2, 3, 1, 1, 0, 1),
            (1, 4, 1, 7, 0, 1),
            (2, 4, 1, bypass, 0, 1),
        ]
        plain = build(links[::order], [(1, 4, 5), (2, 4, 5)])
        origins = np.array(plain.network.node_ids)[plain.demand.origin]
        demand = replace(plain.demand, class_shares=np.eye(2)[origins - 1])
        return replace(
            plain, demand=demand, classes=[DriverClass(name, *row) for name, row in zip("ab", classes, strict=True)]
        )

    return make


@pytest.fixture(scope="session")
def roads(build):
    """Separate OD pairs, each with a road of time 1 + x and a bypass of time 1 + h. The roads are the first links.

    A toll b on a road leaves h - b drivers on it and saves b (h - b), so its gradient is 2 b - h and its best is h / 2.
    """

    def make(*bypass_delays):
        pairs = [(2 * at + 1, 2 * at + 2) for at in range(len(bypass_delays))]
        links = [(*pair, 1, 1, 1, 1) for pair in pairs]
        links += [(*pair, 1, 1 + h, 0, 1) for pair, h in zip(pairs, bypass_delays, strict=True)]
        return build(links, [(*pair, 2 * h) for pair, h in zip(pairs, bypass_delays, strict=True)])

    return make


@pytest.fixture
def cluster(tmp_path):
    """A Dask scheduler on loopback with no workers yet. Its processes start in a folder of their own."""
    pytest.importorskip("distributed")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    address_file, processes = elsewhere / "scheduler.json", []
    dask = (sys.executable, "-m", "dask")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")

    def start(*command):
        processes.append(subprocess.Popen(command, cwd=elsewhere))
        return processes[-1]

    try:
        scheduler = start(*dask, "scheduler", "--port", "0", "--scheduler-file", address_file, *local)
        while not (
            found := address_file.exists() and re.search(r"tcp://127.0.0.1:\d+", address_file.read_text("utf-8"))
        ):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = found[0]
        worker = (*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local)
        yield SimpleNamespace(address=address, scheduler=scheduler, start=start, add_worker=lambda: start(*worker))
    finally:
        for process in processes:
            process.kill()
            process.wait()
