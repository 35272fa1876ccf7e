"""What a report says of its runs' conditions, and of its words."""

from ...problem.errors import first_few
from ...problem.showing import counted
from ..machine import versions
from ..methods import package_digest
from ..naming import release_name
from ..running.record import Run
from .comparison import Comparison

MOST_NAMED_FILES = 3
DEFINITIONS = {
    "TSTT": "Total system travel time at a fresh equilibrium under a run's tolls. Tolls do not count in it.",
    "Toll gap": "(TSTT - SO) / (UE - SO): 1 with no tolls, and 0 at the system optimum. "
    "Where UE and SO coincide it is (TSTT - SO) / SO, and the captions name those instances.",
    "Optimality gap": "A toll gap less the best lower bound that ktoll has proved for the case or a wider one, "
    "relative to max_toll.",
    "Gap to best known": "A toll gap less the lowest of any scheme that the case allows, in these runs or among "
    "ktoll's best-known schemes.",
    "Status": "Optimal: proved to the tolerance. Converged: stopped by its own rule, with no proof.",
    "Late": "Returned more than 5% (and 0.2 s) after the time limit, or was stopped. "
    "Scored on the best scheme recorded within the limit.",
    "Seconds": "Wall time inside the method, on one thread, without start-up, compilation or scoring.",
    "Iterations": "Each method counts its own: a pass of local-search, an equilibrium of the other searches, "
    "a program of mpec or kkt-milp, up to 1,000 boxes of exact, a cover or a cell of enumerate.",
    "Primal integral": "The best gap to best known so far, averaged over the case's longest time limit.",
}
ELASTIC_DEFINITIONS = {
    "Welfare": "With elastic demand: the area under each OD pair's inverse demand up to its trips, less TSTT. "
    "Methods then maximise it, and the toll gap is (SO - welfare) / (SO - UE). No mean mixes it with TSTT.",
}
GENERALISED_TSTT = (
    "Total cost at a fresh equilibrium under a run's tolls: travel time, plus what a distance factor or a toll factor "
    "adds to each link, where an instance has one. So the network file's own tolls may count in it. The run's do not."
)


def _distinct(values: list[str]) -> str:
    return "; ".join(dict.fromkeys(values))


def warnings_on_runs(comparison: Comparison) -> list[str]:
    """What a reader must know before anything else."""
    contents, parts = comparison.contents, []
    false_claims = sum(bool(standing.false_claims(run)) for standing in comparison.standings for run in standing.runs)
    if false_claims:
        parts.append(f"{counted(false_claims, 'run')} made a FALSE CLAIM")
    if contents.pending:
        parts.append(f"UNFINISHED: {contents.pending:,} more are planned")
    if contents.mixed_methods:
        parts.append(f"MIXED VERSIONS of {', '.join(contents.mixed_methods)}: see the notes")
    if contents.superseded:
        parts.append(f"{contents.superseded:,} older runs with other settings are kept but left out")
    if contents.damaged:
        parts.append(f"stored files are damaged, and left out: {first_few(contents.damaged, MOST_NAMED_FILES)}")
    return parts


def run_count(comparison: Comparison) -> str:
    return f"{counted(len(comparison.contents.runs), 'run')} on {counted(len(comparison.standings), 'case')}"


def _limits(run: Run) -> str:
    limits = [f"{run.time_limit:g} s", f"tolerance {run.tolerance:g}"]
    limits += [f"{run.iteration_limit} iterations"] if run.iteration_limit else []
    return ", ".join(limits + [f"{name} = {value}" for name, value in run.parameters.items()])


def facts(comparison: Comparison) -> dict[str, str]:
    runs = comparison.contents.runs
    found = {
        "Runs": run_count(comparison),
        "Run by": _distinct([release_name(run.versions, run.code) for run in runs]),
        "Reported by": release_name(versions(), package_digest()),
        "Hardware": _distinct([run.hardware for run in runs]),
        "Versions": _distinct([", ".join(f"{name} {number}" for name, number in run.versions.items()) for run in runs]),
        "Solvers": _distinct([run.solver for run in runs if run.solver]),
    }
    for method in comparison.methods:
        own = [run for _, run in comparison.runs_of(method)]
        seeds = len({run.seed for run in own})
        seed_note = f" ({seeds} seeds)" if seeds > 1 else ""
        found[f"Limits of {method}"] = _distinct([_limits(run) for run in own]) + seed_note
    return {name: text for name, text in found.items() if text}


def definitions(comparison: Comparison) -> dict[str, str]:
    runs, terms = comparison.contents.runs, dict(DEFINITIONS)
    if any(run.generalised_cost for run in runs):
        terms["TSTT"] = GENERALISED_TSTT
    return terms | (ELASTIC_DEFINITIONS if any(run.elastic for run in runs) else {})
