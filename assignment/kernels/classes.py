"""Kernels for classes of drivers. A link's cost holds the toll that all perceive, and a class adds its *surcharge*.

All classes share a pair that has no surcharged link. Any other pair is kept once for each class.
"""

from ...problem.support.arrays import Floats, Indices
from .bits import list_members
from .compiling.jit import entry, inlined, kernel
from .pairs import NO_ROOM, remember, segments
from .shifts import least_flow
from .state import NO_BOOTH, PAIRS, SHARED, Classes, Origins, Pairs, Scratch


@kernel
def set_surcharges(classes: Classes, tolls: Floats) -> None:
    """Split the tolls, which are by class and link, into `common` and `surcharge`."""
    count = 0
    for link in range(len(classes.common)):
        least = most = tolls[0, link]
        for own in range(1, len(tolls)):
            least, most = min(least, tolls[own, link]), max(most, tolls[own, link])
        for own in range(len(tolls)):
            classes.surcharge[own, link] = tolls[own, link] - least
        classes.common[link], classes.highest[link] = least, most
        classes.booth[link] = count if most > least else NO_BOOTH
        count += most > least
    classes.booth_count[0] = count


@kernel
def surcharge_between(classes: Classes, owner: int, first: Indices, second: Indices) -> float:
    """What the class perceives on the first segment, less that on the second, beyond the links' costs."""
    if owner == SHARED:
        return 0.0
    on_first = on_second = 0.0
    for link in first:
        on_first += classes.surcharge[owner, link]
    for link in second:
        on_second += classes.surcharge[owner, link]
    return on_first - on_second


@inlined
def has_booth(classes: Classes, first: Indices, second: Indices) -> bool:
    if classes.booth_count[0] == 0:
        return False
    for segment in (first, second):
        for link in segment:
            if classes.booth[link] != NO_BOOTH:
                return True
    return False


@kernel
def price_pair(classes: Classes, pairs: Pairs, pair: int) -> None:
    first, second = segments(pairs, pair)
    pairs.surcharge[pair] = surcharge_between(classes, pairs.owner[pair], first, second)


@kernel
def regroup_pairs(classes: Classes, origins: Origins, pairs: Pairs) -> bool:
    """After a change of tolls, move the members of each pair to where they now belong. False means lack of room."""
    has_room = True
    for pair in range(pairs.sizes[PAIRS]):
        first, second = segments(pairs, pair)
        is_shared = pairs.owner[pair] == SHARED
        if pairs.member_count[pair] and is_shared == has_booth(classes, first, second):
            for origin in pairs.members[pair, : pairs.member_count[pair]]:
                owner = origins.of_class[origin] if is_shared else SHARED
                has_room &= remember(pairs, first, second, origin, owner) != NO_ROOM
            pairs.member_count[pair] = 0
            # A new toll sorts the classes of all origins that use the pair, not only of those that balanced it.
            for origin in range(len(origins.root) if is_shared and pairs.idle[pair] == 0 else 0):
                if least_flow(origins.flow[origin], first) > 0.0 or least_flow(origins.flow[origin], second) > 0.0:
                    has_room &= remember(pairs, first, second, origin, origins.of_class[origin]) != NO_ROOM
    for pair in range(pairs.sizes[PAIRS]):
        price_pair(classes, pairs, pair)
    return has_room


@entry
def sum_class_flows(origins: Origins, scratch: Scratch, flows: Floats) -> None:
    """Add each origin's flows to the row of its class."""
    for origin in range(len(origins.root)):
        total, own = flows[origins.of_class[origin]], origins.flow[origin]
        for link in scratch.links[: list_members(origins.may_use[origin], scratch.links)]:
            total[link] += own[link]
