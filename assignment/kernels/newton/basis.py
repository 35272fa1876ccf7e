"""Chooses pairs that are linearly independent, and span the same changes in link flow as all do.

Most pairs are sums of others, and are balanced once those are. Without them the Newton system is definite, and its
factor about ten times smaller.
"""

import math
from typing import NamedTuple

import numpy as np

from ....problem.support.arrays import Floats, Indices
from ..bits import WORD, include, list_members, lowest_one, toggle
from ..compiling.jit import inlined, kernel
from ..state import NO_BOOTH, Pairs

RANKS = 256  # that a counting sort tells apart
RANKS_PER_HALVING = 4  # so that they span 19 powers of ten
NO_ROW = -1
CANCELLED = 1e-9  # entries are nearly all 1 or -1, and otherwise simple fractions, so less than this is rounding


class Echelon(NamedTuple):
    """Scratch for Gaussian elimination of the pairs, as sparse vectors over the links."""

    uses: Indices  # by link: how many pairs hold it
    column: Indices  # by link: its place, the least used first
    row_at: Indices  # by column: where the row that starts with it is in `rows`
    rows: Indices  # each row's length, then its columns
    entries: Floats  # beside those columns; the first of a row is 1
    vector: Floats  # by column: the pair that is being reduced; all 0 between pairs
    touched: Indices  # the set of columns where it may not be 0
    counts: Indices  # by rank


def new_echelon(link_count: int, class_count: int, room: int) -> Echelon:
    uses, column = np.zeros((2, link_count), dtype=np.int32)
    most_columns = link_count * class_count
    return Echelon(
        uses=uses,
        column=column,
        row_at=np.zeros(most_columns, dtype=np.int32),
        rows=np.zeros(room + most_columns + 1, dtype=np.uint32),
        entries=np.zeros(room + most_columns + 1),
        vector=np.zeros(most_columns),
        touched=np.zeros(most_columns // WORD + 1, dtype=np.uint64),
        counts=np.zeros(RANKS + 1, dtype=np.int32),
    )


@kernel
def _find_places(ranks: Indices, places: Indices, counts: Indices) -> None:
    """Each item's place in a stable sort by rank."""
    counts[:] = 0
    for rank in ranks:
        counts[min(rank, RANKS - 1) + 1] += 1
    for rank in range(RANKS):
        counts[rank + 1] += counts[rank]
    for item, rank in enumerate(ranks):
        places[item] = counts[min(rank, RANKS - 1)]
        counts[min(rank, RANKS - 1)] += 1


@kernel
def rank_of(merit: float) -> int:
    """0 for a merit of 1, and more for less."""
    return int(min(max(-RANKS_PER_HALVING * math.log2(merit), 0), RANKS - 1)) if merit > 0 else RANKS - 1


@kernel
def sort_free_pairs(pairs: Pairs, count: int, counts: Indices) -> None:
    """Fill `pairs.free` with `pairs.unsorted`, in the order of `pairs.rank`."""
    _find_places(pairs.rank[:count], pairs.place, counts)
    for at in range(count):
        pairs.free[pairs.place[at]] = pairs.unsorted[at]


@inlined
def _add_entry(echelon: Echelon, column: int, entry: float) -> None:
    echelon.vector[column] += entry
    include(echelon.touched, column)


@inlined
def _reduce(echelon: Echelon, word_count: int) -> int:
    """Subtract rows from the vector until it starts with a column that no row does. Returns that, or NO_ROW."""
    vector, touched = echelon.vector, echelon.touched
    for word in range(word_count):
        while touched[word]:
            column = word * WORD + lowest_one(touched[word])
            multiple, start = vector[column], echelon.row_at[column]
            if abs(multiple) > CANCELLED:
                if start == NO_ROW:
                    return column
                for at in range(start + 2, start + 1 + echelon.rows[start]):
                    other = echelon.rows[at]
                    vector[other] -= multiple * echelon.entries[at]
                    include(touched, other)
            vector[column] = 0.0
            toggle(touched, column)
    return NO_ROW


@kernel
def _store_row(echelon: Echelon, first_column: int, start: int, word_count: int) -> int:
    """Move the vector into `rows` at this place, and return where the next row goes."""
    first_entry, end = echelon.vector[first_column], start + 1
    count = list_members(echelon.touched[:word_count], echelon.rows[end:])
    for column in echelon.rows[end : end + count]:
        if abs(echelon.vector[column]) > CANCELLED:
            echelon.rows[end], echelon.entries[end] = column, echelon.vector[column] / first_entry
            end += 1
        echelon.vector[column] = 0.0
    echelon.touched[:word_count] = 0
    echelon.row_at[first_column], echelon.rows[start] = start, end - start - 1
    return end


@kernel
def choose_basis(
    pairs: Pairs,
    candidates: Indices,
    slope: Floats,
    least_slope: float,
    booth: Indices,
    booth_count: int,
    basis: Indices,
    echelon: Echelon,
) -> int:
    """Fill `basis` with each candidate that is independent of those before it. Counts them, or gives -1 if out of room.

    Only links with more than the least slope count. A link with a booth also has a column for each class after the
    first, so that a swap between classes, which moves no link's flow, is independent of the rest.
    """
    echelon.uses[:] = 0
    for pair in candidates:
        for link in pairs.links[pairs.start[pair] : pairs.start[pair + 1]]:
            echelon.uses[link] += 1
    # A link that few pairs hold starts a row that few must subtract.
    _find_places(echelon.uses, echelon.column, echelon.counts)
    unused = echelon.counts[0]
    first_booth = len(echelon.column) - unused
    column_count = first_booth + booth_count * (len(echelon.vector) // len(echelon.column) - 1)
    word_count = column_count // WORD + 1
    echelon.row_at[:column_count] = NO_ROW
    size = filled = 0
    for pair in candidates:
        if size == len(basis):
            break
        if filled + column_count + 1 > len(echelon.rows):
            return -1
        owner = pairs.owner[pair]
        for at in range(pairs.start[pair], pairs.start[pair + 1]):
            link, sign = pairs.links[at], 1.0 if at >= pairs.split[pair] else -1.0
            if slope[link] > least_slope:
                _add_entry(echelon, echelon.column[link] - unused, sign)
            if owner > 0 and booth[link] != NO_BOOTH:
                _add_entry(echelon, first_booth + (owner - 1) * booth_count + booth[link], sign)
        first_column = _reduce(echelon, word_count)
        if first_column != NO_ROW:
            filled = _store_row(echelon, first_column, filled, word_count)
            basis[size] = pair
            size += 1
    return size
