"""Kernels that remember pairs of alternative segments, and balance them without any shortest path."""

import math

from ...problem.support.arrays import Floats, Indices
from .compiling.jit import entry, inlined, kernel
from .shifts import imbalance, least_flow, move_link_flow, move_origin_flow, safe_amount
from .state import PAIRS, SHARED, USED_LINKS, Links, Origins, Pairs

NO_ROOM = -1
FOREVER = 2**31  # rounds
WORTH_CLEARING = 0.1  # of the pairs: fewer idle ones cost less to sweep than to remove


@inlined
def segments(pairs: Pairs, pair: int) -> tuple[Indices, Indices]:
    split = pairs.split[pair]
    return pairs.links[pairs.start[pair] : split], pairs.links[split : pairs.start[pair + 1]]


@inlined
def _slot(pairs: Pairs, key: int) -> int:
    mask = len(pairs.slots) - 1
    slot = (key >> 24) & mask
    while pairs.slots[slot] != 0 and pairs.key[pairs.slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


@kernel
def _append(pairs: Pairs, first: Indices, second: Indices, key: int) -> int:
    pair, at = pairs.sizes[PAIRS], pairs.sizes[USED_LINKS]
    for link in first:
        pairs.links[at] = link
        at += 1
    pairs.split[pair] = at
    for link in second:
        pairs.links[at] = link
        at += 1
    pairs.start[pair + 1], pairs.key[pair] = at, key
    pairs.sizes[PAIRS], pairs.sizes[USED_LINKS] = pair + 1, at
    pairs.slots[_slot(pairs, key)] = pair + 1
    return pair


@inlined
def remember(pairs: Pairs, first: Indices, second: Indices, origin: int, owner: int) -> int:
    """Add the pair if it is new, and the origin to its members. Returns the pair, or NO_ROOM."""
    if first[0] > second[0]:
        first, second = second, first
    key = len(first) + ((owner - SHARED) << 32)
    for segment in (first, second):
        for link in segment:
            key = (key ^ (key >> 29) ^ (link + 1)) * 0x5851F42D4C957F2D
    pair = pairs.slots[_slot(pairs, key)] - 1
    if pair < 0:
        needed = pairs.sizes[USED_LINKS] + len(first) + len(second)
        if pairs.sizes[PAIRS] == len(pairs.key) or needed > len(pairs.links):
            return NO_ROOM
        pair = _append(pairs, first, second, key)
        pairs.member_count[pair], pairs.volume[pair] = 0, 0.0
        pairs.owner[pair], pairs.surcharge[pair] = owner, 0.0
    pairs.idle[pair] = 0
    members, count = pairs.members[pair], pairs.member_count[pair]
    for at in range(count):
        if members[at] == origin:
            return pair
    if count < len(members):
        members[count], pairs.member_count[pair] = origin, count + 1
    else:  # it takes a place in the less useful half, and not the one that the last newcomer took
        members[count - 1 - origin % (count // 2 + 1)] = origin
    return pair


@kernel
def _keep_useful(source: Pairs, target: Pairs, memory: int) -> None:
    """Copy the pairs that have been idle for at most `memory` rounds into `target`, which may be `source` itself."""
    count = source.sizes[PAIRS]
    target.sizes[:] = 0
    target.slots[:] = 0
    start = 0
    for pair in range(count):
        split, end = source.split[pair], source.start[pair + 1]
        if source.idle[pair] <= memory:
            kept = _append(target, source.links[start:split], source.links[split:end], source.key[pair])
            target.idle[kept], target.member_count[kept] = source.idle[pair], source.member_count[pair]
            target.owner[kept], target.surcharge[kept] = source.owner[pair], source.surcharge[pair]
            for at in range(source.member_count[pair]):
                target.members[kept, at] = source.members[pair, at]
        start = end


@inlined
def offered(pairs: Pairs, pair: int, origins: Origins, segment: Indices, wanted: float, amounts: Floats) -> float:
    """How much of `wanted` the pair's members have on the segment. `amounts` gets the shares of the first members."""
    members = pairs.members[pair]
    total, givers = 0.0, 0
    for at in range(pairs.member_count[pair]):
        amount = least_flow(origins.flow[members[at]], segment)
        if amount > 0.0:
            members[givers], members[at] = members[at], members[givers]
            amounts[givers] = amount
            givers += 1
            total += amount
            if total >= wanted:
                return wanted
    return total


@inlined
def move_members(
    pairs: Pairs, pair: int, origins: Origins, costly: Indices, cheap: Indices, total: float, amounts: Floats
) -> None:
    """Move `total`, which `offered` has just found, between the segments."""
    given = 0.0
    for at in range(pairs.member_count[pair]):
        last = given + amounts[at] >= total
        amount = amounts[at] if given + amounts[at] <= total else total - given
        move_origin_flow(origins, pairs.members[pair, at], costly, cheap, amount)
        given += amount
        if last:
            return


@kernel
def sweep(links: Links, origins: Origins, pairs: Pairs, count: int, slack: float, amounts: Floats) -> tuple[int, float]:
    """Balance each active pair in turn, and retire those with nothing to move.

    Returns how many stay active, and the sum of the cost differences that it worked on.
    """
    kept, unbalance = 0, 0.0
    for pair in pairs.active[:count]:
        costly, cheap = segments(pairs, pair)
        difference, slope = imbalance(links, costly, cheap)
        surcharge = pairs.surcharge[pair]
        difference += surcharge
        if difference < 0.0:
            costly, cheap, difference, surcharge = cheap, costly, -difference, -surcharge
        if difference > slack:
            amount = offered(pairs, pair, origins, costly, difference / slope, amounts)
            if amount == 0.0:
                continue
            amount = safe_amount(links, costly, cheap, amount, difference, surcharge)
            move_members(pairs, pair, origins, costly, cheap, amount, amounts)
            move_link_flow(links, costly, cheap, amount)
            unbalance += difference
        pairs.active[kept] = pair
        kept += 1
    return kept, unbalance


@kernel
def list_free_pairs(origins: Origins, pairs: Pairs, count: int, least: float, amounts: Floats) -> int:
    """List in `pairs.unsorted` the active pairs with more than `least` flow on both segments, and count them."""
    free = 0
    for pair in pairs.active[:count]:
        first, second = segments(pairs, pair)
        pairs.on_first[pair] = offered(pairs, pair, origins, first, math.inf, amounts)
        if pairs.on_first[pair] > least:
            pairs.on_second[pair] = offered(pairs, pair, origins, second, math.inf, amounts)
            if pairs.on_second[pair] > least:
                pairs.unsorted[free] = pair
                free += 1
    return free


@kernel
def forget_idle(pairs: Pairs, memory: int) -> None:
    forgotten = 0
    for idle in pairs.idle[: pairs.sizes[PAIRS]]:
        forgotten += idle > memory
    if forgotten > WORTH_CLEARING * pairs.sizes[PAIRS]:
        _keep_useful(pairs, pairs, memory)


@entry
def copy_pairs(source: Pairs, target: Pairs) -> None:
    _keep_useful(source, target, FOREVER)
