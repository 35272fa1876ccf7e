"""Turns link rows of any format into a checked Network."""

from array import array
from typing import NamedTuple

import numpy as np

from ..checking.limits import MAX_LINKS
from ..errors import InputError
from ..link_times import CAPACITY_RULE, POWER_RULE, breaks_capacity_rule, breaks_power_rule
from ..network import Network, NodeId
from ..options import Options, is_from_network
from ..support.arrays import Floats
from .read_report import ReadReport
from .tables.table import Row


class LinkValues(NamedTuple):
    capacity: float
    length: float
    free_flow_time: float
    b: float
    power: float
    toll: float


def check_link_count(source: str, too_many: bool) -> None:
    if too_many:
        raise InputError(f"{source}: more than {MAX_LINKS:,} links, which is the limit; cut out a smaller area")


def _fixed_cost(length: Floats, toll: Floats, options: Options, report: ReadReport) -> Floats:
    """What the two factors add to each link's time."""
    distance_factor, toll_factor = options.distance_factor or 0.0, options.toll_factor or 0.0
    report.factors = {"distance_factor": distance_factor, "toll_factor": toll_factor}
    terms = {
        f"{distance_factor:g} times its length": distance_factor * length,
        f"{toll_factor:g} times its toll in the network's file": toll_factor * toll,
    }
    if added := " and ".join(words for words, costs in terms.items() if costs.any()):
        report.notes.append(f"each link's time includes {added}, so TSTT includes that cost and is not pure time")
    if options.has_classes and (toll_factor * toll).any():
        report.notes.append(
            "the toll factor adds the same time for every class, even an exempt one; with --existing-tolls network, "
            "each weighs the file's tolls by its own value of time"
        )
    return distance_factor * length + toll_factor * toll


def _existing_tolls(toll: Floats, options: Options, report: ReadReport) -> Floats:
    factor = 1.0 if options.toll_factor is None else options.toll_factor
    unit = "in the money of the values of time" if options.has_classes else "in the unit of the times"
    report.notes.append(f"each existing toll, {unit}, is {factor:g} times that in the network's file")
    if options.has_classes and factor != 1:
        report.notes.append(
            f"with classes, the toll factor of {factor:g} must turn the file's tolls into money, and not into time; "
            "if they are in that money already, give --toll-factor 1"
        )
    return factor * toll


class NetworkBuilder:
    def __init__(self, source: str) -> None:
        self._source = source
        self._ends: list[NodeId] = []
        self._ids: list[NodeId | None] = []
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._ids)

    def add(self, row: Row, tail: NodeId, head: NodeId, link: LinkValues, link_id: NodeId | None = None) -> None:
        if breaks_power_rule(link):
            row.fault(POWER_RULE, f"{link.power:g}")
        if breaks_capacity_rule(link):
            row.fault(CAPACITY_RULE)
        self._ends += (tail, head)
        self._ids.append(link_id)
        self._values.extend(link)

    def extend(self, later: "NetworkBuilder") -> None:
        self._ends += later._ends
        self._ids += later._ids
        self._values += later._values

    def build(self, options: Options, report: ReadReport) -> Network:
        if not self._ends:
            raise InputError(f"{self._source}: there are no links that cars may use")
        check_link_count(self._source, len(self) > MAX_LINKS)
        node_ids = tuple(sorted(set(self._ends), key=lambda label: (isinstance(label, str), label)))
        position = {label: index for index, label in enumerate(node_ids)}
        tail, head = np.array([position[label] for label in self._ends]).reshape(-1, 2).T.copy()
        capacity, length, time, b, power, toll = np.array(self._values).reshape(-1, len(LinkValues._fields)).T.copy()
        existing = _existing_tolls(toll, options, report) if is_from_network(options.existing_tolls) else None
        fixed_cost = _fixed_cost(length, toll if existing is None else np.zeros_like(toll), options, report)
        passable = np.array(self._passable(node_ids, options.first_thru_node or 1))
        ids = tuple(self._ids) if any(link_id is not None for link_id in self._ids) else None
        try:
            return Network(
                node_ids,
                passable,
                tail,
                head,
                capacity,
                length,
                time,
                b,
                power,
                fixed_cost,
                link_ids=ids,
                existing_toll=existing,
            )
        except InputError as error:  # a product of two cells can be out of range
            raise InputError(f"{self._source}: {error}") from None

    def _passable(self, node_ids: tuple[NodeId, ...], first: int) -> list[bool]:
        # Files that number their nodes from 0 still write <FIRST THRU NODE> 1 to mean "no restriction".
        if first != 1 and all(isinstance(label, str) for label in node_ids):
            raise InputError(f"{self._source}: the first thru node is {first:g}, but the nodes have names, not numbers")
        return [first == 1 or isinstance(label, str) or label >= first for label in node_ids]
