"""Decides whether a link is open to a car with one occupant."""

import re

from ..read_report import ReadReport
from ..tables.columns import USE_COLUMNS, USE_GROUP_COLUMNS, names
from ..tables.opening import Place, open_table
from ..tables.roles import hide_ignored
from ..text import simplified

# `a` is the auto of Path4GMNS, and `c` the car of AequilibraE.
CAR_USES = names("all any auto autos automobile car cars sov da drive drivealone passenger vehicle motorvehicle a c")
OTHER_USES = names(
    "walk w foot ped pedestrian bike b bicycle bus transit t rail railway tram metro ferry aeroway truck trk hgv "
    "freight taxi emergency carpool shoulder parking none closed"
)
_CAR_POOL = re.compile(r"(hov|sr)\d*(plus|p)?")
_MODE_LETTERS = re.compile(r"[cbtw]+")  # AequilibraE runs its modes together: car, bicycle, transit and walk


def _split(text: str) -> list[str]:
    return [use for part in re.split(r"[,;|/]", text) if (use := simplified(part))]


class Uses:
    """A folder's own groups and definitions come before the usual names."""

    def __init__(self, groups: "Place | None", definitions: "Place | None", report: ReadReport) -> None:
        self._groups: dict[str, list[str]] = {}
        self._is_car: dict[str, bool] = {}
        self._answers: dict[str, bool | None] = {}
        if groups is not None:
            table = open_table(groups, USE_GROUP_COLUMNS, "use groups")
            hide_ignored(table, report.options)
            table.require("use_group", "uses")
            for row in table:
                self._groups.setdefault(simplified(row.text("use_group")), []).extend(_split(row.text("uses")))
            report.used("use groups", table)
        if definitions is not None:
            table = open_table(definitions, USE_COLUMNS, "uses")
            hide_ignored(table, report.options)
            for row in table:
                if row.optional("persons") and row.optional("pce"):
                    persons = row.number("persons")
                    self._is_car[simplified(row.text("use"))] = 1 <= persons < 2 and row.number("pce") == 1
            report.used("uses", table)

    def admit_cars(self, text: str) -> bool | None:
        """None if a use is unknown, and no other is a car."""
        if text not in self._answers:
            self._answers[text] = self._any_car(_split(text))
            if self._answers[text] is None:  # some files part their uses with spaces
                self._answers[text] = self._any_car(_split(",".join(text.split()))) if " " in text else None
        return self._answers[text]

    def _any_car(self, uses: list[str]) -> bool | None:
        answers, seen = set(), set()
        while uses:
            use = uses.pop()
            members = self._groups.get(use, ())
            if not members or use in members:
                answers.add(self._one_is_car(use))
            if use not in seen:
                seen.add(use)
                uses += members
        return True if True in answers else None if None in answers or not answers else False

    def _one_is_car(self, use: str) -> bool | None:
        if use in CAR_USES:
            return True
        if use in OTHER_USES or _CAR_POOL.fullmatch(use):
            return False
        if use in self._is_car:
            return self._is_car[use]
        return "c" in use if _MODE_LETTERS.fullmatch(use) else None
