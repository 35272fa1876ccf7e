"""What a method answers."""

from dataclasses import dataclass
from enum import StrEnum

from ..by_link import Tolls
from ..support.showing import brief, tolls_text


class Status(StrEnum):
    """How a run or a solve ended. Each member is also a string: its name in lower case.

    Attributes:
        OPTIMAL: A bound proves the result, to within the tolerance.
        CONVERGED: It stopped by itself, with no proof.
        TIME_LIMIT: It ran out of time or iterations.
        SKIPPED: The problem is beyond its limits, so it did not run.
        ERROR: It failed, or its answer was not valid.
    """

    OPTIMAL = "optimal"
    CONVERGED = "converged"
    TIME_LIMIT = "time_limit"
    SKIPPED = "skipped"
    ERROR = "error"


@dataclass(frozen=True, eq=False)
class Solution:
    """A method's proposal. `tstt` and `lower_bound` (a TSTT) are claims: the evaluator checks them.

    Attributes:
        tolls: The scheme, or None if there is none.
        status: Why the method stopped.
        lower_bound: A TSTT that the method claims no scheme can get below.
        tstt: The TSTT that it claims for these tolls.
        message: A remark, which becomes a note on the result.
        solver: The solver that it used, if any.
    """

    tolls: Tolls | None
    status: Status = Status.CONVERGED
    lower_bound: float | None = None
    tstt: float | None = None
    message: str = ""
    solver: str = ""

    def __repr__(self) -> str:
        claims = [f"{name} {claim}" for name in ("tstt", "lower_bound") if (claim := getattr(self, name)) is not None]
        scheme = "no scheme" if self.tolls is None else tolls_text(self.tolls)
        return brief(self, str(self.status), scheme, *claims, str(self.message))
