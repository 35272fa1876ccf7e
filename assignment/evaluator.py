"""The one evaluator: every travel time that ktoll reports comes from here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from ..problem import Instance, TollProblem
from ..problem.arrays import Floats
from ..problem.connectors import padded
from ..problem.instance import frozen, is_elastic, od_costs
from ..problem.showing import brief, counted, figure, frame_by_link, tolls_text
from ..problem.toll_gap import COINCIDE, WelfareFigures, coincide, measure_name, toll_gap, toll_gap_unit
from ..problem.toll_problem import Tolls, frozen_problem, toll_vector
from .engine import DEFAULT_GAP
from .equilibrium import Equilibrium
from .origin_solver import OriginSolver, Snapshot
from .routing import new_solver, on_real_links, routed
from .solves import Answer, Solves
from .ties import tolls_that_may_tie

if TYPE_CHECKING:
    from pandas import DataFrame

NEXT_TO_NOTHING = 1e-4  # of TSTT: a tenth of a second on a trip of a quarter of an hour
TIGHTEST_GAP = 1e-15  # the least relative gap that doubles can show
GAP_PER_SAVING = 1e-10  # the relative gap asked for, over (UE - SO) / UE: leaves a wide margin to 1e-6 of toll gap
DOUBT_WORTH_A_NOTE = 1e-5  # in toll gap: the step that measures the doubt moves any TSTT by less
TIE_PROBE, TIE_JUMP = 1e-5, 1e-3  # a share of the tolls, and a rise in toll gap that no slope gives for it
ROUNDING = 1e-12  # of a social cost
MAX_TOLL_FACTOR = 4.0  # times the dearest trip: room for a toll that closes a link, even once its detour congests


@dataclass(frozen=True, eq=False)
class Score(WelfareFigures):
    """What a toll scheme does, from a fresh equilibrium. `converged` is false if an equilibrium fell short."""

    tolls: Floats
    flows: Floats
    tstt: float
    tstt_ue: float
    tstt_so: float
    toll_gap: float
    revenue: float
    relative_gap: float
    converged: bool
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return brief(self, *score_facts(self), f"{counted(len(self.notes), 'note')} in .notes" if self.notes else "")

    def to_frame(self) -> "DataFrame":
        """Each link's flow and toll, by link number."""
        return frame_by_link(flow=self.flows, toll=self.tolls)


def score_facts(score: Score) -> list[str]:
    """For the repr of whatever holds a score."""
    return [
        figure("toll gap", score.toll_gap, ".5f"),
        figure("TSTT", score.tstt),
        figure("welfare", score.welfare),
        tolls_text(score.tolls),
        "" if score.converged else "NOT CONVERGED",
    ]


@dataclass(frozen=True, eq=False)
class Reference:
    """An instance's untolled equilibrium and system optimum, between which toll gaps are measured."""

    ue: Equilibrium
    so: Equilibrium
    largest_od_cost: float
    untolled: Snapshot  # of the solver at `ue`, from which searches and scores start

    @property
    def possible_saving(self) -> float:
        return self.ue.social_cost - self.so.social_cost

    @property
    def coincide(self) -> bool:
        return coincide(self.ue.social_cost, self.so.social_cost)

    @property
    def is_swamped(self) -> bool:
        """Whether UE and SO coincide only because the trips that are not made dwarf a real saving."""
        is_real = self.possible_saving > max(COINCIDE * self.ue.tstt, ROUNDING * self.ue.social_cost)
        return self.coincide and is_real

    @property
    def unit(self) -> float:
        """The social cost that a toll gap of 1 stands for."""
        return toll_gap_unit(self.ue.social_cost, self.so.social_cost)

    @property
    def scoring_gap(self) -> float:
        if self.coincide:
            return DEFAULT_GAP
        return min(max(GAP_PER_SAVING * self.possible_saving / self.ue.social_cost, TIGHTEST_GAP), DEFAULT_GAP)

    def toll_gap(self, social_cost: float) -> float:
        return toll_gap(social_cost, self.ue.social_cost, self.so.social_cost)


_REFERENCES: WeakKeyDictionary[Instance, Reference] = WeakKeyDictionary()


def _largest_od_cost(instance: Instance, flows: Floats) -> float:
    return float(od_costs(instance, instance.network.travel_times(flows)).max())


def _solve_reference(instance: Instance) -> Reference:
    """Of a routed instance, on one solver: the system optimum is nearer to the equilibrium than to no flows."""
    solver, no_tolls = new_solver(instance), np.zeros(instance.network.link_count)
    ue = Solves(solver, DEFAULT_GAP).user_equilibrium(no_tolls).equilibrium
    untolled = solver.snapshot()
    so = Solves(solver, DEFAULT_GAP).system_optimum()
    del solver  # which may hold gigabytes
    found = Reference(ue, so, _largest_od_cost(instance, ue.flows), untolled)
    if ue.converged and ue.relative_gap > found.scoring_gap:
        solver = new_solver(instance, start=untolled)
        ue = Solves(solver, found.scoring_gap).user_equilibrium(no_tolls).equilibrium
        found = replace(found, ue=ue, untolled=solver.snapshot())
    return found


def _reference_on_real_links(instance: Instance) -> Reference:
    solved = reference_of(routed(instance))
    ue, so = on_real_links(instance, solved.ue), on_real_links(instance, solved.so)
    return Reference(ue, so, _largest_od_cost(instance, ue.flows), solved.untolled)


