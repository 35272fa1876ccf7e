"""Keeps what was solved for each smaller set of links, since it is a face of the cube of every set that holds it."""

from collections import OrderedDict
from typing import NamedTuple

from .....problem.support.arrays import Floats

MOST_NUMBERS = 50_000_000  # 400 MB

Links = tuple[int, ...]


class Face(NamedTuple):
    """Only what its own cover added to that of its faces."""

    witnesses: Floats  # by witness: its slope by every link's toll, and then its height at no tolls
    loads: Floats  # by witness
    floors: Floats  # by floor: the toll on each of the face's links, and then its value
    prices: Floats  # by floor
    room: float  # about the least by which a witness could be below the floor, anywhere on the face


def _numbers(face: Face) -> int:
    return face.witnesses.size + face.loads.size + face.prices.size


class Faces:
    """Forgets those that were used longest ago."""

    def __init__(self) -> None:
        self._faces: OrderedDict[Links, Face] = OrderedDict()
        self._numbers = 0

    def get(self, links: Links) -> Face | None:
        if links in self._faces:
            self._faces.move_to_end(links)
        return self._faces.get(links)

    def keep(self, links: Links, face: Face) -> None:
        self._faces[links] = face
        self._numbers += _numbers(face)
        while self._numbers > MOST_NUMBERS:
            _, forgotten = self._faces.popitem(last=False)
            self._numbers -= _numbers(forgotten)
