"""Units of length, speed, time and flow, as headings, settings and options spell them."""

import re
from collections.abc import Iterable, Mapping

from ...errors import InputError, unknown
from ..text import simplified
from .headings import bracketed, heading

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
METRES_PER_MINUTE = {"kph": 1000 / 60, "mph": 1609.344 / 60, "m/s": 60.0, "ft/s": 0.3048 * 60, "ft/min": 0.3048}
MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}
TIME_WORDS = {"s": "second", "min": "minute", "h": "hour"}


def _spellings(units: Mapping[str, str]) -> dict[str, str]:
    return {spelling: unit for unit, others in units.items() for spelling in (simplified(unit), *others.split())}


LENGTH_UNITS = _spellings(
    {
        "m": "meter meters metre metres",
        "km": "kms kilometer kilometers kilometre kilometres",
        "mi": "mile miles",
        "ft": "foot feet",
    }
)
SPEED_UNITS = _spellings(
    {
        "kph": "kmh kmph kmhr kmperhour kilometerperhour kilometersperhour kilometresperhour",
        "mph": "mih mihr mileh mileshour mileperhour milesperhour",
        "m/s": "mps msec meterpersecond meterspersecond metrespersecond",
        "ft/s": "fps feetpersecond",
        "ft/min": "",
    }
)
TIME_UNITS = _spellings({"min": "mins minute minutes", "s": "sec secs second seconds", "h": "hr hrs hour hours"})

# A flow's unit is free text, such as veh/h/lane or trips per day, so it is searched for these parts.
_PER_LANE = re.compile(r"lane|\bln\b|phpl")
_SCALED = re.compile(r"thousand|hundred|million|\b(x ?)?1?[,']?000?s?\b|\bk(veh)?\b|10\^|1e\d|%")
_SPAN = re.compile(r"\b(?!1 ?h)\d+ ?-?(h|min)")
_PERIODS = {
    "day": re.compile(r"day|daily|\bd\b|vpd|aadt"),
    "year": re.compile(r"year|annual"),
    "minute": re.compile(r"\bmin"),
    "second": re.compile(r"\bs(ec(ond)?)?\b"),
    "hour": re.compile(r"\bh(r|our|ourly)?\b|ph\b|phpl"),
}

# Outside brackets, only whole words that can mean nothing else count.
_UNIT_WORD = re.compile(r"thousands?|millions?|hundreds|x1000s?|1?000s|day|daily|aadt|vpd|year|annual|hour|hourly|vph")
_WORD = re.compile(r"[A-Z]?[^\W_A-Z]+|[A-Z0-9]+(?![a-z])")
_STEM = re.compile(r"time|tt|flow|len|length|dist|speed|spd|limit")  # what a guessed heading has before its unit
_SIDES_AND_PERIODS = ("ab", "ba", "am", "pm")  # which may follow a unit
_PERCENT = re.compile("%|percent|pct", re.IGNORECASE)


def with_units(names: Iterable[str], units: Iterable[str]) -> frozenset[str]:
    """The headings that add a unit to one of these names, as length_km and length_in_mile do."""
    return frozenset(name + joint + unit for name in names for joint in ("", "in") for unit in units)


def named_unit(kind: str, text: object, spellings: Mapping[str, str], where: str = "") -> str:
    if not isinstance(text, str) or simplified(text) not in spellings:
        raise InputError(where + unknown(f"{kind} unit", str(text), set(spellings.values())))
    return spellings[simplified(text)]


def words_of(text: str) -> list[str]:
    """Split at punctuation and at capitals, and then in lower case."""
    return [word.lower() for word in _WORD.findall(text)]


def unit_in_heading(text: str, names: Iterable[str], spellings: Mapping[str, str]) -> str:
    """A heading's unit: in brackets, after one of these names, or in its last words. It may be no known unit."""
    name = heading(text)
    starts = [len(start) for start in names if name.startswith(start)] + [stem.end() for stem in _STEM.finditer(name)]
    endings = [name[at:].removeprefix("in") for at in starts]
    endings = [ending for ending in endings if ending != "s"]  # a plural: for seconds, it is a word of its own
    words = [word for word in words_of(text)[1:] if word not in _SIDES_AND_PERIODS]
    endings += ["".join(words[-count:]) for count in (3, 2, 1)]
    return bracketed(text) or next((ending for ending in endings if ending in spellings), "")


def says_percent(text: str) -> bool:
    return bool(_PERCENT.search(text))


def refuse_percent(source: str, text: str) -> None:
    """It cannot be obeyed, since a workbook's cell that shows 15% holds 0.15, and one that shows 15 holds 15."""
    if says_percent(text):
        raise InputError(f"{source}: the heading {text!r} says percent; write 15% as 0.15, and drop the unit")


def is_per_lane(text: str) -> bool:
    return bool(_PER_LANE.search(bracketed(text).lower()))


def flow_period(source: str, text: str) -> str | None:
    """The span of time that a heading gives its capacity or trips, if any. A multiplier is refused."""
    unit = bracketed(text).lower() or " ".join(filter(_UNIT_WORD.fullmatch, words_of(text)))
    if _SCALED.search(unit) or "%" in text:
        raise InputError(f"{source}: the heading {text!r} scales its numbers; write them in full, and drop the unit")
    if span := _SPAN.search(unit):
        return simplified(span[0])
    return next((period for period, pattern in _PERIODS.items() if pattern.search(unit)), None)
