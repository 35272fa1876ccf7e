"""Districts: the links around one link. Tolls in different districts hardly interact."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ...assignment.search.trials import Trials
from ...problem.support.arrays import Floats, Indices, Mask

# Of the drivers' time, which sizes a district by its traffic whatever the size of the network. It is drawn from this
# range, times 1 / k.
TIME_SHARES = (0.3, 3.0)


class Districts:
    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        network, flows = trials.topology, trials.reference.ue.flows
        self._tail, self._head, self._rng, self._k = network.tail, network.head, rng, trials.problem.k
        times, node_count = trials.times.time(flows), len(network.passable)
        self._time_shares = flows * times / (flows @ times)
        # A link of no time would count as absent.
        lengths = times + np.finfo(float).eps * trials.mean_trip_time
        self._roads = csr_array(
            (lengths, (self._tail.astype(np.int32), self._head.astype(np.int32))), (node_count,) * 2
        )

    def around(self, link: int, shares: tuple[float, float] = TIME_SHARES) -> Mask:
        """The links nearest to this one, as many as hold a random share of the drivers' time."""
        distances = self._distances(link)
        share = np.exp(self._rng.uniform(*np.log(shares))) / self._k
        nearest_first, size = self._holding(distances, share)
        return distances <= distances[nearest_first[min(size, len(nearest_first) - 1)]]

    def nearest(self, link: int, share: float) -> tuple[Indices, int]:
        """The links that roads join to this one, the nearest first, and how many hold this share of the time."""
        distances = self._distances(link)
        distances[link] = -1.0
        return self._holding(distances, share)

    def _holding(self, distances: Floats, share: float) -> tuple[Indices, int]:
        nearest_first = np.argsort(distances, kind="stable")[: np.count_nonzero(np.isfinite(distances))]
        return nearest_first, int(np.searchsorted(self._time_shares[nearest_first].cumsum(), share))

    def _distances(self, link: int) -> Floats:
        """By link: the time between it and this one, in either direction."""
        ends = [self._tail[link], self._head[link]]
        by_node = dijkstra(self._roads, directed=False, indices=ends, min_only=True)
        return np.minimum(by_node[self._tail], by_node[self._head])
