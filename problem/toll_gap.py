"""The toll gap: where a TSTT lies between the system optimum (0) and the untolled equilibrium (1).

With elastic demand, the social cost takes the place of TSTT throughout.
"""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

COINCIDE = 1e-8  # of TSTT: with UE and SO any closer, doubles cannot give a toll gap to 1e-6


def measure_name(elastic: bool) -> str:
    """Of what tolls minimise."""
    return "social cost" if elastic else "TSTT"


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

    @property
    def _unit(self) -> float:
        return toll_gap_unit(self.social_cost_ue, self.social_cost_so)

    def _as_toll_gap(self, social_cost: float) -> float:
        return toll_gap(social_cost, self.social_cost_ue, self.social_cost_so)


WELFARE_FIELDS = tuple(field.name for field in fields(WelfareFigures))


def welfare_figures(figures: WelfareFigures) -> dict[str, Any]:
    """By name. With fixed demand there are none."""
    return {} if figures.welfare is None else {name: getattr(figures, name) for name in WELFARE_FIELDS}
