"""The unit of a plain column of lengths or speeds, from a column beside it that names its own."""

import math
from collections.abc import Mapping

from ...tables.table import Table

ROUNDING = 0.05  # of the ratio of two cells: well below the 1.6 between a mile and a kilometre


def unit_of_plain_column(table: Table, plain: str, named: str, unit: str, sizes: Mapping[str, float]) -> str | None:
    """The unit that most rows agree with, if any. `unit` is the named column's, and `sizes` has the size of each."""
    found = []
    for row in table:
        if row.optional(plain) and row.optional(named) and (value := row.number(plain)):
            found.append(sizes[unit] * row.number(named) / value)
    for candidate, size in sizes.items():
        if 2 * sum(math.isclose(each, size, rel_tol=ROUNDING) for each in found) > len(found):
            return candidate
    return None
