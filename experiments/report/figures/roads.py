"""Where a map puts each node and each link."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from ....problem import Network
from ....problem.support.arrays import Floats

MOST_LAID_OUT_NODES = 1200  # a layout needs a dense matrix of distances
MOST_LABELLED_NODES = 30  # more labels would cover each other
LAYOUT_STEPS = 60
LAYOUT_JITTER = 0.05  # hops: parts the nodes that classical scaling puts on one spot
LEAST_DISTANCE, PARTING_STEPS = 0.095, 100  # the first of the extent: room for a marker between two labels
SMALL_OFFSET, LARGE_OFFSET = 0.011, 0.003  # of the extent: how far a link lies from the middle of its road
LANE_WIDTH = 3  # offsets: how much further out each parallel link lies


class RoadLayout(NamedTuple):
    nodes: Floats  # by node and axis
    lines: Floats  # by link, end and axis
    directions: Floats  # unit vectors, by link
    is_schematic: bool  # the network has no coordinates, so these are made up
    is_parted: bool  # it has, but some nodes were moved so that their labels do not meet

    @property
    def is_small(self) -> bool:
        return len(self.nodes) <= MOST_LABELLED_NODES

    @property
    def extent(self) -> Floats:
        return _extent(self.nodes)

    def spots(self, place: float) -> Floats:
        """By link: the point at this share of its way."""
        return (1 - place) * self.lines[:, 0] + place * self.lines[:, 1]


def _extent(points: Floats) -> Floats:
    return np.nanmax(points, axis=0) - np.nanmin(points, axis=0)


def _layout(network: Network) -> Floats:
    """Place nodes so that distances follow hop counts: classical scaling, then stress majorisation."""
    size = len(network.node_ids)
    links = csr_array((np.ones(network.link_count), (network.tail, network.head)), shape=(size, size))
    hops = shortest_path(links, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(centred)
    jitter = np.random.default_rng(0).normal(0, LAYOUT_JITTER, (size, 2))
    points = vectors[:, :2] * np.sqrt(np.abs(values[:2]) / 2) + jitter
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    for _ in range(LAYOUT_STEPS):
        pull = weights * hops / np.maximum(cdist(points, points), 1e-9)
        points = (weights @ points + pull.sum(axis=1)[:, None] * points - pull @ points) / weights.sum(axis=1)[:, None]
    return points


def _given_positions(network: Network) -> Floats | None:
    """Some tools write 0 for every coordinate that they lack."""
    given = network.coordinates
    if given is None or not np.isfinite(given).all(axis=1).any() or not _extent(given).any():
        return None
    squeeze = np.cos(np.radians(np.nanmean(given[:, 1]))) if network.geographic else 1.0
    return given * (squeeze, 1.0)


def _parted(points: Floats) -> Floats:
    """Nodes that are too close push each other away, a little in each step."""
    least = LEAST_DISTANCE * _extent(points).max()
    for _ in range(PARTING_STEPS):
        apart = np.nan_to_num(points[:, None] - points)
        distances = np.hypot(apart[..., 0], apart[..., 1])
        shortfall = np.divide(least - distances, distances, out=np.zeros_like(distances), where=distances > 0)
        points = points + (np.maximum(shortfall, 0)[..., None] * apart).sum(axis=1) / 4
    return points


def _lanes(network: Network) -> Floats:
    """By link: how many links with the same ends come before it."""
    seen: Counter[tuple[int, int]] = Counter()
    lanes = []
    for ends in zip(network.tail.tolist(), network.head.tolist(), strict=True):
        lanes.append(seen[ends])
        seen[ends] += 1
    return np.array(lanes, dtype=float)


def roads_of(network: Network) -> RoadLayout | None:
    """Each direction lies on its own right-hand side. There is no map of a large network without coordinates."""
    given = _given_positions(network)
    if given is None and len(network.node_ids) > MOST_LAID_OUT_NODES:
        return None
    nodes = _layout(network) if given is None else given
    if is_small := len(nodes) <= MOST_LABELLED_NODES:
        nodes = _parted(nodes)
    directions = nodes[network.head] - nodes[network.tail]
    directions /= np.maximum(np.hypot(*directions.T), 1e-300)[:, None]
    to_the_right = directions[:, ::-1] * (1, -1)
    offset = to_the_right * _extent(nodes).max() * (SMALL_OFFSET if is_small else LARGE_OFFSET)
    offset *= 1 + LANE_WIDTH * _lanes(network)[:, None]
    lines = np.stack([nodes[network.tail], nodes[network.head]], axis=1) + offset[:, None]
    is_parted = given is not None and not np.array_equal(nodes, given, equal_nan=True)
    return RoadLayout(nodes, lines, directions, given is None, is_parted)
