"""What a modeller would doubt in an instance that ktoll can read."""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError, first_few
from ..link_times import LinkTimes
from ..network import Network
from ..support.arrays import Floats, Mask
from .gmns.values.link_values import MOST_LANE_CAPACITY
from .read_report import ReadReport
from .tables.units import MINUTES

SLOWEST_KPH, FASTEST_KPH = 3.0, 200.0  # a walk, and more than any road is planned for
LONGEST_LINK_MINUTES = 600.0  # a day's drive
LEAST_LANE_CAPACITY = 50.0  # vehicles an hour: less than a lane carries at any signal
OVERLOAD = 3.0  # flow over capacity: the standard curve then gives 13 times the free-flow time
CONICAL_ROUNDING = 0.005  # of a constant that was written with two decimals
LEAST_DELAY = 1e-4  # of the free-flow time: no model of congestion has less on every link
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


def _delays(network: Network) -> Iterator[str]:
    congestible = LinkTimes.of(network).congestible
    b, power = network.b[congestible], network.power[congestible]
    if not congestible.any():
        yield "no link's time depends on its flow, so no toll can help; check b and power"
    elif (b > 1).all() and np.allclose(power * (2 * b - 2), 2 * b - 1, rtol=CONICAL_ROUNDING, atol=0):
        yield "b and power are related as the constants of a conical function are, but are read as those of BPR"


def check_polynomial(network: Network, trips: float, report: ReadReport) -> None:
    """Some files head the factor of flow^4 a1. Read as the factor of flow, it delays nobody."""
    if not report.is_polynomial or not network.b.any() or trips <= 0:
        return
    rising = network.b > 0
    if (np.log(network.b[rising]) + network.power[rising] * np.log(trips)).max() < np.log(LEAST_DELAY):
        raise InputError(
            f"{report.files['network']}: as a polynomial a0 + a1 * flow + a2 * flow^2 and so on, no link's time would "
            "rise even under all the trips, so look up its true form. For a0 * (1 + a1 * flow^4), add the columns "
            "capacity, all 1, and power, and give --column free_flow_time=a0 --column b=a1. Only for a0 + a1 * flow^4, "
            "give --column a4=HEADING"
        )


def network_doubts(network: Network, report: ReadReport) -> list[str]:
    found = []
    if (loops := network.tail == network.head).any():
        found.append(f"no route can use a link that ends where it starts: {_named(network, loops, network.length)}")
    return [*found, *_speeds(network, report), *_lane_capacities(network, report), *_delays(network)]


def judged_by_load(network: Network) -> Mask:
    """Where every capacity is 1, the true ones are folded into b, and flow over capacity means nothing."""
    return LinkTimes.of(network).congestible & (network.capacity != 1).any()


def load_doubts(network: Network, flows: Floats) -> list[str]:
    load = np.divide(flows, network.capacity, out=np.zeros(len(flows)), where=judged_by_load(network))
    if not (over := load > OVERLOAD).any():
        return []
    return [
        f"flows are far above capacity, up to {load.max():.3g} times, on {_named(network, over, load)}; "
        "check that trips and capacity are for the same period, and whether capacity is for one lane"
    ]
