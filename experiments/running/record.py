"""The record of a run. Only this file and outcome.py know its stored JSON, which docs/experiments.md describes."""

import math
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple, Self

from ...problem import DriverClass, Status
from ...problem.checking.records import field_values
from ...problem.contract.budget import DEFAULT_TOLERANCE
from ...problem.instance import is_elastic
from ...problem.recipe import Recipe
from ...problem.scope import PLAIN, SiteRules
from ...problem.support.digests import digest
from ...problem.toll_gap import Objective, objective_for
from ...problem.toll_problem import scope_of
from ..machine import hardware, versions
from ..naming import instance_words, money_words, recipe_of, rule_words, with_variant
from ..optima.constructed import Construction
from ..task import Task
from .outcome import Json, RunOutcome, outcome_as_json, outcome_from_json

FORMAT = 1
ELASTIC_FORMAT = 2  # only for what holds elastic demand, which a reader of format 1 would take for fixed
RULES_FORMAT = 3  # only with sites, levels, existing tolls or classes, which an earlier reader would overlook
FIXED_DEMAND: Json = {"elastic": False, "elasticity": 0.0}  # format 1 leaves these out


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


class Size(NamedTuple):
    nodes: int
    links: int
    od_pairs: int


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What a plan lists about a run, and what the run's own record starts with."""

    instance: str
    k: int
    method: str  # its label
    seed: int
    fingerprint: str  # of the instance
    case: str  # `Case.id`
    setting: str  # `Task.setting`
    classes_digest: str = ""  # stored only with classes

    @property
    def key(self) -> tuple[str, int]:
        return self.setting, self.seed


def _identity_as_json(identity: Identity) -> Json:
    stored = field_values(Identity, vars(identity))
    return {key: value for key, value in stored.items() if value or key != "classes_digest"}


def _identity_from_json(stored: Json) -> Identity:
    return Identity(**field_values(Identity, {"classes_digest": ""} | stored))


def identity_of(task: Task) -> Identity:
    return Identity(
        instance=task.case.problem.instance.name,
        k=task.case.problem.k,
        method=task.label,
        seed=task.seed,
        fingerprint=task.case.fingerprint,
        case=task.case.id,
        setting=task.setting,
        classes_digest=task.case.classes_digest,
    )


