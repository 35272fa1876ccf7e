"""The outcome of one assignment."""

from dataclasses import dataclass

from ..problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Link flows in file order. `tstt` and `beckmann` count generalised cost, and never tolls."""

    flows: Floats
    tstt: float
    beckmann: float
    relative_gap: float
    converged: bool
    iterations: int
