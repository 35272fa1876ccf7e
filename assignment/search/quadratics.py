"""What the setting of levels minimises, and its local model."""

from typing import NamedTuple, Protocol

from ...problem.support.arrays import Floats, Indices
from ..prepared import TollDomain
from .trials import Trial


class Objective(Protocol):
    """A function of the tolls to be minimised, of about the toll gap's size. `Trials` is the toll gap itself."""

    domain: TollDomain
    mean_trip_toll: float

    def at(self, tolls: Floats) -> Trial: ...

    def value(self, trial: Trial) -> float: ...

    def derivatives(self, trial: Trial, links: Indices) -> tuple[Floats, Floats]:
        """The gradient, and a positive semidefinite Hessian, by the tolls on these links."""


class LocalQuadratic(NamedTuple):
    """The objective near `levels`, to second order."""

    levels: Floats
    value: float
    gradient: Floats
    hessian: Floats


def local_quadratic(objective: Objective, trial: Trial, links: Indices) -> LocalQuadratic:
    gradient, hessian = objective.derivatives(trial, links)
    return LocalQuadratic(trial.tolls[links], objective.value(trial), gradient, hessian)
