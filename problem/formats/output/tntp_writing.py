"""Writes any instance that TNTP can hold, so that the plainest reader of that format gets the same problem."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...checking.values import as_path
from ...demand import Demand
from ...errors import InputError, first_few
from ...instance import Instance, frozen, is_elastic
from ...link_times import LinkTimes
from ...network import Network, first_node_of_zone
from ...options import Options
from ..classes.adding import taken_apart
from ..description import description_of, description_text
from ..finding.folder import entries_in
from ..reading import File
from ..writing import check_writable, csv_line, write_atomically
from .tntp_numbering import Numbering, tntp_numbering

LINK_HEADER = "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;"
SPEED_TOLL_AND_TYPE = (0, 0, 1)  # columns that readers expect, and that change nothing
ENTRIES_PER_LINE = 5  # as in the public files: readers in C have a longest line
LONGEST_NAME = 100  # characters, well within what file systems allow
# The last word keeps the table of labels from being taken for the nodes of an instance such as nine-node.
ENDINGS = ("_net.tntp", "_trips.tntp", "_node.tntp", "_label_log.csv")
CLASSES_ENDING = "_classes.csv"

Texts = Mapping[Path, str | None]
"""What each file is to hold. None is for a file that must not be there, since it would pass for part of the export."""


class TntpFiles(NamedTuple):
    net: Path
    trips: Path
    nodes: Path | None  # the coordinates, if there are any
    labels: Path | None  # each node's own label, if the numbers differ from them
    notes: tuple[str, ...]  # on what was changed to suit the format
    classes: Path | None = None  # their table, if there are any


def _check_tntp_can_hold(instance: Instance) -> None:
    if is_elastic(instance):
        raise InputError(f"{instance.name}: TNTP holds fixed trips alone, and this demand is elastic")
    if instance.network.has_existing_tolls:
        raise InputError(
            f"{instance.name}: TNTP cannot say that TSTT leaves out the existing tolls; export it without them"
        )
    network, demand = instance.network, instance.demand
    node_counts = np.bincount(first_node_of_zone(network))
    shared = [node for node in np.union1d(demand.origin, demand.destination) if node_counts[node] > 1]
    if shared and network.zone_ids:
        zones = first_few([network.zone_ids[node] for node in shared])
        raise InputError(
            f"{instance.name}: a zone in TNTP is one node, and zone {zones} has several; "
            "give each zone one centroid, with links to its nodes"
        )


def _file_stem(name: str) -> str:
    """Plain enough for any shell and file system."""
    unaccented = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9._-]+", "-", unaccented)[:LONGEST_NAME].strip("._-") or "instance"


def _plain_bpr(network: Network) -> Network:
    """The same times with no fixed cost, power 0 or capacity 0, which readers ignore, misread or refuse."""
    times = LinkTimes.of(network)
    is_folded = times.congestible & (network.fixed_cost > 0)
    b = np.divide(times.scale, times.base, out=np.where(times.congestible, network.b, 0.0), where=is_folded)
    return replace(
        network,
        capacity=np.where(network.capacity > 0, network.capacity, 1.0),
        free_flow_time=times.base,
        b=b,
        power=times.power,
        fixed_cost=np.zeros(network.link_count),
    )


def _text(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"


def _row(cells: Iterable[object]) -> str:
    """Python prints a float with the digits that give it back exactly."""
    return "\t".join(map(str, (*cells, ";")))


def _net_lines(network: Network, numbering: Numbering) -> Iterator[str]:
    yield f"<NUMBER OF ZONES> {numbering.zone_count}"
    yield f"<NUMBER OF NODES> {len(numbering.nodes)}"
    yield f"<FIRST THRU NODE> {numbering.first_thru_node}"
    yield f"<NUMBER OF LINKS> {network.link_count}"
    yield "<END OF METADATA>"
    yield from ("", "", "")  # many scripts skip eight lines to reach the header
    yield LINK_HEADER
    ends = numbering.number[network.tail], numbering.number[network.head]
    values = network.capacity, network.length, network.free_flow_time, network.b, network.power
    for link in zip(*(column.tolist() for column in (*ends, *values)), strict=True):
        yield "\t" + _row((*link, *SPEED_TOLL_AND_TYPE))


def _trips_lines(demand: Demand, numbering: Numbering) -> Iterator[str]:
    yield f"<NUMBER OF ZONES> {numbering.zone_count}"
    yield f"<TOTAL OD FLOW> {float(demand.trips.sum())}"
    yield "<END OF METADATA>"
    origins, destinations = numbering.number[demand.origin], numbering.number[demand.destination]
    order = np.lexsort((destinations, origins))
    starts = np.searchsorted(origins[order], np.arange(2, numbering.zone_count + 1))
    # Zones with no trips are listed too, since some scripts count the zones by these lines.
    for origin, pairs in enumerate(np.split(order, starts), start=1):
        yield from ("", f"Origin \t{origin}")
        own = zip(destinations[pairs].tolist(), demand.trips[pairs].tolist(), strict=True)
        entries = [f"    {destination} : {trips};" for destination, trips in own]
        for start in range(0, len(entries), ENTRIES_PER_LINE):
            yield "".join(entries[start : start + ENTRIES_PER_LINE])


def _nodes_text(network: Network, numbering: Numbering) -> str | None:
    if network.coordinates is None:
        return None
    points = enumerate(network.coordinates[numbering.nodes].tolist(), start=1)
    rows = [_row((number, *point)) for number, point in points if not np.isnan(point).any()]
    return _text([_row(("Node", "X", "Y")), *rows]) if rows else None


def _labels_text(network: Network, numbering: Numbering) -> str | None:
    columns = {"source_node": network.node_ids} | ({"source_zone": network.zone_ids} if network.zone_ids else {})
    rows = [[int(numbering.number[node]), *(labels[node] for labels in columns.values())] for node in numbering.nodes]
    if all(label in (number, None) for number, *labels in rows for label in labels):
        return None
    return csv_line(["tntp_node", *columns]) + "".join(map(csv_line, rows))


def _class_texts(instance: Instance, numbering: Numbering, table: Path, stem: str) -> Texts:
    """The table of classes, any trips of their own, and the instance.toml that has them read."""
    if not instance.classes:
        return {table: None}
    texts = {
        table.with_name(f"{stem}_class{number}_trips.tntp"): _text(_trips_lines(demand, numbering))
        for number, demand in enumerate(taken_apart(instance.demand), start=1)
    }
    split: Sequence[object] = [path.name for path in texts] or [each.share for each in instance.classes]
    rows = [(each.name, each.value_of_time, each.pays, own) for each, own in zip(instance.classes, split, strict=True)]
    header = ("class", "value_of_time", "pays", "trips" if texts else "share")
    texts[table] = "".join(map(csv_line, [header, *rows]))
    return texts | {description_of(table): description_text(Options(classes=table), table.parent, (), [])}


def _notes(network: Network, numbering: Numbering, labels: Path | None) -> Iterator[str]:
    if labels:
        yield f"nodes or zones were renumbered, and {labels.name} has their own labels; links keep their numbers"
    if network.fixed_cost.any():
        yield "the costs of distance and tolls are now part of free_flow_time, with b to match, so apply no factor"
    if 1 < numbering.first_thru_node <= numbering.zone_count:
        yield "routes may pass through some zones and not others, so a reader must obey <FIRST THRU NODE>"
    if len(np.unique(np.stack([network.tail, network.head]), axis=1).T) < network.link_count:
        yield "some links are parallel, so a reader must tell links apart by their rows, and not by their ends"


def tntp_texts(instance: Instance, folder: Path) -> tuple[TntpFiles, Texts]:
    """The files of an export to this folder, and their contents. Nothing is written."""
    instance = frozen(instance)
    _check_tntp_can_hold(instance)
    network, numbering = instance.network, tntp_numbering(instance)
    # Under a public network's own file name, it would get the advice to apply that network's factors once more.
    stem = _file_stem(instance.name) + ("-generalised" if network.fixed_cost.any() else "")
    net, trips, nodes, labels = (folder / (stem + ending) for ending in ENDINGS)
    classes = folder / (stem + CLASSES_ENDING)
    texts = {
        **_class_texts(instance, numbering, classes, stem),
        labels: _labels_text(network, numbering),
        nodes: _nodes_text(network, numbering),
        trips: _text(_trips_lines(instance.demand, numbering)),
        net: _text(_net_lines(_plain_bpr(network), numbering)),  # last, so that half an export is no instance
    }
    files = TntpFiles(net, trips, nodes if texts[nodes] else None, labels if texts[labels] else None, ())
    notes = tuple(_notes(network, numbering, files.labels))
    if instance.classes:
        notes += (f"{trips.name} has the trips of all classes together, so a reader must also obey {classes.name}",)
    return files._replace(notes=notes, classes=classes if instance.classes else None), texts


def _holds(path: Path, text: str | None) -> bool:
    return text is not None and path.is_file() and path.read_bytes() == text.encode(errors="replace")


def _check_nothing_is_lost(folder: Path, texts: Texts) -> None:
    for path, text in texts.items():
        if os.path.lexists(path) and not _holds(path, text):
            raise InputError(f"{path} is already there, and differs from this export; give another folder")
    for entry in entries_in(folder, Options()) if folder.is_dir() else ():
        if entry.role == "network" and not entry.has_flows and entry.path not in texts:
            raise InputError(
                f"{folder} holds the network {entry.name}, and with two it would no longer be one instance; "
                "give another folder"
            )


def write_export(folder: Path, texts: Texts) -> None:
    """Write the files that are missing, or none if any that is there differs."""
    try:
        _check_nothing_is_lost(folder, texts)
        for path, text in texts.items():
            if text is not None and not path.exists():
                write_atomically(path, text)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror or error}") from error


def write_tntp(instance: Instance, folder: File) -> TntpFiles:
    """Write an instance as TNTP files, which keep its link numbers and its equilibria. No file is ever replaced.

    The result has the paths `net`, `trips`, `nodes`, `labels` and `classes`, of which the last three may be None, and
    `notes`. Classes also get an `instance.toml`, so that the folder is read with them.
    """
    folder = as_path("the folder", folder)
    check_writable(folder, folder=True)
    files, texts = tntp_texts(instance, folder)
    write_export(folder, texts)
    return files
