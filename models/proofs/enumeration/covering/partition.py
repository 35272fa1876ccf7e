"""Kernels that divide a cube of tolls among witnesses, each taking the tolls at which its plane is the lowest.

Only the vertices are kept. Each has a label for every side of the cube and every witness that it lies on, one more
than there are tolls. See "The witnesses cover the cube" in docs/formulations.md.
"""

from typing import NamedTuple

import numpy as np

from .....assignment.kernels.compiling.jit import entry, kernel
from .....problem.support.arrays import Floats, Indices

DOWNWARDS = -1  # the neighbour of a corner of the cube, along the edge that falls without end
GONE, UNCHECKED, COVERED, LEFT_OPEN = 0, 1, 2, 3
VERTICES, WITNESSES = 0, 1  # positions in Partition.sizes
SHALLOW = 1e-13  # of a vertex's height: a cut that is no deeper would only divide rounding errors


class Partition(NamedTuple):
    """By vertex, unless stated. A witness's label is its row, and the cube's sides have negative labels."""

    levels: Floats
    height: Floats  # the highest of its witnesses' planes
    floor: Floats  # flows within the target have at least this drivers' objective there
    state: Indices
    floors_tried: Indices  # how many floors there were when they were last mixed for it
    labels: Indices
    neighbour: Indices  # for each label: the other vertex that has all the rest
    depth: Floats  # scratch: how far it is above a new plane
    successor: Indices  # scratch, for each label of a vertex that is cut off: the new vertex on that edge
    planes: Floats  # by witness: its flow on each tolled link, and then its Beckmann function
    sizes: Indices


def new_partition(dimensions: int, vertex_room: int, witness_room: int) -> Partition:
    height, floor, depth = np.zeros((3, vertex_room))
    labels, neighbour, successor = np.zeros((3, vertex_room, dimensions + 1), dtype=np.int64)
    return Partition(
        levels=np.zeros((vertex_room, dimensions)),
        height=height,
        floor=floor,
        state=np.zeros(vertex_room, dtype=np.int64),
        floors_tried=np.zeros(vertex_room, dtype=np.int64),
        labels=labels,
        neighbour=neighbour,
        depth=depth,
        successor=successor,
        planes=np.zeros((witness_room, dimensions + 1)),
        sizes=np.zeros(2, dtype=np.int64),
    )


@kernel
def plane_at(plane: Floats, levels: Floats) -> float:
    value = plane[-1]
    for axis, level in enumerate(levels):
        value += plane[axis] * level
    return value


@kernel
def _set_height(partition: Partition, vertex: int) -> None:
    height = 0.0
    for label in partition.labels[vertex]:
        if label >= 0:
            height = max(height, plane_at(partition.planes[label], partition.levels[vertex]))
    partition.height[vertex] = height


@entry
def start_partition(partition: Partition, side: float) -> None:
    """Give the whole cube to the first witness. A corner's number has a bit for each toll that is at its highest."""
    dimensions = partition.levels.shape[1]
    for corner in range(1 << dimensions):
        for axis in range(dimensions):
            is_high = corner >> axis & 1
            partition.levels[corner, axis] = side * is_high
            partition.labels[corner, axis] = -1 - 2 * axis - is_high
            partition.neighbour[corner, axis] = corner ^ (1 << axis)
        partition.labels[corner, dimensions], partition.neighbour[corner, dimensions] = 0, DOWNWARDS
        partition.floor[corner], partition.state[corner], partition.floors_tried[corner] = 0.0, UNCHECKED, 0
        _set_height(partition, corner)
    partition.sizes[VERTICES], partition.sizes[WITNESSES] = 1 << dimensions, 1


@kernel
def _place_of(values: Indices, wanted: int) -> int:
    place = 0
    while values[place] != wanted:
        place += 1
    return place


@kernel
def _way_back(partition: Partition, vertex: int, place: int) -> int:
    """The place of this edge at its other end. Labels tell it, since rounding can join two vertices by two edges."""
    own, others = partition.labels[vertex], partition.labels[partition.neighbour[vertex, place]]
    back = 0
    while others[back] != own[place] and others[back] in own:
        back += 1
    return back


