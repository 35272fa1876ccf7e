"""The toll gap: where a TSTT lies between the system optimum (0) and the untolled equilibrium (1).

With elastic demand, the social cost takes the place of TSTT throughout. An `Objective` holds all that then differs
in what is stored and shown.
"""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, NamedTuple

COINCIDE = 1e-8  # of TSTT: with UE and SO any closer, doubles cannot give a toll gap to 1e-6


def coincide(tstt_ue: float, tstt_so: float) -> bool:
    """Whether the untolled equilibrium is already system-optimal, as far as doubles can tell."""
    return tstt_ue - tstt_so <= COINCIDE * tstt_ue


def toll_gap_unit(tstt_ue: float, tstt_so: float) -> float:
    """The TSTT that a toll gap of 1 stands for: what tolls can save or, if that is nothing, the system optimum's."""
    return tstt_so if coincide(tstt_ue, tstt_so) else tstt_ue - tstt_so


def toll_gap(tstt: float, tstt_ue: float, tstt_so: float) -> float:
    """`(TSTT - SO) / (UE - SO)` or, where UE and SO coincide, `(TSTT - SO) / SO`."""
    if tstt <= tstt_so or (tstt <= tstt_ue and coincide(tstt_ue, tstt_so)):
        return 0.0
    unit = toll_gap_unit(tstt_ue, tstt_so)
    return (tstt - tstt_so) / unit if unit > 0 else math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class WelfareFigures:
    """What elastic demand adds to a scheme's figures: under its tolls, at the UE and at the SO."""

    trips: float | None = None  # that are made
    welfare: float | None = None
    welfare_ue: float | None = None
    welfare_so: float | None = None
    # What the trips that are not made would have been worth. Welfare holds a constant that can swamp their digits.
    forgone: float = 0.0
    forgone_ue: float = 0.0
    forgone_so: float = 0.0

    if TYPE_CHECKING:  # each subclass has these fields

        @property
        def tstt(self) -> float: ...
        @property
        def tstt_ue(self) -> float: ...
        @property
        def tstt_so(self) -> float: ...

    @property
    def social_cost(self) -> float:
        """What tolls are to minimise. With fixed demand it is TSTT, and otherwise a constant less the welfare."""
        return self.tstt + self.forgone

    @property
    def social_cost_ue(self) -> float:
        """The social cost without tolls."""
        return self.tstt_ue + self.forgone_ue

    @property
    def social_cost_so(self) -> float:
        """The social cost at the system optimum, which is the least."""
        return self.tstt_so + self.forgone_so


def unit_of(figures: WelfareFigures) -> float:
    """The social cost that a toll gap of 1 stands for, on the instance of these figures."""
    return toll_gap_unit(figures.social_cost_ue, figures.social_cost_so)


def as_toll_gap(figures: WelfareFigures, social_cost: float) -> float:
    """On the instance of these figures."""
    return toll_gap(social_cost, figures.social_cost_ue, figures.social_cost_so)


class Objective(NamedTuple):
    """What a toll gap is measured in, with its figures and its words."""

    name: str  # of the figure that it is: a field of a score, and a JSON key
    label: str
    slope: int  # of that figure against the social cost
    measure: str  # what the social cost is called
    title: str
    bound_field: str  # which holds a proved bound
    own_fields: tuple[str, ...]  # of a score, beyond those that every score has
    columns: dict[str, str]  # the fields that tables show, by heading
    toll_gap_label: str
    coinciding_label: str  # of the toll gap where UE and SO coincide
    saving: str
    saving_label: str
    caption: str  # for whatever shows its toll gaps
    definitions: dict[str, str]


TSTT = Objective(
    name="tstt",
    label="TSTT",
    slope=1,
    measure="TSTT",
    title="fixed demand: TSTT",
    bound_field="lower_bound",
    own_fields=(),
    columns={"TSTT": "tstt"},
    toll_gap_label="Toll gap",
    coinciding_label="Toll gap, (TSTT − SO) / SO",
    saving="fall in TSTT",
    saving_label="TSTT saved",
    caption="",
    definitions={},
)
WELFARE = Objective(
    name="welfare",
    label="Welfare",
    slope=-1,
    measure="social cost",
    title="elastic demand: welfare",
    bound_field="social_cost_bound",
    own_fields=tuple(field.name for field in fields(WelfareFigures)),
    columns={"TSTT": "tstt", "Trips": "trips", "Welfare": "welfare"},
    toll_gap_label="Toll gap in welfare",
    coinciding_label="Toll gap in welfare",
    saving="rise in welfare",
    saving_label="Welfare added",
    caption="Demand is elastic, so the toll gap is in welfare: (SO - welfare) / (SO - UE).",
    definitions={
        "Welfare": "With elastic demand: the area under each OD pair's inverse demand up to its trips, less TSTT. "
        "Methods then maximise it, and the toll gap is (SO - welfare) / (SO - UE). No mean mixes it with TSTT."
    },
)
OBJECTIVES = (TSTT, WELFARE)  # in the order of a report


def objective_for(elastic: bool) -> Objective:
    return WELFARE if elastic else TSTT


def objective_of(figures: WelfareFigures) -> Objective:
    return objective_for(figures.welfare is not None)
