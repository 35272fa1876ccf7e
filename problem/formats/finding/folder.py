"""Chooses, among the files of a folder or the parts of a file, the one for each role."""

from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, first_few
from ..foreign import refuse_foreign
from ..matrices.opening import is_text_matrix
from ..omx import is_omx
from ..tables.opening import Part, has_parts, parts_of
from ..tables.sqlite.connection import is_database
from ..tables.sqlite.database import DatabaseTable
from .content import examine
from .names import Hint, hint_of

TABLE_ENDINGS = {".tntp", ".txt", ".csv", ".tsv", ".dat", ".omx", ".xlsx", ".xls"}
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

    def claim(self, role: str) -> Claim | None:
        hint = self.hint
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


def entries_of(path: Path) -> list[Entry]:
    """The file, or each sheet of a workbook, or each table of a database."""
    hint = Hint() if path.name == PROJECT_FILE else hint_of(path.stem, path.suffix)
    if not has_parts(path):
        role, has_flows = examine(path)
        return [Entry(path, path, role, hint, has_flows)]
    entries, sheets = [], parts_of(path)
    for sheet in sheets:
        role, has_flows = examine(sheet)
        own = hint_of(sheet.title)
        is_telling = own.role is not None and (len(sheets) > 1 or hint.role is None)
        merged = own._replace(stem=f"{hint.stem} {own.stem}".strip()) if is_telling else hint
        if len(sheets) > 1 and not is_telling:
            merged = merged._replace(ends_in_role=False)  # it may be a sheet of remarks
        merged = merged._replace(
            is_backup=hint.is_backup or own.is_backup, is_output=hint.is_output or merged.is_output
        )
        entries.append(Entry(sheet, path, role, merged, has_flows))
    return entries


def _paths(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from error


def entries_in(folder: Path) -> Iterator[Entry]:
    for path in _paths(folder):
        if path.suffix.lower() not in DOCUMENT_ENDINGS and path.name.lower() not in TOOL_SETTINGS and not path.is_dir():
            try:
                yield from entries_of(path)
            except InputError:  # if its name gives it a role, its reader will say what is wrong
                yield Entry(path, path, None, hint_of(path.stem, path.suffix))


def has_network(folder: Path) -> bool:
    return any(entry.claim("network") is not None for entry in entries_in(folder))


def tool_settings(folder: Path) -> list[Path]:
    return [path for path in _paths(folder) if path.name.lower() in TOOL_SETTINGS]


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

    def __init__(self, path: Path) -> None:
        remedy = "give the network file itself: TNTP, or a table with the columns from, to and capacity"
        if path.is_dir():
            self.path, self._entries = path, list(entries_in(path))
            if not (found := best("network", self._entries)):
                _explain_absence("network", self._entries)
            self.network = only("network", path, found, remedy)
            self._passed_over = self._rivals("network", self.network)
        else:
            own = entries_of(path)
            self.path, self._passed_over = path.parent, []
            self.network = own[0] if len(own) == 1 else only("network", path, best("network", own), remedy)
            self._entries = own + [entry for entry in entries_in(path.parent) if entry.path != path]
        matrices = self.path / PROJECT_MATRICES
        if self.network.in_database and matrices.is_dir() and not self.partners("trips"):
            self._entries += entries_in(matrices)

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
        return only(role, self.path, found, remedy).place if found else None

    def _listed_trips(self, listed: tuple[str, ...]) -> list[Entry]:
        """A tool's settings are about the folder's own network, and not about another that lies beside it."""
        if best("network", self._entries) != [self.network]:
            return []
        names = {Path(name).as_posix().casefold() for name in listed}
        entries = [entry for entry in self._entries if entry.path.name.casefold() in names]
        usual = [entry for entry in self.partners("trips") if entry in entries]
        return usual or best("trips", entries) or entries

    def trips(self, sheet: str | None, listed: tuple[str, ...] = ()) -> Entry:
        """`listed` has the demand files that a tool's settings name, which come first."""
        in_settings = self._listed_trips(listed)
        found = in_settings or self.partners("trips")
        if sheet is not None:
            found = named_sheets(self._entries, sheet) or found
        if not found:
            _explain_absence("trips", self._entries)
        remedy = "name it with --trips" + (", or its sheet with --matrix" if len(found) > 1 else "")
        chosen = only("trips", self.path, found, remedy)
        if best("network", self._entries) == [self.network] or not chosen.hint.stem:
            self._passed_over += self._rivals("trips", chosen)
        if chosen in in_settings:
            self._passed_over.append(f"the settings name {chosen.name} as a demand file")
        elif listed:
            self._passed_over.append(f"the settings name {first_few(listed)} for the trips, but {chosen.name} is read")
        elif chosen.claim("trips") != Claim.CONTENT_AND_NAME and chosen.hint.role != "trips":
            self._passed_over.append(f"took {chosen.name} for the trips, by its content")
        return chosen

    def names_with(self, role: str) -> list[str]:
        return [entry.name for entry in self._entries if entry.role == role]

    @property
    def notes(self) -> list[str]:
        unread = self.names_with("turns or periods")
        remark = "every turn is allowed and free, and links do not change with the time of day"
        return self._passed_over + ([f"not used: {first_few(unread)} ({remark})"] if unread else [])


def named_sheets(entries: list[Entry], title: str) -> list[Entry]:
    return [entry for entry in entries if isinstance(entry.place, Part) and entry.place.title == title]