@dataclass(frozen=True)
class Plan:
    """The runs that were wanted at one time."""

    written: str
    runs: tuple[Identity, ...]

    def as_json(self) -> Json:
        return {"format": FORMAT, "written": self.written, "runs": list(map(_identity_as_json, self.runs))}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(stored["written"], tuple(map(_identity_from_json, stored["runs"])))


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What a run was given, and where it ran."""

    size: Size
    instance_file: str  # the name of the instance's copy in the store
    given_max_toll: float | None
    candidates: tuple[int, ...] | None  # link numbers
    function: str  # the method's own name, whatever its label
    built_in: bool
    parameters: dict[str, Any]
    time_limit: float
    iteration_limit: int | None
    tolerance: float
    memory_limit_gb: float | None
    code: str
    versions: dict[str, str]
    hardware: str
    finished: str
    demand_scale: float = 1.0
    method_digest: str = ""  # of a user's method, which may be edited between runs
    elastic: bool = False
    elasticity: float = 0.0  # if the demand lines come from one
    recipe: Recipe
    rules: SiteRules = PLAIN
    has_existing_tolls: bool = False
    driver_classes: tuple[DriverClass, ...] = ()
    instance_notes: tuple[str, ...] = ()
    generalised_cost: bool = False  # whether a distance or toll factor adds to the links' times
    construction: Construction | None = None  # kept, since another machine may round a planted instance otherwise


def _conditions_of(task: Task) -> Conditions:
    problem = task.case.problem
    network, demand = problem.instance.network, problem.instance.demand
    return Conditions(
        size=Size(len(network.node_ids), network.link_count, len(demand.trips)),
        instance_file=task.case.instance_id,
        given_max_toll=problem.max_toll,
        candidates=None if problem.candidates is None else tuple((problem.tollable + 1).tolist()),
        function=task.method.name,
        built_in=task.method.built_in is not None,
        parameters=dict(task.parameters),
        time_limit=task.time_limit,
        iteration_limit=task.iteration_limit,
        tolerance=task.tolerance,
        memory_limit_gb=task.memory_limit_gb,
        code=task.code,
        versions=versions(),
        hardware=hardware(),
        finished=now(),
        demand_scale=task.case.demand_scale,
        method_digest="" if task.method.built_in else digest(task.method.code),
        elastic=is_elastic(problem.instance),
        elasticity=problem.instance.elasticity,
        recipe=recipe_of(problem.instance),
        rules=scope_of(problem).rules,
        has_existing_tolls=network.has_existing_tolls,
        driver_classes=problem.instance.classes,
        instance_notes=(*problem.instance.notes, *task.case.doubts),
        construction=task.case.construction,
        generalised_cost=bool(network.fixed_cost.any()),
    )


def scale_in_name(instance_name: str) -> float:
    """`Instance.scaled` writes the demand scale into the name, so a run stores it only if the name would mislead."""
    return Recipe.from_name(instance_name).demand_scale


def _construction_from_json(stored: Json) -> Construction:
    return Construction(**stored)._replace(tolls=tuple((link, level) for link, level in stored["tolls"]))


def _conditions_from_json(stored: Json) -> Conditions:
    candidates, told = stored["candidates"], Recipe.from_name(stored["instance"], stored.get("elasticity", 0.0))
    converted = {
        "size": Size(**stored["size"]),
        "candidates": None if candidates is None else tuple(candidates),
        # The first runs of format 1 keep their instance under its fingerprint.
        "instance_file": stored.get("instance_file") or stored["fingerprint"],
        "demand_scale": stored.get("demand_scale") or told.demand_scale,
        "method_digest": stored.get("method_digest", ""),
        # Earlier releases stored none of the rest.
        "recipe": Recipe(**stored["recipe"]) if "recipe" in stored else told,
        "rules": SiteRules.from_json(stored["rules"]) if "rules" in stored else PLAIN,
        "has_existing_tolls": stored.get("has_existing_tolls", False),
        "driver_classes": tuple(DriverClass(**each) for each in stored.get("driver_classes", ())),
        "instance_notes": tuple(stored.get("instance_notes", ())),
        "construction": _construction_from_json(stored["construction"]) if "construction" in stored else None,
        "generalised_cost": stored.get("generalised_cost", False),
    }
    return Conditions(**field_values(Conditions, FIXED_DEMAND | stored | converted))


@dataclass(frozen=True, kw_only=True)
class Run(Identity, RunOutcome, Conditions):
    """Which run it was, how it ended, and under what conditions."""

    @classmethod
    def of(cls, task: Task, outcome: RunOutcome) -> Self:
        return cls(**vars(identity_of(task)), **vars(outcome), **vars(_conditions_of(task)))

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        """Raises KeyError, TypeError or ValueError if it is not a whole run."""
        outcome, conditions = outcome_from_json(stored), _conditions_from_json(stored)
        return cls(**vars(_identity_from_json(stored)), **vars(outcome), **vars(conditions))

    def as_json(self) -> Json:
        identity, conditions = _identity_as_json(self), field_values(Conditions, vars(self))
        conditions |= {"size": self.size._asdict(), "recipe": asdict(self.recipe)}
        if self.demand_scale == scale_in_name(self.instance):
            del conditions["demand_scale"]
        if construction := conditions.pop("construction"):
            conditions["construction"] = construction._asdict()
        if not self.method_digest:
            del conditions["method_digest"]
        if classes := conditions.pop("driver_classes"):
            conditions["driver_classes"] = list(map(asdict, classes))
        stored = {"format": ELASTIC_FORMAT, **identity, **outcome_as_json(self, self.objective), **conditions}
        if classes or self.has_existing_tolls or not self.rules.is_plain:
            return stored | {"format": RULES_FORMAT, "rules": self.rules.as_json()}
        del stored["rules"], stored["has_existing_tolls"]
        if self.elastic:
            return stored
        return {key: value for key, value in stored.items() if key not in FIXED_DEMAND} | {"format": FORMAT}

    @property
    def objective(self) -> Objective:
        return objective_for(self.elastic)

    @property
    def instance_variant(self) -> list[str]:
        """What sets its instance apart from others of this name."""
        return instance_words(self.instance, self.recipe, self.driver_classes, self.classes_digest)

    @property
    def variant(self) -> list[str]:
        """What sets its problem apart from others on an instance of this name."""
        rules = rule_words(self.given_max_toll, self.candidates, self.rules, money_words(self.driver_classes))
        return [*self.instance_variant, *rules]

    @property
    def problem_name(self) -> str:
        return with_variant(self.instance, self.variant)

    @property
    def is_papers_search(self) -> bool:
        return self.built_in and self.function == "local-search"

    @property
    def is_proof(self) -> bool:
        """To the default tolerance, whatever it asked for: the word must mean one thing in every table."""
        if self.status != Status.OPTIMAL:
            return False
        return (
            self.tolerance <= DEFAULT_TOLERANCE
            or self.scored.toll_gap - (self.toll_gap_bound or 0) <= DEFAULT_TOLERANCE
        )

    @property
    def status_name(self) -> str:
        """Both limits are stored as `time_limit`, but a reader should see which it was."""
        out_of_iterations = self.iterations >= (self.iteration_limit or math.inf)
        if self.status == Status.TIME_LIMIT and out_of_iterations and not self.late:
            return "iteration limit"
        if self.status == Status.OPTIMAL and not self.is_proof:
            return f"within {self.tolerance:g}"
        return self.status.replace("_", " ")
