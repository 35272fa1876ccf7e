"""What is left of a table when the columns that were read are taken away, and which of that cannot matter."""

import difflib
import re
from collections.abc import Mapping

from ...errors import InputError
from ..text import parse_flag
from .headings import Columns, heading
from .table import Table

MISSPELT = 0.75  # a likeness, as difflib measures it: two swapped letters in four

# These lists only keep the note short. A heading that they miss is named once too often, and never once too few.
_DESCRIBES = re.compile(
    r"\w*(name|label|notes?|comments?|remarks?|description|geometry|geom|wkt|coord|colou?r)s?"
    r"|geometry\w+|shape(len|leng|length)?|osm\w*ids?|(ogc)?fid|objectid|uuid|key|index|level0|unnamed\d+"
    r"|(from|to|start|end)?([xyz]|lat|lon|lng|latitude|longitude)[12]?|elevation|street|ref|(ref|obs)(volume|cost|speed)"
    r"|shortlength|versionnumber|currency|idtype"
)
_IDLE_AT = {
    0: re.compile(r"\w*(toll|cost|preload|penalty|delay|closed|disabled)\w*"),
    1: re.compile(r"(vdf)?(plf|phf|peakloadfactor)\d*|pce"),
}


def only_describes(text: str) -> bool:
    return bool(_DESCRIBES.fullmatch(heading(text)))


def _equals(text: str, number: int) -> bool:
    try:
        return float(text.replace(",", ".")) == number
    except ValueError:
        return parse_flag(text) == number


def _may_matter(table: Table, at: int) -> bool:
    text = table.header[at]
    if only_describes(text) or (at == 0 and not text):  # pandas saves its index under no heading
        return False
    idle = [number for number, pattern in _IDLE_AT.items() if pattern.fullmatch(heading(text))]
    values = table.samples[at] if table.samples else table.cells(at)
    return not all(any(_equals(value, number) for number in idle) for value in values)


def unread_places(table: Table) -> list[int]:
    accounted = table.places_of(table.read | table.needless) | table.hidden.keys()
    return [at for at in range(len(table.header)) if at not in accounted and _may_matter(table, at)]


def unread_headings(table: Table) -> list[str]:
    return [table.header[at] or f"column {at + 1}" for at in unread_places(table)]


def refuse_lookalikes(table: Table, unread: list[str], columns: Columns, lookalikes: Mapping[str, re.Pattern]) -> None:
    """Refuse an unread heading that may be meant for an optional column that the table lacks."""
    for text in unread:
        for column, lookalike in lookalikes.items():
            is_misspelt = difflib.get_close_matches(heading(text), columns[column], cutoff=MISSPELT)
            if not table.has(column) and (is_misspelt or lookalike.search(heading(text))):
                raise InputError(f"{table.source}: if the column {text!r} is the {column}, head it so; if not, drop it")
