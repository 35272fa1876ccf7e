"""Finds the links whose flow the equilibrium conditions may leave open.

Flows on congestible links are unique. So two equilibria differ by a circulation on constant links, and their TSTTs
differ only if one of those is tolled, or if there are classes. docs/formulations.md, "Ties", has the argument.
"""

import numpy as np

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


def flat_links(routed: Routed, tolls: Floats, flows: Floats) -> Mask:
    """By link: whether a toll bears on it, and its time hardly changes with its flow.

    Such a link can all but tie with another. An empty link that congests is left out: lower tolls would only fill it.
    With classes, every toll bears on every link.
    """
    times = routed.times
    felt = routed.classes.aversion[-1] * (tolls.max() if routed.has_classes else tolls)
    return (times.external_cost(flows) < FLAT * felt) & ((flows > 0) | ~times.congestible)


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
