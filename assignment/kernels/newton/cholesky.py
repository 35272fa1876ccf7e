"""The sparse factorisation `Z'DZ = L diag(pivot) L'`, where Z holds independent pairs and D the link slopes.

SciPy's sparse solver cannot be called from a kernel or update a factor, and takes five times as long on these matrices.
"""

from typing import NamedTuple

import numpy as np

from ....problem.support.arrays import Floats, Indices
from ..bits import WORD, count_ones, include, list_members, toggle
from ..compiling.jit import kernel
from ..state import Pairs

RIDGE = 1e-12  # of the diagonal: keeps a pivot positive where a sum of pairs has only constant links
STILL = 1e200  # the pivot of a pair that has only constant links, which a sweep settles at once
HELD = 1e18  # of the diagonal: added to it, this holds an unknown still


class Factor(NamedTuple):
    """Unknowns are numbered in the order of their elimination."""

    pair: Indices  # by unknown
    diagonal: Floats  # of Z'DZ
    pivot: Floats
    column_start: Indices  # by unknown, and one more: a position in `row` and `value`
    row: Indices
    value: Floats
    # The rest is scratch.
    link_start: Indices  # by link, and two more: a position in `on_link`
    on_link: Indices  # twice the unknown, plus 1 if the link is in its second segment
    adjacency: Indices  # by unknown: the set of those that share a link with it, or come to by elimination
    degree: Indices
    waiting: Indices
    place: Indices
    row_start: Indices
    column: Indices  # of L's entries, row by row
    dense: Floats  # by unknown; all 0 between calls


