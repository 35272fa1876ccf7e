"""Which of a file's named matrices holds the trips."""

import re
from pathlib import Path

from ...errors import InputError, first_few, unknown

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_SKIM_WORD = re.compile(
    r".*(time|cost|distance|skim)s?|dist|length|tt|fftt|ivtt?|gc|tolls?|fares?|speed|impedance|logsum"
)
_TRIPS_WORD = re.compile(r"trips?|demand|flows?|volumes?")


def _is_named_like_a_skim(name: str) -> bool:
    words = [word.lower() for word in _WORD.findall(name)]
    return any(map(_SKIM_WORD.fullmatch, words)) and not any(map(_TRIPS_WORD.fullmatch, words))


def chosen_matrix(path: Path, names: list[str], matrix: str | None) -> str:
    if matrix is None and len(names) != 1:
        raise InputError(
            f"{path}: holds {len(names)} matrices ({first_few(names)}); choose one with --matrix or, if they are "
            "classes of drivers, give the file to --trips and name its matrices in the table of --classes"
        )
    if matrix is None and _is_named_like_a_skim(names[0]):
        raise InputError(
            f"{path}: its only matrix, {names[0]!r}, is named like a skim; name the trips file with --trips or, "
            f"if these are trips, give --matrix {names[0]}"
        )
    if matrix is not None and matrix not in names:
        raise InputError(f"{path}: {unknown('matrix', matrix, names)}")
    return matrix or names[0]
