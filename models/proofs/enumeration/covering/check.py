"""The kernel that holds each vertex against the floors, and picks the next one to work on."""

from .....assignment.kernels.compiling.jit import entry, kernel
from .floors import Floors, mixed_floor
from .mixtures import Curves, Solves, mix_witnesses
from .partition import COVERED, UNCHECKED, VERTICES, WITNESSES, Partition, cut

ALL_CHECKED, NO_ROOM = -1, -2


@kernel
def _furthest_short(partition: Partition) -> int:
    """The unchecked vertex that is highest above its floor. Those below theirs are marked as covered."""
    chosen, most = ALL_CHECKED, -1.0
    for vertex in range(partition.sizes[VERTICES]):
        if partition.state[vertex] == UNCHECKED:
            shortfall = partition.height[vertex] - partition.floor[vertex]
            if shortfall < 0:
                partition.state[vertex] = COVERED
            elif shortfall > most:
                chosen, most = vertex, shortfall
    return chosen


@entry
def next_vertex(partition: Partition, floors: Floors, solves: Solves, curves: Curves, lead: float, most: int) -> int:
    """The vertex that mixtures leave furthest short, or `ALL_CHECKED`, or `NO_ROOM`, which ruins the partition.

    It adds mixed witnesses that lead their floors by this share of their room, until there are `most` witnesses.
    """
    while True:
        vertex = _furthest_short(partition)
        if vertex == ALL_CHECKED:
            return vertex
        levels, witness = partition.levels[vertex], partition.sizes[WITNESSES]
        if partition.floors_tried[vertex] < floors.in_use[0]:
            partition.floors_tried[vertex] = floors.in_use[0]
            floor = mixed_floor(curves, floors, levels, partition.height[vertex])
            if floor > partition.floor[vertex]:
                partition.floor[vertex] = floor
                continue
        if witness >= most:
            return vertex
        if not mix_witnesses(curves, solves, levels, partition.floor[vertex], lead, partition.planes[witness]):
            return vertex
        if not cut(partition, witness):
            return NO_ROOM
        partition.sizes[WITNESSES] += 1
