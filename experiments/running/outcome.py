"""How a run ended, in plain values. Their JSON is the same on the command line and in the store."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ...problem import Instance, Status
from ...problem.showing import ALL_DIGITS
from ...problem.toll_gap import WELFARE_FIELDS, WelfareFigures, coincide, toll_gap, welfare_figures
from ..traces import TracePoint

if TYPE_CHECKING:
    from ...assignment import Score
    from ..solving import Result

Json = dict[str, Any]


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

    @classmethod
    def of(cls, instance: Instance, score: "Score", max_toll: float | None = None) -> Self:
        from ...assignment.prepared import prepare
        from ...assignment.printing import digits_needed

        network = instance.network
        tolled, ids = np.flatnonzero(score.tolls).tolist(), network.link_ids
        return cls(
            tstt=score.tstt,
            tstt_ue=score.tstt_ue,
            tstt_so=score.tstt_so,
            toll_gap=score.toll_gap,
            revenue=score.revenue,
            tolls=tuple(
                Toll(at + 1, *network.ends(at), float(score.tolls[at]), ids[at] if ids else None) for at in tolled
            ),
            toll_digits=digits_needed(prepare(instance), score, max_toll),
            **welfare_figures(score),
        )

    @property
    def levels(self) -> dict[int, float]:
        """By link number."""
        return {toll.link: toll.level for toll in self.tolls}

    def as_json(self) -> Json:
        return {
            "tstt": self.tstt,
            "tstt_ue": self.tstt_ue,
            "tstt_so": self.tstt_so,
            **welfare_figures(self),
            "toll_gap": self.toll_gap,
            "revenue": self.revenue,
            "tolls": [toll.as_json() for toll in self.tolls],
            "toll_digits": self.toll_digits,
        }

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(
            tstt=stored["tstt"],
            tstt_ue=stored["tstt_ue"],
            tstt_so=stored["tstt_so"],
            toll_gap=stored["toll_gap"],
            revenue=stored["revenue"],
            tolls=tuple(map(Toll.from_json, stored["tolls"])),
            toll_digits=stored.get("toll_digits", ALL_DIGITS),
            **{name: stored[name] for name in WELFARE_FIELDS if "welfare" in stored},
        )


NO_SCHEME: Json = {"tstt": None, "tstt_ue": None, "tstt_so": None, "toll_gap": None, "revenue": None, "tolls": []}


@dataclass(frozen=True, kw_only=True)
class RunOutcome:
    """The fields mean what those of `Result` do."""

    status: Status
    scheme: Scheme | None = None
    lower_bound: float | None = None
    social_cost_bound: float | None = None
    claimed_bound: float | None = None
    max_toll: float | None = None
    seconds: float = 0.0
    iterations: int = 0
    solver: str = ""
    late: bool = False
    traceback: str = ""
    false_claims: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    trace: tuple[TracePoint, ...] = ()

    @property
    def has_scheme(self) -> bool:
        return self.scheme is not None

    @property
    def scored(self) -> Scheme:
        """The scheme of a run that is known to have one. It raises, so that no stand-in passes for a measurement."""
        if self.scheme is None:
            raise ValueError("this run has no scheme")
        return self.scheme

    @property
    def proved_bound(self) -> float | None:
        """As a social cost, whatever the demand."""
        return self.lower_bound if self.social_cost_bound is None else self.social_cost_bound

    @property
    def toll_gap_bound(self) -> float | None:
        if self.scheme is None or self.proved_bound is None:
            return None
        return self.scheme._as_toll_gap(self.proved_bound)

    @property
    def crashed(self) -> bool:
        return self.status == Status.ERROR

    @property
    def ended_well(self) -> bool:
        return self.has_scheme and not self.crashed and not self.late


def outcome_of(instance: Instance, result: "Result") -> RunOutcome:
    return RunOutcome(
        status=result.status,
        scheme=None if result.score is None else Scheme.of(instance, result.score, result.max_toll),
        lower_bound=result.lower_bound,
        social_cost_bound=result.social_cost_bound,
        claimed_bound=result.claimed_bound,
        max_toll=result.max_toll,
        seconds=result.seconds,
        iterations=result.iterations,
        solver=result.solver,
        late=result.late,
        traceback=result.traceback,
        false_claims=result.false_claims,
        notes=result.notes,
        trace=result.trace,
    )


def outcome_as_json(outcome: RunOutcome, elastic: bool) -> Json:
    no_scheme = NO_SCHEME | dict.fromkeys(WELFARE_FIELDS if elastic else ())
    return {
        "status": str(outcome.status),
        **(no_scheme if outcome.scheme is None else outcome.scheme.as_json()),
        "lower_bound": outcome.lower_bound,
        **({"social_cost_bound": outcome.social_cost_bound} if elastic else {}),
        "toll_gap_bound": outcome.toll_gap_bound,
        "claimed_bound": outcome.claimed_bound,
        "max_toll": outcome.max_toll,
        "seconds": outcome.seconds,
        "iterations": outcome.iterations,
        "solver": outcome.solver,
        "late": outcome.late,
        "traceback": outcome.traceback,
        "false_claims": list(outcome.false_claims),
        "notes": list(outcome.notes),
        "trace": [list(point) for point in outcome.trace],
    }


def outcome_from_json(stored: Json) -> RunOutcome:
    """As this version would have stored it."""
    outcome = RunOutcome(
        status=Status(stored["status"]),
        scheme=None if stored["tstt"] is None else Scheme.from_json(stored),
        lower_bound=stored["lower_bound"],
        social_cost_bound=stored.get("social_cost_bound"),
        claimed_bound=stored["claimed_bound"],
        max_toll=stored["max_toll"],
        seconds=stored["seconds"],
        iterations=stored["iterations"],
        solver=stored["solver"],
        late=stored.get("late", False),  # the first runs of format 1 lack these two
        traceback=stored.get("traceback", ""),
        false_claims=tuple(stored["false_claims"]),
        notes=tuple(stored["notes"]),
        trace=tuple(TracePoint(*point) for point in stored["trace"]),
    )
    return _with_harm_measured(outcome)


def _with_harm_measured(outcome: RunOutcome) -> RunOutcome:
    """The first runs of format 1 have toll gap 0 where UE and SO coincide. Their TSTT shows the harm of their tolls."""
    scheme = outcome.scheme
    if scheme is None or scheme.welfare is not None or not coincide(scheme.tstt_ue, scheme.tstt_so):
        return outcome
    ue, so = scheme.tstt_ue, scheme.tstt_so
    old_words, new_words = "toll gap is given as 0", "toll gap is (TSTT - SO) / SO"
    return replace(
        outcome,
        scheme=replace(scheme, toll_gap=toll_gap(scheme.tstt, ue, so)),
        trace=tuple(point._replace(toll_gap=toll_gap(point.tstt, ue, so)) for point in outcome.trace),
        notes=tuple(note.replace(old_words, new_words) for note in outcome.notes),
    )
