"""Turns the cells of a text matrix into trips."""

from collections.abc import Callable
from pathlib import Path

from ...checking.limits import MAX_OD_PAIRS
from ...errors import InputError
from ..tables.headings import Grid, Rows
from ..tables.table import Table
from ..text import parse_label
from ..trips import TripList

CELL_COLUMNS = ["origin", "destination", "trips"]


def trips_of_cells(path: Path, cells: Callable[[], Rows], factor: float = 1.0) -> TripList:
    """`cells` gives each one's line, and its origin, destination and trips. Numbers are read as in any table."""
    table, trips = Table(Grid(str(path), CELL_COLUMNS, cells, delimiter=" "), {}), TripList(str(path))
    zone_of_text: dict[str, int] = {}
    for row in table:
        origin, destination, value = row.cells
        for text in (origin, destination):
            if text not in zone_of_text:
                zone_of_text[text] = trips.zone(parse_label(text), row.line)
        trips.add(zone_of_text[origin], zone_of_text[destination], factor * row.parse(value, "trips"))
        if len(trips.trips) > MAX_OD_PAIRS:
            raise InputError(f"{path}: more than {MAX_OD_PAIRS:,} OD pairs, which is the limit; merge some zones")
    return trips
