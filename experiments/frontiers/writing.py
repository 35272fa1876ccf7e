"""A frontier's JSON, and its files."""

import json
from os import PathLike
from pathlib import Path

from ...problem.checking.values import as_path, of_type
from ...problem.formats.writing import check_writable, write_atomically
from ...problem.instance import objective_on
from ..naming import problem_name
from ..report.layout.latex import as_latex
from ..report.layout.markup import as_csv, as_markdown
from ..running.outcome import Json, outcome_as_json, outcome_of
from .curve import Frontier
from .figure import frontier_figure
from .table import frontier_table


def frontier_as_json(curve: Frontier) -> Json:
    """Each point has the keys of `ktoll solve`."""
    instance, points = curve.problem.instance, []
    names = {"instance": instance.name, "problem": problem_name(curve.problem), "method": curve.method}
    for k, (point, proved, judgement) in enumerate(zip(curve.points, curve.proved, curve.judgements, strict=True)):
        outcome = outcome_as_json(outcome_of(curve.problem, point), objective_on(instance))
        points.append(names | {"k": k, "seed": curve.seed, **outcome, **judgement._asdict(), "proved": proved})
    notes = [*instance.notes, *curve.notes]
    candidates = None if curve.problem.candidates is None else (curve.problem.tollable + 1).tolist()
    choice = {"candidates": candidates, "point_cost": curve.point_cost, "best_k": curve.best_k}
    return names | choice | {"notes": notes, "alarms": list(curve.alarms), "points": points}


def write_frontier(curve: Frontier, folder: str | PathLike[str]) -> Path:
    """Write frontier.json, the table (.csv, .md and .tex) and the figure (.pdf and .png). Returns the folder."""
    of_type("the frontier", curve, Frontier, "make one with frontier(instance, max_k)")
    path = as_path("the folder", folder)
    check_writable(path, folder=True)
    table = frontier_table(curve)
    write_atomically(path / "frontier.json", json.dumps(frontier_as_json(curve), indent=2))
    for suffix, write in (("csv", as_csv), ("md", as_markdown), ("tex", as_latex)):
        write_atomically(path / f"frontier.{suffix}", write(table))
    picture = frontier_figure(curve)
    write_atomically(path / "frontier.pdf", picture.pdf)
    write_atomically(path / "frontier.png", picture.png)
    return path
