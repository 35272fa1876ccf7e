"""Which schemes a problem allows: its k, its cap, its candidates or sites, and its levels. No network is needed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from .errors import InputError, first_few

SiteName = int | str
SAME_CAP = 2e-7  # relative: the default max_toll has 8 digits, and two machines may round the last one apart
SAME_LEVEL = 1e-8  # relative: a level that was multiplied by a weight, and perhaps printed, is not exact


class Site(NamedTuple):
    """Links that share one level. Each is tolled its weight times that level.

    Attributes:
        links: Their numbers, from 1.
        weights: One for each link, above 0.
        max_toll: The highest level, or None for the problem's `max_toll`.
    """

    links: tuple[int, ...]
    weights: tuple[float, ...]
    max_toll: float | None = None


def single_link(link: int) -> Site:
    return Site((link,), (1.0,))


class SiteRules(NamedTuple):
    """What sites and levels add to a problem. With neither, it is the plain problem."""

    sites: tuple[tuple[SiteName, Site], ...] | None = None
    levels: tuple[float, ...] | None = None  # rising, and above 0
    two_way: bool = False  # whether that is what made the sites

    @property
    def is_plain(self) -> bool:
        return self.sites is None and self.levels is None

    @property
    def unit(self) -> str:
        """What k counts."""
        return "link" if self.sites is None else "site"

    @property
    def content(self) -> list[Any]:
        """All that decides the optimum, so not the names."""
        return [None if self.sites is None else sorted(site for _, site in self.sites), self.levels]

    def as_json(self) -> dict[str, Any]:
        sites = None if self.sites is None else [{"name": name, **site._asdict()} for name, site in self.sites]
        return self._asdict() | {"sites": sites}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        def named(site: Mapping[str, Any]) -> tuple[SiteName, Site]:
            return site["name"], Site(tuple(site["links"]), tuple(site["weights"]), site["max_toll"])

        sites, levels = stored["sites"], stored["levels"]
        sites = None if sites is None else tuple(map(named, sites))
        return cls(sites, None if levels is None else tuple(levels), stored["two_way"])


PLAIN = SiteRules()


def _is_listed(level: float, levels: Iterable[float]) -> bool:
    return any(math.isclose(level, listed, rel_tol=SAME_LEVEL) for listed in levels)


@dataclass(frozen=True)
class Scope:
    """The schemes that a problem allows."""

    k: int
    max_toll: float
    candidates: frozenset[int] | None = None  # link numbers
    rules: SiteRules = PLAIN

    @classmethod
    def of(cls, k: int, max_toll: float, candidates: Iterable[int] | None, rules: SiteRules = PLAIN) -> Self:
        return cls(k, max_toll, None if candidates is None else frozenset(candidates), rules)

    @cached_property
    def _site_by_link(self) -> dict[int, tuple[SiteName, Site]]:
        return {link: (name, site) for name, site in self.rules.sites or () for link in site.links}

    def _site_at(self, link: int) -> tuple[SiteName, Site] | None:
        if self.rules.sites is not None:
            return self._site_by_link.get(link)
        return (link, single_link(link)) if self.candidates is None or link in self.candidates else None

    def cap_of(self, site: Site) -> float:
        return self.max_toll if site.max_toll is None else site.max_toll

    def levels_at(self, site: Site) -> list[float]:
        """The listed levels that keep to the site's cap, up to rounding. The checks and the proofs share this rule."""
        return [level for level in self.rules.levels or () if level <= self.cap_of(site) * (1 + SAME_LEVEL)]

    def _level_at(self, name: SiteName, site: Site, tolls: Mapping[int, float]) -> float:
        levels = [tolls.get(link, 0.0) / weight for link, weight in zip(site.links, site.weights, strict=True)]
        level, cap, listed = max(levels), self.cap_of(site), self.rules.levels
        if not math.isclose(min(levels), level, rel_tol=SAME_LEVEL):
            found = first_few([f"{tolls.get(link, 0.0):.10g} on link {link}" for link in site.links])
            raise InputError(
                f"site {name} has one level, so its tolls must be in the ratio of its weights, not {found}"
            )
        what = f"toll {level} on link {name}" if self.rules.sites is None else f"level {level} of site {name}"
        if matching := [each for each in self.levels_at(site) if _is_listed(level, [each])]:
            return min(matching, key=lambda each: abs(each - level))
        if level > cap * (1 if set(site.weights) == {1} else 1 + SAME_LEVEL):
            raise InputError(f"the {what} is above max_toll {cap}")
        if listed is not None:
            raise InputError(f"the {what} is not one of the levels {first_few([f'{each:g}' for each in listed])}")
        return min(level, cap)

    def levels_of(self, tolls: Mapping[int, float]) -> dict[SiteName, float]:
        """By site, from the tolls above 0 by link number. It refuses tolls that are no scheme, with the cause."""
        by_link = {link: self._site_at(link) for link in tolls}
        tolled = dict(found for found in by_link.values() if found)
        outside = [link for link, found in by_link.items() if found is None]
        has_sites = self.rules.sites is not None
        if (count := len(tolled) + (0 if has_sites else len(outside))) > self.k:
            raise InputError(f"{count} {'sites' if has_sites else 'links'} are tolled, but k is {self.k}")
        if outside:
            fault = "in no site" if has_sites else "not a candidate"
            others = f". So is each of {first_few(outside[1:])}" if outside[1:] else ""
            raise InputError(f"link {outside[0]} is tolled, but is {fault}{others}")
        return {name: self._level_at(name, site, tolls) for name, site in tolled.items()}

    def allows(self, tolls: Mapping[int, float]) -> bool:
        try:
            self.levels_of(tolls)
        except InputError:
            return False
        return True

    def _listed_sites(self) -> list[Site] | None:
        """None if every link of the network is one."""
        if self.rules.sites is not None:
            return [site for _, site in self.rules.sites]
        return None if self.candidates is None else [single_link(link) for link in self.candidates]

    def _keeps_levels(self, own: Site, other: "Scope", theirs: Site, factor: float) -> bool:
        """Whether `factor` times any level of their site is a level of this one."""
        is_listed = other.rules.levels is not None
        levels = [factor * level for level in (other.levels_at(theirs) if is_listed else [other.cap_of(theirs)])]
        if self.rules.levels is None:
            return max(levels, default=0.0) <= self.cap_of(own) * (1 + SAME_CAP)
        return is_listed and all(_is_listed(level, self.levels_at(own)) for level in levels)

    def _sites_needed(self, other: "Scope", theirs: Site) -> float:
        """How many of these sites it takes to toll as that one of theirs does. It is infinite if none can."""
        weights, needed = dict(zip(theirs.links, theirs.weights, strict=True)), set()
        for link in theirs.links:
            if (found := self._site_at(link)) is None:
                return math.inf
            needed.add(found[1])
        for own in needed:
            factors = [weights.get(link, 0.0) / weight for link, weight in zip(own.links, own.weights, strict=True)]
            if min(factors) != max(factors) or not self._keeps_levels(own, other, theirs, factors[0]):
                return math.inf
        return len(needed)

    def contains(self, other: "Scope") -> bool:
        """Whether it is sure to allow every scheme that the other does."""
        theirs = other._listed_sites()
        if theirs is None:
            any_link = single_link(0)
            return (
                self._listed_sites() is None and other.k <= self.k and self._keeps_levels(any_link, other, any_link, 1)
            )
        most_first = sorted((self._sites_needed(other, site) for site in theirs), reverse=True)
        return sum(most_first[: other.k]) <= self.k
