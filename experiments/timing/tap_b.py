"""Times tap-b. Its files are written from the loaded instance, so both programs solve the very same numbers."""

import math
import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

from ...assignment import od_table
from ...problem import DriverClass, Instance, write_tntp
from ...problem.support.arrays import Floats
from .terms import GAP

UNFINISHED = math.inf  # the seconds of a run that the time limit ended
SAME_COST = 1e-6  # relative: far more than two equilibria at GAP differ by
PARAMETERS = """<NETWORK FILE> {net}
{trips}<FILE PATH> ./
<DATA PATH> ./
<CONVERGENCE GAP> {gap}
"""


def _write(instance: Instance, tolls: Floats, folder: Path) -> None:
    """The tolls go in as lengths, so that each class's distance factor is its aversion."""
    plain = replace(instance, network=replace(instance.network, length=tolls), classes=())
    net, trips = write_tntp(plain, folder).net.name, ""
    for number, each in enumerate(instance.classes or [DriverClass("all", 1, share=1)]):
        own = write_tntp(plain.scaled(each.share or 1), folder / str(number)).trips
        own.write_text(f"<DISTANCE FACTOR> {each.aversion}\n{own.read_text('utf-8')}", encoding="utf-8")
        trips += f"<TRIPS FILE> {own.relative_to(folder)}\n"
    (folder / "parameters.txt").write_text(PARAMETERS.format(net=net, trips=trips, gap=GAP), encoding="utf-8")


def _output(executable: Path, instance: Instance, tolls: Floats, time_limit: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        _write(instance, tolls, Path(folder))
        # tap-b's own limit is checked only between iterations, so it would not end a hang.
        command = [str(executable.absolute()), "parameters.txt"]
        return subprocess.run(
            command, cwd=folder, capture_output=True, text=True, check=True, timeout=time_limit
        ).stdout


def _last_number(label: str, output: str) -> float:
    return float(re.findall(rf"{label} ([0-9.]+)", output)[-1])


def tap_b_seconds(executable: Path, instance: Instance, tolls: Floats, time_limit: float) -> float:
    """By its own clock, which leaves out reading the files and building the first bushes. The limit includes them."""
    try:
        output = _output(executable, instance, tolls, time_limit)
    except subprocess.TimeoutExpired:
        return UNFINISHED
    pairs = od_table(instance, tolls)
    ours, theirs = pairs["trips"] @ pairs["cost_after"], _last_number("TSTT:", output)  # its TSTT counts tolls
    if not math.isclose(theirs, ours, rel_tol=SAME_COST):
        raise RuntimeError(f"tap-b's trips cost {theirs} on {instance.name}, and ktoll's {ours}, so no time compares")
    return _last_number("time", output)
