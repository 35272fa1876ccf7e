"""The toll domain: what a method decides, and which of its decisions are allowed.

A decision is an array with an entry for each link of the routed network. A site is decided by the toll on one of its
links, its *lead*, and the others follow in proportion. So a method that knows only links works on sites too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...problem.routes.topology import padded
from ...problem.scope import Scope, Site, single_link
from ...problem.support.arrays import Floats, Indices, Mask
from ...problem.toll_problem import Tolls

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ON_A_STEP = 1e-9  # relative: a toll this near an allowed one stands for it


class Steps(NamedTuple):
    """The only tolls that are allowed: `levels` times a link's `unit`."""

    levels: Floats  # rising from 0
    unit: Floats  # by link: a lead's weight in its site


@dataclass(frozen=True, eq=False)
class TollDomain:
    """At most k entries of a decision are above 0, all of them at `variables`."""

    k: int
    variables: Indices
    caps: Floats  # by link: the highest toll. With steps, it is one of them
    real_links: int  # how many
    lead: Indices  # by link: the link whose toll it follows, which is itself as a rule
    share: Floats  # by link: its toll over its lead's
    steps: Steps | None = None

    @property
    def most_tolls(self) -> int:
        return min(self.k, len(self.variables))

    @property
    def is_empty(self) -> bool:
        """Whether tolling nothing is the only scheme."""
        return not (self.k and self.caps[self.variables].any())

    @cached_property
    def is_lead(self) -> Mask:
        return self.lead == np.arange(len(self.lead))

    @cached_property
    def has_followers(self) -> bool:
        return not self.is_lead.all()

    @cached_property
    def relaxed(self) -> "TollDomain":
        """With any toll up to the cap."""
        return replace(self, steps=None)

    @cached_property
    def _shares_by_lead(self) -> "csr_array":
        from scipy.sparse import csr_array

        return csr_array((self.share, (self.lead, np.arange(len(self.lead)))), shape=(len(self.lead),) * 2)

    def spread(self, levels: Floats) -> Floats:
        """The toll on every link, for a decision or for each row of them."""
        return levels[..., self.lead] * self.share if self.has_followers else levels

    def gather(self, values: Floats) -> Floats:
        """The transpose of `spread`: from flows it gives what each unit of a lead's toll collects."""
        return (self._shares_by_lead @ values.T).T if self.has_followers else values

    def site_sums(self, values: ArrayLike) -> Floats:
        """At each lead: the sum over its site."""
        return np.bincount(self.lead, np.asarray(values, float), len(self.lead)).astype(float)

    def nearest(self, levels: Floats) -> Floats:
        """The allowed decision that is nearest to this one, however many of its entries are above 0."""
        levels = np.clip(levels, 0.0, self.caps)
        if self.steps is not None:
            allowed, tolled = self.steps.levels, np.flatnonzero(levels)
            unit = self.steps.unit[tolled]
            levels[tolled] = unit * allowed[np.searchsorted((allowed[1:] + allowed[:-1]) / 2, levels[tolled] / unit)]
        return levels

    def choices(self, link: int, low: float = 0.0, high: float = np.inf) -> Floats:
        """With steps: the tolls that this lead may have in a range, rising."""
        assert self.steps is not None
        tolls = self.steps.levels * self.steps.unit[link]
        return tolls[(tolls >= low * (1 - ON_A_STEP)) & (tolls <= min(high * (1 + ON_A_STEP), self.caps[link]))]

    def levels_of(self, tolls: Tolls) -> Floats:
        """The decision behind a scheme's tolls: an array, or a mapping by link number as a `Budget` keeps it."""
        if isinstance(tolls, Mapping):
            by_link = np.zeros(len(self.caps))
            by_link[[link - 1 for link in tolls]] = list(tolls.values())
        else:
            by_link = padded(np.asarray(tolls), len(self.caps))
        return by_link * self.is_lead if self.has_followers else by_link

    def link_tolls(self, decision: Tolls) -> Floats:
        """By real link."""
        return self.spread(self.levels_of(decision))[: self.real_links]


def _highest_level(scope: Scope, site: Site) -> float:
    return scope.cap_of(site) if scope.rules.levels is None else max(scope.levels_at(site), default=0.0)


def toll_domain(scope: Scope, tollable: Indices, flows: Floats, real_links: int) -> TollDomain:
    """A site's lead is the link that would collect most at these flows, so that it says most about the site."""
    lead, share, unit = np.arange(len(flows)), np.ones(len(flows)), np.ones(len(flows))
    caps, is_variable = np.full(len(flows), _highest_level(scope, single_link(0))), np.isin(lead, tollable)
    for _, site in scope.rules.sites or ():
        links, weights = np.array(site.links) - 1, np.array(site.weights)
        # Rounded, so that no machine's last digits choose another lead for a checkpoint.
        busiest = int(np.argmax(weights * np.round(flows[links] / (flows.max() or 1.0), 3)))
        own_lead, weight = links[busiest], weights[busiest]
        lead[links], share[links], is_variable[links] = own_lead, weights / weight, links == own_lead
        unit[own_lead], caps[own_lead] = weight, weight * _highest_level(scope, site)
    steps = None if scope.rules.levels is None else Steps(np.array([0.0, *scope.rules.levels]), unit)
    if not scope.rules.is_plain:  # a site that can have no toll is no variable, and searches divide by caps
        is_variable, caps = is_variable & (caps > 0), np.where(caps > 0, caps, caps.max() or 1.0)
    return TollDomain(scope.k, np.flatnonzero(is_variable), caps, real_links, lead, share, steps)


def largest_tolls(tolls: Floats, count: int) -> Floats:
    """A copy in which only the `count` largest tolls are left."""
    kept = tolls.copy()
    largest_first = np.argsort(-tolls, kind="stable")
    kept[largest_first[count:]] = 0.0
    return kept
