"""Compiles or loads every kernel, so that no measured time includes that."""

from functools import cache

from ..problem import load_instance
from ..problem.catalog import BUNDLED
from .engine import Engine


@cache
def warm_up(sensitivities: bool = False) -> None:
    engine = Engine(load_instance(BUNDLED / "nine-node"))
    engine.solve()
    if sensitivities:
        _ = engine.sensitivity().gradient
