"""Opens a database so that nothing in it is run, and nothing in or beside it is written."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ....checking.limits import MAX_LINE_CHARACTERS
from ....errors import InputError
from ...text import SQLITE_SIGNATURE, starts_with


def is_database(path: Path) -> bool:
    return starts_with(path, SQLITE_SIGNATURE)


def quoted(name: str) -> str:
    """SQL has no parameters for names. Between quotes, with its own quotes doubled, any text is only a name."""
    return '"' + name.replace('"', '""') + '"'


def _authorize(action: int, subject: str | None, _column: str | None, _schema: str | None, view: str | None) -> int:
    """Only plain reading is allowed: no function, no recursion, and nothing on behalf of a view or trigger."""
    is_listing = action == sqlite3.SQLITE_PRAGMA and subject == "table_xinfo"
    is_reading = action in (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ)
    return sqlite3.SQLITE_OK if view is None and (is_listing or is_reading) else sqlite3.SQLITE_DENY


def _check_saved(path: Path) -> None:
    """Taking in a journal's changes would write files, and leaving them out would give an older network."""
    for ending in ("-wal", "-journal"):
        journal = Path(f"{path.resolve()}{ending}")
        if journal.is_file() and journal.stat().st_size and not starts_with(journal, b"\0"):
            raise InputError(
                f"{path}: some of its changes are still in {journal.name}; close the program that has it open, "
                "or open and close it there once"
            )


@contextmanager
def connected(path: Path) -> Iterator[sqlite3.Connection]:
    _check_saved(path)
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as connection:
            connection.text_factory = lambda text: text.decode("utf-8", "ktoll-legacy")
            connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_LINE_CHARACTERS)
            connection.set_authorizer(_authorize)
            yield connection
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"{path}: not a readable SQLite database ({error}); export its tables as CSV") from error
