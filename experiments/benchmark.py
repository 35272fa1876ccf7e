"""Times the engine beside its peers, in one run: `python -m ktoll.experiments.benchmark --tap-b PATH`."""

import argparse
import importlib.util
import math
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..assignment import Engine
from ..assignment.warm_up import warm_up
from ..problem import Instance, load_instance
from .machine import hardware

NETWORKS = ("SiouxFalls", "Anaheim", "Barcelona", "Winnipeg", "Chicago-Sketch")
GAP = 1e-10
AEQUILIBRAE_GAP, AEQUILIBRAE_ITERATIONS = 1e-6, 1000  # Frank-Wolfe does not get to 1e-10
SMALL_TOLL = 0.01  # of the link's time
TOLLED_LINKS = 15


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _zone_count(instance: Instance) -> int:
    return int(max(instance.demand.origin.max(), instance.demand.destination.max())) + 1


def _write_for_tap_b(instance: Instance, folder: Path) -> None:
    """Both programs solve the very same numbers, because tap-b's files are written from the loaded instance."""
    network, demand = instance.network, instance.demand
    first_thru = int(np.count_nonzero(~network.passable)) + 1
    zones = f"<NUMBER OF ZONES> {max(_zone_count(instance), first_thru - 1)}\n"
    sizes = f"<NUMBER OF NODES> {len(network.node_ids)}\n<NUMBER OF LINKS> {network.link_count}\n"
    columns = (
        network.tail + 1,
        network.head + 1,
        network.capacity,
        network.length,
        network.free_flow_time,
        network.b,
        network.power,
    )
    links = "".join("\t".join(map(str, row)) + "\t0\t0\t1\t;\n" for row in zip(*columns, strict=True))
    (folder / "net.txt").write_text(f"{zones}{sizes}<FIRST THRU NODE> {first_thru}\n<END OF METADATA>\n{links}")
    lines = [f"{zones}<TOTAL OD FLOW> {demand.trips.sum()}\n<END OF METADATA>"]
    for origin in np.unique(demand.origin):
        own = demand.origin == origin
        lines += [
            f"Origin {origin + 1}",
            *(f"{to + 1} : {trips};" for to, trips in zip(demand.destination[own], demand.trips[own], strict=True)),
        ]
    (folder / "trips.txt").write_text("\n".join(lines) + "\n")
    settings = (
        f"<NETWORK FILE> net.txt\n<TRIPS FILE> trips.txt\n<FILE PATH> ./\n<DATA PATH> ./\n<CONVERGENCE GAP> {GAP}\n"
    )
    (folder / "parameters.txt").write_text(settings)


def tap_b_seconds(executable: Path, instance: Instance, tstt: float) -> float:
    """By its own clock, which leaves out reading the files and building the first bushes."""
    with tempfile.TemporaryDirectory() as folder:
        _write_for_tap_b(instance, Path(folder))
        output = subprocess.run(
            [executable.absolute(), "parameters.txt"], cwd=folder, capture_output=True, text=True, check=True
        ).stdout
    theirs = float(re.findall(r"TSTT: ([0-9.]+)", output)[-1])
    if not math.isclose(theirs, tstt, rel_tol=1e-6):
        raise RuntimeError(f"tap-b found TSTT {theirs} on {instance.name}, and ktoll {tstt}: the times do not compare")
    return float(re.findall(r"time ([0-9.]+)", output)[-1])


def aequilibrae_run(instance: Instance) -> tuple[float, float]:
    """The seconds and final gap of its biconjugate Frank-Wolfe method, on one core."""
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    network, demand, graph = instance.network, instance.demand, Graph()
    zones = np.arange(1, max(_zone_count(instance), int(np.count_nonzero(~network.passable))) + 1)
    ends = {"link_id": np.arange(network.link_count) + 1, "a_node": network.tail + 1, "b_node": network.head + 1}
    # It refuses a free-flow time of 0 and a power below 1.
    values = {"time": np.maximum(network.free_flow_time, 1e-9), "b": network.b, "power": np.maximum(network.power, 1)}
    graph.network = pd.DataFrame(ends | values | {"capacity": network.capacity, "direction": 1})
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(not network.passable.all())
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:], matrix.matrices[:] = zones, 0.0
    matrix.matrices[demand.origin, demand.destination, 0] = demand.trips
    matrix.computational_view(["trips"])
    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("car", graph, matrix)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(1)
    assignment.max_iter, assignment.rgap_target = AEQUILIBRAE_ITERATIONS, AEQUILIBRAE_GAP
    return _seconds(assignment.execute), float(assignment.assignment.rgap)


def _warm_seconds(instance: Instance) -> tuple[float, float]:
    """Mean times of a re-solve after a small toll, on links drawn by their share of TSTT, and of a gradient."""
    engine = Engine(instance)
    flows = engine.solve(gap=GAP).flows
    times, resolves, gradients = instance.network.travel_times(flows), [], []
    for link in np.random.default_rng(0).choice(len(flows), TOLLED_LINKS, p=flows * times / (flows @ times)):
        tolls = {int(link) + 1: SMALL_TOLL * times[link]}
        resolves.append(_seconds(lambda: engine.solve(tolls, gap=GAP)))  # noqa: B023
        gradients.append(_seconds(lambda: engine.sensitivity().gradient))
        engine.solve(gap=GAP)
    return float(np.mean(resolves)), float(np.mean(gradients))


def measure(instance: Instance, tap_b: Path | None, repeats: int) -> dict[str, float]:
    """Medians over the repeats. The programs take turns, so that a busy spell slows them all."""
    tstt, rounds = Engine(instance).solve(gap=GAP).tstt, []
    for _ in range(repeats):
        cold = _seconds(lambda: Engine(instance).solve(gap=GAP))
        threaded = _seconds(lambda: Engine(instance, threads=2).solve(gap=GAP))
        rounds.append(
            [cold, threaded, *_warm_seconds(instance), tap_b_seconds(tap_b, instance, tstt) if tap_b else math.nan]
        )
    cold, threaded, resolve, gradient, peer = np.median(rounds, axis=0)
    row = {
        "cold (s)": cold,
        "2 threads (s)": threaded,
        "re-solve / cold": resolve / cold,
        "gradient / cold": gradient / cold,
    }
    if tap_b:
        row |= {"tap-b (s)": peer, "cold / tap-b": cold / peer, "2 threads / tap-b": threaded / peer}
    if importlib.util.find_spec("aequilibrae"):
        row |= dict(zip(("AequilibraE (s)", "its gap"), aequilibrae_run(instance), strict=True))
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=NETWORKS, metavar="INSTANCE")
    parser.add_argument("--tap-b", type=Path, metavar="PATH", help="a serial tap-b executable")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    warm_up(sensitivities=True)
    rows = {name: measure(load_instance(name), options.tap_b, options.repeats) for name in options.instances}
    header = list(next(iter(rows.values())))
    rows["geometric mean"] = {
        key: float(np.exp(np.mean([np.log(row[key]) for row in rows.values()]))) for key in header
    }
    print(f"{hardware()}; relative gap {GAP:g}\n\n| Network | {' | '.join(header)} |\n|:--{'|--:' * len(header)}|")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(f'{value:.2g}' for value in row.values())} |")


if __name__ == "__main__":
    main()
