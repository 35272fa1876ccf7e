"""Orders the vertices of an undirected graph by least degree, as sparse Gaussian elimination does.

Eliminating a vertex joins all its remaining neighbours. A good order adds few such edges.
"""

from typing import NamedTuple

import numpy as np

from ....problem.support.arrays import Indices
from ..compiling.jit import entry, kernel

DEGREE_SLACK = 0.1  # a round also takes vertices this far above the least degree, which saves many rounds
ROOM_PER_EDGE = 8  # road networks grow to about four times their edges, and lists move as they grow


class Elimination(NamedTuple):
    """The filled graph. Each edge is listed at the end that is eliminated first, and ranks stand for vertices."""

    order: Indices  # by rank: the vertex
    first_edge: Indices  # by rank, and one more
    upper: Indices  # by edge: the rank of its later end, ascending within each list
    core: int  # the first rank that was left uneliminated


class _Lists(NamedTuple):
    """Each vertex's neighbours, in one pool."""

    pool: Indices
    start: Indices  # by vertex
    degree: Indices
    room: Indices
    mark: Indices
    round_touched: Indices
    counters: Indices  # the used length of the pool, and the latest mark


@kernel
def _join_neighbours(lists: _Lists, vertex: int) -> bool:
    """False means that the pool is full."""
    pool, mark = lists.pool, lists.mark
    neighbours = pool[lists.start[vertex] : lists.start[vertex] + lists.degree[vertex]]
    for neighbour in neighbours:
        start, count = lists.start[neighbour], lists.degree[neighbour]
        moved_start = start
        if count + len(neighbours) > lists.room[neighbour]:
            moved_start, room = lists.counters[0], 2 * count + len(neighbours)
            if moved_start + room > len(pool):
                return False
            lists.counters[0] += room
            lists.start[neighbour], lists.room[neighbour] = moved_start, room
        lists.counters[1] += 1
        mark[neighbour] = stamp = lists.counters[1]
        end = moved_start
        for other in pool[start : start + count]:
            mark[other], pool[end] = stamp, other
            end += other != vertex
        for other in neighbours:
            pool[end] = other
            end += mark[other] != stamp
        lists.degree[neighbour] = end - moved_start
    return True


@entry
def _eliminate(lists: _Lists, order: Indices, waiting: Indices, most_degree: int) -> int:
    """Fill `order`, and return how many vertices were eliminated, or -1 if the pool is full."""
    done, left, this_round = 0, len(waiting), 0
    while left:
        least = len(order)
        for vertex in waiting[:left]:
            least = min(least, lists.degree[vertex])
        if least > most_degree:
            break
        this_round += 1
        kept = 0
        for vertex in waiting[:left]:
            if lists.degree[vertex] > least * (1 + DEGREE_SLACK) or lists.round_touched[vertex] == this_round:
                waiting[kept] = vertex
                kept += 1
                continue
            if not _join_neighbours(lists, vertex):
                return -1
            for neighbour in lists.pool[lists.start[vertex] : lists.start[vertex] + lists.degree[vertex]]:
                lists.round_touched[neighbour] = this_round
            order[done] = vertex
            done += 1
        left = kept
    for at in range(left):
        order[done + at] = waiting[at]
    return done


def eliminate(vertex_count: int, first_ends: Indices, second_ends: Indices, most_degree: int) -> Elimination:
    """Eliminate vertices until all that are left have more than `most_degree` neighbours."""
    first_ends, second_ends = first_ends.astype(np.int64), second_ends.astype(np.int64)
    keys = np.concatenate([first_ends * vertex_count + second_ends, second_ends * vertex_count + first_ends])
    keys.sort()
    owners, neighbours = np.divmod(keys[np.diff(keys, prepend=-1) > 0], vertex_count)
    owners, neighbours = owners[owners != neighbours], neighbours[owners != neighbours]
    degrees = np.bincount(owners, minlength=vertex_count)
    order = np.zeros(vertex_count, dtype=np.int64)
    pool_size, core = ROOM_PER_EDGE * len(neighbours), -1
    while core < 0:
        pool = np.empty(pool_size, dtype=np.uint32)
        pool[: len(neighbours)] = neighbours
        mark, round_touched = np.zeros((2, vertex_count), dtype=np.int64)
        counters = np.array([len(neighbours), 0])
        lists = _Lists(pool, degrees.cumsum() - degrees, degrees.copy(), degrees.copy(), mark, round_touched, counters)
        core = _eliminate(lists, order, np.arange(vertex_count), most_degree)
        pool_size *= 4

    rank = np.argsort(order)
    counts = lists.degree[order]
    lower = np.repeat(np.arange(vertex_count), counts)
    places = np.arange(len(lower)) + np.repeat(lists.start[order] - (counts.cumsum() - counts), counts)
    upper = rank[pool[places]]
    edges = np.sort((lower * vertex_count + upper)[lower < upper])
    first_edge = np.searchsorted(edges, np.arange(vertex_count + 1) * vertex_count)
    return Elimination(order, first_edge, edges % vertex_count, core)
