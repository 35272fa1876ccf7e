"""Reads an instance: finds its files, reads each by its content, and joins them."""

from os import PathLike
from pathlib import Path

from ..checking.limits import MAX_LINKS
from ..errors import InputError
from ..instance import Instance
from ..network import Network, NodeId
from ..options import Options
from . import tntp
from .builder import check_link_count
from .classes.table import ClassTable, read_classes
from .classes.trips import read_class_trips, refuse_rows_by_class
from .finding.folder import Folder, best, entries_of, first_named, only
from .foreign import refuse_foreign
from .gmns.dialects import GMNS_NAMES
from .gmns.links import Surroundings, open_links, read_links
from .gmns.nodes import Nodes, has_coordinates, names_zones, node_column, read_nodes, with_coordinates
from .gmns.settings import Settings, read_settings
from .gmns.uses import Uses
from .joining import build_instance
from .matrices.omx import is_omx, read_omx
from .matrices.opening import is_text_matrix, read_text_matrix
from .read_report import ReadReport
from .tables.columns import USE_LISTS
from .tables.opening import Part, Place, has_parts
from .tables.roles import LINKS, NODES, is_ignored, open_as, require_said, said_of
from .tables.sqlite.database import DatabaseTable, has_more_records
from .tables.table import Table
from .tables.workbook import Sheet, has_more_rows
from .text import has_more_numbered_lines
from .trips import TripList, read_trip_table

File = str | PathLike[str]
NEEDS_TRIPS = "a links DataFrame needs trips= as well"


def _check_size(links: Place) -> None:
    """At once, before memory is spent."""
    if isinstance(links, Sheet):
        check_link_count(str(links), has_more_rows(links, MAX_LINKS))
    elif isinstance(links, DatabaseTable):
        check_link_count(str(links), has_more_records(links, MAX_LINKS))
    elif isinstance(links, Path):
        check_link_count(str(links), has_more_numbered_lines(links, MAX_LINKS))


def _is_tntp_network(links: Place, options: Options) -> bool:
    if not isinstance(links, Path) or has_parts(links):
        return False
    return tntp.is_tntp(links) or (tntp.is_bare(links) and len(open_as(links, LINKS, options).positions) < 2)


def _sheet_for(role: str, given: Place, options: Options, *titles: str | None) -> Place:
    """A workbook or a database that the user names may hold other tables too."""
    if not isinstance(given, Path) or not has_parts(given):
        return given
    entries = entries_of(given, options)
    found = first_named(entries, titles) or best(role, entries) or entries
    remedy = "name its sheet with --matrix" if role == "trips" else "save it as a file of its own"
    return only(role, given, found, remedy).place


def _open_nodes(place: Place, options: Options) -> Table:
    table = open_as(place, NODES, options)
    require_said(table, NODES, options)
    if isinstance(place, Path) and not table.said and tntp.has_node_layout(place, table):
        return tntp.node_table(place)
    return table


