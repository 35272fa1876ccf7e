"""Finds the links whose flow the equilibrium conditions may leave open.

Flows on congestible links are unique. So two equilibria differ by a circulation on constant links, and their TSTTs
differ only if one of those is tolled. docs/formulations.md, "Ties", has the argument.
"""

import numpy as np

from ..problem.link_times import LinkTimes
from ..problem.routed import Routed
from ..problem.support.arrays import Floats, Indices, Mask

FLAT = 1e-6  # of a link's toll: an external cost below this pins its flow too weakly for a toll gap right to 1e-6


def _without_dead_ends(tail: Indices, head: Indices, kept: Mask, vertex_count: int) -> Mask:
    """Prune the links that end at a vertex which no other touches. All that lie on a cycle remain."""
    while True:
        degree = np.bincount(np.concatenate([tail[kept], head[kept]]), minlength=vertex_count)
        dead_ends = kept & ((degree[tail] == 1) | (degree[head] == 1))
        if not dead_ends.any():
            return kept
        kept = kept & ~dead_ends


def links_that_may_tie(roads: Routed) -> Mask:
    """By link: whether it is a constant one that a circulation can pass."""
    graph = roads.graph
    return _without_dead_ends(graph.tail, graph.head, ~roads.times.congestible, graph.size)


def tolls_on_flat_links(times: LinkTimes, tolls: Floats, flows: Floats) -> Floats | None:
    """The tolls on links whose time hardly changes with their flow, or None if there are none.

    Such a link can all but tie with another. An empty link that congests is left out: lower tolls would only fill it.
    """
    is_flat = (times.external_cost(flows) < FLAT * tolls) & ((flows > 0) | ~times.congestible)
    return tolls * is_flat if is_flat.any() else None


def links_on_free_cycles(roads: Routed) -> Mask:
    """By link: whether it lies on a directed cycle that takes no time."""
    graph, times = roads.graph, roads.times
    is_free = (times.base == 0) & ~times.congestible
    if not is_free.any():
        return is_free
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    entries = np.ones(np.count_nonzero(is_free)), (graph.tail[is_free], graph.head[is_free])
    _, component = connected_components(csr_array(entries, shape=(graph.size, graph.size)), connection="strong")
    return is_free & (component[graph.tail] == component[graph.head])
