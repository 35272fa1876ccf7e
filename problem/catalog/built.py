"""The names of instances that are built and not read."""

import os
import re
from typing import NamedTuple

from ..errors import InputError
from ..formats.text import simplified
from ..instance import Instance
from .generator import generate_instance
from .towns import single_town, towns_instance

PATTERNS = ("generated-N", "towns-COUNT-SEED", "planted-NETWORK-K-SEED")
MOST_DIGITS = 9
MOST_PLANTED = 10_000
_GENERATED = re.compile(r"generated([0-9]{1,9})")
TOWN = re.compile(r"town[-_]([0-9]+)", re.IGNORECASE)
_TOWNS = re.compile(r"towns[-_]([0-9]+)[-_]([0-9]+)", re.IGNORECASE)
_PLANTED = re.compile(r"planted[-_](.+)[-_]([0-9]+)[-_]([0-9]+)", re.IGNORECASE)


class TownsName(NamedTuple):
    town_count: int
    seed: int


class PlantedName(NamedTuple):
    network: str
    k: int
    seed: int


def _number(digits: str) -> int:
    if len(digits) > MOST_DIGITS:
        raise InputError(f"a number in an instance's name may have at most {MOST_DIGITS} digits, not {len(digits):,}")
    return int(digits)


def towns_name(text: str) -> TownsName | None:
    """None for any other name, and for a file or folder of this one."""
    parts = _TOWNS.fullmatch(text)
    return TownsName(*map(_number, parts.groups())) if parts and not os.path.exists(text) else None


def planted_name(text: str) -> PlantedName | None:
    parts = _PLANTED.fullmatch(text)
    if not parts or os.path.exists(text):
        return None
    name = PlantedName(parts[1], _number(parts[2]), _number(parts[3]))
    if not 1 <= name.k <= MOST_PLANTED:
        raise InputError(f"the K of a planted instance must be from 1 to {MOST_PLANTED:,}, not {name.k:,}")
    if _PLANTED.fullmatch(name.network) and not os.path.exists(name.network):
        raise InputError(f"{name.network} is planted already; give the network itself")
    return name


def is_built_name(text: str) -> bool:
    return bool(_TOWNS.fullmatch(text) or _PLANTED.fullmatch(text))


def built_instance(text: str) -> Instance | None:
    """For the names that need no file."""
    if os.path.exists(text) or "/" in text:
        return None
    if generated := _GENERATED.fullmatch(simplified(text)):
        return generate_instance(int(generated[1]))
    if town := TOWN.fullmatch(text):
        return single_town(_number(town[1]))
    towns = towns_name(text)
    return towns and towns_instance(*towns)
