"""What a k-toll method is asked, and the tolls it may answer with."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .by_link import Tolls as Tolls
from .by_link import by_number
from .by_link import toll_vector as toll_vector
from .checking.freezing import Freezable, read_only, set_fields
from .checking.values import amount, is_pandas, of_type, whole_number
from .errors import InputError, first_few, unknown
from .formats.toll_files import read_sites
from .instance import Instance
from .network import Link, frozen_network
from .scope import Scope, Site, SiteName, SiteRules, single_link
from .sites import NamedSites, checked_levels, checked_sites, two_way_sites
from .support.arrays import Floats, Indices
from .support.showing import brief, counted, figure


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


class Resolved(NamedTuple):
    """What follows from a problem's fields, for as long as nothing is edited."""

    key: object
    tollable: Indices
    scope: Scope
    sites: dict[SiteName, Site] | None


class Sites(Mapping[SiteName, Site]):
    """A problem's sites by name. Each has its cap, if the problem has one."""

    def __init__(self, problem: "TollProblem", given: NamedSites | None) -> None:
        self._problem, self.given = problem, given

    def __iter__(self) -> Iterator[SiteName]:
        return iter(self._problem._resolved().sites or self._problem.candidate_links)

    def __len__(self) -> int:
        return len(self._problem._resolved().sites or self._problem.tollable)

    def __getitem__(self, name: SiteName) -> Site:
        _, tollable, _, sites = self._problem._resolved()
        if sites is None and not (isinstance(name, int | np.integer) and name - 1 in tollable):
            raise KeyError(name)
        site = single_link(int(name)) if sites is None else sites[name]
        return site._replace(max_toll=self._problem.max_toll) if site.max_toll is None else site

    def __repr__(self) -> str:
        return brief(self, first_few(list(self)))


@dataclass(frozen=True, eq=False)
class TollProblem(Freezable):
    """Toll at most `k` of the `candidates` (all links by default), each by at most `max_toll`.

    `max_toll=None` means 4 times the largest OD cost at the untolled equilibrium. A method always receives a number.

    Attributes:
        instance: The network and its demand.
        k: The most links, or sites, that may have a toll.
        max_toll: The highest toll allowed, in the unit of the links' times, or in money with classes.
        candidates: The links that may be tolled, or None for all.
        sites: Sets of links that share one level, in place of `candidates`. k then counts sites. Give a table's path,
            a DataFrame, or a mapping from each name to a list of links, to a mapping of links to weights, or to a
            `Site`. Read back, it is a mapping from each name to its `Site`. Without sites, each candidate is one.
        two_way: Whether to make one site of all candidates that join the same two nodes.
        levels: The only levels that are allowed, beside 0, or None for any.
    """

    instance: Instance
    k: int
    max_toll: float | None = None
    candidates: Sequence[Link] | None = None
    sites: Any = field(default=None, kw_only=True)
    two_way: bool = field(default=False, kw_only=True)
    levels: Sequence[float] | None = field(default=None, kw_only=True)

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
        set_fields(self, sites=Sites(self, self._given_sites()), two_way=_flag("two_way", self.two_way))
        if self.levels is not None:
            set_fields(self, levels=checked_levels(self.levels))
        _ = self.tollable  # refuses unknown candidates now, not in the middle of a run

    def _given_sites(self) -> NamedSites | None:
        given, network = self.sites, self.instance.network
        if isinstance(given, Sites):  # from `dataclasses.replace`
            given = None if given.given is None else dict(given.given)
        if given is None:
            return None
        if self.candidates is not None or self.two_way:
            raise InputError("sites say which links may be tolled together, so leave out the candidates and two_way")
        if not isinstance(given, Mapping):
            given = read_sites(given, network, in_money=bool(self.instance.classes))
        return checked_sites(network, given)

    def __repr__(self) -> str:
        candidates = "" if self.candidates is None else counted(len(self.tollable), "candidate")
        sites = "" if self._resolved().scope.rules.sites is None else counted(len(self.sites), "site")
        levels = "" if self.levels is None else counted(len(self.levels), "level")
        return brief(
            self, self.instance.name, f"k = {self.k}", figure("max_toll", self.max_toll), candidates, sites, levels
        )

    def _resolved(self) -> Resolved:
        network, sites = frozen_network(self.instance.network), self.sites.given
        candidates = None if self.candidates is None else list(self.candidates)
        known: Resolved | None = vars(self).get("_known")
        if known is not None and known.key == (network, candidates):
            return known
        links = None if candidates is None else sorted({network.index_of(link) + 1 for link in candidates})
        if self.two_way:
            sites = two_way_sites(network, range(1, network.link_count + 1) if links is None else links)
        tolled = links if sites is None else sorted(link for _, site in sites for link in site.links)
        tollable = np.arange(network.link_count) if tolled is None else np.array(tolled, dtype=np.int64) - 1
        rules = SiteRules(sites, None if self.levels is None else tuple(self.levels), self.two_way)
        scope = Scope.of(self.k, math.inf if self.max_toll is None else self.max_toll, links, rules)
        known = Resolved((network, candidates), read_only(tollable), scope, None if sites is None else dict(sites))
        set_fields(self, _known=known)
        return known

    @property
    def tollable(self) -> Indices:
        """The array positions of the links that may be tolled, from 0, in order. A mapping takes `candidate_links`."""
        return self._resolved().tollable

    @property
    def candidate_links(self) -> list[int]:
        """The numbers of the candidate links, from 1, in order: the keys of a mapping of tolls."""
        return (self.tollable + 1).tolist()

    def tolls_at(self, levels: Mapping[SiteName, float]) -> Floats:
        """A toll for each link, from the levels of some sites. More than k may be given."""
        tolls = np.zeros(self.instance.network.link_count)
        if not hasattr(levels, "items"):
            raise InputError(f"the levels must be a mapping from each site's name to its level, not {levels!r}")
        for name, level in levels.items():
            if name not in self.sites:
                raise InputError(unknown("site", str(name), map(str, self.sites)))
            links, weights, _ = self.sites[name]
            tolls[np.array(links) - 1] = np.array(weights) * amount(f"the level of site {name}", level)
        return tolls

    def checked(self, tolls: Tolls) -> Floats:
        """The tolls as an array, if they keep to k, the candidates or sites, the caps and the levels."""
        vector = toll_vector(self.instance.network, tolls)
        scope_of(self).levels_of(by_number(vector))
        return vector


def scope_of(problem: TollProblem) -> Scope:
    """Its cap is infinite until `max_toll` is filled in."""
    return problem._resolved().scope
