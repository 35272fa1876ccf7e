"""What the user asks of a reading, and what the reading tells the user."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..checking.values import amount
from ..errors import InputError
from .tables.table import Table
from .tables.units import LENGTH_UNITS, METRES_PER_MINUTE, MINUTES, SPEED_UNITS, named_unit

ZONE_RULES = ("block", "pass")


class Options(NamedTuple):
    """What the user sets in place of the files' own tags and ktoll's assumptions; None leaves it to them."""

    distance_factor: float | None = None
    toll_factor: float | None = None
    first_thru_node: int | None = None
    matrix: str | None = None
    zones: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None

    def checked(self) -> "Options":
        """With units in their one spelling."""
        for name in ("distance_factor", "toll_factor", "first_thru_node"):
            if (value := getattr(self, name)) is not None:
                amount(name, value)
        if self.zones is not None and (not isinstance(self.zones, str) or self.zones not in ZONE_RULES):
            raise InputError(f"zones must be 'block' or 'pass', not {self.zones!r}")
        if self.zones == "pass" and (self.first_thru_node or 1) > 1:
            raise InputError("--zones pass opens every node, and --first-thru-node closes some; give one of them")
        length, speed = self.length_unit, self.speed_unit
        return self._replace(
            length_unit=None if length is None else named_unit("length", length, LENGTH_UNITS),
            speed_unit=None if speed is None else named_unit("speed", speed, SPEED_UNITS),
        )


@dataclass
class ReadReport:
    """What was understood. Its notes go on the instance, and `ktoll check` shows the rest."""

    dialect: str = "generated"
    files: dict[str, str] = field(default_factory=dict)  # by role
    columns: dict[str, list[str]] = field(default_factory=dict)  # by role: the headings that were read
    units: dict[str, str | None] = field(default_factory=lambda: dict.fromkeys(("length", "speed", "time")))
    notes: list[str] = field(default_factory=list)
    factors: dict[str, float] = field(default_factory=dict)  # of distance and toll, from an option or a tag
    kph: Floats | None = None  # by link: its free-flow speed, or NaN where it has none or the units are unknown
    lanes: Floats | None = None  # by link: its lanes, or NaN where the file gives none
    capacity_period: str | None = None  # where the heading gives one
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
