"""The graph that routes run on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Indices, Mask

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

    def reachable(self, roots: Indices) -> Iterator[Mask]:
        """For each root, the vertices that it can reach."""
        if len(self.tail) <= MOST_SWEPT_LINKS:
            for root in roots:
                reached = np.arange(self.size) == root
                while (reached[self.tail] & ~reached[self.head]).any():
                    reached[self.head[reached[self.tail]]] = True
                yield reached
            return
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order

        adjacency = csr_array((np.ones(len(self.tail)), (self.tail, self.head)), shape=(self.size, self.size))
        for root in roots:
            reached = np.zeros(self.size, dtype=bool)
            reached[breadth_first_order(adjacency, root, return_predecessors=False)] = True
            yield reached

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
