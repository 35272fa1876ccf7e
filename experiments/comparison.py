"""Stored runs, grouped by problem and set against the best that is known for it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from ..assignment.evaluator import COINCIDE
from ..problem.budget import DEFAULT_TOLERANCE, MIN_TOLERANCE
from .best_known import merged, rank, read_best_known
from .record import Record
from .store import Contents


@dataclass(frozen=True, eq=False)
class Standing:
    """The runs on one problem. `entry` holds its best scheme and bound, from these runs or the shipped file."""

    runs: list[Record]
    entry: Record | None

    @property
    def instance(self) -> str:
        return self.runs[0]["instance"]

    @property
    def k(self) -> int:
        return self.runs[0]["k"]

    @cached_property
    def scored(self) -> list[Record]:
        return [run for run in self.runs if run["tstt"] is not None]

    @cached_property
    def by_method(self) -> dict[str, list[Record]]:
        groups = defaultdict(list)
        for run in self.runs:
            groups[run["method"]].append(run)
        return dict(groups)

    @cached_property
    def horizon(self) -> float:
        return max(run["time_limit"] for run in self.runs)

    @cached_property
    def best_run(self) -> Record | None:
        return min(self.scored, key=rank, default=None)

    def as_gap(self, tstt: float) -> float:
        ue, so = self.scored[0]["tstt_ue"], self.scored[0]["tstt_so"]
        return max((tstt - so) / (ue - so), 0.0) if ue - so > COINCIDE * ue else 0.0

    @cached_property
    def best(self) -> float:
        return min([1.0, *(source["toll_gap"] for source in (*self.scored, self.entry) if source)])

    def refutes(self, tstt: float | None) -> bool:
        return tstt is not None and bool(self.scored) and self.as_gap(tstt) > self.best + MIN_TOLERANCE

    @cached_property
    def bound(self) -> float | None:
        """The best proved bound as a toll gap. One that a scheme refutes is never used."""
        tstt = self.entry["lower_bound"] if self.entry and self.scored else None
        return None if tstt is None or self.refutes(tstt) else min(self.as_gap(tstt), self.best)

    @cached_property
    def proved(self) -> bool:
        """To the default tolerance, whatever a run asked for: the mark must mean one thing in every table."""
        return self.bound is not None and self.best - self.bound <= DEFAULT_TOLERANCE

    def optimality_gap(self, run: Record) -> float | None:
        return None if run["tstt"] is None or self.bound is None else run["toll_gap"] - self.bound

    def gap_to_best(self, run: Record) -> float:
        """A run without a scheme counts as one that tolls nothing."""
        return (1.0 if run["tstt"] is None else run["toll_gap"]) - self.best

    def matches_best(self, run: Record) -> bool:
        return run["tstt"] is not None and self.gap_to_best(run) <= DEFAULT_TOLERANCE

    def seconds_to_best(self, run: Record) -> float:
        reached = (seconds for _, seconds, _, gap in run["trace"] if gap <= self.best + DEFAULT_TOLERANCE)
        return min(reached, default=math.inf) if self.matches_best(run) else math.inf

    def false_claims(self, run: Record) -> list[str]:
        refuted = [tstt for tstt in (run["claimed_bound"], run["lower_bound"]) if self.refutes(tstt)]
        return [
            *run["false_claims"],
            *(
                f"claimed the lower bound {tstt:.10g}, but a known scheme has toll gap {self.best:.6f}"
                for tstt in refuted
            ),
        ]


@dataclass(frozen=True, eq=False)
class Comparison:
    contents: Contents
    standings: list[Standing]
    methods: list[str]

    @classmethod
    def of(cls, contents: Contents) -> "Comparison":
        entries, groups = merged(read_best_known(), contents.runs), defaultdict(list)
        for run in contents.runs:
            groups[run["instance"], run["k"]].append(run)
        place = {name: at for at, name in enumerate(dict.fromkeys(name for name, _ in groups))}
        ordered = [groups[key] for key in sorted(groups, key=lambda key: (place[key[0]], key[1]))]
        standings = [Standing(runs, entries.get(runs[0]["case"])) for runs in ordered]
        return cls(contents, standings, list(dict.fromkeys(run["method"] for run in contents.runs)))

    def runs_of(self, method: str) -> list[tuple[Standing, Record]]:
        return [(standing, run) for standing in self.standings for run in standing.by_method.get(method, ())]
