"""The one way into a table, whatever holds it."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ...errors import InputError, first_few
from ..text import ZIP_SIGNATURE, starts_with
from .delimited import text_grid
from .frame import frame_grid
from .headings import Columns
from .sqlite.connection import is_database
from .sqlite.database import DatabaseTable, database_grid, tables_of
from .table import Table
from .workbook import Sheet, sheet_grid, sheets_of

if TYPE_CHECKING:
    from pandas import DataFrame

Part: TypeAlias = Sheet | DatabaseTable
"""One of the tables that a file holds."""
Place: TypeAlias = "Path | Part | DataFrame"
TABLE_ENDINGS = {".tntp", ".txt", ".csv", ".tsv", ".dat", ".omx", ".xlsx", ".xls"}


def identity(place: Place) -> Hashable:
    """The same for one table, however its path is spelled."""
    if isinstance(place, Part):
        return place.path.resolve(), place.title
    return place.resolve() if isinstance(place, Path) else id(place)


def has_parts(path: Path) -> bool:
    """Whether it is a workbook or a database."""
    return starts_with(path, ZIP_SIGNATURE) or is_database(path)


def parts_of(path: Path) -> Sequence[Part]:
    return tables_of(path) if is_database(path) else sheets_of(path)


def _only_part(path: Path, columns: Columns, name: str) -> Table:
    tables = [open_table(part, columns, name) for part in parts_of(path)]
    if not tables:
        raise InputError(f"{path}: the {'database' if is_database(path) else 'workbook'} is empty")
    most = max(len(table.positions) for table in tables)
    fitting = [table for table in tables if len(table.positions) == most]
    if len(fitting) > 1:
        sources = first_few([table.source for table in fitting])
        raise InputError(f"{sources} could each be the {name}; save one as a file of its own")
    return fitting[0]


def open_table(place: Place, columns: Columns, name: str) -> Table:
    """`name` says what the table is for, in messages."""
    if isinstance(place, Sheet):
        return Table(sheet_grid(place, columns), columns)
    if isinstance(place, DatabaseTable):
        return Table(database_grid(place), columns)
    if not isinstance(place, Path):
        return Table(frame_grid(place, columns, name), columns)
    if has_parts(place):
        return _only_part(place, columns, name)
    return Table(text_grid(place, columns), columns)
