"""Whether the tolls in the JSON of `ktoll solve` were found for the instance in hand."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...problem import InputError, Instance
from ...problem.classes import class_shares
from ...problem.formats.text import parse_json, read_text
from ...problem.formats.toll_files import origin_notes
from ...problem.instance import frozen
from ..running.outcome import Json

SAME_CLASSES = 1e-9  # a share: closer figures differ by rounding alone


def _result_in(path: Path) -> Json | None:
    try:
        document = parse_json(read_text(path), path, finite=False)
    except InputError:  # it is a table
        return None
    return document if isinstance(document, dict) and "tstt_ue" in document else None


def _are_same_classes(stated: list[Json], instance: Instance) -> bool:
    """Whatever they are called."""
    demand = frozen(instance).demand
    trips = (class_shares(instance.classes, demand) * demand.trips).sum(axis=1)
    own = [(each.value_of_time, each.pays, total) for each, total in zip(instance.classes, trips, strict=True)]
    try:
        theirs = [(each["value_of_time"], each["pays"], each["trips"]) for each in stated]
        return len(theirs) == len(own) and np.allclose(sorted(theirs), sorted(own), rtol=SAME_CLASSES, atol=0)
    except (KeyError, TypeError):  # it was edited
        return False


def _class_notes(result: Json, instance: Instance) -> list[str]:
    """The untolled TSTT does not show classes."""
    stated, start = result.get("classes"), f"these tolls were found for {result.get('problem', 'another instance')}"
    if stated and not instance.classes:
        return [f"{start}, whose classes make them money; here there are no classes, so they are taken as time"]
    if instance.classes and not stated:
        return [f"{start}, where they are time; here there are classes, so they are taken as money"]
    if stated and not _are_same_classes(stated, instance):
        return [f"{start}, whose classes are not those given here"]
    return []


def provenance_notes(path: str, instance: Instance, tstt_ue: Callable[[], float | None]) -> list[str]:
    """`tstt_ue` is called only for such a file, since it may take an equilibrium. It gives None if that falls short."""
    if (result := _result_in(Path(path))) is None:
        return []
    untolled = tstt_ue()
    return ([] if untolled is None else origin_notes(path, untolled)) + _class_notes(result, instance)