class _Reading:
    """The steps of one reading, and what each leaves for the next."""

    def __init__(self, links: Place, report: ReadReport) -> None:
        options, nodes = report.options, report.options.nodes
        self._folder = Folder(links, report) if isinstance(links, Path) else None
        self._links = self._folder.network.place if self._folder else links
        self._given_nodes = None if nodes is None else _open_nodes(_sheet_for("node", nodes, options), options)
        self._options, self._report = options, report
        self._settings = Settings()
        self._coordinates: Table | None = None
        self._node_ids: set[NodeId] = set()
        self.nodes: Nodes | None = None

    def _beside(self, role: str) -> "Place | None":
        return self._folder.partner(role) if self._folder else None

    def _find_nodes(self, are_needed: bool) -> Table | None:
        """A file that nobody asked for, and that only maps need, is passed over if it cannot be read."""
        found = self._folder.partners("node") if self._folder else []
        tables = []
        for entry in found:
            try:
                tables.append(_open_nodes(entry.place, self._options))
            except InputError as error:
                if are_needed or said_of(NODES, self._options):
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
        if _is_tntp_network(self._links, self._options):
            assert isinstance(self._links, Path)
            network = tntp.read_network(self._links, self._options, self._report)
            self._coordinates = self._given_nodes or self._find_nodes(are_needed=False)
            return network
        table, dialect = open_links(self._links, self._options)
        self._read_nodes(are_needed=dialect.needs_nodes)
        tool_files = self._folder.tool_settings() if self._folder else []
        if dialect.name not in GMNS_NAMES:
            self._report.unread_files += [path.name for path in tool_files]
            tool_files = []
        self._settings = read_settings(self._beside("config"), tool_files, self._report)
        use_tables = (self._beside("use groups"), self._beside("uses")) if table.has_any(*USE_LISTS) else (None, None)
        around = Surroundings(
            self._settings, Uses(*use_tables, self._report), self.nodes if dialect.needs_nodes else None
        )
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

    def read_trips(self, network: Network, table: ClassTable) -> list[TripList]:
        """One list or, if the classes have trips of their own, one for each."""
        self._node_ids = set(network.node_ids)
        if table.own_trips:
            lists = read_class_trips(table, self, self._report)
            self._account_for_sheets()
            return lists
        options = self._options
        if options.trips is not None:
            places = [_sheet_for("trips", options.trips, options, options.matrix)]
        elif self._folder:
            places = [entry.place for entry in self._folder.trips(options.matrix, self._settings)]
        else:
            raise InputError(NEEDS_TRIPS)
        lists = [self.read_trips_at(place, options.matrix) for place in places]
        for listed in lists:
            refuse_rows_by_class(listed)
        trips = TripList.sum(lists)
        self._report.files["trips"] = trips.source
        return [trips]

    def trips_in(self, path: Path) -> Place:
        return _sheet_for("trips", path, self._options, self._options.matrix)

    def shared_trips(self, title: str) -> Place:
        options = self._options
        if options.trips is not None:
            return _sheet_for("trips", options.trips, options, title, options.matrix)
        if self._folder is None:
            raise InputError(NEEDS_TRIPS)
        return self._folder.shared_trips((title, options.matrix), self._settings)

    def _account_for_sheets(self) -> None:
        """Of the workbook that was given as the trips, those that no class names."""
        given, read = self._options.trips, self._report.files.values()
        if isinstance(given, Path) and has_parts(given):
            entries = [entry for entry in entries_of(given, self._options) if entry.role == "trips"]
            left = [entry.title for entry in entries if str(entry.place) not in read]
            self._report.unread_files += [title for title in left if not is_ignored(title, self._options)]

    def read_trips_at(self, place: Place, matrix: str | None, *, allows_gaps: bool = False) -> TripList:
        report = self._report
        if self._folder:
            self._folder.take(place)
        if isinstance(place, Path) and (is_omx(place) or (place.suffix.lower() == ".omx" and matrix is None)):
            return read_omx(place, matrix, self._zones() or self._node_ids, report)
        if isinstance(place, Path) and is_text_matrix(place):
            return read_text_matrix(place, matrix, report)
        if isinstance(place, Path) and tntp.is_tntp(place):
            if matrix is not None:
                raise InputError(f"{place}: the matrix {matrix!r} was asked for, but a TNTP file has only one")
            report.files["trips"] = str(place)
            return tntp.read_trips(place)
        column = None if isinstance(place, Part) and place.title == matrix else matrix
        return read_trip_table(place, column, self._zones() | self._node_ids, report, allows_gaps)

    def _zones(self) -> set[NodeId]:
        return {zone for zone in self.nodes.zone_of.values() if zone is not None} if self.nodes else set()

    def close(self, lists: list[TripList]) -> None:
        """Account for the columns that were not found, and the files that were not read."""
        for role, text in (self._options.columns or {}).items():
            if role not in self._report.said:
                files = ", ".join(self._report.files.values())
                raise InputError(
                    f"{text!r} is given as '{role}', but no table with such a column was read from {files}"
                )
        if self._folder is None:
            return
        self._report.unread_files += self._folder.unread()
        self._report.notes += self._folder.notes
        zone_files = self._folder.names_with("zone")
        has_zones = any(listed.ends == "zone" for listed in lists)
        if zone_files and self.nodes and not (self._zones() or self.nodes.centroids) and has_zones:
            raise InputError(
                f"{self.nodes.source}: no node has a zone_id, so the zones of {zone_files[0]} have no place on the "
                "network; fill in zone_id"
            )


def read_files(name: str, links: Place, report: ReadReport) -> Instance:
    """`links` is a folder, a file or a DataFrame. Trips and nodes lie beside it, unless options give them."""
    options = report.options
    try:
        for given in (links, options.trips, options.nodes):
            if isinstance(given, Path) and given.is_file():
                refuse_foreign(given)
        reading = _Reading(links, report)
        network = reading.add_coordinates(reading.read_network())
        table = read_classes(report)
        lists = reading.read_trips(network, table)
        reading.close(lists)
        return build_instance(name, network, reading.nodes, lists, table.classes, report)
    except MemoryError:
        raise InputError(f"{name}: its files hold more than fits in the free memory; merge some zones") from None
