"""What a file, or a part of one, holds, judged by its first rows."""

from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...options import Options
from .. import tntp
from ..matrices.omx import is_omx
from ..matrices.opening import is_text_matrix
from ..tables.columns import (
    CAPACITIES,
    CLASS_COLUMNS,
    CONFIG_COLUMNS,
    LINK_COLUMNS,
    NODE_COLUMNS,
    TRIP_COLUMNS,
    USE_COLUMNS,
    USE_GROUP_COLUMNS,
    names,
)
from ..tables.guesses import are_numbers
from ..tables.headings import Columns, heading
from ..tables.opening import Part, open_table
from ..tables.roles import LINKS, NODES, TRIPS, with_headings, with_roles
from ..tables.table import Table

_OTHER_COLUMNS: Columns = {
    "flow": names("volume flow"),
    "value_of_time": CLASS_COLUMNS["value_of_time"],
    "of_link": names("link linkid"),
    "of_route": names("agentid routeid pathid nodesequence linksequence linkids nodeids"),
    "movement": names("mvmtid iblinkid"),
    "time_of_day": names("linktodid timeday timedayid"),
}
_KNOWN = {
    **TRIP_COLUMNS,
    **CONFIG_COLUMNS,
    **USE_COLUMNS,
    **USE_GROUP_COLUMNS,
    **NODE_COLUMNS,
    **LINK_COLUMNS,
    **_OTHER_COLUMNS,
    "start": TRIP_COLUMNS["origin"],
    "end": TRIP_COLUMNS["destination"],
}
_LINK_TIMES = ("free_flow_time", "vdf_fftt1", "free_speed", "lanes", "directed", "dir_flag", "a0")


class Content(NamedTuple):
    role: str | None = None  # None if the content does not tell
    has_flows: bool = False  # of links, as results do
    headings: str = ""  # for messages, if it is a table of several columns


def _is_matrix(table: Table) -> bool:
    labels = [cell for cell in table.header[1:] if "total" not in heading(cell)]
    return len(labels) > 1 and all(label.isdigit() for label in labels) and not table.header[0].isdigit()


def _role_of_table(table: Table, options: Options) -> str | None:
    links, trips, nodes = (with_roles(table.grid, kind, options, tested=False) for kind in (LINKS, TRIPS, NODES))
    if links.has("from", "to") and links.has_any(*CAPACITIES, *_LINK_TIMES):
        return "network"
    if trips.has("origin", "destination") and trips.has_any("trips", "max_trips"):
        return "results" if table.has_any("of_link", "of_route", "toll") else "trips"
    if table.has_any("movement", "time_of_day"):
        return "turns or periods"
    if table.has("of_link") or table.has("start", "end"):
        return None
    has_place = nodes.has_any("x", "lon")
    if nodes.has_any("node", "id") and (has_place or nodes.has_any("zone_id", "zone", "node_type", "is_centroid")):
        return "node"
    if nodes.has("node") and nodes.has_any("type", "is_zone"):
        return "node"
    if table.has("zone_id"):
        return "zone"
    if table.has_any("long_length", "crs"):
        return "config"
    if table.has("use_group", "uses"):
        return "use groups"
    if table.has("use", "persons"):
        return "uses"
    if table.has("value_of_time") and not table.has_any("node", "speed"):
        return "classes"
    return "trips" if _is_matrix(table) else None


def examine(place: Path | Part, options: Options) -> Content:
    try:
        if isinstance(place, Path) and (is_omx(place) or is_text_matrix(place)):
            return Content("trips")
        if isinstance(place, Path) and tntp.is_tntp(place):
            return Content(tntp.TntpFile(place).kind)
        table = open_table(place, with_headings(_KNOWN, (options.columns or {}).values()), "table")
    except InputError:
        return Content()
    headings = table.listing if len(table.header) > 1 else ""
    if headings and all(are_numbers([cell]) for cell in table.header):
        headings = "no header row, and needs one"
    return Content(_role_of_table(table, options), table.has("from", "to", "flow"), headings)
