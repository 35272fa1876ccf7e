"""Sites and levels as users give them, and the usual sites: both directions of a road, and a cordon."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .checking.values import amount, positive_number
from .errors import InputError, first_few
from .network import Network, NodeId, frozen_network
from .scope import Site, SiteName
from .support.grouping import grouped

MOST_LEVELS = 10_000
NamedSites = tuple[tuple[SiteName, Site], ...]


def _site(network: Network, given: Any) -> Site:
    """From links, from a mapping of links to weights, or from a `Site`."""
    cap = None
    links: tuple[Any, ...]
    if isinstance(given, Site):
        if len(given.links) != len(given.weights):
            raise InputError("it needs one weight for each link")
        links, weights, cap = given
    elif isinstance(given, Mapping):
        links, weights = tuple(given), tuple(given.values())
    elif isinstance(given, list | set | range) or np.ndim(given) and hasattr(given, "tolist"):
        listed = given.tolist() if hasattr(given, "tolist") else given
        links = tuple(tuple(link) if isinstance(link, list) else link for link in listed)
        weights = (1.0,) * len(links)
    else:  # a tuple could be two link numbers, or the ends of one link
        raise InputError(f"its links must be a list, or a mapping from link to weight, not {given!r}")
    if not links:
        raise InputError("it has no links")
    numbers = [network.index_of(link) + 1 for link in links]
    weights = tuple(amount("a weight", positive_number("a weight", weight)) for weight in weights)
    order = np.argsort(numbers).tolist()
    return Site(
        tuple(numbers[at] for at in order),
        tuple(weights[at] for at in order),
        None if cap is None else amount("its max_toll", cap),
    )


def checked_sites(network: Network, given: Mapping[Any, Any]) -> NamedSites:
    sites: dict[SiteName, Site] = {}
    site_by_link: dict[int, SiteName] = {}
    for label, links in given.items():
        name = label.item() if hasattr(label, "item") else label
        if isinstance(name, bool) or not isinstance(name, int | str):
            raise InputError(f"a site's name must be text or a whole number, not {name!r}")
        try:
            sites[name] = _site(network, links)
        except InputError as error:
            raise InputError(f"site {name}: {error}") from None
        for link in sites[name].links:
            if link in site_by_link:
                places = (
                    f"twice in site {name}"
                    if site_by_link[link] == name
                    else f"in the sites {site_by_link[link]} and {name}"
                )
                raise InputError(f"link {link} is {places}; a link can have only one level")
            site_by_link[link] = name
    return tuple(sites.items())


def two_way_sites(network: Network, links: Iterable[int]) -> NamedSites:
    """One for all of these link numbers that join the same two nodes, named by those."""
    groups = grouped(links, lambda link: frozenset(network.ends(link - 1)))
    sites: dict[SiteName, Site] = {}
    for group in groups.values():
        name = "-".join(map(str, network.ends(group[0] - 1)))
        sites[f"{name} ({group[0]})" if name in sites else name] = Site(tuple(group), (1.0,) * len(group))
    return tuple(sites.items())


def checked_levels(levels: Any) -> tuple[float, ...]:
    """Rising, and without 0, which is always allowed."""
    if isinstance(levels, str | bytes | Mapping) or not isinstance(levels, Iterable):
        raise InputError(f"levels must be a list of numbers, not {levels!r}")
    checked = sorted({amount("a level", level) for level in levels} - {0.0})
    if not 1 <= len(checked) <= MOST_LEVELS:
        raise InputError(f"there must be from 1 to {MOST_LEVELS:,} levels above 0, not {len(checked):,}")
    return tuple(checked)


def cordon(network: Network, nodes: Iterable[NodeId]) -> list[int]:
    """The numbers of the links that enter this set of nodes from outside it."""
    network = frozen_network(network)
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        raise InputError(f"a cordon needs a list of nodes, not {nodes!r}")
    inside = set(nodes)
    if strangers := inside - set(network.node_ids):
        raise InputError(f"the network has no node {first_few(sorted(map(repr, strangers)))}")
    ends = map(network.ends, range(network.link_count))
    links = [link for link, (tail, head) in enumerate(ends, start=1) if head in inside and tail not in inside]
    if not links:
        raise InputError("no link enters these nodes from outside, so they have no cordon")
    return links