def new_factor(link_count: int, most_unknowns: int, room: int) -> Factor:
    def indices(size: int) -> Indices:
        return np.zeros(size, dtype=np.uint32)

    diagonal, pivot, dense = np.zeros((3, most_unknowns))
    return Factor(
        pair=indices(most_unknowns),
        diagonal=diagonal,
        pivot=pivot,
        column_start=indices(most_unknowns + 1),
        row=indices(room),
        value=np.zeros(room),
        link_start=indices(link_count + 2),
        on_link=indices(room),
        adjacency=np.zeros(most_unknowns * (most_unknowns // WORD + 1), dtype=np.uint64),
        degree=indices(most_unknowns),
        waiting=indices(most_unknowns),
        place=indices(most_unknowns),
        row_start=indices(most_unknowns + 2),
        column=indices(room),
        dense=dense,
    )


@kernel
def _list_by_link(pairs: Pairs, slope: Floats, factor: Factor, size: int) -> bool:
    """List the unknowns on each link that has a slope, in ascending order."""
    start = factor.link_start
    start[:] = 0
    for pair in factor.pair[:size]:
        for link in pairs.links[pairs.start[pair] : pairs.start[pair + 1]]:
            start[link + 2] += slope[link] > 0.0
    for link in range(2, len(start)):
        start[link] += start[link - 1]
    if start[-1] > len(factor.on_link):
        return False
    for unknown, pair in enumerate(factor.pair[:size]):
        for at in range(pairs.start[pair], pairs.start[pair + 1]):
            link = pairs.links[at]
            if slope[link] > 0.0:
                factor.on_link[start[link + 1]] = 2 * unknown + (at >= pairs.split[pair])
                start[link + 1] += 1
    return True


@kernel
def _find_adjacency(factor: Factor, size: int, words: int) -> None:
    adjacency = factor.adjacency
    adjacency[: size * words] = 0
    for link in range(len(factor.link_start) - 2):
        entries = factor.on_link[factor.link_start[link] : factor.link_start[link + 1]]
        for entry in entries:
            neighbours = adjacency[(entry >> 1) * words :]
            for other in entries:
                include(neighbours, other >> 1)
    for unknown in range(size):
        neighbours = adjacency[unknown * words : (unknown + 1) * words]
        include(neighbours, unknown)
        degree = 0
        for word in neighbours:
            degree += count_ones(word)
        factor.degree[unknown] = degree


@kernel
def _order_by_least_degree(factor: Factor, size: int) -> bool:
    """Set each unknown's `place`, and list L's columns in that order, still by the old numbers."""
    words, adjacency, waiting = size // WORD + 1, factor.adjacency, factor.waiting
    _find_adjacency(factor, size, words)
    for unknown in range(size):
        waiting[unknown] = unknown
    done = filled = 0
    while done < size:
        least, left = size, size - done
        for unknown in waiting[:left]:
            least = min(least, factor.degree[unknown])
        kept = 0
        for unknown in waiting[:left]:
            if factor.degree[unknown] > least + (least >> 3):  # a little slack saves many rounds
                waiting[kept] = unknown
                kept += 1
                continue
            if filled + factor.degree[unknown] > len(factor.row):
                return False
            own = adjacency[unknown * words : (unknown + 1) * words]
            toggle(own, unknown)
            count = list_members(own, factor.row[filled:])
            for neighbour in factor.row[filled : filled + count]:
                theirs, degree = adjacency[neighbour * words : (neighbour + 1) * words], 0
                toggle(theirs, unknown)
                for word in range(words):
                    theirs[word] |= own[word]
                    degree += count_ones(theirs[word])
                factor.degree[neighbour] = degree
            filled += count
            factor.place[unknown], factor.column_start[done + 1] = done, filled
            done += 1
    return True


@kernel
def _renumber(factor: Factor, size: int) -> None:
    """Number the unknowns by their places, and list L's entries by row."""
    for unknown in range(size):
        factor.waiting[factor.place[unknown]] = factor.pair[unknown]
    for unknown in range(size):
        factor.pair[unknown] = factor.waiting[unknown]
    start = factor.row_start
    start[: size + 2] = 0
    for row in factor.row[: factor.column_start[size]]:
        start[factor.place[row] + 2] += 1
    for row in range(2, size + 2):
        start[row] += start[row - 1]
    for column in range(size):
        for row in factor.row[factor.column_start[column] : factor.column_start[column + 1]]:
            factor.column[start[factor.place[row] + 1]] = column
            start[factor.place[row] + 1] += 1


@kernel
def _scatter_row(pairs: Pairs, slope: Floats, factor: Factor, unknown: int) -> None:
    """Put the row of Z'DZ, up to its diagonal, in `dense`."""
    pair = factor.pair[unknown]
    for at in range(pairs.start[pair], pairs.start[pair + 1]):
        link = pairs.links[at]
        own_slope = slope[link] if at >= pairs.split[pair] else -slope[link]
        for entry in factor.on_link[factor.link_start[link] : factor.link_start[link + 1]]:
            if entry >> 1 > unknown:
                break
            factor.dense[np.uint32(entry >> 1)] += own_slope if entry & 1 else -own_slope


@kernel
def factorise(pairs: Pairs, slope: Floats, factor: Factor, size: int) -> bool:
    """Reorder the first `size` of `factor.pair`, and factorise their matrix. False means that it did not fit."""
    if not _list_by_link(pairs, slope, factor, size) or not _order_by_least_degree(factor, size):
        return False
    _renumber(factor, size)
    _list_by_link(pairs, slope, factor, size)
    dense, column_end = factor.dense, factor.degree
    for unknown in range(size):
        _scatter_row(pairs, slope, factor, unknown)
        diagonal = factor.diagonal[unknown] = dense[unknown]
        pivot, dense[unknown], column_end[unknown] = diagonal, 0.0, factor.column_start[unknown]
        for column in factor.column[factor.row_start[unknown] : factor.row_start[unknown + 1]]:
            entry, dense[column] = dense[column], 0.0
            end = column_end[column]
            for at in range(factor.column_start[column], end):
                dense[factor.row[at]] -= factor.value[at] * entry
            factor.row[end], factor.value[end] = unknown, entry / factor.pivot[column]
            pivot -= factor.value[end] * entry
            column_end[column] = end + 1
        factor.pivot[unknown] = max(pivot, RIDGE * diagonal) if diagonal > 0.0 else STILL
    return True


@kernel
def solve(factor: Factor, vector: Floats) -> None:
    """Multiply by the inverse of the matrix, in place."""
    for column in range(len(vector)):
        entry = vector[column]
        if entry != 0.0:
            for at in range(factor.column_start[column], factor.column_start[column + 1]):
                vector[factor.row[at]] -= factor.value[at] * entry
    for column in range(len(vector) - 1, -1, -1):
        entry = vector[column] / factor.pivot[column]
        for at in range(factor.column_start[column], factor.column_start[column + 1]):
            entry -= factor.value[at] * vector[factor.row[at]]
        vector[column] = entry


@kernel
def hold(factor: Factor, unknown: int) -> None:
    """Make later solves leave this unknown at 0. It is a rank-one update, which changes one path of columns."""
    dense, column, weight = factor.dense, unknown, HELD * factor.diagonal[unknown]
    dense[column] = 1.0
    while True:
        entry, dense[column] = dense[column], 0.0
        pivot = factor.pivot[column] + weight * entry * entry
        gain = entry * weight / pivot
        weight *= factor.pivot[column] / pivot
        factor.pivot[column] = pivot
        start, end = factor.column_start[column], factor.column_start[column + 1]
        if start == end:
            return
        for at in range(start, end):
            dense[factor.row[at]] -= entry * factor.value[at]
            factor.value[at] += gain * dense[factor.row[at]]
        column = factor.row[start]
