"""Chooses, among the files of a folder or the parts of a file, the one for each role."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, first_few
from ...options import Options, is_path
from ..foreign import refuse_foreign
from ..gmns.settings import Settings
from ..matrices.omx import is_omx
from ..matrices.opening import is_text_matrix
from ..read_report import ReadReport
from ..tables.opening import TABLE_ENDINGS, Part, Place, has_parts, identity, parts_of
from ..tables.sqlite.connection import is_database
from ..tables.sqlite.database import DatabaseTable
from .content import examine
from .names import Hint, hint_of, is_beside_the_point, is_on_the_road

# Documents and programs may quote a table's first rows.
DOCUMENT_ENDINGS = {
    ".md",
    ".rst",
    ".html",
    ".tex",
    ".py",
    ".ipynb",
    ".r",
    ".json",
    ".geojson",
    ".yml",
    ".yaml",
    ".toml",
}
PROJECT_FILE, PROJECT_MATRICES = "project_database.sqlite", "matrices"  # as AequilibraE lays a project out
SHOWN_TABLES = 5
FOR_EACH_CLASS = "if they are classes of drivers, name each under 'trips' in the table of --classes"
READ_ROLES = ("network", "trips", "node", "config", "use groups", "uses")
TOOL_SETTINGS = {"settings.yml", "settings.yaml", "settings.csv"}


class Claim(IntEnum):
    """How good a file's claim to a role is, best first."""

    CONTENT_AND_NAME = 0
    PLAIN_NAME = 1  # a damaged link.csv must be refused, and not passed over for its backup
    CONTENT = 2
    BACKUP_OR_OUTPUT = 3
    LOOSE_NAME = 4


class Entry(NamedTuple):
    place: Path | Part
    path: Path
    role: str | None  # by its content
    hint: Hint
    has_flows: bool = False
    headings: str = ""

    @property
    def in_database(self) -> bool:
        return isinstance(self.place, DatabaseTable)

    @property
    def is_tool_matrix(self) -> bool:
        return (
            self.role == "trips"
            and isinstance(self.place, Path)
            and not is_omx(self.place)
            and is_text_matrix(self.place)
        )

    @property
    def name(self) -> str:
        if isinstance(self.place, Path):
            return self.path.name
        return f"{self.path.name} ({'table' if self.in_database else 'sheet'} {self.place.title})"

    @property
    def title(self) -> str:
        """The name by which the user can ignore it."""
        return self.path.name if isinstance(self.place, Path) else self.place.title

    def is_called(self, name: str) -> bool:
        return name.casefold() in (self.title.casefold(), self.path.name.casefold(), self.name.casefold())

    @property
    def may_matter(self) -> bool:
        """Whether it is a table that could change the answer, if it were read."""
        if self.role == "turns or periods" or (self.role == "classes" and not self.hint.is_backup):
            return True
        is_table = self.role or not isinstance(self.place, Path) or self.path.suffix.lower() in TABLE_ENDINGS
        is_idle = self.role in ("results", "flow") or self.has_flows or is_beside_the_point(self.title)
        return bool(is_table) and not self.hint.is_backup and (not is_idle or is_on_the_road(self.title))

    def claim(self, role: str) -> Claim | None:
        hint = self.hint
        if self.role == "classes":  # whatever its name, such as class_demand.csv
            return None
        if self.role != role:
            if hint.role != role or not (self.in_database or self.path.suffix.lower() in TABLE_ENDINGS):
                return None
            return (
                Claim.PLAIN_NAME if hint.ends_in_role and not (hint.is_backup or hint.is_output) else Claim.LOOSE_NAME
            )
        if role == "trips" and hint.role != role and (hint.role == "results" or self.has_flows):
            return None
        if hint.is_backup or hint.is_output or (role == "network" and self.has_flows and hint.stem):
            return Claim.BACKUP_OR_OUTPUT
        return Claim.CONTENT_AND_NAME if hint.role == role else Claim.CONTENT


