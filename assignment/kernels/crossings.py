"""The kernel that finds where drivers enter and leave a part of the network."""

from ...problem.support.arrays import Floats, Indices
from .compiling.jit import entry, kernel
from .detours import busiest_inflow
from .shifts import least_flow, take
from .state import NO_LINK, Graph, Origins


@kernel
def _trace_back(part: Graph, flow: Floats, surplus: Floats, end: int, least: float, path: Indices) -> int:
    """Follow the flow back to a vertex where some enters. Returns the path's length, or 0 if only rounding is left."""
    vertex = end
    for length in range(len(path)):
        if surplus[vertex] > least:
            return length
        path[length] = busiest_inflow(part, flow, vertex)
        if path[length] == NO_LINK:
            break
        vertex = part.tail[path[length]]
    return 0


@entry
def count_crossings(
    origins: Origins,
    links: Indices,
    part: Graph,
    least: float,
    trips: Floats,
    flow: Floats,
    surplus: Floats,
    path: Indices,
) -> None:
    """Fill `trips`, by class, entry and exit. `part` is the graph of these links, and the last three are scratch."""
    for origin in range(len(origins.root)):
        surplus[:] = 0.0
        for at, link in enumerate(links):
            flow[at] = origins.flow[origin, link]
            surplus[part.tail[at]] += flow[at]
            surplus[part.head[at]] -= flow[at]
        for end in range(len(surplus)):
            while surplus[end] < -least:
                length = _trace_back(part, flow, surplus, end, least, path)
                if length == 0:
                    break
                start = part.tail[path[length - 1]]
                amount = min(least_flow(flow, path[:length]), surplus[start], -surplus[end])
                take(flow, path[:length], amount)
                surplus[start] -= amount
                surplus[end] += amount
                trips[origins.of_class[origin], start, end] += amount
