"""A road network."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from .by_link import flow_array
from .checking.freezing import Freezable, frozen_copy, read_only, set_fields
from .checking.limits import MAX_LINKS
from .checking.values import (
    check_amounts,
    check_length,
    check_positions,
    check_same_rows,
    of_type,
    position_array,
    real_array,
)
from .errors import InputError, first_few
from .link_times import CAPACITY_RULE, POWER_RULE, LinkTimes, breaks_capacity_rule, breaks_power_rule
from .support.arrays import Floats, Indices, Mask
from .support.showing import brief, counted

NodeId = int | str
Link = int | str | tuple[NodeId, NodeId]
"""A link's number, counted from 1, its file's `link_id` as text, or its (from, to) nodes."""

LINK_NUMBERS = ("capacity", "length", "free_flow_time", "b", "power", "fixed_cost")
LABELS = ("node_ids", "link_ids", "zone_ids")
ARRAYS = ("passable", "tail", "head", *LINK_NUMBERS, "coordinates", "existing_toll")


@dataclass(frozen=True, eq=False)
class Network(Freezable):
    """Links in file order. Arrays count from 0, so link number n is entry n - 1.

    Attributes:
        node_ids: By node: the file's own label.
        passable: By node: whether a route may pass through it.
        tail: By link: the position in `node_ids` of the node that it leaves.
        head: By link: the position of the node that it enters.
        capacity: By link: what flow is divided by in its time. Flow may exceed it.
        length: By link: its length. Times do not use it, except as part of `fixed_cost`.
        free_flow_time: By link: the time is `free_flow_time * (1 + b * (flow / capacity) ** power) + fixed_cost`.
        b: By link: the delay at capacity, as a share of the free-flow time.
        power: By link: 0 for a constant time, or from 1 to 100.
        fixed_cost: By link: what a distance factor and a toll factor add to its time. It counts in TSTT.
        coordinates: By node: x and y, NaN where unknown. None if there are none.
        geographic: Whether x and y are longitude and latitude.
        link_ids: By link: the file's own id, which two directions may share. None if there are none.
        zone_ids: By node: its zone, or None. Trips at any node of a zone may use all its nodes.
        existing_toll: By link: a toll that drivers pay whatever the scheme, and that TSTT does not count. Or None.
    """

    node_ids: tuple[NodeId, ...]  # by node: the file's own label
    passable: Mask  # by node: whether a route may pass through it
    tail: Indices  # by link: a position in node_ids
    head: Indices
    capacity: Floats
    length: Floats
    free_flow_time: Floats
    b: Floats
    power: Floats
    fixed_cost: Floats  # distance_factor * length + toll_factor * file_toll
    coordinates: Floats | None = None  # by node: x and y, NaN where unknown
    geographic: bool = False  # whether x and y are longitude and latitude
    link_ids: tuple[NodeId | None, ...] | None = None  # by link: the file's own, which two directions may share
    zone_ids: tuple[NodeId | None, ...] | None = None  # by node: trips at any node of a zone may use all its nodes
    existing_toll: Floats | None = None

    def __post_init__(self) -> None:
        check_same_rows({name: getattr(self, name) for name in ("tail", "head", *LINK_NUMBERS)})
        check_same_rows({"node_ids": self.node_ids, "passable": self.passable})
        set_fields(
            self,
            node_ids=_labels(self.node_ids),
            passable=_mask("passable", self.passable),
            tail=position_array("tail", self.tail),
            head=position_array("head", self.head),
            coordinates=None if self.coordinates is None else real_array("coordinates", self.coordinates),
            existing_toll=None if self.existing_toll is None else real_array("existing_toll", self.existing_toll),
            geographic=bool(self.geographic),
            link_ids=_optional_labels("link_ids", self.link_ids),
            zone_ids=_optional_labels("zone_ids", self.zone_ids),
            **{name: real_array(name, getattr(self, name)) for name in LINK_NUMBERS},
        )
        _check(self)

    def __repr__(self) -> str:
        return brief(self, counted(len(self.node_ids), "node"), counted(self.link_count, "link"))

    @property
    def link_count(self) -> int:
        """The number of links."""
        return len(self.tail)

    @cached_property
    def _links_by_id(self) -> dict[str, list[int]]:
        by_id: dict[str, list[int]] = {}
        for index, link_id in enumerate(self.link_ids or ()):
            if link_id is not None:
                by_id.setdefault(str(link_id), []).append(index)
        return by_id

    # The two caches below are read on frozen networks alone, whose arrays cannot change under them.
    @cached_property
    def _times(self) -> LinkTimes:
        return LinkTimes.of(self)

    @cached_property
    def _links_between(self) -> dict[tuple[NodeId, NodeId], list[int]]:
        between: dict[tuple[NodeId, NodeId], list[int]] = {}
        for index in range(self.link_count):
            between.setdefault(self.ends(index), []).append(index)
        return between

    def travel_times(self, flows: Floats) -> Floats:
        """Each link's time at these flows, with generalised cost and without tolls."""
        return frozen_network(self)._times.time(flow_array(self, flows))

    @property
    def has_existing_tolls(self) -> bool:
        """Whether drivers pay any toll whatever the scheme."""
        return self.existing_toll is not None and bool(self.existing_toll.any())

    def ends(self, index: int) -> tuple[NodeId, NodeId]:
        """The labels of the nodes that the link at this array position runs from and to."""
        count = self.link_count
        if isinstance(index, bool) or not isinstance(index, int | np.integer) or not -count <= index < count:
            raise InputError(f"no link is at array position {index!r}: positions run from 0 to {count - 1}")
        return self.node_ids[self.tail[index]], self.node_ids[self.head[index]]

    def index_of(self, link: Link) -> int:
        """The array position of a link number, of a `link_id` given as text, or of a (from, to) pair."""
        if isinstance(link, str) and self.link_ids is not None:
            found = links_with_id(self, link)
            if len(found) > 1:
                names = first_few(["-".join(map(str, self.ends(index))) for index in found])
                raise InputError(f"link_id {link} is ambiguous: it names the links {names}; give from and to")
            return found[0]
        if isinstance(link, float):
            raise InputError(f"the network has no link {link!r}: a link number must be of an integer type")
        if isinstance(link, tuple):
            found = frozen_network(self)._links_between.get(link, [])
            name = "-".join(map(str, link))
            if not found:
                raise InputError(f"the network has no link {name}")
            if len(found) > 1:
                numbers = first_few([index + 1 for index in found])
                raise InputError(f"{name} is ambiguous: links {numbers} all join these nodes; give a link number")
            return found[0]
        if isinstance(link, bool) or not isinstance(link, int | np.integer) or not 1 <= link <= self.link_count:
            raise InputError(f"the network has no link {link!r}: links are numbered 1 to {self.link_count}")
        return int(link) - 1