def entries_of(path: Path, options: Options) -> list[Entry]:
    """The file, or each sheet of a workbook, or each table of a database."""
    hint = Hint() if path.name == PROJECT_FILE else hint_of(path.stem, path.suffix)
    if not has_parts(path):
        role, has_flows, headings = examine(path, options)
        return [Entry(path, path, role, hint, has_flows, headings)]
    entries, sheets = [], parts_of(path)
    for sheet in sheets:
        role, has_flows, headings = examine(sheet, options)
        own = hint_of(sheet.title)
        is_telling = own.role is not None and (len(sheets) > 1 or hint.role is None)
        merged = own._replace(stem=f"{hint.stem} {own.stem}".strip()) if is_telling else hint
        if len(sheets) > 1 and not is_telling:
            merged = merged._replace(ends_in_role=False)  # it may be a sheet of remarks
        merged = merged._replace(
            is_backup=hint.is_backup or own.is_backup, is_output=hint.is_output or merged.is_output
        )
        entries.append(Entry(sheet, path, role, merged, has_flows, headings))
    return entries


def _paths(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from error


def entries_in(folder: Path, options: Options) -> Iterator[Entry]:
    for path in _paths(folder):
        if path.suffix.lower() not in DOCUMENT_ENDINGS and path.name.lower() not in TOOL_SETTINGS and not path.is_dir():
            try:
                yield from entries_of(path, options)
            except InputError:  # if its name gives it a role, its reader will say what is wrong
                yield Entry(path, path, None, hint_of(path.stem, path.suffix))


def has_network(folder: Path) -> bool:
    return any(entry.claim("network") is not None for entry in entries_in(folder, Options()))


def best(role: str, entries: list[Entry]) -> list[Entry]:
    """The entries with the best claim to this role."""
    # A table beside a database or a tool's matrix is usually an export from it, made to be read.
    ranked = [
        ((claim >= Claim.BACKUP_OR_OUTPUT, entry.in_database, claim, entry.is_tool_matrix), entry)
        for entry in entries
        if (claim := entry.claim(role)) is not None
    ]
    top = min((rank for rank, _ in ranked), default=None)
    return [entry for rank, entry in ranked if rank == top]


def _explain_absence(role: str, entries: list[Entry]) -> None:
    """No file has this role. One that cannot be read may be the cause."""
    for entry in entries:
        if isinstance(entry.place, Path) and entry.role is None and _can_be_opened(entry.path):
            refuse_foreign(entry.path, role)
            if is_database(entry.path):
                parts_of(entry.path)  # says again why it could not be listed


def _can_be_opened(path: Path) -> bool:
    try:
        is_database(path)
    except InputError:
        return False
    return True


def _unknown_headings(entries: list[Entry], roles: tuple[str, ...]) -> str:
    """The way out, where a table is there and its headings are not understood."""
    tables = [f"{entry.name} has {entry.headings}" for entry in entries if entry.role is None and entry.headings]
    flags = " ".join(f"--column {role}=HEADING" for role in roles)
    return f", or say what its columns are with {flags}. {'; '.join(tables[:SHOWN_TABLES])}" if tables else ""


def only(role: str, where: Path, found: list[Entry], remedy: str) -> Entry:
    if len({entry.path for entry in found}) == 1:  # they are sheets of one workbook
        where = found[0].path
    elif not where.name:  # the working directory, which would show as a dot
        where = where.absolute()
    if not found:
        raise InputError(f"{where}: no {role} file found; {remedy}")
    if len(found) > 1:
        names = " and ".join(entry.name for entry in found)
        raise InputError(f"{where}: {names} could each be the {role} file; {remedy}")
    return found[0]


class Folder:
    """A network, and the files that lie beside it."""

    def __init__(self, path: Path, report: ReadReport) -> None:
        self._report, options = report, report.options
        self._taken: list[Place] = []
        remedy = "give the network file itself: TNTP, or a table with the columns from, to and capacity"
        if path.is_dir():
            self.path, self._entries = path, self._heeded(entries_in(path, options))
            if not (found := best("network", self._entries)):
                _explain_absence("network", self._entries)
                remedy += _unknown_headings(self._entries, ("from", "to", "capacity"))
            self.network = only("network", path, found, remedy)
            self.notes = self._rivals("network", self.network)
        else:
            own = entries_of(path, options)
            own = own if len(own) == 1 else self._heeded(own)
            if not (found := best("network", own)):
                remedy += _unknown_headings(own, ("from", "to", "capacity"))
            self.path, self.notes = path.parent, []
            self.network = own[0] if len(own) == 1 else only("network", path, found, remedy)
            self._entries = own + self._heeded(entry for entry in entries_in(self.path, options) if entry.path != path)
        matrices = self.path / PROJECT_MATRICES
        if self.network.in_database and matrices.is_dir() and not self.partners("trips"):
            self._entries += self._heeded(entries_in(matrices, options))

    def _heeded(self, entries: Iterable[Entry]) -> list[Entry]:
        """Without those that the user ignores."""
        kept = []
        for entry in entries:
            names = [name for name in self._report.options.ignore or () if entry.is_called(name)]
            if not names:
                kept.append(entry)
            elif any(entry.claim(role) is not None for role in READ_ROLES):
                self._report.withheld.update(names)
        return kept

    def tool_settings(self) -> list[Path]:
        found = [path for path in _paths(self.path) if path.name.lower() in TOOL_SETTINGS]
        ignored = {name for name in self._report.options.ignore or () if name.lower() in TOOL_SETTINGS}
        self._report.withheld |= ignored
        return [path for path in found if path.name.lower() not in map(str.lower, ignored)]

    def _rivals(self, role: str, chosen: Entry) -> list[str]:
        rivals = [
            entry.name
            for entry in self._entries
            if entry is not chosen
            and entry.role == role
            and entry.claim(role) is not None
            and not (entry.has_flows or entry.hint.is_output)
        ]
        return [f"read {chosen.name} as the {role} file, and not {first_few(rivals)}"] if rivals else []

    def partners(self, role: str) -> list[Entry]:
        """Sheets of its own workbook; files of its stem; or any, unless they may be another network's."""
        network = self.network
        others = [entry for entry in self._entries if entry is not network]
        if role != "trips" and not network.in_database:  # a database's nodes go with its own links
            others = [entry for entry in others if not entry.in_database]
        if own := best(role, [entry for entry in others if entry.path == network.path and entry.role == role]):
            return own
        hint = network.hint
        same = [entry for entry in others if (entry.hint.stem, entry.hint.is_backup) == (hint.stem, hint.is_backup)]
        if found := best(role, [entry for entry in same if entry.hint.role == role]):
            return found
        is_alone = all(entry is network for entry in best("network", self._entries))
        if is_alone or role not in ("trips", "node"):
            return best(role, others)
        return best(role, [entry for entry in others if entry.hint.stem in (hint.stem, "")])

    def partner(self, role: str, remedy: str = "keep one") -> Path | Part | None:
        found = self.partners(role)
        self._taken += [entry.place for entry in found]
        return only(role, self.path, found, remedy).place if found else None

    def _listed_trips(self, listed: tuple[str, ...]) -> list[Entry]:
        """A tool's settings are about the folder's own network, and not about another that lies beside it."""
        if best("network", self._entries) != [self.network]:
            return []
        names = {Path(name).as_posix().casefold() for name in listed}
        entries = [entry for entry in self._entries if entry.path.name.casefold() in names]
        usual = [entry for entry in self.partners("trips") if entry in entries]
        return usual or best("trips", entries) or entries

    def _summed(self, found: list[Entry], sums: tuple[tuple[str, ...], ...]) -> list[Entry]:
        """The files that the settings add up, if all of `found` are among them."""
        by_name = {entry.path.name.casefold(): entry for entry in self._entries}
        for names in sums:
            wanted = [Path(name).as_posix().casefold() for name in names]
            if found and all(entry.path.name.casefold() in wanted for entry in found):
                if absent := [name for name, key in zip(names, wanted, strict=True) if key not in by_name]:
                    raise InputError(
                        f"{self.path}: the settings add {absent[0]} to the trips, and it is not here; add it, or name "
                        "one file with --trips"
                    )
                return [by_name[key] for key in wanted]
        return []

    def trips(self, sheet: str | None, settings: Settings) -> list[Entry]:
        """One file, or several that add up. The demand files that a tool's settings name come first."""
        listed = settings.demand_files
        chosen = self._summed(self._listed_trips(listed), settings.demand_sums)
        if chosen:
            names = " and ".join(entry.name for entry in chosen)
            self.notes.append(f"added up {names}, which the settings give one period and class")
        else:
            chosen = [self._one_of_trips(sheet, listed)]
        if len(listed) > len(chosen):
            self.notes.append(
                f"the settings file lists {len(listed)} demand files, and ktoll reads {len(chosen)}; {FOR_EACH_CLASS}"
            )
        self._taken += [entry.place for entry in chosen]
        return chosen

    def _one_of_trips(self, sheet: str | None, listed: tuple[str, ...]) -> Entry:
        in_settings = self._listed_trips(listed)
        found = in_settings or self.partners("trips")
        if sheet is not None:
            found = named_sheets(self._entries, sheet) or found
        if not found:
            _explain_absence("trips", self._entries)
        remedy = "name it with --trips" + (f", or its sheet with --matrix; {FOR_EACH_CLASS}" if len(found) > 1 else "")
        remedy += "" if found else _unknown_headings(self._entries, ("origin", "destination", "trips"))
        chosen = only("trips", self.path, found, remedy)
        if best("network", self._entries) == [self.network] or not chosen.hint.stem:
            self.notes += self._rivals("trips", chosen)
        if chosen in in_settings:
            self.notes.append(f"the settings name {chosen.name} as a demand file")
        elif listed:
            self.notes.append(f"the settings name {first_few(listed)} for the trips, but {chosen.name} is read")
        elif chosen.claim("trips") != Claim.CONTENT_AND_NAME and chosen.hint.role != "trips":
            self.notes.append(f"took {chosen.name} for the trips, by its content")
        return chosen

    def shared_trips(self, titles: Iterable[str | None], settings: Settings) -> Path | Part:
        """The first sheet of these titles, or else the one file that has the trips of several classes."""
        found = first_named(self._entries, titles) or self._listed_trips(settings.demand_files)
        return only("trips", self.path, found or self.partners("trips"), "name it with --trips").place

    def take(self, place: Place) -> None:
        """It was read, so it is not noted."""
        self._taken.append(place)

    def names_with(self, role: str) -> list[str]:
        return [entry.name for entry in self._entries if entry.role == role]

    def unread(self) -> list[str]:
        """The tables that are left when those read, those noted as rivals and other networks' files are taken away."""
        options, read = self._report.options.given(), set(self._report.files.values())
        given = {Path(value).resolve() for name, value in options.items() if is_path(name, value)}
        stems = {entry.hint.stem for entry in self._entries if entry.role == "network"} - {self.network.hint.stem, ""}
        noted = " ".join(self.notes)
        taken = set(map(identity, self._taken))
        left = [
            entry
            for entry in self._entries
            if entry.may_matter
            and not (entry is self.network or identity(entry.place) in taken or str(entry.place) in read)
            and not ((isinstance(entry.place, Path) or entry.role == "classes") and entry.path.resolve() in given)
            and not (entry.role in ("network", "trips") and entry.name in noted)
            and not (entry.role == "trips" and "trips" in options)
            and entry.hint.stem not in stems
        ]
        self._report.hints_at_classes |= any(entry.role == "classes" for entry in left)
        return [entry.title for entry in left]


def named_sheets(entries: list[Entry], title: str) -> list[Entry]:
    return [entry for entry in entries if isinstance(entry.place, Part) and entry.place.title == title]


def first_named(entries: list[Entry], titles: Iterable[str | None]) -> list[Entry]:
    return next((found for title in titles if title and (found := named_sheets(entries, title))), [])
