"""Link flows, times and tolls as a DataFrame, CSV, TNTP or GeoJSON."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...by_link import Tolls, flow_array, toll_vector
from ...checking.values import as_path, check_length
from ...errors import InputError
from ...network import Network, frozen_network
from ...support.arrays import Floats
from ..reading import File
from ..writing import csv_line, delimited_line, write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame


def link_table(network: Network, flows: Floats, tolls: Tolls | None = None) -> "DataFrame":
    """A row for each link: link, from, to, flow, time (with generalised cost, without the toll) and toll.

    A last column, link_id, has the network file's own ids, if it had any.
    """
    from pandas import DataFrame

    network = frozen_network(network)
    flows = flow_array(network, flows)
    check_length("flows", flows, network.link_count, "link")
    labels = np.array(network.node_ids, dtype=object)
    columns = {"link": np.arange(1, network.link_count + 1), "from": labels[network.tail], "to": labels[network.head]}
    columns |= {"flow": flows, "time": network.travel_times(flows), "toll": toll_vector(network, tolls)}
    if network.link_ids is not None:
        columns["link_id"] = np.array(network.link_ids, dtype=object)
    return DataFrame(columns).infer_objects()


def check_link_file(path: File, network: Network) -> None:
    suffix = as_path("the file", path).suffix.lower()
    if suffix not in (".csv", ".tntp", ".geojson"):
        raise InputError(f"{path}: a file of link results must end in .csv, .tntp or .geojson")
    if suffix == ".geojson" and not network.geographic:
        raise InputError(f"{path}: GeoJSON needs longitudes and latitudes; give --nodes a CSV of node, lon and lat")


def _geojson(network: Network, table: "DataFrame") -> str:
    assert network.coordinates is not None
    lines = np.stack([network.coordinates[network.tail], network.coordinates[network.head]], axis=1)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line.tolist()} if np.isfinite(line).all() else None,
            "properties": properties,
        }
        for line, properties in zip(lines, table.to_dict("records"), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def _rows(table: "DataFrame") -> list[list[object]]:
    """With None, which is written as an empty cell, for a missing value."""
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def frame_as_csv(table: "DataFrame") -> str:
    return "".join(map(csv_line, [table.columns, *_rows(table)]))


def write_links(path: File, network: Network, flows: Floats, tolls: Tolls | None = None) -> None:
    """Write `link_table` in the format that the file's suffix names."""
    check_link_file(path, frozen_network(network))
    table, suffix = link_table(network, flows, tolls), Path(path).suffix.lower()
    if suffix == ".csv":
        text = frame_as_csv(table)
    elif suffix == ".tntp":
        header = ["From", "To", "Volume", "Cost", "Toll"] + ["link_id"] * ("link_id" in table)
        rows = _rows(table.drop(columns="link"))
        text = delimited_line(header, "\t") + "".join(delimited_line(row, "\t") for row in rows)
    else:
        text = _geojson(network, table)
    write_atomically(Path(path), text)
