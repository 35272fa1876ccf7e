"""What a k-toll method is asked, and the tolls it may answer with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from typing import Any

import numpy as np

from .arrays import Floats, Indices
from .by_link import link_array
from .checking.freezing import Freezable, read_only, set_fields
from .checking.values import amount, check_amounts, is_pandas, of_type, whole_number
from .errors import InputError, first_few
from .instance import Instance
from .network import Link, Network, frozen_network
from .showing import brief, counted, figure

Tolls = Floats | Sequence[float] | Mapping[Any, float]
"""One toll for each link in file order, or a mapping from link number, link_id (as text) or (from, to) pair to toll."""


def toll_vector(network: Network, tolls: Tolls | None) -> Floats:
    """Check tolls in any accepted form, and return a new array with one for each link."""
    if tolls is None:
        return np.zeros(network.link_count)
    if is_dataclass(tolls):
        raise InputError(f"expected tolls, not a {type(tolls).__name__}; give score.tolls, or result.score.tolls")
    vector = link_array(network, "tolls", tolls)
    if vector.shape != (network.link_count,):
        raise InputError(f"expected one toll for each of the {network.link_count} links, got shape {vector.shape}")
    check_amounts("tolls", vector, "link")
    return vector.copy()


@dataclass(frozen=True, eq=False)
class TollProblem(Freezable):
    """Toll at most `k` of the `candidates` (all links by default), each by at most `max_toll`.

    `max_toll=None` means 4 times the largest OD cost at the untolled equilibrium. A method always receives a number.

    Attributes:
        instance: The network and its demand.
        k: The most links that may have a toll.
        max_toll: The highest toll allowed, in the unit of the links' times.
        candidates: The links that may be tolled, or None for all.
    """

    instance: Instance
    k: int
    max_toll: float | None = None
    candidates: Sequence[Link] | None = None

    def __post_init__(self) -> None:
        of_type("the instance", self.instance, Instance, "load_instance reads one from a name or a file")
        set_fields(self, k=whole_number("k", self.k, 0))
        if self.max_toll is not None:
            set_fields(self, max_toll=amount("max_toll", self.max_toll))
        if self.candidates is not None:
            if isinstance(self.candidates, str | bytes) or not np.iterable(self.candidates):
                raise InputError(f"candidates must be a list of links, not {self.candidates!r}")
            if is_pandas(self.candidates, "Series") and self.candidates.index.name in ("link", "link_id"):  # type: ignore[attr-defined]
                raise InputError("candidates is a Series indexed by link; give the links themselves, such as its index")
            if isinstance(self.candidates, np.ndarray) and self.candidates.ndim == 2:  # rows of from and to
                set_fields(self, candidates=list(map(tuple, self.candidates.tolist())))
            if iter(self.candidates) is self.candidates:  # an iterator can be read only once
                set_fields(self, candidates=list(self.candidates))
        _ = self.tollable  # refuses unknown candidates now, not in the middle of a run

    def __repr__(self) -> str:
        candidates = "" if self.candidates is None else counted(len(self.tollable), "candidate")
        return brief(self, self.instance.name, f"k = {self.k}", figure("max_toll", self.max_toll), candidates)

    @property
    def tollable(self) -> Indices:
        """The array positions of the candidate links, from 0, in order. A mapping takes `candidate_links`."""
        network, known = frozen_network(self.instance.network), vars(self)
        candidates = None if self.candidates is None else list(self.candidates)
        if known.get("_contents") != (network, candidates):
            if candidates is None:
                positions = np.arange(network.link_count)
            else:
                positions = np.unique(np.array([network.index_of(link) for link in candidates], dtype=np.int64))
            set_fields(self, _tollable=read_only(positions), _contents=(network, candidates))
        return known["_tollable"]

    @property
    def candidate_links(self) -> list[int]:
        """The numbers of the candidate links, from 1, in order: the keys of a mapping of tolls."""
        return (self.tollable + 1).tolist()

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