def links_with_id(network: Network, link_id: str) -> list[int]:
    """The array positions of the links with this `link_id`. A two-way link has two."""
    if network.link_ids is None:
        raise InputError("the network's file has no link_id; give link numbers, or from and to")
    if link_id not in network._links_by_id:
        raise InputError(f"the network has no link open to cars with link_id {link_id}")
    return network._links_by_id[link_id]


def first_node_of_zone(network: Network) -> Indices:
    """By node: the first node of its zone, which stands for the zone in tidied demand; or itself, outside a zone."""
    first = np.arange(len(network.node_ids))
    seen: dict[NodeId, int] = {}
    for node, zone in enumerate(network.zone_ids or ()):
        if zone is not None:
            first[node] = seen.setdefault(zone, node)
    return first


def _label(name: str, label: Any) -> NodeId:
    if isinstance(label, str):
        return str(label)
    if type(label) is int or isinstance(label, Integral) or (isinstance(label, float) and label.is_integer()):
        return int(label)
    raise InputError(f"{name} must be whole numbers or text, not {label!r}")


def _check_sequence(name: str, labels: Any) -> None:
    if isinstance(labels, str | set | frozenset) or not np.iterable(labels):
        raise InputError(f"{name} must be a sequence of labels, not {type(labels).__name__}")


def _optional_labels(name: str, labels: Any) -> tuple[NodeId | None, ...] | None:
    if labels is None:
        return None
    _check_sequence(name, labels)
    return tuple(None if label is None else _label(name, label) for label in labels)


def _labels(node_ids: Any) -> tuple[NodeId, ...]:
    _check_sequence("node_ids", node_ids)
    labels = [_label("node_ids", label) for label in node_ids]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"node_ids must differ from each other, and {first_few(repeated)} is there twice")
    return tuple(labels)


def _mask(name: str, values: Any) -> Mask:
    if type(values) is np.ndarray and values.dtype == np.bool_:
        return values
    numbers = real_array(name, values)
    if not np.isin(numbers, (0, 1)).all():
        raise InputError(f"{name} must be true or false for each node")
    return numbers.astype(bool)


def _check(network: Network) -> None:
    """The rules that the file readers apply row by row, and the shapes that kernels rely on."""
    link_count, node_count = network.link_count, len(network.node_ids)
    if not 1 <= link_count <= MAX_LINKS:
        raise InputError(f"a network must have from 1 to {MAX_LINKS:,} links, not {link_count:,}")
    check_length("passable", network.passable, node_count, "node")
    for name in ("tail", "head"):
        check_length(name, getattr(network, name), link_count, "link")
        check_positions(name, getattr(network, name), node_count, "node_ids")
    for name in LINK_NUMBERS if network.existing_toll is None else (*LINK_NUMBERS, "existing_toll"):
        check_length(name, getattr(network, name), link_count, "link")
        check_amounts(f"the values of '{name}'", getattr(network, name), "link")
    for name, count, item in (("link_ids", link_count, "link"), ("zone_ids", node_count, "node")):
        if (labels := getattr(network, name)) is not None and len(labels) != count:
            raise InputError(f"{name}: expected None, or one for each of the {count} {item}s, got {len(labels)}")
    for broken, rule in (
        (breaks_power_rule(network), POWER_RULE),
        (breaks_capacity_rule(network), CAPACITY_RULE),
    ):
        if broken.any():
            raise InputError(f"link {first_few((np.flatnonzero(broken) + 1).tolist())}: {rule}")
    points = network.coordinates
    if points is None:
        if network.geographic:
            raise InputError("a geographic network needs coordinates")
    elif points.shape != (node_count, 2) or np.isinf(points).any():
        raise InputError(f"coordinates must be an x and a y, finite or NaN, for each of the {node_count} nodes")


def frozen_network(network: Network) -> Network:
    """The network as it is now, checked and read-only. It is the same object until an array is edited."""
    if of_type("the network", network, Network, "an instance's is instance.network").is_frozen:
        return network
    arrays = vars(network)
    names = [name for name in ARRAYS if arrays[name] is not None]
    contents = [arrays[name].tobytes() for name in names]
    if arrays.get("_contents") != contents:
        _check(network)
        copies = {name: read_only(arrays[name], content) for name, content in zip(names, contents, strict=True)}
        set_fields(network, _frozen=frozen_copy(network, **copies), _contents=contents)
    return arrays["_frozen"]
