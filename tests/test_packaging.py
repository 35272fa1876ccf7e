"""A checkout hides what an install would lack, so these tests build real ones."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import venv
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = ("problem", "assignment", "models", "heuristics", "experiments")
RESULTS = ("results/baseline/best_known.json", "results/baseline/towns.json")
ROAD = "class Road:\n    lanes: int = 2\n"
MISSPELT = '"Road" has no attribute "lane"'


def built(kind, clone, folder):
    backend = pytest.importorskip("hatchling.build")
    with chdir(clone):
        return ZipFile(folder / getattr(backend, f"build_{kind}")(str(folder)))


def installed(kind, clone, folder):
    """The Python of a new environment that holds the clone and nothing else."""
    venv.create(folder, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
    with built(kind, clone, folder) as wheel:
        wheel.extractall(paths["purelib"])
    return shutil.which("python", path=paths["scripts"])


def printed(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {"PYTHONUTF8": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    return (done.stdout + done.stderr).strip()


@pytest.fixture(scope="module")
def mypy(tmp_path_factory):
    pytest.importorskip("mypy")
    command = (sys.executable, "-m", "mypy", "--cache-dir", tmp_path_factory.mktemp("mypy"))
    return lambda *arguments, folder: printed(*command, *arguments, folder=folder)


@pytest.fixture
def clone(tmp_path):
    """The project's own build files around tiny sources, in a folder that is not called ktoll."""
    top = tmp_path / "my files é" / "clone"
    for name in (*(f"{source}/__init__.py" for source in SOURCES), *RESULTS):
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).touch()
    for name in ("pyproject.toml", "hatch_build.py", "README.md", "__init__.py", "py.typed"):
        shutil.copy(ROOT / name, top)
    (top / "problem/__init__.py").write_text(ROAD)
    return top


def test_a_wheel_holds_every_source_and_data_file_and_no_other(tmp_path):
    paths = [path for source in SOURCES for path in (ROOT / source).rglob("[!.]*") if path.is_file()]
    sources = {path.relative_to(ROOT).as_posix() for path in paths if "__pycache__" not in path.parts}
    with built("wheel", ROOT, tmp_path) as wheel:
        shipped = {name.removeprefix("ktoll/") for name in wheel.namelist() if ".dist-info/" not in name}
    assert shipped == sources | {"__init__.py", "py.typed", *RESULTS}


def test_an_editable_install_runs_a_new_file_from_its_real_place(clone, tmp_path):
    python = installed("editable", clone, tmp_path / "env")
    (clone / "models/new").mkdir()
    (clone / "models/new/__init__.py").write_text("print(__file__)")
    assert Path(printed(python, "-c", "import ktoll.models.new", folder=tmp_path)) == clone / "models/new/__init__.py"


def test_installing_again_leaves_the_sources_alone(clone, tmp_path):
    installed("editable", clone, tmp_path / "first")
    installed("editable", clone, tmp_path / "second")
    assert (clone / ".editable/ktoll/problem/__init__.py").read_text() == ROAD


def test_an_editable_install_runs_from_a_disk_without_links(clone, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError("no links here")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    python = installed("editable", clone, tmp_path / "env")
    assert printed(python, "-c", "from ktoll.problem import Road; print(Road.lanes)", folder=tmp_path) == "2"


def test_windows_gets_junctions_since_symbolic_links_need_a_right(monkeypatch):
    pytest.importorskip("hatchling")
    link_folder = runpy.run_path(str(ROOT / "hatch_build.py"))["link_folder"]
    junctions = {}
    with monkeypatch.context() as windows:
        windows.setitem(sys.modules, "_winapi", SimpleNamespace(CreateJunction=junctions.__setitem__))
        windows.setattr(sys, "platform", "win32")
        link_folder(Path("link"), Path("target"))
    assert junctions == {"target": "link"}


@pytest.mark.parametrize("kind", ["editable", "wheel"])
def test_a_users_mypy_sees_the_types(kind, clone, tmp_path, mypy):
    python = installed(kind, clone, tmp_path / "env")
    (tmp_path / "mine.py").write_text("from ktoll.problem import Road\nRoad().lane\n")
    assert MISSPELT in mypy("--python-executable", python, "mine.py", folder=tmp_path)


def test_mypy_on_one_source_file_sees_the_other_folders(clone, mypy):
    (clone / "models/wrong.py").write_text("from ..problem import Road\nRoad().lane\n")
    assert MISSPELT in mypy("models/wrong.py", folder=clone)


def test_mypy_on_the_package_reports_errors_behind_the_links(clone, tmp_path, mypy):
    """`make lint` calls it so, and mypy hides the errors of a package that it takes for a library."""
    python = installed("editable", clone, tmp_path / "env")
    (clone / "models/wrong.py").write_text("from ..problem import Road\nRoad().lane\n")
    assert MISSPELT in mypy("--python-executable", python, "--package", "ktoll", folder=clone)


def test_nothing_beside_compare_py_hides_a_standard_module():
    """Running it puts its folder first on `sys.path`."""
    assert not {path.stem for path in (ROOT / "experiments").glob("[!_]*")} & sys.stdlib_module_names
