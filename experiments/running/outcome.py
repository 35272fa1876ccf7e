"""How a run ended, in plain values. Their JSON is the same on the command line and in the store."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ...problem import Status, TollProblem
from ...problem.by_link import by_number
from ...problem.checking.records import field_values
from ...problem.classes import ClassFigures
from ...problem.scope import SiteName
from ...problem.support.showing import ALL_DIGITS
from ...problem.toll_gap import TSTT, Objective, WelfareFigures, coincide, objective_for, objective_of, toll_gap
from ...problem.toll_problem import scope_of
from ..attempts.result_fields import ResultFields
from ..attempts.traces import TracePoint

if TYPE_CHECKING:
    from ...assignment import Score
    from ..solving import Result

Json = dict[str, Any]
PLAIN_KEYS = ("toll_gap_bound", "claimed_bound", "max_toll", "seconds", "iterations", "solver", "late", "traceback")
OPTIONAL_KEYS: Json = {"social_cost_bound": None, "late": False, "traceback": ""}  # the first runs of format 1 lack all


def _figure_keys(objective: Objective) -> tuple[str, ...]:
    """The evaluator's figures that a scheme keeps."""
    return ("tstt", "tstt_ue", "tstt_so", *objective.own_fields, "toll_gap", "revenue")


def _figures(figures: WelfareFigures) -> Json:
    return {key: getattr(figures, key) for key in _figure_keys(objective_of(figures))}


class Toll(NamedTuple):
    link: int  # counted from 1
    tail: int | str
    head: int | str
    level: float
    link_id: int | str | None = None  # the network file's own

    def as_json(self) -> Json:
        own_id = {} if self.link_id is None else {"link_id": self.link_id}
        return {"link": self.link, "from": self.tail, "to": self.head, "toll": self.level} | own_id

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(stored["link"], stored["from"], stored["to"], stored["toll"], stored.get("link_id"))


@dataclass(frozen=True, kw_only=True)
class Scheme(WelfareFigures):
    """Tolls, with the evaluator's figures for them."""

    tstt: float
    tstt_ue: float
    tstt_so: float
    toll_gap: float
    revenue: float
    tolls: tuple[Toll, ...]
    toll_digits: int = ALL_DIGITS  # significant: as few as still give these figures
    sites: tuple[tuple[SiteName, float], ...] = ()  # the name and level of each that is tolled
    classes: tuple[ClassFigures, ...] = ()

    @classmethod
    def of(cls, problem: TollProblem, score: "Score") -> Self:
        from ...assignment.prepared import prepare
        from ...assignment.printing import digits_needed

        network, scope = problem.instance.network, scope_of(problem)
        tolled, ids = np.flatnonzero(score.tolls).tolist(), network.link_ids
        tolls = (Toll(at + 1, *network.ends(at), float(score.tolls[at]), ids[at] if ids else None) for at in tolled)
        digits = digits_needed(prepare(problem.instance), score, scope)
        sites = tuple(scope.levels_of(by_number(score.tolls)).items())
        return cls(**_figures(score), tolls=tuple(tolls), toll_digits=digits, sites=sites, classes=score.classes)

    @property
    def levels(self) -> dict[int, float]:
        """By link number."""
        return {toll.link: toll.level for toll in self.tolls}

    def as_json(self) -> Json:
        tolls = {"tolls": [toll.as_json() for toll in self.tolls], "toll_digits": self.toll_digits}
        sites = {"sites": [{"name": name, "level": level} for name, level in self.sites]}
        classes = {"classes": [each._asdict() for each in self.classes]} if self.classes else {}
        return _figures(self) | classes | tolls | sites

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        figures = {key: stored[key] for key in _figure_keys(objective_for("welfare" in stored))}
        tolls = tuple(map(Toll.from_json, stored["tolls"]))
        sites = tuple((toll.link, toll.level) for toll in tolls)  # as in earlier releases, where each link is one
        if "sites" in stored:
            sites = tuple((site["name"], site["level"]) for site in stored["sites"])
        classes = tuple(ClassFigures(**each) for each in stored.get("classes", ()))
        digits = stored.get("toll_digits", ALL_DIGITS)
        return cls(**figures, tolls=tolls, toll_digits=digits, sites=sites, classes=classes)


NO_SCHEME: Json = dict.fromkeys(_figure_keys(TSTT)) | {"tolls": [], "sites": []}


@dataclass(frozen=True)
class RunOutcome(ResultFields):
    """A `Result` in plain values, which need no instance."""

    score: Scheme | None = None

    @property
    def has_scheme(self) -> bool:
        return self.score is not None

    @property
    def scored(self) -> Scheme:
        """The scheme of a run that is known to have one. It raises, so that no stand-in passes for a measurement."""
        if self.score is None:
            raise ValueError("this run has no scheme")
        return self.score

    @property
    def crashed(self) -> bool:
        return self.status == Status.ERROR

    @property
    def ended_well(self) -> bool:
        return self.has_scheme and not self.crashed and not self.late


def outcome_of(problem: TollProblem, result: "Result") -> RunOutcome:
    scheme = None if result.score is None else Scheme.of(replace(problem, max_toll=result.max_toll), result.score)
    fields: Json = {**vars(result), "score": scheme}
    return RunOutcome(**fields)


def outcome_as_json(outcome: RunOutcome, objective: Objective) -> Json:
    return {
        "status": str(outcome.status),
        **(NO_SCHEME | dict.fromkeys(objective.own_fields) if outcome.score is None else outcome.score.as_json()),
        **{key: getattr(outcome, key) for key in ("lower_bound", objective.bound_field, *PLAIN_KEYS)},
        "false_claims": list(outcome.false_claims),
        "notes": list(outcome.notes),
        "trace": [list(point) for point in outcome.trace],
    }


def outcome_from_json(stored: Json) -> RunOutcome:
    """As this version would have stored it."""
    converted = {
        "status": Status(stored["status"]),
        "score": None if stored["tstt"] is None else Scheme.from_json(stored),
        "false_claims": tuple(stored["false_claims"]),
        "notes": tuple(stored["notes"]),
        "trace": tuple(TracePoint(*point) for point in stored["trace"]),
    }
    return _with_harm_measured(RunOutcome(**field_values(RunOutcome, OPTIONAL_KEYS | stored | converted)))


def _with_harm_measured(outcome: RunOutcome) -> RunOutcome:
    """The first runs of format 1 have toll gap 0 where UE and SO coincide. Their TSTT shows the harm of their tolls."""
    scheme = outcome.score
    if scheme is None or objective_of(scheme) is not TSTT or not coincide(scheme.tstt_ue, scheme.tstt_so):
        return outcome
    ue, so = scheme.tstt_ue, scheme.tstt_so
    old_words, new_words = "toll gap is given as 0", "toll gap is (TSTT - SO) / SO"
    return replace(
        outcome,
        score=replace(scheme, toll_gap=toll_gap(scheme.tstt, ue, so)),
        trace=tuple(point._replace(toll_gap=toll_gap(point.tstt, ue, so)) for point in outcome.trace),
        notes=tuple(note.replace(old_words, new_words) for note in outcome.notes),
    )
