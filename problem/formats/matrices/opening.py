"""The one way into a text matrix, whichever tool wrote it."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path

from ..read_report import ReadReport
from ..text import read_lines
from ..trips import TripList
from . import emme, visum

SIGN_SEARCH_LINES = 100  # room for a block of comments
Reader = Callable[[Path, str | None, ReadReport], TripList]


def _reader(path: Path) -> Reader | None:
    for line in islice(read_lines(path), SIGN_SEARCH_LINES):
        if visum.SIGN.fullmatch(line):
            return visum.read_visum
        if emme.SIGN.fullmatch(line):
            return emme.read_emme
    return None


def is_text_matrix(path: Path) -> bool:
    return _reader(path) is not None


def read_text_matrix(path: Path, matrix: str | None, report: ReadReport) -> TripList:
    reader = _reader(path)
    assert reader is not None
    report.files["trips"] = str(path)
    return reader(path, matrix, report)
