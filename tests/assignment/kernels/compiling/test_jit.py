"""Compiling and caching, on tiny kernels of the tests' own. A fresh import of them stands for a fresh process."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import module_from_spec, spec_from_file_location

import numba
import pytest
from numba.core import caching, event

from ktoll.assignment.kernels.compiling import notices

TINY = """
from typing import NamedTuple
import numpy as np
from ktoll.assignment.kernels.compiling.jit import entry, kernel

class Inner(NamedTuple):
    is_on: bool
    values: np.ndarray

class Outer(NamedTuple):
    count: int
    inner: Inner

@kernel
def add(inner, amount):
    inner.values[0] += amount * inner.is_on

@entry
def first(outer):
    add(outer.inner, 1)
    add(outer.inner, 2)
    add(outer.inner, outer.count)
    return outer.inner.values[0]

@entry
def second(outer):
    add(outer.inner, outer.count)

def new(count=4):
    return Outer(count, Inner(True, np.zeros(1)))
"""
# Each process waits until both have missed the cache.
RACER = """
import logging, os, pathlib, time, tiny
from numba.core import event
from ktoll.assignment.kernels.compiling.caching import compiling_together
class Meet(logging.Handler):
    def emit(self, record):
        pathlib.Path(f"{os.getpid()}.here").touch()
        while len(list(pathlib.Path().glob("*.here"))) < 2:
            time.sleep(0.01)
logging.getLogger("ktoll").addHandler(Meet())
with event.install_recorder("numba:compile") as seen, compiling_together():
    tiny.first(tiny.new()), tiny.second(tiny.new())
print(*(each.data["dispatcher"].__name__ for _, each in seen.buffer if each.is_start))
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch, caplog):
    (tmp_path / "tiny.py").write_text(TINY, encoding="utf-8")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kernels"))

    def load():
        monkeypatch.setattr(notices, "_said", set())
        caplog.clear()
        spec = spec_from_file_location("tiny", tmp_path / "tiny.py")
        monkeypatch.setitem(sys.modules, "tiny", module := module_from_spec(spec))
        spec.loader.exec_module(module)
        return module

    return load


def run(tiny):
    return tiny.first(tiny.new())


def test_a_kernel_reads_the_tuples_of_each_call(fresh):
    tiny = fresh()
    assert [tiny.first(tiny.new(count)) for count in (4, 10)] == [7, 13]


def test_a_callee_is_compiled_once_for_all_its_callers_and_constants(fresh):
    tiny = fresh()
    with event.install_recorder("numba:compile") as seen:
        run(tiny)
        tiny.second(tiny.new())
    assert [each.data["dispatcher"].__name__ for _, each in seen.buffer if each.is_start].count("add") == 1


def test_compiling_is_announced_once_and_loading_is_not(fresh, caplog):
    tiny = fresh()
    run(tiny)
    tiny.second(tiny.new())
    assert caplog.messages == [notices.COMPILING]
    run(fresh())
    assert caplog.messages == []


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_file_is_made_again(fresh, tmp_path, caplog, suffix, share):
    run(fresh())
    (file,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(file, int(share * file.stat().st_size))
    assert run(fresh()) == 7
    run(fresh())
    assert caplog.messages == []


def test_a_full_disk_costs_only_the_cache(fresh, tmp_path, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert run(fresh()) == 7
    assert str(tmp_path / "kernels") in caplog.messages[-1]
    assert "NUMBA_CACHE_DIR" in caplog.messages[-1]


def test_without_a_writable_folder_no_single_compilation_is_promised(fresh, monkeypatch, caplog):
    def refuse(_):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert run(fresh()) == 7
    (message,) = caplog.messages
    assert "every process compiles them again" in message


def test_of_two_processes_at_once_one_compiles(fresh, tmp_path):
    def race(_):
        done = subprocess.run([sys.executable, "-c", RACER], cwd=tmp_path, capture_output=True, text=True, timeout=120)
        return sorted({"add", "first", "second"} & set(done.stdout.split())), done.returncode

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(race, range(2))) == [([], 0), (["add", "first", "second"], 0)]
