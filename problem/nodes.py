"""Node coordinates, for maps."""

from dataclasses import replace

import numpy as np

from .network import Network
from .table import Table

NODE_COLUMNS = {
    "node": ("node", "nodeid", "id"),
    "x": ("x", "xcoord", "lon", "lng", "longitude"),
    "y": ("y", "ycoord", "lat", "latitude"),
    "zone": ("zoneid",),
    "type": ("nodetype",),
}


def with_coordinates(network: Network, table: Table) -> Network:
    table.require("node", "x", "y")
    points = {}
    for row in table:
        node, point = row.label("node"), (row.number("x", signed=True), row.number("y", signed=True))
        if points.setdefault(node, point) != point:
            row.fault("a node is listed twice, in different places; keep one", str(node))
    return replace(network, coordinates=np.array([points.get(node, (np.nan, np.nan)) for node in network.node_ids]))
