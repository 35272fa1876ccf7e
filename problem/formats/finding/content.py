"""What a file, or a part of one, holds, judged by its first rows."""

from pathlib import Path

from ...errors import InputError
from .. import tntp
from ..matrices.opening import is_text_matrix
from ..omx import is_omx
from ..tables.columns import (
    CAPACITIES,
    CONFIG_COLUMNS,
    LINK_COLUMNS,
    NODE_COLUMNS,
    TRIP_COLUMNS,
    USE_COLUMNS,
    USE_GROUP_COLUMNS,
    names,
)
from ..tables.headings import Columns, heading
from ..tables.opening import Part, open_table
from ..tables.table import Table

_OTHER_COLUMNS: Columns = {
    "flow": names("volume flow"),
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
_LINK_TIMES = ("free_flow_time", "vdf_fftt1", "free_speed", "lanes", "directed", "dir_flag")


def _is_matrix(table: Table) -> bool:
    labels = [cell for cell in table.header[1:] if "total" not in heading(cell)]
    return len(labels) > 1 and all(label.isdigit() for label in labels) and not table.header[0].isdigit()


def _role_of_table(table: Table) -> str | None:
    has_ends = table.has("from", "to") or table.has("origin", "destination")
    if has_ends and table.has_any(*CAPACITIES, *_LINK_TIMES):
        return "network"
    if table.has("start", "end") and table.has_any("trips", "max_trips"):
        return "results" if table.has_any("of_link", "of_route", "toll") else "trips"
    if table.has_any("movement", "time_of_day"):
        return "turns or periods"
    if table.has("of_link") or table.has("start", "end"):
        return None
    has_place = table.has_any("x", "lon")
    if table.has_any("node", "id") and (has_place or table.has_any("zone_id", "zone", "node_type", "is_centroid")):
        return "node"
    if table.has("node") and table.has_any("type", "is_zone"):
        return "node"
    if table.has("zone_id"):
        return "zone"
    if table.has_any("long_length", "crs"):
        return "config"
    if table.has("use_group", "uses"):
        return "use groups"
    if table.has("use", "persons"):
        return "uses"
    return "trips" if _is_matrix(table) else None


def examine(place: Path | Part) -> tuple[str | None, bool]:
    """The role, or None if the content does not tell; and whether it has link flows, as results do."""
    try:
        if isinstance(place, Path) and (is_omx(place) or is_text_matrix(place)):
            return "trips", False
        if isinstance(place, Path) and tntp.is_tntp(place):
            return tntp.TntpFile(place).kind, False
        table = open_table(place, _KNOWN, "table")
    except InputError:
        return None, False
    return _role_of_table(table), table.has("from", "to", "flow")
