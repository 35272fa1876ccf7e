"""The API reference is made from docstrings, so every public name, method, property and field needs one."""

import ast
import dataclasses
import inspect
import re
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest

PACKAGES = [import_module(f"ktoll.{name}") for name in ("problem", "assignment", "models", "experiments")]
PUBLIC = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}


def description(value):
    """Python makes up a docstring for a dataclass that has none, so a class's is read from its source."""
    if inspect.isclass(value):
        return ast.get_docstring(ast.parse(inspect.getsource(value)).body[0]) or ""
    return value.__doc__ or ""


def public_fields(kind):
    if issubclass(kind, Enum):
        return set(kind.__members__)
    if issubclass(kind, tuple):
        return set(kind._fields)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return {field.name for field in fields if not field.name.startswith("_")}


def described_fields(kind):
    section = description(kind).partition("\nAttributes:\n")[2]
    return set(re.findall(r"^    (\w+): \S", section, re.MULTILINE))


def public_members(kind):
    """Its methods and properties, with those that it inherits from a class of ours."""
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("ktoll.")]
    members = {name: member for base in own for name, member in vars(base).items() if not name.startswith("_")}
    return {
        name: member
        for name, member in members.items()
        if inspect.isroutine(member) or isinstance(member, property | cached_property)
    }


def test_the_page_takes_in_every_package():
    page = (Path(__file__).parent.parent / "docs/api.md").read_text(encoding="utf-8")
    assert re.findall(r"automodule:: (\S+)", page) == [package.__name__ for package in PACKAGES]


def test_every_public_name_is_described():
    assert [name for name, value in PUBLIC.items() if not description(value).strip()] == []


@pytest.mark.parametrize("name", CLASSES)
def test_every_method_and_property_is_described(name):
    members = public_members(CLASSES[name])
    assert [member for member, value in members.items() if not description(value).strip()] == []


@pytest.mark.parametrize("name", CLASSES)
def test_the_docstring_describes_exactly_the_fields(name):
    assert described_fields(CLASSES[name]) == public_fields(CLASSES[name])
