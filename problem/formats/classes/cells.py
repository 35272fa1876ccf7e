"""The numbers in a table of classes, which people write with units, currency signs and percent signs."""

import re
from collections.abc import Sequence

from ...classes import DriverClass
from ...errors import InputError, first_few
from ..read_report import ReadReport
from ..tables.headings import bracketed, heading
from ..tables.table import Row, Table
from ..tables.units import MINUTES, TIME_UNITS, TIME_WORDS
from ..text import CURRENCY_SIGN, parse_flag

_LAST_UNIT = re.compile(f"({'|'.join(sorted(TIME_UNITS.keys() - {'s'}))})$")
_PER_S = re.compile(r"(/|per)[\W_]*s\W*$")  # any other s may be a plural, as in VOTs and VOT(s)
_SOME_UNIT = re.compile(r"/|per|[\W_]s\W*$")
_OWN_UNIT = re.compile(r"(/|per) ?(time|time unit|unit( of)? time)\W*$")
_ANY_SPAN = re.compile(r"\d|day|daily|week|month|year|annual|hourly|ph$")
_MULTIPLE = re.compile(r"(x|×|times|(toll )?(multiple|multiplier|factor)|y(es)?/no?|[01]/[01])?", re.IGNORECASE)
_INFINITE = ("inf", "infinity", "∞")


def _time_unit(table: Table) -> str | None:
    """That which the heading of the value of time has below the line, if it names one."""
    text = table.heading_of("value_of_time")
    folded = text.casefold()
    words = _LAST_UNIT.findall(heading(text))
    words += re.findall(rf"[^\W_]+|{CURRENCY_SIGN.pattern}", bracketed(text).casefold())
    unit = TIME_UNITS.get(words[-1].removeprefix("per")) if words and words[-1] != "s" else None
    if _PER_S.search(folded):
        unit = "s"
    is_unknown = unit is None and _SOME_UNIT.search(folded) and not _OWN_UNIT.search(folded)
    if is_unknown or any(word in TIME_UNITS for word in words[:-1]) or any(map(_ANY_SPAN.search, words)):
        raise InputError(
            f"{table.source}: the unit in the heading {text!r} is not understood; give money for one unit of the "
            "network's time, and head it 'value_of_time'"
        )
    return unit


def time_factor(table: Table, report: ReadReport) -> float:
    """What turns the table's values of time into money for one unit of the network's time."""
    stated, own, text = _time_unit(table), report.units["time"], table.heading_of("value_of_time")
    if stated is None or stated == own:
        return 1.0
    if own not in MINUTES:
        raise InputError(
            f"{table.source}: {text!r} is for one {TIME_WORDS[stated]}, and the network does not state its unit of "
            "time; give money for one unit of its time, and head it 'value_of_time'"
        )
    report.notes.append(
        f"{text!r} is converted from money for one {TIME_WORDS[stated]} to money for one {TIME_WORDS[own]}, "
        "the network's unit of time"
    )
    return MINUTES[own] / MINUTES[stated]


def money_note(classes: Sequence[DriverClass], unit: str | None) -> str:
    """People know values of time by the hour, so in that form they notice those that are 60 times too high."""
    span = TIME_WORDS.get(unit or "", "unit of the network's time")
    note = f"with classes, tolls are money, and each value of time is money for one {span}"
    if unit not in ("min", "s"):
        return note
    factor = MINUTES["h"] / MINUTES[unit]
    hourly = [f"{each.name} {each.value_of_time * factor:g}" for each in classes if each.pays]
    return f"{note}; for one hour, that makes {first_few(hourly)}"


def value_of_time(row: Row, signs: set[str], is_exempt: bool) -> float:
    """It is 0 for an exempt class that has none. `signs` gathers the currency signs of the rows so far."""
    text = row.text("value_of_time")
    if is_exempt and row.optional("value_of_time").casefold() in ("", "-", "any", *_INFINITE):
        return 0.0
    if text.casefold() in _INFINITE:
        row.fault("'value_of_time' must be finite; for a class that minds no toll, set pays to 0", text)
        return 1.0
    own = set(CURRENCY_SIGN.findall(text))
    signs |= own
    if own and len(signs) > 1:
        row.fault("the values of time are in several currencies; use that of the tolls", text)
    bare = text.strip("".join(own) + " ")
    if (value := row.parse(bare or text, "value_of_time", signed=not is_exempt)) <= 0 and not is_exempt:
        row.fault("'value_of_time' must be above 0; for a class that minds no toll, set pays to 0", text)
        return 1.0
    return value


def fraction(row: Row, column: str) -> float:
    """0.3 or 30%."""
    text = row.text(column)
    if text.endswith("%") and text != "%":
        return row.parse(text[:-1].rstrip(), column) / 100
    return row.parse(text, column)


def check_pays_heading(table: Table) -> None:
    """Percent cannot be obeyed there, since a workbook's cell that shows 250% holds 2.5."""
    for at in sorted(table.places_of(["pays"])):
        text = table.header[at]
        if "%" in text or CURRENCY_SIGN.search(text) or not _MULTIPLE.fullmatch(bracketed(text)):
            raise InputError(
                f"{table.source}: the heading {text!r} has a unit, and 'pays' is a class's multiple of each toll; "
                "write it as 2.5 or 250%, and head it 'pays'"
            )


def pays(row: Row) -> float:
    """A multiple, or yes or no. A column `exempt` beside it must agree."""
    flag = parse_flag(row.text("pays"))
    multiple = fraction(row, "pays") if flag is None else float(flag)
    if (exempt := row.optional("exempt")) and parse_flag(exempt) != (multiple == 0):
        row.fault("'exempt' must be yes where pays is 0, and no elsewhere; correct it, or delete the column", exempt)
    return multiple
