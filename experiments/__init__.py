"""Running methods and suites, and reporting on them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .frontiers.curve import Frontier
    from .frontiers.tracing import frontier
    from .frontiers.writing import write_frontier
    from .plots import (
        plot_against_k,
        plot_classes,
        plot_frontier,
        plot_iterations,
        plot_profile,
        plot_progress,
        plot_scheme,
    )
    from .report.runs_csv import load_runs
    from .report.writing import write_report
    from .running.runner import run_suite
    from .solving import Result, solve

__all__ = [
    "Frontier",
    "Result",
    "frontier",
    "load_runs",
    "plot_against_k",
    "plot_classes",
    "plot_frontier",
    "plot_iterations",
    "plot_profile",
    "plot_progress",
    "plot_scheme",
    "run_suite",
    "solve",
    "write_frontier",
    "write_report",
]
_HOMES = {
    "Frontier": ".frontiers.curve",
    "Result": ".solving",
    "frontier": ".frontiers.tracing",
    "load_runs": ".report.runs_csv",
    "run_suite": ".running.runner",
    "solve": ".solving",
    "write_frontier": ".frontiers.writing",
    "write_report": ".report.writing",
} | {name: ".plots" for name in __all__ if name.startswith("plot_")}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `ktoll --help` loads no solver.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    """So that a notebook completes the names that are not loaded yet."""
    return sorted({*globals(), *__all__})
