"""Starts a folder's instance.toml, from the options that were given and the assumptions that were made."""

import os
from collections.abc import Iterator
from pathlib import Path

from ...problem import InputError, Instance
from ...problem.catalog.names import described_instance
from ...problem.formats.description import description_of, description_text, overruled
from ...problem.formats.read_report import ReadReport
from ...problem.formats.writing import check_writable, write_atomically
from ...problem.instance import fingerprint
from ...problem.options import Options, as_flags


def description_to_write(source: str, demand_scale: float) -> Path:
    if not os.path.exists(source):
        raise InputError(f"--write needs the path of a folder or a network file, and there is no {source}")
    if demand_scale != 1:
        raise InputError("instance.toml keeps no demand scale, which is given with each run; leave out --demand-scale")
    path = description_of(Path(source))
    if os.path.lexists(path):
        raise InputError(f"{path} exists; edit it, or delete it to write a new one")
    check_writable(path)
    return path


def _assumptions(instance: Instance, report: ReadReport) -> Iterator[Options]:
    """The options that would say what was assumed."""
    if report.guesses:
        yield Options(columns=report.guesses)
    if "free_flow_time" in report.assumed and report.units["length"]:
        yield Options(length_unit=report.units["length"], speed_unit=report.units["speed"])
    if any("--zones" in note for note in instance.notes):
        yield Options(zones="pass" if instance.network.passable.all() else "block")


def _reads_alike(source: str, options: Options, instance: Instance) -> bool:
    try:
        again = described_instance(source, None, options, ReadReport(allows_stranded=True))
    except InputError:
        return False
    return fingerprint(again) == fingerprint(instance)


def write_description(path: Path, source: str, instance: Instance, report: ReadReport) -> None:
    """An assumption is written only if the instance reads the same with it."""
    options, remarks = report.options, []
    for assumption in _assumptions(instance, report):
        if _reads_alike(source, widened := overruled(assumption, options), instance):
            options = widened
            remarks.append(f"Assumed, so check it: {' '.join(as_flags(assumption.given()))}")
    unread = [*(name for names in report.unread.values() for name in names), *report.unread_files]
    write_atomically(path, description_text(options, path.parent, remarks, unread))
