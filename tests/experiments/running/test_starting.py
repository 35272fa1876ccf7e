"""What happens in a worker before it comes to the method."""

import sys
import tempfile
from subprocess import PIPE, Popen

import pytest

from ktoll.assignment.kernels.compiling import notices
from ktoll.experiments import run_suite
from ktoll.experiments.running.store import Store
from ktoll.problem import InputError
from ktoll.problem.processes import child

SUITE = {"instances": "braess", "k": 1, "seeds": 1, "methods": ["top-marginal"]}
WORKER = """
import os, pathlib, sys
from ktoll.assignment.kernels.compiling.notices import COMPILING, say_once
from ktoll.assignment.prepared import instance
from ktoll.experiments.running.worker import main
solve_reference = instance.solve_reference
def prepare(drivers):
    {}
    return solve_reference(drivers)
instance.solve_reference = prepare
main(sys.argv.pop())
"""


@pytest.fixture
def before_each_method(tmp_path, monkeypatch):
    """Makes workers run a line of code while they prepare a run."""

    def use(line):
        def start(_module, dump_path):
            return Popen([sys.executable, "-P", "-c", WORKER.format(line), dump_path], stdin=PIPE, stdout=PIPE)

        monkeypatch.setattr(child, "start_module", start)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(notices, "_said", set())
    return use


def stored(folder):
    return [(run.instance, run.ended_well) for run in Store(folder).contents().runs]


def test_a_run_that_never_started_costs_no_other_and_is_made_later(before_each_method, tmp_path):
    suite = SUITE | {"instances": ["braess", "nine-node"]}
    before_each_method("if drivers._name == 'braess' and not os.path.exists('mended'): os._exit(9)")
    with pytest.raises(InputError, match="braess: before the method started, the process died with exit status 9"):
        run_suite(suite, "out")
    assert stored(tmp_path / "out") == [("nine-node", True)]
    (tmp_path / "mended").touch()
    run_suite(suite, "out")
    assert stored(tmp_path / "out") == [("braess", True), ("nine-node", True)]


def test_a_machine_that_starts_no_worker_stores_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(InputError, match="no worker could be started"):
        run_suite(SUITE, tmp_path / "out")
    assert stored(tmp_path / "out") == []


def test_two_workers_that_compile_give_one_notice(before_each_method, caplog, capfd):
    before_each_method("say_once(COMPILING)")
    run_suite(SUITE | {"methods": ["top-marginal", "greedy"]}, "out", jobs=2)
    assert caplog.messages == [notices.COMPILING]
    assert "compiling" not in capfd.readouterr().err


def test_the_compilers_memory_is_not_held_against_the_method(before_each_method, tmp_path):
    compiling = "say_once(COMPILING); pathlib.Path('cached').touch(); b'x' * 500_000_000"
    before_each_method(f"if not os.path.exists('cached'): {compiling}")
    run_suite(SUITE | {"memory_limit_gb": 0.5}, "out")
    assert stored(tmp_path / "out") == [("braess", True)]
