"""Reads an instance: finds its files, reads each by its content, and joins them."""

from os import PathLike
from pathlib import Path

from ..checking.limits import MAX_LINKS
from ..errors import InputError
from ..instance import Instance
from ..network import Network, NodeId
from . import tntp
from .builder import check_link_count
from .finding.folder import Folder, best, entries_of, named_sheets, only, tool_settings
from .foreign import refuse_foreign
from .gmns.dialects import GMNS_NAMES, PLAIN
from .gmns.links import Surroundings, open_links, read_links
from .gmns.nodes import Nodes, has_coordinates, names_zones, node_column, read_nodes, with_coordinates
from .gmns.settings import Settings, read_settings
from .gmns.uses import Uses
from .joining import build_instance
from .matrices.opening import is_text_matrix, read_text_matrix
from .omx import is_omx, read_omx
from .read_report import Options, ReadReport
from .tables.columns import LINK_COLUMNS, NODE_COLUMNS, USE_LISTS
from .tables.opening import Part, Place, has_parts, open_table
from .tables.sqlite.database import DatabaseTable, has_more_records
from .tables.table import Table
from .tables.workbook import Sheet, has_more_rows
from .text import has_more_numbered_lines
from .trips import TripList, read_trip_table

File = str | PathLike[str]


def _check_size(links: Place) -> None:
    """At once, before memory is spent."""
    if isinstance(links, Sheet):
        check_link_count(str(links), has_more_rows(links, MAX_LINKS))
    elif isinstance(links, DatabaseTable):
        check_link_count(str(links), has_more_records(links, MAX_LINKS))
    elif isinstance(links, Path):
        check_link_count(str(links), has_more_numbered_lines(links, MAX_LINKS))


def _is_tntp_network(links: Place) -> bool:
    if not isinstance(links, Path) or has_parts(links):
        return False
    return tntp.is_tntp(links) or (tntp.is_bare(links) and len(open_table(links, LINK_COLUMNS, "links").positions) < 2)


def _sheet_for(role: str, given: Place, title: str | None = None) -> Place:
    """A workbook or a database that the user names may hold other tables too."""
    if not isinstance(given, Path) or not has_parts(given):
        return given
    entries = entries_of(given)
    found = named_sheets(entries, title or "") or best(role, entries) or entries
    remedy = "name its sheet with --matrix" if role == "trips" else "save it as a file of its own"
    return only(role, given, found, remedy).place


def _open_nodes(place: Place) -> Table:
    table = open_table(place, NODE_COLUMNS, "node")
    if isinstance(place, Path) and tntp.has_node_layout(place, table):
        return tntp.node_table(place)
    return table


