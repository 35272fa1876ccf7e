"""Reads demand from an OMX file: HDF5 with matrices under /data and zone labels under /lookup."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...checking.limits import MAX_MAGNITUDE, MAX_OD_PAIRS
from ...errors import InputError, first_few
from ...network import NodeId
from ...support.arrays import Floats
from ..read_report import ReadReport
from ..text import HDF5_SIGNATURE, parse_label, simplified, starts_with
from ..trips import TripList, check_zone_count
from .choosing import chosen_matrix

CELLS_AT_ONCE = 2_000_000  # 16 MB, so that memory follows the trips and not the matrix
LONGEST_LABEL = 1000  # bytes: a lookup of longer values holds no zones, and could be vast
_ZONE_LOOKUP = re.compile(r"(zone|taz)s?(id|no|num|number)?s?|mainindex")


def is_omx(path: Path) -> bool:
    return starts_with(path, HDF5_SIGNATURE)


def _lookups(file: Any, axis: int, count: int) -> dict[str, tuple[NodeId, ...]]:
    """Those that fit this axis. The attribute DIM ties a lookup to the rows (0) or the columns (1)."""
    lookups = {}
    for name, values in file.get("lookup", {}).items():
        dimension = np.ravel(values.attrs.get("DIM", values.attrs.get("dim", axis)))[0]
        if values.shape == (count,) and values.dtype.itemsize <= LONGEST_LABEL and int(dimension) == axis:
            texts = (value.decode() if isinstance(value, bytes) else str(value) for value in values[:])
            lookups[name] = tuple(parse_label(text.strip()) for text in texts)
    return lookups


def _labels(
    file: Any, path: Path, axis: int, count: int, zones: Collection[NodeId], report: ReadReport
) -> list[NodeId]:
    """Of several lookups, the zones' has no label twice, has the network's labels, and is called so."""
    if not len(file.get("lookup", ())):
        report.notes.append(f"{path.name} has no lookup, so its zones count from 1")
        return list(range(1, count + 1))
    lookups = _lookups(file, axis, count)
    fitting = {name: labels for name, labels in lookups.items() if len(set(labels)) == count}
    fitting = {name: labels for name, labels in fitting.items() if all(label in zones for label in labels)} or fitting
    fitting = {name: labels for name, labels in fitting.items() if _ZONE_LOOKUP.fullmatch(simplified(name))} or fitting
    if len(set(fitting.values())) != 1:
        raise InputError(
            f"{path}: cannot tell which of the lookups {first_few(list(file['lookup']))} names the {count} zones; "
            "keep one, with a different label for each"
        )
    name, labels = next(iter(fitting.items()))
    if len(set(lookups.values())) > 1:
        report.notes.append(f"of the lookups in {path.name}, {name!r} is taken for the zones")
    return list(labels)


def _blocks(data: Any) -> Iterator[tuple[int, Floats, int]]:
    """Each block's first row, its trips, and how many cells held the matrix's NA value, which are given as 0."""
    missing = np.ravel(data.attrs["NA"]).astype(float)[:1] if "NA" in data.attrs else ()
    step = CELLS_AT_ONCE // max(data.shape[1], 1) + 1
    for start in range(0, data.shape[0], step):
        stored = data[start : start + step]
        block, count = np.asarray(stored, dtype=float), 0
        for value in missing:
            rounded = value.astype(stored.dtype) if stored.dtype.kind == "f" else value  # as the cells hold it
            is_missing = np.isnan(block) if np.isnan(value) else stored == rounded
            count = int(np.count_nonzero(block[is_missing]))
            block[is_missing] = 0.0
        yield start, block, count


def _check_size(path: Path, data: Any) -> None:
    if len(data.shape) != 2:
        raise InputError(f"{path}: a demand matrix has rows and columns, and this one has shape {data.shape}")
    check_zone_count(str(path), max(data.shape))
    if data.size > MAX_OD_PAIRS:
        pairs = 0
        for _, block, _ in _blocks(data):
            if (pairs := pairs + int(np.count_nonzero(block))) > MAX_OD_PAIRS:
                raise InputError(f"{path}: more than {MAX_OD_PAIRS:,} OD pairs, which is the limit; merge some zones")


def _read(file: Any, path: Path, matrix: str | None, zones: Collection[NodeId], report: ReadReport) -> TripList:
    names = list(file.get("data", ()))
    name = chosen_matrix(path, names, matrix)
    data = file["data"][name]
    _check_size(path, data)
    if data.shape[0] != data.shape[1] and not len(file.get("lookup", ())):
        raise InputError(f"{path}: a matrix without lookups must be square, and this one has shape {data.shape}")

    trips, missing = TripList(str(path)), 0
    trips.other_matrices = [other for other in names if other != name]
    labels = [_labels(file, path, axis, count, zones, report) for axis, count in enumerate(data.shape)]
    origins, destinations = (np.array([trips.zone(label) for label in side]) for side in labels)
    for start, block, count in _blocks(data):
        if not (valid := ((block >= 0) & (block < MAX_MAGNITUDE)).all(axis=1)).all():
            zone = labels[0][start + int(np.argmin(valid))]
            raise InputError(f"{path}: the trips from zone {zone} must be finite numbers, at least 0")
        rows, columns = np.nonzero(block)
        trips.add_all(origins[start + rows], destinations[columns], block[rows, columns])
        missing += count
    if missing:
        report.notes.append(f"{missing} cells of {path.name} hold its NA value, and count as no trips")
    report.files["trips"], report.columns["trips"] = str(path), [name]
    return trips


def read_omx(path: Path, matrix: str | None, zones: Collection[NodeId], report: ReadReport) -> TripList:
    """`zones` are the labels that the network knows, which tell the zones' lookup from others."""
    try:
        import h5py
    except ImportError:
        raise InputError(f"{path}: OMX needs the omx extra; in the checkout, run: pip install '.[omx]'") from None
    try:
        with h5py.File(path, "r") as file:
            return _read(file, path, matrix, zones, report)
    except InputError:
        raise
    except (OSError, LookupError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a readable OMX file ({error})") from error
