"""A row for each run, at full precision: as `runs.csv`, or as a DataFrame."""

import json
import warnings
from dataclasses import asdict
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple, get_type_hints

from ...problem.checking.values import as_path
from ..naming import release_name
from ..running.record import Run, scale_in_name
from ..running.store import Store
from .comparison import CaseResults, Comparison, warn_of_alarms
from .layout.markup import csv_text

if TYPE_CHECKING:
    from pandas import DataFrame

DTYPES = {str: "string", int: "int64", bool: "bool", float: "float64", float | None: "float64"}


class RunRow(NamedTuple):
    """The fields are the file's columns. None is an empty cell."""

    instance: str
    k: int
    method: str
    seed: int
    status: str
    tstt: float | None
    toll_gap: float | None
    lower_bound: float | None
    optimality_gap: float | None
    seconds: float
    gap_to_best_known: float | None
    iterations: int
    revenue: float | None
    max_toll: float | None
    claimed_bound: float | None
    false_claims: str
    notes: str
    late: bool
    objective: str  # of the toll gap: "tstt" or "welfare"
    trips: float | None
    welfare: float | None
    demand_scale: float
    problem: str  # the instance's name, with all that sets this problem apart
    candidates: str  # link numbers, if not all links may be tolled
    best_known: float | None
    release: str
    function: str  # the method behind the label
    sites: str  # "two-way", or the names of those that were given
    levels: str  # the only ones allowed, if not all are
    classes: str  # in JSON. With any, `revenue`, `max_toll` and `levels` are money


def _classes_text(run: Run) -> str:
    classes = list(map(asdict, run.driver_classes))
    for each, figures in zip(classes, run.score.classes if run.score else (), strict=False):
        each |= figures._asdict()
    return json.dumps(classes, ensure_ascii=False) if classes else ""


def _row(case: CaseResults, run: Run) -> RunRow:
    scheme = run.score
    return RunRow(
        instance=run.instance,
        k=run.k,
        method=run.method,
        seed=run.seed,
        status=str(run.status),
        tstt=scheme.tstt if scheme else None,
        toll_gap=scheme.toll_gap if scheme else None,
        lower_bound=run.lower_bound,
        optimality_gap=case.optimality_gap(run),
        seconds=run.seconds,
        gap_to_best_known=case.gap_to_best_known(run) if scheme else None,
        iterations=run.iterations,
        revenue=scheme.revenue if scheme else None,
        max_toll=run.max_toll,
        claimed_bound=run.claimed_bound,
        false_claims="; ".join(case.false_claims(run)),
        notes="; ".join(run.notes),
        late=run.late,
        objective=run.objective.name,
        trips=scheme.trips if scheme else None,
        welfare=scheme.welfare if scheme else None,
        demand_scale=run.demand_scale,
        problem=case.name,
        candidates=" ".join(map(str, run.candidates or ())),
        best_known=case.best_known if case.known.schemes else None,
        function=run.function,
        release=release_name(run.versions, run.code),
        sites="two-way" if run.rules.two_way else "; ".join(str(name) for name, _ in run.rules.sites or ()),
        levels=" ".join(map(str, run.rules.levels or ())),
        classes=_classes_text(run),
    )


def run_rows(comparison: Comparison) -> list[RunRow]:
    return [_row(case, run) for case in comparison.cases for run in case.runs]


def runs_csv(comparison: Comparison) -> str:
    return csv_text([RunRow._fields, *run_rows(comparison)])


def load_runs(folder: str | PathLike[str]) -> "DataFrame":
    """The columns of `runs.csv`, from a folder's stored runs or, if it has none, from that file. Missing is NaN."""
    from pandas import DataFrame, read_csv

    path = as_path("the folder", folder)
    dtypes = {name: DTYPES[kind] for name, kind in get_type_hints(RunRow).items()}
    if (path / "runs").is_dir() or not (path / "runs.csv").is_file():
        contents = Store(path).contents()
        if mixed := ", ".join(contents.mixed_methods):
            warnings.warn(f"{path} mixes runs of several versions of {mixed}; see the column notes", stacklevel=2)
        comparison = Comparison.of(contents)
        warn_of_alarms(comparison)
        return DataFrame(run_rows(comparison), columns=list(dtypes)).astype(dtypes)
    # Python's `float` keeps every digit, and a method called "NA" stays text.
    numbers = {name: lambda text: float(text or "nan") for name, dtype in dtypes.items() if dtype == "float64"}
    others = {name: dtype for name, dtype in dtypes.items() if name not in numbers}
    frame = read_csv(path / "runs.csv", dtype=others, converters=numbers, keep_default_na=False)
    if "instance" in frame and "demand_scale" not in frame:
        frame["demand_scale"] = frame["instance"].map(scale_in_name).astype(float)
    return frame
