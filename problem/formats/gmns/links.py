"""Reads a table of links, in any dialect, into a Network."""

from array import array
from typing import NamedTuple

import numpy as np

from ...checking.limits import MAX_LINKS
from ...errors import InputError
from ...network import Network, NodeId
from ...options import Options
from ..builder import NetworkBuilder, check_link_count
from ..read_report import ReadReport
from ..tables.columns import CAPACITIES, TRIP_COLUMNS, USE_LISTS
from ..tables.headings import locate
from ..tables.opening import Place
from ..tables.roles import LINKS, open_as, require_said
from ..tables.table import Row, Table
from ..text import parse_label
from .access import Access
from .dialects import SIDED_NAMES, Dialect, dialect_of
from .directions import BOTH, deciding_column, sides_of
from .nodes import Nodes
from .numbering import numbering_notes
from .settings import Settings
from .uses import Uses
from .values.free_flow import FreeFlow
from .values.functions import check_named_function, check_unread_functions
from .values.link_values import ValueReader


class Surroundings(NamedTuple):
    """What the other files say about the links."""

    settings: Settings
    uses: Uses
    nodes: Nodes | None  # where each link must end at a listed node


def open_links(place: Place, options: Options) -> tuple[Table, Dialect]:
    table = open_as(place, LINKS, options)
    require_said(table, LINKS, options)
    dialect = dialect_of(table)
    taken = table.places_of(table.said)
    for column, places in locate(table.header, dialect.columns).items():
        table.withheld.update(table.hidden[at] for at in places if at in table.hidden)
        if column not in table.said:
            table.assign(column, [at for at in places if at not in taken and at not in table.hidden])
    if not table.has_any(*CAPACITIES, "a0") and Table(table.grid, TRIP_COLUMNS).has("origin", "destination", "trips"):
        raise InputError(
            f"{table.source}: this looks like a flow file or a trips file, where a network was expected; if it is one, "
            f"say which of {table.listing} is its capacity with --column capacity=HEADING"
        )
    table.require("from", "to")
    check_link_count(table.source, table.survey(MAX_LINKS) > MAX_LINKS)
    if dialect.name in SIDED_NAMES and table.has("capacity_ba") and not table.has_any("one_way", "two_way"):
        table.require("direction")
    check_named_function(table)
    return table, dialect


def _link_id(text: str) -> NodeId | None:
    """It goes back to the planner's tool, so 007 stays as it is written. Only a float's 7.0 is made 7 again."""
    label = parse_label(text)
    return None if not text else label if text in (str(label), f"{label}.0") else text


class _Links(NetworkBuilder):
    """Links, with what only notes and checks need of each."""

    def __init__(self, source: str) -> None:
        super().__init__(source)
        self.metres, self.lanes = array("d"), array("d")
        self.link_column: list[NodeId] = []


def _ends(row: Row, nodes: Nodes | None) -> tuple[NodeId, NodeId]:
    first, second = row.label("from"), row.label("to")
    if nodes is not None and not (first in nodes.zone_of and second in nodes.zone_of):
        row.fault(f"the link ends at a node that {nodes.source} does not list; add it", f"{first} {second}")
    return first, second


def read_links(table: Table, dialect: Dialect, around: Surroundings, options: Options, report: ReadReport) -> Network:
    """The rows keep their order, and the reverse directions of two-way rows follow them."""
    free_flow = FreeFlow(table, dialect, around.settings, options, report)
    values = ValueReader(table, dialect, free_flow, options)
    access = Access(table, dialect, around.uses)
    id_column, direction_column = "link_id" if table.has("link_id") else "id", deciding_column(table)
    rows, reverses, closed = _Links(table.source), _Links(table.source), 0

    for row in table:
        if not (access.admits_cars(row) and any(access.has_lanes(row, side) for side in BOTH)):
            closed += 1
            continue
        (first, second), link_id = _ends(row, around.nodes), _link_id(row.optional(id_column))
        sides = sides_of(row, direction_column, table)
        for side in sides:
            if not access.has_lanes(row, side):
                closed += 1
                continue
            links = reverses if sides == BOTH and side == "ba" else rows
            tail, head = (first, second) if side == "ab" else (second, first)
            links.add(row, tail, head, values.read(row, side), link_id)
            links.metres.append(free_flow.metres(row))
            links.lanes.append(values.stated_lanes(row, side))
            if table.has("link"):
                links.link_column.append(parse_label(row.cells[table.positions["link"]]))

    if closed:
        report.notes.append(f"left out {closed} links closed to a car with one occupant; link numbers skip them")
    if options.has_classes and table.has_any(*USE_LISTS, "modes", "car_access"):
        report.notes.append("every class may use each link that is open to a car with one occupant, and no other")
    if direction_column and len(reverses):
        heading = table.heading_of(direction_column)
        report.notes.append(
            f"{len(reverses)} links are two-way by {heading}; their reverse directions are the last links"
        )
    rows.extend(reverses)
    network = rows.build(options, report)
    free_flow.close(network.link_count)
    values.close(report)
    report.notes += access.notes + numbering_notes(table, network, rows.link_column)
    table.needless |= {"id", "link"}
    check_unread_functions(table, has_own_delay=not {"b", "power"} & set(report.assumed))
    report.dialect = dialect.name
    report.set_speeds(np.array(rows.metres + reverses.metres), network.free_flow_time)
    report.lanes = np.array(rows.lanes + reverses.lanes)
    report.used("network", table)
    return network
