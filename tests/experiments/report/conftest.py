import json
from pathlib import Path

import pytest

from ktoll.experiments.report.comparison import Comparison
from ktoll.experiments.running.outcome import NO_SCHEME
from ktoll.experiments.running.record import Run
from ktoll.experiments.running.store import Contents


@pytest.fixture(scope="session")
def run():
    """A run as the store would read it. UE is 200 and SO is 100. A toll gap of None is a run with no scheme."""
    (path,) = Path(__file__).parents[1].glob("format-1/runs/*.json")
    template = json.loads(path.read_text("utf-8")) | NO_SCHEME
    template |= {"time_limit": 15, "built_in": False, "status": "error", "trace": []}

    def make(method, toll_gap, *, instance="net", k=1, seconds=1.0, bound=None, **changes):
        stored = template | {"instance": instance, "k": k, "case": f"{instance} {k}", "seconds": seconds}
        stored["fingerprint"] = instance
        stored |= {"method": method, "function": method, "lower_bound": bound and 100 + 100 * bound}
        if toll_gap is not None:
            tstt = changes.get("tstt", 100 + 100 * toll_gap)
            stored |= {"status": "converged", "tstt": tstt, "toll_gap": toll_gap, "tstt_ue": 200, "tstt_so": 100}
            stored["tolls"] = [{"link": link, "from": 1, "to": 2, "toll": 1.0} for link in range(1, k + 1)]
            stored |= {"revenue": 0.0, "trace": [[1, seconds, tstt, toll_gap]]}
        return Run.from_json(stored | changes)

    return make


@pytest.fixture(scope="session")
def compared():
    return lambda *runs: Comparison.of(Contents(list(runs), 0, 0, []))
