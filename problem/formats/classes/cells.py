"""The numbers in a table of classes, which people write with units, currency signs and percent signs."""

import re

from ...errors import InputError
from ..read_report import ReadReport
from ..tables.columns import CURRENCIES, VALUE_OF_TIME
from ..tables.headings import bracketed, heading
from ..tables.table import Row, Table
from ..tables.units import MINUTES, TIME_UNITS
from ..text import CURRENCY_SIGN, parse_flag

TIME_WORDS = {"s": "second", "min": "minute", "h": "hour"}
_BEFORE_THE_UNIT = re.compile(f"({'|'.join(sorted(VALUE_OF_TIME))})(in)?({'|'.join(sorted(CURRENCIES))})?(per)?")
_ANY_SPAN = re.compile(r"\d|day|daily|week|year|annual|hourly|ph$")


def _time_unit(table: Table) -> str | None:
    """That which the heading of the value of time has below the line, if it names one."""
    text = table.heading_of("value_of_time")
    words = re.findall(rf"[^\W_]+|{CURRENCY_SIGN.pattern}", bracketed(text).casefold())
    words = [word for word in (_BEFORE_THE_UNIT.sub("", heading(text), count=1), *words) if word]
    if any(word in TIME_UNITS for word in words[:-1]) or any(map(_ANY_SPAN.search, words)):
        raise InputError(
            f"{table.source}: the unit in the heading {text!r} is not understood; give money for one unit of the "
            "network's time, and head it 'value_of_time'"
        )
    return TIME_UNITS.get(words[-1]) if words else None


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
    report.notes.append(f"{text!r} is converted to money for one {TIME_WORDS[own]}, the network's unit of time")
    return MINUTES[own] / MINUTES[stated]


def value_of_time(row: Row, signs: set[str]) -> float:
    """`signs` gathers the currency signs of the rows so far."""
    text = row.text("value_of_time")
    if text.casefold() in ("inf", "infinity", "∞"):
        row.fault("'value_of_time' must be finite; for a class that minds no toll, set pays to 0", text)
        return 1.0
    own = set(CURRENCY_SIGN.findall(text))
    signs |= own
    if own and len(signs) > 1:
        row.fault("the values of time are in several currencies; use that of the tolls", text)
    bare = text.strip("".join(own) + " ")
    if (value := row.parse(bare or text, "value_of_time", signed=True)) <= 0:
        row.fault("'value_of_time' must be above 0; for a class that minds no toll, set pays to 0", text)
        return 1.0
    return value


def fraction(row: Row, column: str) -> float:
    """0.3 or 30%."""
    text = row.text(column)
    if text.endswith("%") and text != "%":
        return row.parse(text[:-1].rstrip(), column) / 100
    return row.parse(text, column)


def pays(row: Row) -> float:
    """A multiple, or yes or no."""
    flag = parse_flag(row.text("pays"))
    return fraction(row, "pays") if flag is None else float(flag)
