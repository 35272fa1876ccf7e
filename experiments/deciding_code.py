"""Finds and digests the code that can change a run's result, so that stored runs outlast any other edit."""

import ast
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..problem.support.digests import PACKAGE, digest

EVERY_RUN = "experiments.solving"  # it calls the method, and has the evaluator score it
# Imports are not followed into these. What the readers and the catalog give is in a run's key already, a stored run
# has one process, and the rest only find a method, compile or show.
UNDECIDING = (
    "problem/catalog",
    "problem/support/digests.py",
    "problem/formats",
    "problem/processes",
    "problem/support/showing.py",
    "assignment/kernels/compiling/caching.py",
    "assignment/warm_up.py",
    "experiments/methods.py",
    "experiments/naming.py",
    "experiments/notebook",
    "experiments/attempts/tracebacks.py",
)


class Module(NamedTuple):
    digest: str  # comments, docstrings and layout do not change it
    imports: list[tuple[Path, ast.alias]]  # each name that it takes from ktoll, with the module that gives it


def _is_idle(part: object, whole: ast.AST) -> bool:
    """A docstring, or an empty text, which some versions of Python put in an f-string."""
    if isinstance(whole, ast.JoinedStr):
        return isinstance(part, ast.Constant) and not part.value
    return isinstance(part, ast.Expr) and isinstance(part.value, ast.Constant)


def _spelled(node: Any, imports: list[ast.ImportFrom]) -> str:
    """Unlike `ast.dump`, it is the same in every version of Python, whose new fields are empty in older code.

    It gathers the imports on its way, since a second walk would double the time.
    """
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.ImportFrom) and node.level:  # within ktoll, all imports are relative
        imports.append(node)
    text = type(node).__name__
    for field in node._fields:
        value = getattr(node, field)
        if isinstance(value, list):
            for part in value:
                text += "" if _is_idle(part, node) else f" {field}={_spelled(part, imports)}"
        elif value is not None and field != "ctx":  # whether a name is read or set follows from its place
            text += f" {field}={_spelled(value, imports)}"
    return f"({text})"


@cache
def read_module(file: Path) -> Module:
    statements: list[ast.ImportFrom] = []
    syntax, imports = _spelled(ast.parse(file.read_bytes()), statements), []
    for statement in statements:
        source = file.parents[statement.level - 1].joinpath(*(statement.module or "").split("."))
        imports += [(source, alias) for alias in statement.names]
    return Module(digest(syntax.encode()), imports)


def _file_of(module: Path) -> Path:
    return module / "__init__.py" if module.is_dir() else module.with_suffix(".py")


@cache
def _home(module: Path, name: str) -> Path:
    """The file that an imported name comes from. A package that only passes it on does not count."""
    if not module.is_dir():
        return _file_of(module)
    for inner, alias in read_module(_file_of(module)).imports:
        if inner != module and name == (alias.asname or alias.name):
            return _home(inner, alias.name)
    submodule = _file_of(module / name)
    return submodule if submodule.is_file() else _file_of(module)


def deciding_files(module: str) -> set[Path]:
    """Those that run a method of this module, which is named from below `ktoll`."""
    files, waiting = set(), [_file_of(PACKAGE.joinpath(*name.split("."))) for name in (EVERY_RUN, module)]
    while waiting:
        file = waiting.pop()
        if file not in files and not file.relative_to(PACKAGE).as_posix().startswith(UNDECIDING):
            files.add(file)
            waiting += [_home(source, alias.name) for source, alias in read_module(file).imports]
    return files


@cache
def deciding_digest(module: str) -> str:
    return digest({file.relative_to(PACKAGE).as_posix(): read_module(file).digest for file in deciding_files(module)})
