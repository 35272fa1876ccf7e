"""What a modeller would doubt in an instance that ktoll can read."""

from collections.abc import Iterator

import numpy as np

from ...problem import Instance, Network
from ...problem.arrays import Floats, Mask
from ...problem.errors import first_few
from ...problem.formats.gmns.values.link_values import MOST_LANE_CAPACITY
from ...problem.formats.read_report import ReadReport
from ...problem.formats.tables.units import MINUTES
from ...problem.link_times import LinkTimes

SLOWEST_KPH, FASTEST_KPH = 3.0, 200.0  # a walk, and more than any road is planned for
LONGEST_LINK_MINUTES = 600.0  # a day's drive
LEAST_LANE_CAPACITY = 50.0  # vehicles an hour: less than a lane carries at any signal
OVERLOAD = 3.0  # flow over capacity: the standard curve then gives 13 times the free-flow time
# Overloads show long before an equilibrium is exact, and a check should be quick.
ROUGH_GAP, ROUGH_ITERATIONS = 1e-3, 20
SHOWN_LINKS = 3


def _named(network: Network, links: Mask, badness: Floats) -> str:
    """How many links there are, and the worst of them."""
    worst = np.flatnonzero(links)[np.argsort(-badness[links], kind="stable")][:SHOWN_LINKS].tolist()
    names = ["-".join(map(str, network.ends(at))) for at in worst]
    if network.link_ids:
        names = [f"{name} (link_id {network.link_ids[at]})" for name, at in zip(names, worst, strict=True)]
    return f"{links.sum()} of {network.link_count} links, such as {first_few(names)}"


def _speeds(network: Network, report: ReadReport) -> Iterator[str]:
    if (unit := report.units["time"]) not in MINUTES:
        return
    minutes = network.free_flow_time * MINUTES[unit or ""]
    if (long := minutes > LONGEST_LINK_MINUTES).any():
        yield f"free-flow times reach {minutes.max():.4g} minutes, on {_named(network, long, minutes)}; check the units"
    if report.kph is None:
        return
    kph = report.kph
    if (fast := kph > FASTEST_KPH).any():
        yield f"absurd free-flow speeds, up to {kph[fast].max():.4g} km/h, on {_named(network, fast, kph)}"
    if (slow := kph < SLOWEST_KPH).any():
        yield f"absurd free-flow speeds, down to {kph[slow].min():.3g} km/h, on {_named(network, slow, -kph)}"


def _lane_capacities(network: Network, report: ReadReport) -> Iterator[str]:
    if report.lanes is None or report.capacity_period not in (None, "hour"):
        return
    is_judged = LinkTimes.of(network).congestible & (report.lanes > 0)
    per_lane = np.divide(network.capacity, report.lanes, out=np.full(network.link_count, np.nan), where=is_judged)
    remedy = "check that capacity is for an hour, and name it total_capacity or lane_capacity"
    if (high := per_lane > MOST_LANE_CAPACITY).any():
        links = _named(network, high, per_lane)
        yield f"absurd capacities, up to {per_lane[high].max():.6g} for one lane, on {links}; {remedy}"
    if (low := per_lane < LEAST_LANE_CAPACITY).any():
        links = _named(network, low, -per_lane)
        yield f"absurd capacities, down to {per_lane[low].min():.3g} for one lane, on {links}; {remedy}"


def _loads(instance: Instance) -> Iterator[str]:
    from ...assignment import assign

    network = instance.network
    congestible = LinkTimes.of(network).congestible
    if not congestible.any():
        yield "no link's time depends on its flow, so no toll can help; check b and power"
        return
    flows = assign(instance, gap=ROUGH_GAP, max_iterations=ROUGH_ITERATIONS).flows
    load = np.divide(flows, network.capacity, out=np.zeros(len(flows)), where=congestible)
    if (over := load > OVERLOAD).any():
        yield (
            f"flows are far above capacity, up to {load.max():.3g} times, on {_named(network, over, load)}; "
            "check that trips and capacity are for the same period, and whether capacity is for one lane"
        )


def implausibilities(instance: Instance, report: ReadReport) -> list[str]:
    network = instance.network
    found = [f"{report.stranded} Every other command refuses this instance."] if report.stranded else []
    if (loops := network.tail == network.head).any():
        found.append(f"no route can use a link that ends where it starts: {_named(network, loops, network.length)}")
    return [*found, *_speeds(network, report), *_lane_capacities(network, report), *_loads(instance)]
