"""Writes files whole or not at all, and keeps names from being read as anything but text."""

import csv
import io
import os
import tempfile
import uuid
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse, before any work is done, a file or folder that could not be written. Nothing is left behind."""
    try:
        if path.exists() and path.is_dir() != folder:
            raise InputError(f"cannot write {path}: it is {'not ' if folder else ''}a folder")
        places = [path, *path.parents] if folder else path.parents
        nearest = next(place for place in places if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"cannot write {path}: {nearest} is not a folder")
        # Permissions do not tell of a read-only or full disk, so something is written.
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(b"\n")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def write_atomically(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def spreadsheet_text(value: object) -> object:
    """An apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def delimited_line(cells: Iterable[object], delimiter: str = ",") -> str:
    """One row, however many line breaks its cells hold."""
    buffer = io.StringIO()
    # The csv module quotes only the breaks that are in its own line ending, so it is given both.
    csv.writer(buffer, delimiter=delimiter, lineterminator="\r\n").writerow(cells)
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def csv_line(cells: Iterable[object]) -> str:
    return delimited_line(map(spreadsheet_text, cells))
