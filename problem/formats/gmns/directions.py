"""Which ways a row of links can be driven."""

from ..tables.guesses import DIRECTION_GUESSES, guess
from ..tables.table import Row, Table
from ..text import parse_flag, parse_label

FORWARD, BACKWARD, BOTH = ("ab",), ("ba",), ("ab", "ba")
_AEQUILIBRAE = {1: FORWARD, -1: BACKWARD, 0: BOTH}
_DTALITE = {1: FORWARD, 0: BOTH, 2: BOTH}
_BOTH_WAYS_IF = {"directed": False, "one_way": False, "two_way": True}
_COLUMNS = ("directed", "direction", "one_way", "two_way", "dir_flag")  # in order of precedence


def _test_guess(table: Table, column: str) -> bool:
    """Whether its two-way rows need their reverse made. OSMnx marks a two-way street, and lists both directions."""
    listed, two_way, has_gaps = set(), [], False
    for row in table:
        ends = row.text("from"), row.text("to")
        listed.add(ends)
        has_gaps |= not row.optional(column)
        if parse_flag(row.text(column)) is _BOTH_WAYS_IF.get(column, False):
            two_way.append(ends)
    paired = sum((end, start) in listed for start, end in two_way)
    if 2 * paired <= len(two_way) and (two_way or not has_gaps):  # beside two-way rows, a gap is refused
        return True
    if 0 < paired == len(two_way) and column != "direction":
        table.guessed.discard(column)  # it agrees with the rows, and adds nothing
    else:
        table.forget(column)
    return False


def deciding_column(table: Table) -> str | None:
    guess(table, DIRECTION_GUESSES)
    present = [column for column in _COLUMNS if table.has(column)]
    if not present:
        return None
    column = min(present, key=lambda column: column not in table.said)
    if column == "directed":
        table.needless.add("dir_flag")
    return column if column not in table.guessed or _test_guess(table, column) else None


def lanes_column(row: Row, side: str) -> str | None:
    """The column that gives this direction its lanes, if any does."""
    return next((column for column in (f"lanes_{side}", "lanes") if row.optional(column)), None)


def sides_of(row: Row, column: str | None, table: Table) -> tuple[str, ...]:
    if column in _BOTH_WAYS_IF:
        flag = parse_flag(row.text(column))
        if flag is None:
            cause = "must be true or false" if row.text(column) else "is empty; fill it in with true or false"
            row.fault(f"{table.heading_of(column)!r} {cause}", row.text(column))
        return BOTH if flag is _BOTH_WAYS_IF[column] else FORWARD
    if column == "direction":
        return _coded(row, column, _AEQUILIBRAE)
    if column is None or not row.optional(column):
        return FORWARD
    if parse_label(row.text(column)) != -1:
        return _coded(row, column, _DTALITE)
    # A file with a column `directed`, even an empty one, follows the specification.
    if "directed" not in table.emptied:
        row.fault(
            "dir_flag -1 reverses the link in DTALite, and only its drawing in GMNS; "
            "put its nodes in the order of travel, and add a column 'directed'"
        )
    return FORWARD


def _coded(row: Row, column: str, codes: dict[int, tuple[str, ...]]) -> tuple[str, ...]:
    code = parse_label(row.text(column))
    if isinstance(code, int) and code in codes:
        return codes[code]
    cause = "must be" if row.text(column) else "is empty; fill it in with"
    row.fault(f"'{column}' {cause} 1 (one way) or 0 (both ways)", row.text(column))
    return FORWARD
