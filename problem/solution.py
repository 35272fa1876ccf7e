"""What a method answers."""

from dataclasses import dataclass
from enum import StrEnum

from .toll_problem import Tolls


class Status(StrEnum):
    OPTIMAL = "optimal"
    CONVERGED = "converged"
    TIME_LIMIT = "time_limit"
    SKIPPED = "skipped"
    ERROR = "error"


@dataclass(frozen=True, eq=False)
class Solution:
    """A method's proposal. `tstt` and `lower_bound` (a TSTT) are claims: the evaluator checks them."""

    tolls: Tolls | None
    status: Status = Status.CONVERGED
    lower_bound: float | None = None
    tstt: float | None = None
    message: str = ""
    solver: str = ""