class _Reading:
    """The steps of one reading, and what each leaves for the next."""

    def __init__(self, links: Place, nodes: "Place | None", options: Options, report: ReadReport) -> None:
        self._folder = Folder(links) if isinstance(links, Path) else None
        self._links = self._folder.network.place if self._folder else links
        self._given_nodes = None if nodes is None else _open_nodes(_sheet_for("node", nodes))
        self._options, self._report = options, report
        self._settings = Settings()
        self._coordinates: Table | None = None
        self.nodes: Nodes | None = None

    def _beside(self, role: str) -> "Place | None":
        return self._folder.partner(role) if self._folder else None

    def _find_nodes(self, are_needed: bool) -> Table | None:
        """A file that nobody asked for, and that only maps need, is passed over if it cannot be read."""
        found = self._folder.partners("node") if self._folder else []
        tables = []
        for entry in found:
            try:
                tables.append(_open_nodes(entry.place))
            except InputError as error:
                if are_needed:
                    raise
                self._report.notes.append(f"ignored the node coordinates: {error}")
        if self._folder and len(tables) > 1 and (are_needed or any(map(names_zones, tables))):
            only("node", self._folder.path, found, "name it with --nodes")
        return tables[0] if len(tables) == 1 else None

    def _read_nodes(self, are_needed: bool) -> None:
        """A given table that has only coordinates leaves the zones to the table beside the network."""
        given = self._given_nodes
        table = given if given and names_zones(given) else self._find_nodes(are_needed)
        if table and (are_needed or names_zones(table)):
            self.nodes = read_nodes(table)
            self._report.used("nodes", table)
        self._coordinates = given or table

    def read_network(self) -> Network:
        if isinstance(self._links, Path):  # it may have been chosen by its name alone
            refuse_foreign(self._links)
        _check_size(self._links)
        if _is_tntp_network(self._links):
            assert isinstance(self._links, Path)
            network = tntp.read_network(self._links, self._options, self._report)
            self._coordinates = self._given_nodes or self._find_nodes(are_needed=False)
            return network
        table, dialect = open_links(self._links)
        self._read_nodes(are_needed=dialect is not PLAIN)
        tool_files = tool_settings(self._folder.path) if self._folder and dialect.name in GMNS_NAMES else []
        self._settings = read_settings(self._beside("config"), tool_files, self._report)
        use_tables = (self._beside("use groups"), self._beside("uses")) if table.has_any(*USE_LISTS) else (None, None)
        around = Surroundings(self._settings, Uses(*use_tables, self._report), None if dialect is PLAIN else self.nodes)
        return read_links(table, dialect, around, self._options, self._report)

    def add_coordinates(self, network: Network) -> Network:
        if (table := self._coordinates) is None:
            return network
        has_zones = self.nodes is not None and self.nodes.source == table.source
        try:
            node_column(table)
            if has_coordinates(table) or not has_zones:
                network = with_coordinates(network, table, self._settings.in_degrees)
                self._report.used("nodes" if has_zones else "coordinates", table)
        except InputError as error:
            if table is self._given_nodes and not has_zones:
                raise
            self._report.notes.append(f"ignored the node coordinates: {error}")
        return network

    def read_trips(self, given: "Place | None", network: Network) -> TripList:
        matrix, report = self._options.matrix, self._report
        if given is not None:
            place = _sheet_for("trips", given, matrix)
        elif self._folder:
            place = self._folder.trips(matrix, self._settings.demand_files).place
        else:
            raise InputError("a links DataFrame needs trips= as well")
        if isinstance(place, Path) and (is_omx(place) or (place.suffix.lower() == ".omx" and matrix is None)):
            return read_omx(place, matrix, self._zones() or set(network.node_ids), report)
        if isinstance(place, Path) and is_text_matrix(place):
            return read_text_matrix(place, matrix, report)
        if isinstance(place, Path) and tntp.is_tntp(place):
            if matrix is not None:
                raise InputError(f"{place}: the matrix {matrix!r} was asked for, but a TNTP file has only one")
            report.files["trips"] = str(place)
            return tntp.read_trips(place)
        return read_trip_table(place, None if isinstance(place, Part) and place.title == matrix else matrix, report)

    def _zones(self) -> set[NodeId]:
        return {zone for zone in self.nodes.zone_of.values() if zone is not None} if self.nodes else set()

    def close(self, trips: TripList) -> None:
        """Account for the files that were not read."""
        if self._folder is None:
            return
        self._report.notes += self._folder.notes
        zone_files = self._folder.names_with("zone")
        if zone_files and self.nodes and not (self._zones() or self.nodes.centroids) and trips.ends == "zone":
            raise InputError(
                f"{self.nodes.source}: no node has a zone_id, so the zones of {zone_files[0]} have no place on the "
                "network; fill in zone_id"
            )


def read_files(
    name: str, links: Place, trips: "Place | None", nodes: "Place | None", options: Options, report: ReadReport
) -> Instance:
    """`links` is a folder, a file or a DataFrame. The other two are looked for beside it, unless they are given."""
    try:
        for given in (links, trips, nodes):
            if isinstance(given, Path) and given.is_file():
                refuse_foreign(given)
        reading = _Reading(links, nodes, options, report)
        network = reading.add_coordinates(reading.read_network())
        listed = reading.read_trips(trips, network)
        reading.close(listed)
        return build_instance(name, network, reading.nodes, listed, options, report)
    except MemoryError:
        raise InputError(f"{name}: its files hold more than fits in the free memory; merge some zones") from None
