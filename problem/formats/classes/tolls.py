"""What a file of tolls says of classes: in its columns, or in the result that it is part of."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...classes import DriverClass, class_trips
from ...errors import InputError, first_few
from ...instance import Instance, frozen
from ..tables.columns import CLASS_COLUMNS
from ..tables.table import Table
from ..tables.units import words_of
from ..tables.unread import only_describes
from ..text import simplified

SAME_CLASSES = 1e-9  # a share: closer figures differ by rounding alone
ONE_TOLL = "a link has one toll for all drivers, and 'pays' in the table of classes gives each class's multiple of it"
_OF_A_CLASS = {text for role in ("class", "type", "value_of_time", "pays", "exempt") for text in CLASS_COLUMNS[role]}
_OF_A_CLASS = (_OF_A_CLASS | {"classid", "vehicle"}) - {"type", "group"}  # those two are more often the link's
_OF_ALL_DRIVERS = ("max", "maximum", "existing", "id", "no", "number", "site")  # as in max_toll


def _is_about_classes(table: Table, at: int, names: set[str]) -> bool:
    name, words, values = table.headings[at], words_of(table.header[at]), table.values(at)
    if not values or name in _OF_A_CLASS:
        return bool(values)
    if only_describes(name):
        return False
    is_another_toll = "toll" in name and not set(words).intersection(_OF_ALL_DRIVERS)
    lists_classes = any(simplified(value) in names for value in values if value[0].isalpha())
    return bool(names) and (is_another_toll or lists_classes or not names.isdisjoint((name, *words)))


def class_column_notes(table: Table, classes: Sequence[DriverClass]) -> list[str]:
    """With classes such columns are refused. Without, a column `class` may well be the road's."""
    names, read = {simplified(each.name) for each in classes} - {""}, table.places_of(table.positions)
    places = [at for at in range(len(table.header)) if at not in read and _is_about_classes(table, at, names)]
    if not places:
        return []
    listed = first_few([repr(table.header[at]) for at in places])
    if classes:
        raise InputError(f"{table.source}: {listed} cannot be obeyed: {ONE_TOLL}. Keep only the links and 'toll'")
    return [f"{table.source}: {listed} is not used, so all drivers pay each toll; see 'pays' under --classes"]


def _mix(figures: Sequence[tuple[float, float, float]]) -> np.ndarray:
    """Of each class's value of time, pays and trips. It is the same in any order, and at any scale of demand."""
    total = sum(trips for *_, trips in figures)
    return np.array(sorted((value if pays else 0.0, pays, trips / total) for value, pays, trips in figures))


def _are_same_classes(stated: Any, instance: Instance) -> bool:
    """Whatever they are called."""
    trips = class_trips(instance.classes, frozen(instance).demand)
    own = [(each.value_of_time, each.pays, total) for each, total in zip(instance.classes, trips, strict=True)]
    try:
        theirs = [(each["value_of_time"], each["pays"], each["trips"]) for each in stated]
        return len(theirs) == len(own) and np.allclose(_mix(theirs), _mix(own), rtol=SAME_CLASSES, atol=0)
    except (KeyError, TypeError, ZeroDivisionError):  # it was edited
        return False


def other_classes(result: Mapping[str, Any], instance: Instance) -> str:
    """How the classes in the JSON of `ktoll solve` differ from the instance's, if they do."""
    stated = result.get("classes")
    if stated and not instance.classes:
        return "whose classes make them money; here there are no classes, so they are taken as time"
    if instance.classes and not stated:
        return "where they are time; here there are classes, so they are taken as money"
    if stated and not _are_same_classes(stated, instance):
        return "whose classes are not those given here"
    return ""