@kernel
def _is_cut_off(partition: Partition, vertex: int) -> bool:
    return vertex != DOWNWARDS and partition.depth[vertex] > SHALLOW * partition.height[vertex]


@kernel
def _free_row(partition: Partition, first: int) -> int:
    """The first unused row from this one on, or -1 if there is none."""
    row = first
    while row < partition.sizes[VERTICES] and partition.state[row] != GONE:
        row += 1
    if row == len(partition.state):
        return -1
    partition.sizes[VERTICES] = max(partition.sizes[VERTICES], row + 1)
    return row


@kernel
def _put_on_edge(partition: Partition, new: int, lost: int, place: int, witness: int) -> None:
    """Make a vertex where the witness's plane crosses this edge of a vertex that it cuts off."""
    kept = partition.neighbour[lost, place]
    far_end, lost_share, far_share = lost, 1.0, 0.0
    if kept != DOWNWARDS:
        above, below = partition.depth[lost], max(-partition.depth[kept], 0.0)
        far_end, lost_share, far_share = kept, below / (above + below), above / (above + below)
    for axis in range(partition.levels.shape[1]):
        near, far = partition.levels[lost, axis], partition.levels[far_end, axis]
        partition.levels[new, axis] = near if near == far else lost_share * near + far_share * far
    partition.floor[new] = lost_share * partition.floor[lost] + far_share * partition.floor[far_end]
    for other in range(partition.labels.shape[1]):
        partition.labels[new, other] = partition.labels[lost, other]
    partition.labels[new, place], partition.neighbour[new, place] = witness, kept
    partition.state[new], partition.depth[new], partition.successor[lost, place] = UNCHECKED, 0.0, new
    partition.floors_tried[new] = 0
    _set_height(partition, new)
    if kept != DOWNWARDS:
        partition.neighbour[kept, _way_back(partition, lost, place)] = new


@kernel
def _next_around(partition: Partition, lost: int, entered: int, leaving: int) -> int:
    """Go round the face that lacks the labels in these two places, through lost vertices, to the next new one."""
    while partition.successor[lost, leaving] < 0:
        onward = partition.neighbour[lost, leaving]
        dropped_next = partition.labels[lost, entered]
        entered = _way_back(partition, lost, leaving)
        leaving = _place_of(partition.labels[onward], dropped_next)
        lost = onward
    return partition.successor[lost, leaving]


@kernel
def cut(partition: Partition, witness: int) -> bool:
    count, places = partition.sizes[VERTICES], partition.labels.shape[1]
    for vertex in range(count):
        depth = partition.height[vertex] - plane_at(partition.planes[witness], partition.levels[vertex])
        partition.depth[vertex] = 0.0 if partition.state[vertex] == GONE else depth
    new = 0
    for lost in range(count):
        for place in range(places if _is_cut_off(partition, lost) else 0):
            partition.successor[lost, place] = -1
            if not _is_cut_off(partition, partition.neighbour[lost, place]):
                new = _free_row(partition, new)
                if new < 0:
                    return False
                _put_on_edge(partition, new, lost, place, witness)
    for lost in range(count):
        for place in range(places if _is_cut_off(partition, lost) else 0):
            new = partition.successor[lost, place]
            for other in range(places if new >= 0 else 0):
                if other != place:
                    partition.neighbour[new, other] = _next_around(partition, lost, place, other)
    for lost in range(count):
        if _is_cut_off(partition, lost):
            partition.state[lost] = GONE
    return True


@entry
def add_witnesses(partition: Partition, count: int) -> bool:
    """Take in the next rows of `planes`. False means that the vertices found no room, which ruins the partition."""
    for witness in range(partition.sizes[WITNESSES], partition.sizes[WITNESSES] + count):
        if not cut(partition, witness):
            return False
    partition.sizes[WITNESSES] += count
    return True
