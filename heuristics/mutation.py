"""The random change that `anneal` and `genetic` share."""

import numpy as np

from ..assignment.probe import Probe
from ..problem.arrays import Floats
from .prospects import toll_sizes


class Mutation:
    def __init__(self, probe: Probe, rng: np.random.Generator) -> None:
        self._problem, self._cap, self._sizes, self._rng = probe.problem, probe.cap, toll_sizes(probe), rng

    def __call__(self, tolls: Floats) -> Floats:
        """Rescale one toll, or toll another link, in place of one if k are tolled already."""
        rng, changed, tolled = self._rng, tolls.copy(), np.flatnonzero(tolls)
        link = rng.choice(tolled if len(tolled) and rng.random() < 0.6 else self._problem.tollable)
        if tolls[link]:
            changed[link] *= rng.lognormal(0.0, 10 ** rng.uniform(-2, 0))
        else:
            if len(tolled) >= self._problem.k:
                changed[rng.choice(tolled)] = 0.0
            changed[link] = self._sizes[link] * rng.lognormal(-0.7, 1.0)
        return np.minimum(changed, self._cap)
