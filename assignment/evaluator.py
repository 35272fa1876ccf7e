"""The one evaluator: every travel time that ktoll reports comes from here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..problem import Instance
from ..problem.classes import ClassFigures
from ..problem.routes.topology import padded
from ..problem.support.arrays import Floats
from ..problem.support.showing import brief, counted, figure, frame_by_link, tolls_text
from ..problem.toll_gap import WelfareFigures, objective_for
from ..problem.toll_problem import Tolls, toll_vector
from .od_pairs import class_figures
from .origin_solver import OriginSolver
from .prepared import PreparedInstance, PreparedProblem, Reference, prepare
from .revenue import revenue_of
from .solves import DEFAULT_GAP, Answer

if TYPE_CHECKING:
    from pandas import DataFrame

NEXT_TO_NOTHING = 1e-4  # of TSTT: a tenth of a second on a trip of a quarter of an hour
DOUBT_WORTH_A_NOTE = 1e-5  # in toll gap: the step that measures the doubt moves any TSTT by less
TIE_PROBE, TIE_JUMP = 1e-5, 1e-3  # a share of the tolls, and a rise in toll gap that no slope gives for it


@dataclass(frozen=True, eq=False)
class Score(WelfareFigures):
    """What a toll scheme does, from a fresh equilibrium.

    Attributes:
        tolls: By link, in file order.
        flows: By link: the equilibrium under the tolls.
        tstt: The total travel time at these flows. Tolls do not count in it.
        tstt_ue: The TSTT without tolls.
        tstt_so: The TSTT at the system optimum.
        toll_gap: The share of the possible saving that the scheme misses: 1 without tolls, and 0 at the system optimum.
        revenue: The sum over links of toll times flow, with each class at the multiple that it pays.
        relative_gap: How far the flows are from an equilibrium.
        converged: False if an equilibrium fell short, so that the figures are in doubt.
        notes: What a reader must know about the figures.
        classes: For each class: its `name`, `value_of_time`, `pays`, `trips`, `cost_before` and `cost_after`.
        trips: The trips that are made, with elastic demand. Otherwise None.
        welfare: What the trips are worth, less TSTT. None with fixed demand.
        welfare_ue: The welfare without tolls.
        welfare_so: The welfare at the system optimum, which is the greatest.
        forgone: What the trips that are not made would have been worth. 0 with fixed demand.
        forgone_ue: The same without tolls.
        forgone_so: The same at the system optimum.
    """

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
    classes: tuple[ClassFigures, ...] = ()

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
        tolls_text(score.tolls) + (" in money" if score.classes and score.tolls.any() else ""),
        "" if score.converged else "NOT CONVERGED",
    ]


def _notes_on_saving(reference: Reference, elastic: bool) -> Iterator[str]:
    measure = objective_for(elastic).measure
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


def _notes_on_tie(instance: PreparedInstance, solver: OriginSolver, tolls: Floats, toll_gap: float) -> Iterator[str]:
    """Only a tie between links of constant time can make the toll gap jump."""
    existing = instance.routed.existing
    if solver.tolls_that_may_tie(padded(tolls, len(existing)) + existing) is None:
        return
    # Lower tolls break a tie the wrong way only if an existing toll is on its other side.
    for sign, word, way in [(1, "higher", "up"), (-1, "lower", "down")][: 1 + existing.any()]:
        probed = instance.solve(tolls * (1 + sign * TIE_PROBE), solver).equilibrium
        if (jumped := instance.reference.toll_gap(probed.social_cost)) > toll_gap + TIE_JUMP:
            yield (
                f"the scheme is on a tie between routes: tolls that are {TIE_PROBE:.3%} {word} give toll gap "
                f"{jumped:.5f}, so do not round them {way}"
            )


def _score(tolls: Floats, answer: Answer, reference: Reference, notes: list[str]) -> Score:
    tolled, doubt = answer
    is_on_near_tie = doubt > DOUBT_WORTH_A_NOTE * reference.unit
    worst = max(tolled.relative_gap, reference.ue.relative_gap, reference.so.relative_gap)
    if worst > DEFAULT_GAP:
        notes.append(f"an equilibrium stopped at relative gap {worst:.1e}, so the toll gap may not be right to 1e-6")
    if is_on_near_tie:
        notes.append(f"the tolls all but tie routes that hardly congest, so TSTT may be off by {doubt:.2g}")
    return Score(
        tolls=tolls,
        flows=tolled.flows.copy(),
        tstt=tolled.tstt,
        tstt_ue=reference.ue.tstt,
        tstt_so=reference.so.tstt,
        toll_gap=reference.toll_gap(tolled.social_cost),
        revenue=float(tolls @ tolled.flows),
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


def routed_score(problem: PreparedProblem, levels: Tolls) -> Score:
    """As a built-in method sees a scheme: on the routed network, whose TSTT is the social cost.

    It scores the nearest allowed decision, and gives that as the tolls. Its revenue knows no classes.
    """
    levels = problem.domain.nearest(problem.domain.levels_of(levels))
    tolls = problem.domain.spread(levels)
    return replace(_score(tolls, problem.instance.solve(tolls), problem.instance.reference, []), tolls=levels)


def real_score(instance: PreparedInstance, tolls: Floats) -> Score:
    """As it is reported. The tolls are by real link."""
    reference, solver = instance.real_reference, instance.untolled_solver() if tolls.any() else None
    notes = list(_notes_on_saving(reference, instance.drivers.are_elastic))
    solved, doubt = instance.solve(tolls, solver)
    real, revenue = instance.drivers.on_real_links(solved), 0.0
    if solver:
        revenue, most, flows = revenue_of(solver, tolls, real.flows)
        real = replace(real, flows=flows)
        if most > revenue:
            notes.append(
                "some drivers can change routes at no cost to anyone, so the revenue is anything from "
                f"{revenue:.8g} to {most:.8g}; the least is given"
            )
        notes += _notes_on_tie(instance, solver, tolls, reference.toll_gap(solved.social_cost))
    score = _score(tolls.copy(), Answer(real, doubt), reference, notes)
    return replace(score, revenue=revenue, classes=class_figures(instance, solved.flows, tolls))


def evaluate(instance: Instance, tolls: Tolls | None) -> Score:
    """Score tolls by an equilibrium solved from the untolled one, so that no method's state can sway it."""
    prepared = prepare(instance)
    return real_score(prepared, toll_vector(prepared.given.network, tolls))
