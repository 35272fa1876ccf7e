"""The fields that tell how a run ended, whether it has just been solved or was read from the store."""

from dataclasses import dataclass

from ...problem import Status
from ...problem.toll_gap import WelfareFigures, as_toll_gap
from .traces import TracePoint


@dataclass(frozen=True, eq=False)
class ResultFields:
    """Their order is that of `Result`'s arguments, so a new one goes last."""

    status: Status
    score: WelfareFigures | None = None
    lower_bound: float | None = None
    claimed_bound: float | None = None  # any other method's bound, which reports check against all other runs
    max_toll: float | None = None
    seconds: float = 0.0
    iterations: int = 0
    trace: tuple[TracePoint, ...] = ()
    false_claims: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    solver: str = ""
    late: bool = False  # it overran its time limit, so it has only what it recorded within it
    traceback: str = ""  # where a method crashed or hung
    social_cost_bound: float | None = None

    @property
    def proved_bound(self) -> float | None:
        """As a social cost, whatever the demand."""
        return self.lower_bound if self.social_cost_bound is None else self.social_cost_bound

    @property
    def toll_gap_bound(self) -> float | None:
        """The proved bound as a toll gap."""
        if self.score is None or self.proved_bound is None:
            return None
        return as_toll_gap(self.score, self.proved_bound)
