"""Which rows of links a car with one occupant may drive on."""

from collections import Counter
from collections.abc import Collection

from ..tables.columns import LINK_TYPES, USE_LISTS, names
from ..tables.guesses import ACCESS_GUESSES, Guess, guess
from ..tables.table import Row, Table
from ..text import parse_flag, simplified
from .dialects import Dialect
from .directions import lanes_column
from .uses import Uses

TYPES_WITHOUT_CARS = names(
    "footway footpath path pedestrian steps sidewalk crosswalk cycleway cyclepath bikeway bikepath bridleway "
    "busway rail railway tram aeroway closed"
)
_OPEN_IF = {"car_access": True, "open": True, "closed": False}
_USE_HEADINGS = "(allowed|permitted)?(modes?|uses?|vehicles|access)|(modes?|uses)(allowed|permitted)"


class Access:
    def __init__(self, table: Table, dialect: Dialect, uses: Uses) -> None:
        self._table, self._dialect, self._uses = table, dialect, uses
        guess(table, (*ACCESS_GUESSES, Guess({"allowed_uses": _USE_HEADINGS}, self._are_uses, USE_LISTS)))
        table.needless.update(LINK_TYPES)
        table.read.update(_OPEN_IF)
        self._flags = [column for column in _OPEN_IF if table.has(column)]
        self._use_lists = [column for column in USE_LISTS if table.has(column)]
        self._types = [column for column in LINK_TYPES if table.has(column)]
        self._closed_by_type: Counter[str] = Counter()

    def _are_uses(self, values: Collection[str]) -> bool:
        answers = {self._uses.admit_cars(value) for value in values}
        return not self._table.has("modes") and True in answers and None not in answers

    def _is_marked_closed(self, row: Row, column: str) -> bool:
        if not (text := row.optional(column)):
            return False
        if parse_flag(text) is None:
            row.fault(f"{self._table.heading_of(column)!r} must be true or false", text)
        return parse_flag(text) is not _OPEN_IF[column]

    def admits_cars(self, row: Row) -> bool:
        """A link's type decides only where the row lists no modes or uses."""
        if any(self._is_marked_closed(row, column) for column in self._flags):
            return False
        if modes := row.optional("modes"):
            return "c" in modes
        if listed := [column for column in self._use_lists if row.optional(column)]:
            return all(self._lists_cars(row, column) for column in listed)
        if row.optional("car_access"):
            return True
        for column in self._types:
            if simplified(kind := row.optional(column)) in TYPES_WITHOUT_CARS:
                self._closed_by_type[f"{self._table.heading_of(column)} {kind}"] += 1
                return False
        return True

    def _lists_cars(self, row: Row, column: str) -> bool:
        text = row.optional(column)
        admitted = self._uses.admit_cars(text)
        if admitted is None:
            name = self._table.heading_of(column)
            row.fault(f"cannot tell whether {name!r} admits cars; add AUTO if it does, or a use_group.csv", text)
        return bool(admitted)

    def has_lanes(self, row: Row, side: str) -> bool:
        column = lanes_column(row, side) if self._dialect.capacity_is_per_lane else None
        return column is None or row.number(column) > 0

    @property
    def notes(self) -> list[str]:
        return [
            f"{count} links of {kind} are taken to be closed to cars; allowed_uses overrules that"
            for kind, count in self._closed_by_type.items()
        ]
