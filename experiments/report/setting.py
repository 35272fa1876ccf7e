"""What a report says of its runs' conditions, and of its words."""

from ...problem.catalog.existing_tolls import MEANING
from ...problem.support.digests import package_digest
from ...problem.support.showing import counted
from ..machine import versions
from ..naming import MONEY, release_name
from .captions import setting_of
from .comparison import Comparison, objectives_of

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
GENERALISED_TSTT = (
    "Total cost at a fresh equilibrium under a run's tolls: travel time, plus what a distance factor or a toll factor "
    "adds to each link, where an instance has one. So the network file's own tolls may count in it. The run's do not."
)


def _distinct(values: list[str]) -> str:
    return "; ".join(dict.fromkeys(values))


def run_count(comparison: Comparison) -> str:
    return f"{counted(len(comparison.contents.runs), 'run')} on {counted(len(comparison.cases), 'case')}"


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
        found[f"Limits of {method}"] = setting_of(comparison, method, with_tolerance=True)
    return {name: text for name, text in found.items() if text}


def definitions(comparison: Comparison) -> dict[str, str]:
    runs, terms = comparison.contents.runs, dict(DEFINITIONS)
    if any(run.generalised_cost for run in runs):
        terms["TSTT"] = GENERALISED_TSTT
    if any(run.rules.sites is not None for run in runs):
        terms["Site"] = "A set of links with one level. Each is tolled its weight times that level, and k counts sites."
    if any(run.has_existing_tolls for run in runs):
        terms["Existing tolls"] = f"Drivers pay them whatever the scheme, and k does not count them. {MEANING}."
    if any(run.driver_classes for run in runs):
        terms["Classes"] = (
            f"Drivers who congest alike, and perceive time + toll * pays / value of time. With classes, {MONEY}."
        )
    for objective in objectives_of(comparison.cases):
        terms |= objective.definitions
    return terms
