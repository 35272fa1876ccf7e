"""Kernels that measure each origin's distance from equilibrium, and list the links that it should leave."""

from ....problem.support.arrays import Floats
from ..bits import list_members, toggle
from ..compiling.jit import entry, kernel
from ..lanes import LANES
from ..state import Classes, Graph, Origins, Scratch
from .hierarchy import Hierarchy, customise, label_block

LABEL_ROUNDING = 2.0**-51  # of a label: shortcuts add costs in another order than a route does


@kernel
def _scan(graph: Graph, cost: Floats, origins: Origins, origin: int, scratch: Scratch, slack: float) -> None:
    label, flow, costly = (
        origins.labels[origin // LANES, :, origin % LANES],
        origins.flow[origin],
        origins.costly[origin],
    )
    listed, excess = 0, 0.0
    for link in scratch.links[: list_members(origins.may_use[origin], scratch.links)]:
        least = label[graph.head[link]]
        reduced = label[graph.tail[link]] + cost[link] - least
        if reduced <= LABEL_ROUNDING * least:
            continue
        if flow[link] == 0.0:
            toggle(origins.may_use[origin], link)
            continue
        excess += flow[link] * reduced
        if reduced > slack and listed < len(costly):
            costly[listed], origins.reduced_cost[origin, listed] = link, reduced
            listed += 1
    shortest = 0.0
    for at in range(origins.first_trip[origin], origins.first_trip[origin + 1]):
        shortest += origins.trips[at] * label[origins.destination[at]]
    origins.excess[origin], origins.shortest[origin], origins.costly_count[origin] = excess, shortest, listed


@kernel
def survey(
    graph: Graph,
    hierarchy: Hierarchy,
    cost: Floats,
    classes: Classes,
    origins: Origins,
    scratch: Scratch,
    first: int,
    last: int,
    slack: float,
) -> None:
    """For these blocks of origins: label the vertices, and list the used links with reduced cost above `slack`."""
    for block in range(first, last):
        own = origins.of_class[block * LANES]
        if block == first or own != origins.of_class[(block - 1) * LANES]:
            for link in range(len(cost)):
                classes.cost[own, link] = cost[link] + classes.surcharge[own, link]
            customise(hierarchy, classes.cost[own])
        roots = origins.root[block * LANES : (block + 1) * LANES]
        label_block(graph, hierarchy, roots, origins.labels[block], scratch.by_vertex)
        for lane in range(len(roots)):
            _scan(graph, hierarchy.link_cost, origins, block * LANES + lane, scratch, slack)


@entry
def survey_share(
    graph: Graph,
    hierarchy: Hierarchy,
    cost: Floats,
    classes: Classes,
    origins: Origins,
    scratch: Scratch,
    first: int,
    last: int,
    slack: float,
) -> None:
    """`survey`, for one thread with a hierarchy of its own. Threads write to different origins, or the same values."""
    survey(graph, hierarchy, cost, classes, origins, scratch, first, last, slack)
