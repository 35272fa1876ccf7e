"""How tools differ in what a table of links means. docs/formats.md gives the source of each rule."""

from dataclasses import dataclass, field, replace

from ..tables.columns import names
from ..tables.headings import Columns
from ..tables.table import Table
from ..text import simplified

# No dialect's specification has a delay function, and its tools all use the Bureau of Public Roads' constants.
STANDARD_DELAY = {"b": 0.15, "power": 4.0}


@dataclass(frozen=True)
class Dialect:
    name: str
    signs: tuple[str, ...] = ()  # a table is of this dialect if it has all the headings of any one of these
    columns: Columns = field(default_factory=dict)  # beyond those that all tables may have
    capacity_is_per_lane: bool = False  # of the plain `capacity` column
    capacity_may_be_total: bool = False  # in some releases of the tool, so that the numbers must tell
    capacity_is_total: bool = False  # where the numbers do not tell
    has_standard_delay: bool = False  # whether a cell of b or power may be empty, and one be left out alone
    time_is_minutes: bool = False  # so that length over speed can stand in for an empty cell
    length_unit: str | None = None  # where the tool fixes it
    needs_nodes: bool = True  # whether a node table must list every node, and places the zones


TRANSCAD = Dialect(
    "TransCAD",
    signs=("capacityab",),
    columns={"direction": names("direction dir"), "modes": names("modes")},
    has_standard_delay=True,
    time_is_minutes=True,
)
AEQUILIBRAE = replace(
    TRANSCAD, name="AequilibraE", signs=("anode direction", "bnode direction", "capacityab distance"), length_unit="m"
)
GMNS = Dialect(
    "GMNS",
    signs=("fromnodeid", "tonodeid", "directed", "dirflag", "freespeed lanes", "vdffftt1", "vdfcap1"),
    capacity_is_per_lane=True,
    has_standard_delay=True,
    time_is_minutes=True,
)
OSM2GMNS = replace(
    GMNS,
    name="GMNS from osm2gmns",
    signs=("fromnodeid osmwayid", "tonodeid osmwayid"),
    capacity_may_be_total=True,
    length_unit="m",
)
OSM2GMNS_1 = replace(
    OSM2GMNS, signs=("osmwayid directed facilitytype", "osmwayid directed notes"), capacity_is_total=True
)
PLAIN = Dialect("plain table", needs_nodes=False)
OSMNX = replace(PLAIN, name="OSMnx", signs=("osmid length",), length_unit="m")
DIALECTS = (AEQUILIBRAE, TRANSCAD, OSM2GMNS_1, OSM2GMNS, GMNS, OSMNX)  # the first that fits
GMNS_NAMES = (GMNS.name, OSM2GMNS.name)
PLAIN_NAMES = (PLAIN.name, OSMNX.name)
SIDED_NAMES = (AEQUILIBRAE.name, TRANSCAD.name)  # each direction has its columns


def dialect_of(table: Table) -> Dialect:
    """A column that the user names counts as if its role were its heading."""
    roles = table.said | ({"capacity_ab"} & table.positions.keys())
    headings = {name for at, name in enumerate(table.headings) if at not in table.hidden} | set(map(simplified, roles))
    return next((each for each in DIALECTS if any(names(sign) <= headings for sign in each.signs)), PLAIN)
