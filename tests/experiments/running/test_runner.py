import json
import re
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from ktoll.experiments import run_suite, write_report
from ktoll.experiments.running.store import Store
from ktoll.problem import InputError

COMPARE = [sys.executable, "-m", "ktoll.experiments.cli", "compare"]
ONLY_POSIX = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
# A shell starts its background jobs, such as these tests may be, with Ctrl-C ignored.
HEARING_CTRL_C = """
import signal, sys
from ktoll.experiments.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""
SUITE = """
instances = ["nine-node"]
k = 2
seeds = 4
iteration_limit = 40
methods = ["swap-search", "gated.py", "local-search"]
"""
# Seed 1 waits, and says so, for as long as the gate file exists: so a test can strike in the middle of a run.
GATED = """
import os, pathlib, time
def gated(problem, budget):
    gate = pathlib.Path(os.environ["GATE"])
    if budget.seed == 1 and gate.exists():
        gate.with_suffix(".pid").write_text(str(os.getpid()))
        while gate.exists():
            time.sleep(0.05)
    return {6: 1.0 + budget.seed}
"""


def wait_for(condition):
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("what was waited for never happened")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def calm_rows(tmp_path_factory, rows):
    """The suite's rows when nothing disturbs it."""
    folder = tmp_path_factory.mktemp("calm")
    (folder / "suite.toml").write_text(SUITE)
    (folder / "gated.py").write_text(GATED)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GATE", str(folder / "no-gate"))
        run_suite(folder / "suite.toml", folder)
    return rows(write_report(folder).parent)


@pytest.fixture
def gated(suite, tmp_path, monkeypatch, calm_rows):
    """The suite, its rows when left alone, its closed gate, and a function that waits for the process at the gate."""
    gate, path = tmp_path / "gate", suite(SUITE, gated=GATED)
    monkeypatch.setenv("GATE", str(gate))
    gate.touch()
    pid = gate.with_suffix(".pid")
    return (
        path,
        calm_rows,
        gate,
        lambda: psutil.Process(int(wait_for(lambda: pid.exists() and pid.read_text("utf-8")))),
    )


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a report's time, and other tests cover it."""
    monkeypatch.setattr("ktoll.experiments.report.writing.all_pictures", lambda *_: [])


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("stroke", ["kill", pytest.param("ctrl-c", marks=ONLY_POSIX)])
def test_a_suite_stopped_halfway_resumes_to_the_same_rows(gated, tmp_path, rows, cli, stroke):
    path, expected, gate, at_gate = gated
    out = tmp_path / "out"
    runner = subprocess.Popen([sys.executable, "-c", HEARING_CTRL_C, "compare", "--suite", path, "--out", out])
    worker = at_gate()
    wait_for(lambda: len(list(out.glob("runs/*.json"))) == 5)
    if stroke == "kill":
        runner.kill()
        assert runner.wait() != 0
    else:
        runner.send_signal(signal.SIGINT)
        assert runner.wait() == 130
    wait_for(lambda: is_gone(worker))
    assert cli("report", out)[1]["pending"] == 7 and "UNFINISHED" in (out / "report.html").read_text("utf-8")
    done = {path: path.read_bytes() for path in out.glob("runs/*.json")}
    gate.unlink()
    assert cli("compare", "--suite", path, "--out", out, "--jobs", 2)[0] == 0
    assert rows(out) == expected and all(path.read_bytes() == content for path, content in done.items())


def test_two_runners_share_a_folder(gated, tmp_path, rows):
    path, expected, gate, _ = gated
    gate.unlink()
    runners = [subprocess.Popen([*COMPARE, "--suite", path, "--out", tmp_path / "out"]) for _ in range(2)]
    assert [runner.wait() for runner in runners] == [0, 0] and rows(tmp_path / "out") == expected


def test_dask_gives_the_same_rows_though_a_worker_is_killed(cluster, gated, tmp_path, rows):
    path, expected, gate, at_gate = gated
    runner = cluster.start(*COMPARE, "--suite", path, "--out", tmp_path / "out", "--scheduler", cluster.address)
    wait_for(lambda: list(tmp_path.glob("out/plans/*.json")))
    (tmp_path / "gated.py").unlink()  # so the workers cannot be reading the client's files
    for _ in range(2):
        cluster.add_worker()
    victim = at_gate()
    victim.parent().kill()
    wait_for(lambda: is_gone(victim))
    gate.unlink()
    assert runner.wait() == 0 and rows(tmp_path / "out") == expected


def test_dask_obeys_the_memory_limit_and_a_lost_scheduler_gives_a_message(cluster, suite, tmp_path, monkeypatch):
    """The first suite leaves a warm worker, which can finish the second's run before it is ever weighed."""
    monkeypatch.setenv("GATE", str(gate := tmp_path / "gate"))
    cluster.add_worker()

    def run(folder, settings):
        path = suite(f'instances = "nine-node"\nmethods = "gated.py"\n{settings}', gated=GATED)
        run_suite(path, tmp_path / folder, scheduler=cluster.address)
        return Store(tmp_path / folder).contents().runs

    assert run("roomy", "seeds = 1")[0].status == "converged"
    assert "out of memory" in run("tight", "seeds = 1\nmemory_limit_gb = 0.01")[0].notes[0]

    # Not before now, since a scheduler is slow to greet its first client.
    monkeypatch.setattr("ktoll.problem.processes.scheduler.CONNECT_SECONDS", 3)

    def kill_scheduler():
        try:
            wait_for(lambda: gate.with_suffix(".pid").exists() and list(tmp_path.glob("out/runs/*.json")))
        finally:
            cluster.scheduler.kill()

    gate.touch()
    threading.Thread(target=kill_scheduler, daemon=True).start()
    with pytest.raises(InputError, match=r"lost the Dask scheduler .* 1 of 2 runs"):
        run("out", "seeds = 2")
    assert [run.seed for run in Store(tmp_path / "out").contents().runs] == [0]


