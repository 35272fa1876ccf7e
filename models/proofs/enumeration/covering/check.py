"""The kernel that holds each vertex against the floors, and picks the next one to work on."""

from .....assignment.kernels.compiling.jit import entry, kernel
from .floors import Floors, mixed_floor
from .partition import COVERED, UNCHECKED, VERTICES, Partition

ALL_CHECKED = -1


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
def next_vertex(partition: Partition, floors: Floors) -> int:
    """The vertex that even the best mixture of floors leaves furthest short, or `ALL_CHECKED`."""
    while True:
        vertex = _furthest_short(partition)
        if vertex == ALL_CHECKED:
            return vertex
        floor = mixed_floor(floors, partition.levels[vertex], partition.height[vertex])
        if not floor > partition.floor[vertex]:
            return vertex
        partition.floor[vertex] = floor
