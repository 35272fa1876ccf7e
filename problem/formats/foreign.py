"""Well-known formats that ktoll does not read. Each is refused by name, with a way to a table."""

import gzip
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .text import GZIP_SIGNATURE, starts_with

START_BYTES = 1 << 14  # netconvert lists all its options before the first element
_XML = rb"\A(?:\xef\xbb\xbf)?\s*<(?s:.*?)"
_LINKS = "a row for each link, with from, to, capacity and free_flow_time"


class Foreign(NamedTuple):
    name: str
    role: str
    way_out: str
    start: bytes | None = None  # a pattern that its first bytes hold
    endings: tuple[str, ...] = ()  # where the bytes have no sure sign


FORMATS = (
    Foreign(
        "a shapefile",
        "network",
        "save the layer as a GeoPackage or CSV, in QGIS or with: ogr2ogr -f GPKG links.gpkg FILE.shp",
        rb"\A\x00\x00\x27\x0a",
        (".dbf",),
    ),
    Foreign(
        "a MATSim network",
        "network",
        f"write its <link> elements as CSV: {_LINKS}, which is length over freespeed",
        _XML + rb"(?:DOCTYPE network\b|(?<=<)network[\s>])",
    ),
    Foreign(
        "a SUMO network",
        "network",
        f"list its edges with SUMO's tools/xml/xml2csv.py, and make of them {_LINKS}",
        _XML + rb"(?<=<)(?:net|edges)[\s>]",
        (".net.xml", ".net.xml.gz"),
    ),
    Foreign(
        "a Visum network",
        "network",
        f"copy Visum's lists of links and connectors into one CSV file: {_LINKS}",
        rb"\A(?:\xef\xbb\xbf)?\$VISION(?s:.*?)(?:[;\t]Net[;\t]|\n\$(?:NODE|KNOTEN):)",
        (".ver",),
    ),
    Foreign(
        "an Emme network",
        "network",
        f"export the links from Emme as CSV: {_LINKS}",
        rb"(?m)^t +(?:nodes|links)(?: +init)?\s*$",
        (".nwp",),
    ),
    Foreign(
        "JSON",
        "network",
        "write it as CSV, with a header and a row for each link or OD pair",
        rb'\A(?:\xef\xbb\xbf)?\s*(?:\{\s*"|\[\s*[\[{])',
    ),
    Foreign(
        "an AequilibraE .aem matrix",
        "trips",
        "load it as an AequilibraeMatrix, and call export('trips.omx')",
        endings=(".aem",),
    ),
    Foreign("a binary Visum matrix", "trips", "save it from Visum in the format $O or $V", rb"\A\x03\x00\$B"),
    Foreign("a binary Emme matrix", "trips", "export it from Emme as OMX or as text", rb"\A\xb2\xf1\xd4\xc4"),
    Foreign(
        "a SUMO matrix in XML",
        "trips",
        "list it with SUMO's tools/xml/xml2csv.py, and keep origin, destination and trips",
        _XML + rb"(?<=<)(?:tazRelation|odPair)\s",
    ),
)


def _start(path: Path) -> bytes:
    opener = gzip.open if starts_with(path, GZIP_SIGNATURE) else open
    try:
        with opener(path, "rb") as file:
            start = file.read(START_BYTES)
    except (OSError, EOFError, zlib.error):  # its reader will say what is wrong
        return b""
    return start.decode("utf-16", "replace").encode() if start[:2] in (b"\xff\xfe", b"\xfe\xff") else start


def refuse_foreign(path: Path, role: str | None = None) -> None:
    """Given a role, formats that hold something else are let be."""
    start = _start(path)
    is_text = b"\0" not in start  # a table is a table, whatever its ending
    for foreign in FORMATS:
        is_named = path.name.lower().endswith(foreign.endings) and (not is_text or b"<" in start[:4])
        if role in (None, foreign.role) and (is_named or (foreign.start and re.search(foreign.start, start))):
            raise InputError(f"{path}: this is {foreign.name}, which ktoll does not read; {foreign.way_out}")
