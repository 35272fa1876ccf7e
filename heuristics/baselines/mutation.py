"""The random change that `anneal` and `genetic` share."""

import numpy as np

from ...assignment.search.trials import Trials
from ...problem.support.arrays import Floats
from ..prospects import toll_sizes

ODDS_OF_A_TOLLED_LINK = 0.6  # levels need more tries than the choice of links does
RESCALING_DECADES = (-2, 0)  # a toll changes by 1% to 100%, so that both coarse and fine steps are made
NEW_TOLL = (-0.7, 1.0)  # the mean and spread of its logarithm, over the link's toll size: about half of that


class Mutation:
    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        self._k, self._candidates = trials.problem.k, trials.domain.variables
        self._domain, self._toll_sizes, self._rng = trials.domain, toll_sizes(trials), rng

    def __call__(self, tolls: Floats) -> Floats:
        """Rescale one toll, or toll another link, in place of one if k are tolled already."""
        rng, mutated, tolled = self._rng, tolls.copy(), np.flatnonzero(tolls)
        among_tolled = len(tolled) > 0 and rng.random() < ODDS_OF_A_TOLLED_LINK
        link = rng.choice(tolled if among_tolled else self._candidates)
        if tolls[link]:
            mutated[link] *= rng.lognormal(0.0, 10 ** rng.uniform(*RESCALING_DECADES))
        else:
            if len(tolled) >= self._k:
                mutated[rng.choice(tolled)] = 0.0
            mutated[link] = self._toll_sizes[link] * rng.lognormal(*NEW_TOLL)
        return self._domain.nearest(mutated)
