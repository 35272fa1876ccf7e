"""What a solver run came to."""

from dataclasses import dataclass

from ...problem import Status
from ...problem.support.showing import brief, figure


@dataclass(frozen=True)
class Outcome:
    """What a solver's run came to.

    `objective` and `bound` are in the model's units. ktoll's models are scaled: see their `flow_unit` and `time_unit`.

    Attributes:
        status: How the run ended.
        solver: The solver that ran.
        objective: The objective's value. It is None unless the model's variables now hold a solution.
        bound: A bound on the objective that the solver proved, or None.
        infeasible: Whether the solver found that the model has no solution.
        message: The cause of an error, or another remark.
    """

    status: Status
    solver: str
    objective: float | None = None
    bound: float | None = None
    infeasible: bool = False
    message: str = ""

    def __repr__(self) -> str:
        figures = figure("model objective", self.objective), figure("bound", self.bound)
        return brief(self, str(self.status), self.solver, *figures, self.message)
