"""Sets of small numbers, as arrays of 64-bit words."""

from typing import Any

import numpy as np
from numba import types

from ...problem.support.arrays import Indices
from .compiling.jit import instruction, kernel

WORD = 64
ONE = np.uint64(1)


@instruction
def count_ones(_typing: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


@kernel
def include(words: Indices, number: int) -> None:
    words[np.uint64(number >> 6)] |= ONE << np.uint64(number & 63)


@kernel
def toggle(words: Indices, number: int) -> None:
    words[np.uint64(number >> 6)] ^= ONE << np.uint64(number & 63)


@kernel
def lowest_one(word: Any) -> int:
    return count_ones(~word & (word - ONE))


@kernel
def list_members(words: Indices, listed: Indices) -> int:
    """Put the set's numbers at the start of `listed`, in ascending order, and count them."""
    count = 0
    for at, word in enumerate(words):
        while word:
            listed[np.uint64(count)] = at * WORD + lowest_one(word)
            count += 1
            word &= word - ONE
    return count
