"""What a reading tells the user."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import first_few
from ..options import Options
from ..support.arrays import Floats
from .tables.table import LISTED_HEADINGS, Table
from .tables.units import METRES_PER_MINUTE, MINUTES
from .tables.unread import unread_headings


@dataclass
class ReadReport:
    """What was understood. Its notes go on the instance, and `ktoll check` shows the rest."""

    dialect: str = "generated"
    files: dict[str, str] = field(default_factory=dict)  # by role
    columns: dict[str, list[str]] = field(default_factory=dict)  # by role: the headings that were read
    units: dict[str, str | None] = field(default_factory=lambda: dict.fromkeys(("length", "speed", "time")))
    notes: list[str] = field(default_factory=list)
    options: Options = field(default_factory=Options)  # those given, over those of instance.toml
    guesses: dict[str, str] = field(default_factory=dict)  # by a column's role: the heading that was taken for it
    said: set[str] = field(default_factory=set)  # the roles that were found where the user said
    unread: dict[str, list[str]] = field(default_factory=dict)  # by source: its headings or settings
    unread_files: list[str] = field(default_factory=list)
    withheld: set[str] = field(default_factory=set)  # the names in `ignore` that hid something of a known meaning
    assumed: list[str] = field(default_factory=list)  # the values that no column gave
    hints_at_classes: bool = False  # whether some file, column or setting is about classes of drivers
    doubts: list[str] = field(default_factory=list)
    factors: dict[str, float] = field(default_factory=dict)  # of distance and toll, from an option or a tag
    kph: Floats | None = None  # by link: its free-flow speed, or NaN where it has none or the units are unknown
    lanes: Floats | None = None  # by link: its lanes, or NaN where the file gives none
    capacity_period: str | None = None  # where the heading gives one
    capacity_period_is_unit: bool = False  # whether that stands in brackets, and is not just a word of the name
    is_polynomial: bool = False  # whether the links' times were given as one
    declared_zones: int | None = None  # TNTP's zones are the nodes from 1 to this
    # A check goes on without the trips that have no route, and says so here. Every other reading refuses them.
    allows_stranded: bool = False
    stranded: str = ""

    def set_speeds(self, metres: Floats, times: Floats) -> None:
        """From lengths, and times in the unit that has been noted. A connector of no length or no time has none."""
        if (unit := self.units["time"]) is not None and unit in MINUTES:
            per_minute = np.divide(
                metres, times * MINUTES[unit], out=np.full(len(times), np.nan), where=times * metres > 0
            )
            self.kph = per_minute / METRES_PER_MINUTE["kph"]

    def used(self, role: str, table: Table) -> None:
        self.files[role], self.columns[role] = table.source, table.headings_read()
        self.unread[table.source] = unread_headings(table)
        self.said |= table.said
        self.withheld |= table.withheld
        taken = table.guessed & table.read
        for column in (column for column in table.positions if column in taken):
            if self.guesses.setdefault(column, text := table.heading_of(column)) != text:
                self.notes.append(f"took {text!r} for {column} in {Path(table.source).name}")

    def _unread_note(self) -> str:
        unread = {Path(source).name: names for source, names in self.unread.items() if names}
        parts = [f"{first_few(names, LISTED_HEADINGS)} in {file}" for file, names in unread.items()]
        parts += [first_few(self.unread_files)] if self.unread_files else []
        if not parts:
            return ""
        assumed = f", while no column gave {', '.join(dict.fromkeys(self.assumed))}" if self.assumed else ""
        remedies = ["--ignore NAME drops a name from this note"]
        if self.hints_at_classes and not self.options.has_classes:
            remedies.insert(0, "--classes FILE reads a table of classes of drivers")
        if unread.keys() - {Path(self.files.get("classes", "")).name} and self.dialect != "TNTP":
            remedies.insert(0, "--column ROLE=HEADING reads a column")
        if any("toll" in name.lower() for names in unread.values() for name in names):
            option = "--existing-tolls network" if self.options.has_classes else "--toll-factor"
            remedies.insert(0, f"a file's tolls count with {option}")
        return f"not used: {'; '.join(parts)}{assumed} ({'; '.join(remedies)})"

    def column_notes(self) -> list[str]:
        """What was guessed, and all that was not read."""
        guessed = ", ".join(f"{text!r} for {role}" for role, text in self.guesses.items())
        notes = [guessed and f"took {guessed} (--column or --ignore overrules that)", self._unread_note()]
        return [note for note in notes if note]
