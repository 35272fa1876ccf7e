"""Guesses at a column's role, from the words of its heading. Each is tested against the column's cells."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from ..text import parse_flag, parse_label, simplified
from .columns import CAPACITIES, COEFFICIENTS, TIMES
from .table import Table
from .units import LENGTH_UNITS, SPEED_UNITS, TIME_UNITS

Test = Callable[[Collection[str]], bool]
"""Whether a column with these distinct values can have a role."""

_NUMBER = re.compile(r"[+-]?[\d.,][\d., ]*(e[+-]?\d+)?", re.IGNORECASE)
_FRACTION = re.compile(r"[+-]?\d*[.,]\d*[1-9]\d*")


class Guess(NamedTuple):
    """It holds if no column has its roles yet, and one column alone fits each of them."""

    patterns: dict[str, str]  # by role: for simplified headings
    fits: Test
    unless: tuple[str, ...] = ()  # other roles, or headings, that rule it out
    takes_known: bool = False  # whether it may take a column from another role, as B in A,B is no BPR constant


def are_numbers(values: Collection[str]) -> bool:
    """Most of them: a slip in one cell is for the reader to report, by its line."""
    return 2 * sum(bool(_NUMBER.fullmatch(value)) for value in values) >= len(values)


def are_labels(values: Collection[str]) -> bool:
    return not any(_FRACTION.fullmatch(value) for value in values)


def are_flags(values: Collection[str]) -> bool:
    return all(parse_flag(value) is not None for value in values)


def are_directions(values: Collection[str]) -> bool:
    return {parse_label(value) for value in values} <= {1, 0, -1}


def says_centroid(text: str) -> bool:
    kind = simplified(text)
    return "centroid" in kind and "connector" not in kind and not kind.startswith(("non", "not"))


def _candidates(table: Table, pattern: str, rule: Guess, tested: bool) -> list[int]:
    settled = table.places_of(table.said if rule.takes_known else table.positions)
    named = [at for at, name in enumerate(table.headings) if at not in settled and re.fullmatch(pattern, name)]
    table.withheld.update(table.hidden[at] for at in named if at in table.hidden)
    named = [at for at in named if at not in table.hidden]
    if not tested:
        return named
    return [at for at in named if (values := table.values(at)) and rule.fits(values)]


def _first_of_alike(table: Table, places: list[int]) -> list[int]:
    return places[:1] if len({table.headings[at] for at in places}) == 1 else places


def guess(table: Table, rules: Iterable[Guess], *, tested: bool = True) -> None:
    headings = set(table.headings)
    for rule in rules:
        if table.has_any(*rule.patterns, *rule.unless) or headings.intersection(rule.unless):
            continue
        found = {role: _candidates(table, pattern, rule, tested) for role, pattern in rule.patterns.items()}
        if rule.takes_known:  # of B and b, the first is the node
            found = {role: _first_of_alike(table, places) for role, places in found.items()}
        if all(len(places) == 1 for places in found.values()):
            for role, places in found.items():
                table.assign(role, places)
                table.guessed.add(role)


def _in_any_order(first: str, second: str) -> str:
    return f"(({first})({second})|({second})({first}))"


def _unit(spellings: Iterable[str]) -> str:
    return f"((in)?({'|'.join(spellings)}))?"


_PLACE = r"((node|vertex|junction|zone|taz|centroid)?(id|no|nr|num|number|idx|index)?)"
_STARTS = "from|start|begin|init|initial|tail|source|src|origin|orig|org|ori|o|up|upstream"
_ENDS = "to|end|term|terminal|final|head|target|tgt|sink|destination|dest|des|dst|d|down|downstream"
_WORDED_ENDS = (_in_any_order(_STARTS, _PLACE), _in_any_order(_ENDS, _PLACE))
_LETTERED_ENDS = [
    (_in_any_order(first, _PLACE), _in_any_order(second, _PLACE)) for first, second in ("ab", "uv", "ij")
] + [("(node|n|zone)1", "(node|n|zone)2"), ("fnode", "tnode")]

_TIME = "(link)?(traveltime|time|tt)"
_FREE = "freeflow|free|ff|uncongested|base|0"
_FREE_TIME = f"(vdf|bpr)?({_in_any_order(_FREE, f'{_TIME}|t')}|freeflow)"
_CAPACITY = "(link|road|hourly|hr)?(capacity|capac|capa|cap)(vph|pcu|pce|vehh|vehhr|pcuh|hr|hourly|perhour)?"
_SPEED = f"({_FREE}|posted|max)?(speed|spd)(limit)?|ffs|v0"
_B, _POWER = (_in_any_order("vdf|bpr|", name) for name in ("alpha|alfa|coef|coefficient", "beta|power|pow|exponent"))
_SIDES = {"ab": "ab|fwd|forward", "ba": "ba|rev|reverse|bwd|backward"}
_BY_SIDE = {
    "capacity": (_CAPACITY, ""),
    "free_flow_time": (_FREE_TIME, _unit(TIME_UNITS)),
    "travel_time": (_TIME, _unit(TIME_UNITS)),
    "b": (_B, ""),
    "power": (_POWER, ""),
}
_ANY_TIME = (*TIMES, "a0")
_ANY_B, _ANY_POWER = ("b_ab", "vdf_alpha1"), ("power_ab", "vdf_beta1")

LINK_GUESSES = (
    *(
        Guess({"from": start, "to": end}, are_labels, takes_known=True)
        for start, end in (("origin", "dest(ination)?"), _WORDED_ENDS, *_LETTERED_ENDS)
    ),
    Guess({"from": _WORDED_ENDS[0]}, are_labels),
    Guess({"to": _WORDED_ENDS[1]}, are_labels),
    *(
        Guess({f"{role}_{side}": _in_any_order(stem, marks) + unit}, are_numbers)
        for role, (stem, unit) in _BY_SIDE.items()
        for side, marks in _SIDES.items()
    ),
    Guess({"capacity": _CAPACITY + "1?"}, are_numbers, CAPACITIES),
    Guess({"free_flow_time": _FREE_TIME + "1?" + _unit(TIME_UNITS)}, are_numbers, _ANY_TIME),
    # Beside flows, a plain time is the result of an assignment.
    Guess({"travel_time": f"{_TIME}{_unit(TIME_UNITS)}|minutes"}, are_numbers, (*_ANY_TIME, "flow", "volume")),
    Guess({"length": f"(link)?(len|dist){_unit(LENGTH_UNITS)}"}, are_numbers, (*_ANY_TIME, "length_with_unit")),
    Guess(
        {f"speed_{side}": _in_any_order(_SPEED, marks) + _unit(SPEED_UNITS) for side, marks in _SIDES.items()},
        are_numbers,
        _ANY_TIME,
    ),
    Guess(
        {"speed": f"({_SPEED}){_unit(SPEED_UNITS)}"},
        are_numbers,
        (*_ANY_TIME, "free_speed", "speed_with_unit", "speed_ab"),
    ),
    *(
        Guess({role: f"(c|coeff?){power}"}, are_numbers, (*TIMES, *CAPACITIES))
        for power, role in enumerate(COEFFICIENTS)
    ),
    Guess({"b": "(bpr|vdf)a1?", "power": "(bpr|vdf)b1?"}, are_numbers, (*_ANY_B, *_ANY_POWER)),
    Guess({"b": _B + "1?"}, are_numbers, _ANY_B),
    Guess({"power": _POWER + "1?"}, are_numbers, _ANY_POWER),
)

_CARS = "cars?|autos?|drive|driving|motorcar|(motor)?vehicles?"
_ALLOWED, _BANNED = "access|allow|allowed|ok|open|opento|permitted|can", "no|ban|banned|closed|closedto|prohibited"
# These follow the columns of a table's own dialect.
DIRECTION_GUESSES = (
    Guess({"direction": "(link|flow)?dir(ection)?"}, are_directions, ("directed", "dir_flag", "two_way", "one_way")),
    Guess({"one_way": "(is)?oneway|isdirected"}, are_flags, ("directed", "dir_flag", "direction", "two_way")),
    Guess(
        {"two_way": "(is)?(twoway|bothways|bidir|bidirectional|undirected)"},
        are_flags,
        ("directed", "dir_flag", "direction", "one_way"),
    ),
)
ACCESS_GUESSES = (
    Guess(
        {"car_access": f"(is|has)?({_in_any_order(_CARS, _ALLOWED + '|')}|drive?able)"},
        lambda values: are_flags(values) and any(map(parse_flag, values)),
    ),
    Guess({"open": "(is)?(open|active|enabled)"}, lambda values: are_flags(values) and any(map(parse_flag, values))),
    Guess(
        {"closed": f"(is)?(closed|disabled|{_in_any_order(_CARS, _BANNED)})"},
        lambda values: are_flags(values) and not all(map(parse_flag, values)),
    ),
)

NODE_GUESSES = (
    Guess({"node": "node(no|nr|num|number)|n|osmid"}, are_labels, ("id",)),
    Guess(
        {"is_centroid": r"(?!.*(connector|no[nt]))\w*centroid\w*|is(taz|zones?)|(taz|zone)flag"},
        are_flags,
        ("is_zone",),
    ),
    Guess(
        {"node_type": r"\w*(type|kind|class|category|role)"},
        lambda values: any(map(says_centroid, values)),
        ("is_centroid", "is_zone", "type"),
    ),
    Guess({"zone_id": "(zone|taz)(no|nr|num|number)"}, are_labels, ("zone",)),
)

_AMOUNT = "(od|num|n|total)?(trips?|demands?|volumes?|vol|flows?|vehicles|veh)|od|matrix|value|q"
TRIP_GUESSES = (
    *(
        Guess({"origin": start, "destination": end}, are_labels)
        for start, end in (_WORDED_ENDS, *_LETTERED_ENDS, ("rows?", "col(umn)?s?"))
    ),
    Guess({"origin": _WORDED_ENDS[0]}, are_labels),
    Guess({"destination": _WORDED_ENDS[1]}, are_labels),
    Guess({"trips": _AMOUNT}, are_numbers, ("max_trips", "slope")),
)
