"""The outcome of one assignment."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..problem.support.arrays import Floats
from ..problem.support.showing import brief, figure, frame_by_link

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The outcome of one assignment. `tstt` and `beckmann` count generalised cost, and never tolls.

    Attributes:
        flows: By link, in file order.
        tstt: The total travel time at these flows.
        beckmann: Beckmann's function at these flows: the sum of the integrals of the link times.
        relative_gap: How far the flows are from an equilibrium.
        converged: Whether the relative gap that was asked for was reached.
        iterations: How many the solver took.
        trips: The trips that are made, with elastic demand. Otherwise None.
        welfare: What the trips are worth, less TSTT. None with fixed demand.
        forgone: What the trips that are not made would have been worth. 0 with fixed demand.
    """

    flows: Floats
    tstt: float
    beckmann: float
    relative_gap: float
    converged: bool
    iterations: int
    trips: float | None = None  # that are made
    welfare: float | None = None
    forgone: float = 0.0  # what the trips that are not made would have been worth

    def __repr__(self) -> str:
        return brief(
            self,
            figure("TSTT", self.tstt),
            figure("welfare", self.welfare),
            figure("relative gap", self.relative_gap, ".1e"),
            "" if self.converged else "NOT CONVERGED",
        )

    def to_frame(self) -> "DataFrame":
        """Each link's flow, by link number."""
        return frame_by_link(flow=self.flows)

    @property
    def social_cost(self) -> float:
        """What tolls are to minimise. With fixed demand it is TSTT, and otherwise a constant less the welfare."""
        return self.tstt + self.forgone
