"""The graph that routes run on."""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from ..support.arrays import Floats, Indices, Mask

MOST_SWEPT_LINKS = 1000  # up to here, sweeping all links is quicker than importing SciPy's graph search


@dataclass(frozen=True, eq=False)
class RouteGraph:
    """The network with each impassable node split in two: links enter one half and leave the other.

    No route can then pass through such a node, and no algorithm or model needs a rule for it.
    """

    tail: Indices  # by link
    head: Indices  # by link
    source: Indices  # by network node: the vertex that its trips start from
    size: int

    @classmethod
    def split(cls, tail: Indices, head: Indices, passable: Mask) -> "RouteGraph":
        source = np.arange(len(passable))
        blocked = np.flatnonzero(~passable)
        source[blocked] = len(passable) + np.arange(len(blocked))
        return cls(source[tail], head, source, len(passable) + len(blocked))

    def _components(self) -> Indices:
        """By vertex: a label that it shares only with vertices that it can reach and be reached from."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        adjacency = csr_array((np.ones(len(self.tail)), (self.tail, self.head)), shape=(self.size, self.size))
        return connected_components(adjacency, connection="strong")[1].astype(np.int64)

    def joins(self, starts: Indices, ends: Indices) -> Mask:
        """By pair of vertices: whether a route leads from the first to the second."""
        if len(self.tail) <= MOST_SWEPT_LINKS:
            return self._joins_by_sweeps(starts, ends)
        component = self._components()
        roots, root_of = np.unique(component[starts], return_inverse=True)
        before = defaultdict(set)
        for tail, head in zip(component[self.tail].tolist(), component[self.head].tolist(), strict=True):
            if tail != head:
                before[head].add(tail)
        # By component: the roots that reach it, as the bits of one integer. One pass then serves all roots.
        reached_from = defaultdict(int, {root: 1 << at for at, root in enumerate(roots.tolist())})
        for head in TopologicalSorter(before).static_order():
            for tail in before.get(head, ()):
                reached_from[head] |= reached_from[tail]
        goals, goal_of = np.unique(component[ends], return_inverse=True)
        width = len(roots) // 8 + 1
        rows = b"".join(reached_from[goal].to_bytes(width, "little") for goal in goals.tolist())
        table = np.frombuffer(rows, np.uint8).reshape(len(goals), width)
        return (table[goal_of, root_of // 8] >> root_of % 8 & 1).astype(bool)

    def _joins_by_sweeps(self, starts: Indices, ends: Indices) -> Mask:
        joined = np.zeros(len(starts), dtype=bool)
        for root in np.unique(starts):
            reached = np.arange(self.size) == root
            while (reached[self.tail] & ~reached[self.head]).any():
                reached[self.head[reached[self.tail]]] = True
            joined[starts == root] = reached[ends[starts == root]]
        return joined

    def distances(self, costs: Floats, roots: Indices, *, backward: bool = False) -> Floats:
        """Least cost from each root (row) to each vertex (column); infinite costs close their links."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        start, end = (self.head, self.tail) if backward else (self.tail, self.head)
        # A sparse matrix would add up parallel links, so keep only the cheapest of each pair.
        by_cost = np.argsort(costs, kind="stable")
        kept = by_cost[np.unique((start * self.size + end)[by_cost], return_index=True)[1]]
        kept = kept[np.isfinite(costs[kept])]
        ends = (start[kept].astype(np.int32), end[kept].astype(np.int32))
        return dijkstra(csr_array((costs[kept], ends), shape=(self.size, self.size)), indices=roots)