def reference_of(instance: Instance) -> Reference:
    instance = frozen(instance)
    if instance not in _REFERENCES:
        is_routed = routed(instance) is instance
        _REFERENCES[instance] = _solve_reference(instance) if is_routed else _reference_on_real_links(instance)
    return _REFERENCES[instance]


def adopt_reference(instance: Instance, reference: Reference) -> None:
    """Take the reference that another process has solved for this instance."""
    _REFERENCES[frozen(instance)] = reference


def untolled_solver(instance: Instance) -> OriginSolver:
    """A solver of its own, which starts at the untolled equilibrium."""
    return new_solver(instance, start=reference_of(instance).untolled)


def solve_routed(instance: Instance, solver: OriginSolver, tolls: Floats) -> Answer:
    """As tightly as a score needs. The flows are those of the routed instance."""
    return Solves(solver, reference_of(instance).scoring_gap).user_equilibrium(tolls)


def _solve_for_scoring(instance: Instance, solver: OriginSolver, tolls: Floats) -> Answer:
    solved, doubt = solve_routed(instance, solver, tolls)
    return Answer(on_real_links(instance, solved), doubt)


def toll_cap(problem: TollProblem) -> float:
    """The problem's `max_toll`, or its default."""
    if problem.max_toll is not None:
        return float(problem.max_toll)
    # Rounded, so that machines whose arithmetic differs in the last digits still pose the same problem.
    return float(f"{MAX_TOLL_FACTOR * reference_of(problem.instance).largest_od_cost:.8g}")


def for_method(problem: TollProblem) -> TollProblem:
    """The problem as a method receives it: read-only, and with a number as its `max_toll`."""
    problem = frozen_problem(problem)
    return replace(problem, max_toll=toll_cap(problem))


class WarmScorer:
    """Solves equilibria as tightly as `evaluate` does, but each from the one before."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._solver = instance, untolled_solver(instance)

    def __call__(self, tolls: Tolls) -> Equilibrium:
        instance = self._instance
        vector = toll_vector(instance.network, tolls)
        if not vector.any():
            return reference_of(instance).ue
        return _solve_for_scoring(instance, self._solver, vector).equilibrium


def _notes_on_saving(reference: Reference, elastic: bool) -> Iterator[str]:
    measure = measure_name(elastic)
    if reference.is_swamped:
        yield (
            f"tolls could add {reference.possible_saving:.3g} to welfare, but beside the trips that are not made "
            "that is too little to give a toll gap, so this one is (social cost - SO) / SO and proves nothing"
        )
    elif reference.coincide:
        yield f"the untolled equilibrium is already system-optimal, so the toll gap is ({measure} - SO) / SO"
    elif reference.possible_saving < NEXT_TO_NOTHING * reference.ue.social_cost:
        share = reference.possible_saving / reference.ue.social_cost
        yield f"tolls can save next to nothing here: even the system optimum saves only {share:.1e} of {measure}"


def _notes_on_tie(instance: Instance, solver: OriginSolver, tolls: Floats, toll_gap: float) -> Iterator[str]:
    """Only a toll on a link of constant time can make the toll gap jump."""
    network = solver.instance.network
    if tolls_that_may_tie(network, padded(tolls, network.link_count)) is None:
        return
    higher = _solve_for_scoring(instance, solver, tolls * (1 + TIE_PROBE)).equilibrium
    if (jumped := reference_of(instance).toll_gap(higher.social_cost)) > toll_gap + TIE_JUMP:
        yield (
            f"the scheme is on a tie between routes: tolls that are {TIE_PROBE:.3%} higher give toll gap "
            f"{jumped:.5f}, so do not round them up"
        )


def evaluate(instance: Instance, tolls: Tolls | None) -> Score:
    """Score tolls by an equilibrium solved from the untolled one, so that no method's state can sway it."""
    instance = frozen(instance)
    vector = toll_vector(instance.network, tolls)
    reference = reference_of(instance)
    notes = list(_notes_on_saving(reference, is_elastic(instance)))
    tolled, doubt = Answer(reference.ue)
    if vector.any():
        solver = untolled_solver(instance)
        tolled, doubt = _solve_for_scoring(instance, solver, vector)
        notes += _notes_on_tie(instance, solver, vector, reference.toll_gap(tolled.social_cost))
    is_on_near_tie = doubt > DOUBT_WORTH_A_NOTE * reference.unit
    worst = max(tolled.relative_gap, reference.ue.relative_gap, reference.so.relative_gap)
    if worst > DEFAULT_GAP:
        notes.append(f"an equilibrium stopped at relative gap {worst:.1e}, so the toll gap may not be right to 1e-6")
    if is_on_near_tie:
        notes.append(f"the tolls all but tie routes that hardly congest, so TSTT may be off by {doubt:.2g}")
    return Score(
        tolls=vector,
        flows=tolled.flows.copy(),
        tstt=tolled.tstt,
        tstt_ue=reference.ue.tstt,
        tstt_so=reference.so.tstt,
        toll_gap=reference.toll_gap(tolled.social_cost),
        revenue=float(vector @ tolled.flows),
        relative_gap=tolled.relative_gap,
        converged=worst <= DEFAULT_GAP and not is_on_near_tie and not reference.is_swamped,
        notes=tuple(notes),
        trips=tolled.trips,
        welfare=tolled.welfare,
        welfare_ue=reference.ue.welfare,
        welfare_so=reference.so.welfare,
        forgone=tolled.forgone,
        forgone_ue=reference.ue.forgone,
        forgone_so=reference.so.forgone,
    )
