"""Finds and reads each class's own trips: a file, a sheet, a matrix, a column, or rows of a list."""

from collections.abc import Hashable
from pathlib import Path
from typing import Protocol

from ...classes import NOT_ELASTIC
from ...errors import InputError, first_few
from ...network import NodeId
from .. import tntp
from ..foreign import refuse_foreign
from ..matrices.omx import is_omx
from ..matrices.opening import is_text_matrix
from ..read_report import ReadReport
from ..tables.guesses import are_numbers
from ..tables.opening import TABLE_ENDINGS, Part, Place, identity
from ..tables.roles import TRIPS, is_ignored, open_as, places_named
from ..trips import OF_A_LONG_LIST, TripList, class_label, has_classes
from .table import ClassTable, OwnTrips


class TripSources(Protocol):
    """The reading that is under way."""

    def trips_in(self, path: Path) -> Place:
        """The file, or its sheet of trips."""

    def shared_trips(self, title: str) -> Place:
        """The sheet of this title, or else the instance's file of trips."""

    def read_trips_at(self, place: Place, matrix: str | None, *, allows_gaps: bool = False) -> TripList:
        """With `allows_gaps`, an empty cell of a list is no trips."""


def refuse_rows_by_class(listed: TripList) -> None:
    """For classes with shares, which would overrule the list's own split."""
    if len(listed.classes) > 1:
        raise InputError(
            f"{listed.source}: its column {listed.class_heading!r} splits the trips already "
            f"({first_few(list(listed.classes))}), and the classes have shares. Put those names under 'trips' in "
            f"place of the shares or, to add up the rows and split them by the shares, give --ignore "
            f"{listed.class_heading}"
        )


class _ClassTrips:
    def __init__(self, table: ClassTable, sources: TripSources, report: ReadReport) -> None:
        self._sources, self._report, self._options = sources, report, report.options
        self._names = {class_label(each.name) for each in table.classes}
        self._folder = self._options.classes.parent if isinstance(self._options.classes, Path) else Path()
        self._read: dict[Hashable, tuple[TripList, list[str]]] = {}  # with the columns or the matrix that were read
        self._owners: dict[Hashable, str] = {}  # by source: the class that has it
        self._claimed: dict[TripList, set[NodeId]] = {}  # of each list with rows by class
        self._uses_shared = self._uses_matrix = self._uses_column = False

    def _file(self, own: OwnTrips) -> Path | None:
        path = self._folder / own.text.replace("\\", "/")
        try:
            if path.is_file():
                return path
        except OSError:  # such as a name that is too long
            return None
        if path.suffix.lower() in TABLE_ENDINGS:
            raise InputError(f"there is no file {path}; its path starts from the folder of the classes")
        return None

    def _read_once(self, place: Place, matrix: str | None, allows_gaps: bool = False) -> tuple[TripList, list[str]]:
        """What is left unread of a file is what no class reads."""
        report, key = self._report, (identity(place), matrix)
        if key not in self._read:
            earlier = dict(report.unread)
            listed = self._sources.read_trips_at(place, matrix, allows_gaps=allows_gaps)
            if listed.other_matrices is not None:
                left = [name for name in listed.other_matrices if not is_ignored(name, self._options)]
                report.unread[listed.source] = left
            if (before := earlier.get(listed.source)) is not None:
                report.unread[listed.source] = [name for name in report.unread[listed.source] if name in before]
            del report.files["trips"]
            self._read[key] = listed, report.columns.pop("trips", [])
        return self._read[key]

    def _names_rows(self, place: Place, text: str) -> bool:
        """Whether it is a list with a column of classes, and none with this heading."""
        if isinstance(place, Path) and (is_omx(place) or is_text_matrix(place) or tntp.is_tntp(place)):
            return False
        table = open_as(place, TRIPS, self._options)
        return has_classes(table) and not places_named(table.header, text)

    def _take(self, name: str, place: Place, column: str | None = None, label: str | None = None) -> TripList:
        """The trips of the class `name`: in this column or matrix, and in the rows of this label or its own name."""
        matrix = self._options.matrix
        self._uses_matrix |= column is None or (isinstance(place, Part) and place.title == matrix)
        self._uses_column |= (column or matrix) in (None, place.title if isinstance(place, Part) else None)
        listed, columns = self._read_once(place, column or matrix, allows_gaps=column is not None)
        if listed.slopes:
            raise InputError(f"{listed.source}: {NOT_ELASTIC}")
        has_rows = label is not None or len(listed.classes) > 1 or bool(self._names & listed.classes.keys())
        rows = class_label(label or name) if has_rows else None
        if rows is not None and rows not in listed.classes:
            raise InputError(
                f"{listed.source}: no row has {label or name!r} under {listed.class_heading!r}, which holds "
                f"{first_few(list(listed.classes))}; name one of those, or give --ignore {listed.class_heading}"
            )
        source = identity(place), tuple(columns), rows if len(listed.classes) > 1 else None
        if (owner := self._owners.setdefault(source, name)) != name:
            raise InputError(
                f"class {owner} has the same trips, which would count twice; give each its own, or give shares"
                + ("" if listed.classes or column else f". Or, {OF_A_LONG_LIST}")
            )
        self._report.files[f"{name} trips"], self._report.columns[f"{name} trips"] = listed.source, columns
        if rows is None:
            return listed
        self._claimed.setdefault(listed, set()).add(rows)
        return listed.of_class(rows)

    def _part(self, name: str, text: str) -> TripList:
        self._uses_shared = True
        place = self._sources.shared_trips(text)
        if isinstance(place, Part) and place.title == text:
            return self._take(name, place)
        if self._names_rows(place, text):
            return self._take(name, place, label=text)
        return self._take(name, place, column=text)

    def of(self, name: str, own: OwnTrips) -> TripList:
        place = f"{own.where}: the trips of class {name}"
        try:
            if path := self._file(own):
                refuse_foreign(path)
                return self._take(name, self._sources.trips_in(path))
            place += f", {own.text!r}, are no file, and were looked for among the instance's trips"
            if are_numbers([own.text]):
                place += " (for a part of all trips, give a 'share')"
            return self._part(name, own.text)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def note_what_is_left(self) -> None:
        options, notes = self._options, self._report.notes
        for listed, claimed in self._claimed.items():
            left = [label for label in listed.classes if label not in claimed and not is_ignored(str(label), options)]
            if total := sum(sum(listed.of_class(label).trips) for label in left):
                notes.append(
                    f"left out {total:g} trips in {Path(listed.source).name} whose {listed.class_heading} is "
                    f"{first_few(left)}, since no class names them"
                )
        if options.trips is not None and not self._uses_shared:
            notes.append("--trips is not used, since each class names a file of its own")
        if options.matrix is not None and not self._uses_matrix:
            notes.append("--matrix is not used, since each class names a column or a matrix of its own")
        if (column := (options.columns or {}).get("trips")) and not self._uses_column:
            notes.append(f"--column trips={column} is not used, since the classes or --matrix name the columns to read")


def read_class_trips(table: ClassTable, sources: TripSources, report: ReadReport) -> list[TripList]:
    """By class."""
    reader = _ClassTrips(table, sources, report)
    lists = [reader.of(each.name, own) for each, own in zip(table.classes, table.own_trips, strict=True)]
    reader.note_what_is_left()
    return lists
