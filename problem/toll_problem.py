"""What a k-toll method is asked, and the tolls it may answer with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Floats, Indices
from .errors import InputError, first_few
from .instance import Instance
from .limits import MAX_MAGNITUDE
from .network import Link, Network

Tolls = Floats | Sequence[float] | Mapping[Any, float]
"""One toll for each link in file order, or a mapping from link number or (from, to) pair to toll."""


def toll_vector(network: Network, tolls: Tolls | None) -> Floats:
    """Check tolls in any accepted form, and return a new array with one for each link."""
    vector = np.zeros(network.link_count)
    try:
        if isinstance(tolls, Mapping):
            indices = [network.index_of(link) for link in tolls]
            if len(set(indices)) < len(indices):
                raise InputError("a link is given two tolls")
            vector[indices] = list(tolls.values())
        elif tolls is not None:
            vector = np.array(tolls, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"tolls must be numbers, in an array or a mapping from link to toll: {error}") from error
    if vector.shape != (network.link_count,):
        raise InputError(f"expected one toll for each of the {network.link_count} links, got shape {vector.shape}")
    valid = (vector >= 0) & (vector < MAX_MAGNITUDE)
    if not valid.all():
        links = first_few((np.flatnonzero(~valid) + 1).tolist())
        raise InputError(f"tolls must be finite and at least 0, and are not on link {links}")
    return vector


@dataclass(frozen=True, eq=False)
class TollProblem:
    """Toll at most `k` of the `candidates` (all links by default), each by at most `max_toll`.

    `max_toll=None` means 4 times the largest OD cost at the untolled equilibrium. A method always receives a number.
    """

    instance: Instance
    k: int
    max_toll: float | None = None
    candidates: Sequence[Link] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.k, bool) or not isinstance(self.k, int | np.integer) or self.k < 0:
            raise InputError(f"k must be a whole number, at least 0, not {self.k!r}")
        cap = self.max_toll
        if cap is not None and not (isinstance(cap, Real) and 0 <= float(cap) < MAX_MAGNITUDE):
            raise InputError(f"max_toll must be a finite number, at least 0, not {cap!r}")
        _ = self.tollable  # refuses unknown candidates now, not in the middle of a run

    @cached_property
    def tollable(self) -> Indices:
        """The array positions of the candidate links, in order."""
        network = self.instance.network
        if self.candidates is None:
            return np.arange(network.link_count)
        return np.unique(np.array([network.index_of(link) for link in self.candidates], dtype=np.int64))

    def checked(self, tolls: Tolls) -> Floats:
        """The tolls as an array, if they keep to k, the candidates and `max_toll`."""
        vector = toll_vector(self.instance.network, tolls)
        tolled = np.flatnonzero(vector)
        if len(tolled) > self.k:
            raise InputError(f"{len(tolled)} links are tolled, but k is {self.k}")
        if len(outside := np.setdiff1d(tolled, self.tollable)):
            raise InputError(f"link {first_few((outside + 1).tolist())} is tolled, but is not a candidate")
        if self.max_toll is not None and vector.max() > self.max_toll:
            raise InputError(f"the toll {vector.max()} on link {vector.argmax() + 1} is above max_toll {self.max_toll}")
        return vector
