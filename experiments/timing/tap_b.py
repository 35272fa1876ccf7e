"""Times tap-b. Its files are written from the loaded instance, so both programs solve the very same numbers."""

import math
import re
import subprocess
import tempfile
from pathlib import Path

from ...problem import Instance, write_tntp
from .terms import GAP

UNFINISHED = math.inf  # the seconds of a run that the time limit ended
SAME_TSTT = 1e-6  # relative: far more than two equilibria at GAP differ by
PARAMETERS = """<NETWORK FILE> {net}
<TRIPS FILE> {trips}
<FILE PATH> ./
<DATA PATH> ./
<CONVERGENCE GAP> {gap}
"""


def _output(executable: Path, instance: Instance, time_limit: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        files = write_tntp(instance, folder)
        parameters = PARAMETERS.format(net=files.net.name, trips=files.trips.name, gap=GAP)
        Path(folder, "parameters.txt").write_text(parameters, encoding="utf-8")
        # tap-b's own limit is checked only between iterations, so it would not end a hang.
        command = [str(executable.absolute()), "parameters.txt"]
        return subprocess.run(
            command, cwd=folder, capture_output=True, text=True, check=True, timeout=time_limit
        ).stdout


def _last_number(label: str, output: str) -> float:
    return float(re.findall(rf"{label} ([0-9.]+)", output)[-1])


def tap_b_seconds(executable: Path, instance: Instance, tstt: float, time_limit: float) -> float:
    """By its own clock, which leaves out reading the files and building the first bushes. The limit includes them."""
    try:
        output = _output(executable, instance, time_limit)
    except subprocess.TimeoutExpired:
        return UNFINISHED
    theirs = _last_number("TSTT:", output)
    if not math.isclose(theirs, tstt, rel_tol=SAME_TSTT):
        raise RuntimeError(f"tap-b found TSTT {theirs} on {instance.name}, and ktoll {tstt}: the times do not compare")
    return _last_number("time", output)
