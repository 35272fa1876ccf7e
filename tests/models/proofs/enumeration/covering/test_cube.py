from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from ktoll.models.proofs.enumeration.covering import cube as cube_module
from ktoll.models.proofs.enumeration.covering.cube import Cube, CubeFull
from ktoll.models.proofs.enumeration.covering.mixtures import Curves
from ktoll.models.proofs.enumeration.covering.partition import DOWNWARDS, GONE, VERTICES

SEEDS, DIMENSIONS = st.integers(0, 10**6), st.integers(1, 4)


def tangent_planes(rng, dimensions, count):
    """Of a concave, rising function. Points on a coarse grid give ties, and a tiny blur gives near-ties."""
    points = rng.integers(0, 3, (count, dimensions)) / 2 if rng.random() < 0.6 else rng.random((count, dimensions))
    slopes = 2 - points
    planes = np.column_stack((slopes, 1 + (points**2).sum(axis=1) / 2))
    return planes * (1 + rng.choice([0, 1e-13, 1e-12]) * rng.normal(size=planes.shape))


def started(planes, floors=None):
    dimensions = planes.shape[1] - 1
    floors = np.zeros((1, dimensions + 1)) if floors is None else floors
    cube = Cube(dimensions, 1.0, Curves(*np.ones((4, 1))))
    cube.start(planes, np.tile([0.0, 0, np.inf], (len(planes), 1)), floors, np.zeros((len(floors), 3)))  # none mix
    return cube


def vertices(cube):
    partition = cube._partition
    alive = np.flatnonzero(partition.state[: partition.sizes[VERTICES]] != GONE)
    return partition.levels[alive], partition.labels[alive]


@settings(max_examples=40)
@given(SEEDS, DIMENSIONS)
def test_every_point_is_among_the_vertices_of_its_lowest_witness(seed, dimensions):
    rng = np.random.default_rng(seed)
    planes = tangent_planes(rng, dimensions, 25)
    levels, labels = vertices(started(planes))
    for point in rng.random((3, dimensions)):
        heights = planes @ np.append(point, 1)
        lowest = np.flatnonzero(heights < heights.min() + 1e-9)
        corners = levels[np.isin(labels, lowest).any(axis=1)]
        mixture = np.vstack((corners.T, np.ones(len(corners))))
        assert linprog(np.zeros(len(corners)), A_eq=mixture, b_eq=np.append(point, 1)).success


@given(SEEDS, DIMENSIONS)
def test_cuts_keep_the_two_facts_that_the_cover_rests_on(seed, dimensions):
    levels, labels = vertices(started(tangent_planes(np.random.default_rng(seed), dimensions, 40)))
    for vertex, label in zip(*np.nonzero(labels < 0), strict=True):
        axis, end = divmod(-1 - labels[vertex, label], 2)
        assert levels[vertex, axis] == end
    shared = Counter(edge for row in labels for edge in combinations(sorted(row), dimensions))
    odd = [edge for edge, count in shared.items() if count % 2]
    assert len(odd) == 2**dimensions and all(max(edge) < 0 for edge in odd)


@settings(max_examples=60)
@given(SEEDS, DIMENSIONS)
def test_a_mixed_floor_is_never_above_the_best_mixture_and_here_reaches_it(seed, dimensions):
    rng = np.random.default_rng(seed)
    levels = rng.random((12, dimensions)) * (rng.random((12, dimensions)) < 0.7)
    levels[0] = 0
    values = 1 + np.sqrt(levels @ rng.random(dimensions)) * rng.uniform(0.5, 1, 12)
    cube = started(tangent_planes(rng, dimensions, 4) + 100, np.column_stack((levels, values)))
    for _ in range(4):
        if (vertex := cube.next_vertex()) is None:
            break
        best = -linprog(-values, A_ub=levels.T, b_ub=cube.levels(vertex), A_eq=np.ones((1, 12)), b_eq=[1]).fun
        assert cube.floor(vertex) == pytest.approx(best, rel=1e-9)
        cube.leave_open(vertex)


def test_what_is_not_covered_lies_in_the_box_that_is_left():
    """The planes meet at 0.5. Floors clear the second, but not the first at no toll."""
    cube = started(np.array([[2.0, 1.0], [0.0, 2.0]]), np.array([[0.0, 0.5], [0.5, 3.0]]))
    cube.leave_open(cube.next_vertex())
    assert cube.next_vertex() is None and cube.uncovered() == ((0.0,), (0.5,))


def test_a_cube_without_room_says_so(monkeypatch):
    monkeypatch.setattr(cube_module, "VERTEX_ROOM", 12)
    with pytest.raises(CubeFull):
        started(tangent_planes(np.random.default_rng(2), 3, 60))


def test_edges_stay_true_to_the_labels_when_planes_differ_only_by_rounding(monkeypatch):
    """Two vertices can then have the same labels, and be joined by two edges."""
    monkeypatch.setattr(cube_module, "VERTEX_ROOM", 3000)
    for seed in range(600):
        rng = np.random.default_rng(seed)
        planes = (rng.random(4) + 0.5) * (1 + 2e-13 * rng.normal(size=(40, 4)))
        partition = started(planes)._partition
        for vertex in np.flatnonzero(partition.state[: partition.sizes[VERTICES]] != GONE):
            for place, other in enumerate(partition.neighbour[vertex]):
                shared = set(np.delete(partition.labels[vertex], place))
                assert other == DOWNWARDS or (partition.state[other] != GONE and shared <= set(partition.labels[other]))