MISBEHAVING = """
import os, time
import numpy as np
from ktoll.problem import Solution
def raises(problem, budget): raise ZeroDivisionError("oops")
def dies(problem, budget): budget.record({3: 12}, 504); os.kill(os.getpid(), 9)
def hangs(problem, budget): budget.record({3: 12}, 504); time.sleep(600)
def hoards(problem, budget): held = np.ones(150_000_000); time.sleep(600)
def greedy_for_links(problem, budget): return [1, 1, 1, 1, 1]
def tampers(problem, budget): problem.instance.network.b[:] = 0
def boasts(problem, budget): return Solution({3: 1}, tstt=504)
def overproves(problem, budget): return Solution({3: 1}, "optimal", lower_bound=540)
def chatters(problem, budget): print("hello"); return {(2, 3): 12}
"""


def test_a_method_that_misbehaves_gets_its_row_and_the_rest_go_on(suite, tmp_path, rows, cli):
    methods = [
        f'{{name = "mine.py:{name}", time_limit = {0.5 if name == "hangs" else 60}}}'
        for name in re.findall(r"def (\w+)", MISBEHAVING)
    ]
    path = suite(
        f'instances = "braess"\nseeds = 1\nmemory_limit_gb = 1\nmethods = [{", ".join(methods)}]', mine=MISBEHAVING
    )
    assert cli("compare", "--suite", path, "--out", tmp_path / "out")[1]["false_claims"] == 2
    found = {row["method"]: row for row in rows(tmp_path / "out")}
    for method, status, words in [
        ("raises", "error", "ZeroDivisionError: oops (at mine.py:5)"),
        ("hoards", "error", "out of memory"),
        ("greedy_for_links", "error", "5 links are tolled, but k is 1"),
        ("tampers", "error", "read-only"),
    ]:
        assert (found[method]["status"], found[method]["tstt"]) == (status, "") and words in found[method]["notes"]
    stored = {run.method: run for run in Store(tmp_path / "out").contents().runs}
    for method, status, late, words in [
        ("dies", "error", False, "exit status 9" if sys.platform == "win32" else "signal 9"),
        ("hangs", "time_limit", True, "past its time limit (at mine.py:7)"),
    ]:
        run = stored[method]
        assert (run.status, run.late, run.scored.tstt) == (status, late, pytest.approx(504))
        assert words in run.notes[0]
    assert "in raises" in stored["raises"].traceback and "in hangs" in stored["hangs"].traceback
    assert "claimed TSTT 504" in found["boasts"]["false_claims"] and float(found["boasts"]["tstt"]) > 540
    assert "lower bound 540" in found["overproves"]["false_claims"]
    assert (found["overproves"]["status"], found["overproves"]["lower_bound"]) == ("converged", "")
    assert float(found["chatters"]["tstt"]) == pytest.approx(504)


def test_a_report_never_mixes_settings_and_nothing_is_deleted(suite, tmp_path):
    text = 'instances = "braess"\nmethods = "local-search"\n'
    run_suite(suite(text + "seeds = 3\niteration_limit = 1"), tmp_path / "out")
    run_suite(suite(text + "seeds = 2\niteration_limit = 2"), tmp_path / "out")
    contents = Store(tmp_path / "out").contents()
    assert [run.iteration_limit for run in contents.runs] == [2, 2] and contents.superseded == 3

    damaged = tmp_path / "out" / "runs" / f"{contents.runs[0].setting}-0.json"
    damaged.write_text("{")
    assert Store(tmp_path / "out").contents().damaged == [damaged.name]
    run_suite(tmp_path / "suite.toml", tmp_path / "out")
    assert len(Store(tmp_path / "out").contents().runs) == 2

    damaged.write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match="upgrade ktoll"):
        Store(tmp_path / "out").contents()


@pytest.mark.usefixtures("no_figures")
def test_retry_failed_runs_again_only_what_failed(suite, cli, tmp_path):
    mended = f"os.path.exists({str(tmp_path / 'mended')!r})"
    mine = f"import os\ndef mine(problem, budget):\n    assert budget.seed == 0 or {mended}\n    return {{}}"
    path = suite('instances = "braess"\nseeds = 2\nmethods = "mine.py"', mine=mine)
    command = ("compare", "--suite", path, "--out", tmp_path / "out")
    run_suite(path, tmp_path / "out")
    fine, failed = Store(tmp_path / "out").contents().runs
    assert failed.crashed
    (tmp_path / "mended").touch()
    assert [cli(*command, "--dry-run", *flag)[1]["pending"] for flag in ([], ["--retry-failed"])] == [0, 1]
    cli(*command, "--retry-failed")
    kept, repeated = Store(tmp_path / "out").contents().runs
    assert kept == fine and repeated.ended_well


def test_the_doubt_of_an_overload_is_stored_and_not_sought_again(build, tmp_path, monkeypatch):
    jammed = build([(1, 2, 2, 1, 1, 1)], [(1, 2, 100)])
    suite = {"instances": jammed, "methods": "top-marginal"}
    run_suite(suite, tmp_path)
    assert "far above capacity" in Store(tmp_path).contents().runs[0].instance_notes[-1]
    monkeypatch.setattr("ktoll.experiments.running.runner.overloads", lambda _: pytest.fail("no run is left"))
    run_suite(suite, tmp_path)
