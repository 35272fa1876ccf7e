"""Lists the tables of a database, and gives each one's rows."""

import re
import sqlite3
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ....checking.limits import MAX_FILE_BYTES
from ....errors import InputError
from ..columns import NODE_COLUMNS
from ..frame import cell_text
from ..headings import Grid, Rows, locate
from .connection import connected, quoted
from .geometry import GEOMETRY_TYPES, point_of

MOST_TABLES = 1000
# Shared pages or long default values can make a small file give endless text. Real tables stay far below this.
MOST_GROWTH = 50
COMPUTED_ON_READING = 2  # table_xinfo's code for a generated column that is not stored
# What SQLite, GeoPackage and SpatiaLite keep about the other tables.
_BOOKKEEPING = re.compile(
    r"(sqlite|gpkg|gpkgext|rtree|spatialite)_.*|idx_.*_geom.*|(views_|virts_)?geometry_columns.*|spatial_ref_sys.*"
    r"|geom_cols_ref_sys|vector_layers.*|sql_statements_log|data_licenses|spatialindex|elementarygeometries|knn2?"
    r"|layer_styles|qgis_projects",
    re.IGNORECASE,
)
# Every AequilibraE project has these, and its assignment takes no number from them.
PROJECT_SIGN = "attributes_documentation"
PROJECT_BOOKKEEPING = {
    *(PROJECT_SIGN, "about", "link_types", "matrices", "migrations", "modes", "periods", "results", "scenarios"),
    "transit_graph_configs",
}


@dataclass(frozen=True)
class DatabaseTable:
    path: Path
    title: str
    columns: tuple[str, ...] = field(default=(), compare=False)  # without geometry
    points: str | None = None  # the geometry column that gives coordinates
    axes: tuple[str, ...] = ()  # the headings of those coordinates
    refusal: str = ""  # why it cannot be read, which matters only if it is needed

    def __str__(self) -> str:
        return f"{self.path}, table {self.title!r}"


def _select(title: str, columns: list[str]) -> str:
    # An index could give the rows in another order, and so the links other numbers.
    return f"SELECT {', '.join(map(quoted, columns))} FROM {quoted(title)} NOT INDEXED"


def _stored_table(connection: sqlite3.Connection, path: Path, title: str) -> DatabaseTable | None:
    """None if it has no rows."""
    columns: list[str] = []
    shapes: list[str] = []
    for _, name, declared, *_, hidden in connection.execute(f"PRAGMA table_xinfo({quoted(title)})").fetchall():
        if hidden == COMPUTED_ON_READING:
            return DatabaseTable(path, title, refusal=f"its column {name!r} is computed by SQL")
        is_shape = any(kind in declared.upper() for kind in GEOMETRY_TYPES)
        (shapes if is_shape else columns).append(name)
    first_row = connection.execute(_select(title, shapes + columns) + " LIMIT 1").fetchone()
    if first_row is None or not columns:
        return None
    point = point_of(first_row[0]) if shapes else None
    if point is None or {"x", "y", "lon", "lat"} & set(locate(columns, NODE_COLUMNS)):
        return DatabaseTable(path, title, tuple(columns))
    return DatabaseTable(path, title, tuple(columns), shapes[0], ("lon", "lat") if point.is_in_degrees else ("x", "y"))


def tables_of(path: Path) -> list[DatabaseTable]:
    """Those that have rows, and are not bookkeeping."""
    with connected(path) as connection:
        listing = connection.execute("SELECT name, rootpage FROM sqlite_master WHERE type IN ('table', 'view')")
        first_pages = {str(title): page for title, page in islice(listing, MOST_TABLES + 1)}
        if len(first_pages) > MOST_TABLES:
            raise InputError(f"{path}: more than {MOST_TABLES:,} tables, which is the limit; export those needed")
        left_out = PROJECT_BOOKKEEPING if PROJECT_SIGN in first_pages else set()
        tables = []
        for title, page in first_pages.items():
            if title in left_out or _BOOKKEEPING.fullmatch(title):
                continue
            if not page:
                tables.append(DatabaseTable(path, title, refusal="it is a view or a virtual table, computed by SQL"))
            elif table := _stored_table(connection, path, title):
                tables.append(table)
    return tables


def _check_stored(table: DatabaseTable) -> None:
    if table.refusal:
        raise InputError(f"{table}: {table.refusal}, which ktoll does not run; save it as a plain table, or as CSV")


def has_more_records(table: DatabaseTable, count: int) -> bool:
    _check_stored(table)
    with connected(table.path) as connection:
        query = f"SELECT 1 FROM {quoted(table.title)} NOT INDEXED LIMIT 1 OFFSET ?"
        return connection.execute(query, (count,)).fetchone() is not None


def _text(value: object) -> str:
    """Bytes must not pass for an empty cell."""
    return "binary data" if isinstance(value, bytes) else cell_text(value)


def _coordinates(blob: object) -> list[str]:
    point = point_of(blob)
    return [repr(point.x), repr(point.y)] if point else ["", ""]


def database_grid(table: DatabaseTable) -> Grid:
    _check_stored(table)
    width = len(table.columns)
    query = _select(table.title, [*table.columns, *([table.points] if table.points else [])])

    def rows() -> Rows:
        room = limit = min(MOST_GROWTH * table.path.stat().st_size, MAX_FILE_BYTES)
        with connected(table.path) as connection:
            for number, record in enumerate(connection.execute(query), start=1):
                room -= sum(len(value) + 1 if isinstance(value, str | bytes) else 1 for value in record)
                if room < 0:
                    raise InputError(f"{table}: it unpacks to over {limit:,} bytes, the limit for this file's size")
                cells = list(map(_text, record[:width]))
                yield number, cells + _coordinates(record[width]) if table.points else cells

    return Grid(str(table), [*(name.strip() for name in table.columns), *table.axes], rows, unit="row")
