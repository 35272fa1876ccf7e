"""Reads a table of nodes: their zones, which decide the answer, and their coordinates, which only maps need."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...checking.limits import MAX_LINKS
from ...errors import InputError
from ...network import Network, NodeId
from ...support.arrays import Floats
from ..tables.guesses import says_centroid
from ..tables.table import Row, Table
from ..text import parse_flag, parse_label

MOST_NODES = 2 * MAX_LINKS
DEGREE_RANGE = (180, 90)
PATCH_SHARE = 0.1  # a city spans far less of its distance from (0, 0) in degrees than a local grid does


@dataclass
class Nodes:
    source: str
    zone_of: dict[NodeId, NodeId | None] = field(default_factory=dict)  # has every node that is listed
    centroids: set[NodeId] = field(default_factory=set)


def names_zones(table: Table) -> bool:
    if table.has_any("zone_id", "zone", "node_type", "is_centroid", "is_zone"):
        return True
    # A bare `type` may be about anything, so its values must tell.
    at = table.positions.get("type")
    return at is not None and any(at < len(cells) and says_centroid(cells[at]) for _, cells in table.grid.rows())


def node_column(table: Table) -> str:
    """Survey the table, and give the column of its nodes' labels."""
    if not table.samples and table.survey(MOST_NODES) > MOST_NODES:
        raise InputError(f"{table.source}: more than {MOST_NODES:,} nodes, which is the limit; cut out a smaller area")
    column = "id" if table.has("id") and not table.has("node") else "node"
    table.require(column)
    table.needless |= {"id", "x", "y", "lon", "lat"}
    return column


def _is_centroid(row: Row, flag_column: str) -> bool:
    if (text := row.optional(flag_column)) and parse_flag(text) is None:
        row.fault(f"'{flag_column}' must be true or false", text)
    is_typed = any(says_centroid(row.optional(column)) for column in ("node_type", "type"))
    return is_typed or bool(text and parse_flag(text))


def read_nodes(table: Table) -> Nodes:
    nodes, column = Nodes(table.source), node_column(table)
    zone_column = "zone_id" if table.has("zone_id") else "zone"
    flag_column = "is_centroid" if table.has("is_centroid") else "is_zone"
    for row in table:
        node, text = row.label(column), row.optional(zone_column)
        zone = parse_label(text) if text else None
        if nodes.zone_of.setdefault(node, zone) != zone:
            row.fault("a node is listed twice, in different zones; keep one", str(node))
        if _is_centroid(row, flag_column):
            nodes.centroids.add(node)
    return nodes


def has_coordinates(table: Table) -> bool:
    return table.has_any("x", "lon") and table.has_any("y", "lat")


def _are_degrees(points: Floats, stated: bool | None) -> bool:
    if not len(points) or (np.abs(points) > DEGREE_RANGE).any():
        return False
    return bool(np.ptp(points, axis=0).max() < PATCH_SHARE * np.abs(points).max()) if stated is None else stated


def with_coordinates(network: Network, table: Table, in_degrees: bool | None) -> Network:
    """A node with an empty coordinate has no place on maps."""
    column = node_column(table)
    x, y = "lon" if table.has("lon") else "x", "lat" if table.has("lat") else "y"
    table.require(x, y)
    points: dict[NodeId, tuple[float, float]] = {}
    for row in table:
        if row.optional(x) and row.optional(y):
            node, point = row.label(column), (row.number(x, signed=True), row.number(y, signed=True))
            if points.setdefault(node, point) != point:
                row.fault("a node is listed twice, in different places; keep one", str(node))
    coordinates = np.array([points.get(node, (np.nan, np.nan)) for node in network.node_ids])
    geographic = _are_degrees(coordinates[~np.isnan(coordinates[:, 0])], True if y == "lat" else in_degrees)
    return replace(network, coordinates=coordinates, geographic=geographic)
