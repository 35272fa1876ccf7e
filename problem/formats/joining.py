"""Joins a network, its nodes and its trips into a checked Instance."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..classes import DriverClass
from ..demand import Demand, has_route, some_pairs, tidied, without_route
from ..errors import InputError, first_few
from ..instance import Instance
from ..network import Network, NodeId
from ..options import Options
from .classes.adding import added_up
from .gmns.dialects import GMNS_NAMES, PLAIN_NAMES
from .gmns.nodes import Nodes
from .gmns.zones import could_be_passed, mask_of, note_open_zones, with_blocked_zones, with_zones, zone_members
from .plausibility import check_polynomial, network_doubts
from .read_report import ReadReport
from .trips import LABEL_THE_MATRIX, TripList

Members = dict[NodeId, list[NodeId]]
"""Each zone's nodes. It is empty where trips name nodes."""


def _check_periods(listed: TripList, report: ReadReport) -> None:
    """Capacity and trips must count over the same time. Where a heading is silent, an hour is usual."""
    capacity, trips = report.capacity_period, listed.period
    if capacity is None and trips not in (None, "hour"):
        report.notes.append(f"the trips are per {trips}, and capacity is taken to be so too")
    elif trips is None and capacity not in (None, "hour") and not report.capacity_period_is_unit:
        report.notes.append(f"capacity is per {capacity}, and the trips are taken to be so too")
    elif capacity is not None and capacity != (trips or "hour"):
        raise InputError(
            f"{report.files['network']}: capacity is per {capacity}, and the trips in {listed.source} are per "
            f"{trips or 'hour, unless their heading says otherwise'}; use one unit, and name it in both headings"
        )


def _are_between_nodes(listed: TripList, members: Members, report: ReadReport) -> bool:
    if listed.ends is None and report.dialect in PLAIN_NAMES:  # its column of zones may be mere districts
        return not listed.labels_with_trips() <= set(members)
    return listed.ends == "node"


def _check_nodes_can_be_zones(network: Network, nodes: Nodes | None, listed: TripList, options: Options) -> None:
    """Without a node table, GMNS does not say whether zones are centroids, and the answer may hang on it."""
    zones = mask_of(network, listed.zones)
    is_unsaid = nodes is None and options.zones is None and options.first_thru_node is None
    if is_unsaid and not zones.all() and could_be_passed(network, zones):
        raise InputError(
            f"{listed.source}: the trips are between zones, and there is no node.csv to place them; name it with "
            "--nodes or, if each zone is the node of its number, give --zones block or --zones pass"
        )


def _place_zones(
    network: Network, nodes: Nodes | None, listed: TripList, options: Options, report: ReadReport
) -> tuple[Network, Members]:
    with_trips = listed.labels_with_trips()
    members = zone_members(nodes, with_trips, report) if nodes else {}
    centroids = mask_of(network, nodes.centroids if nodes else ())
    ends = list(members)
    if centroids.any():  # then a zone_id that several other nodes share, or that has no trips, is only an area
        ends = [zone for zone in ends if zone in with_trips and len(members[zone]) == 1]
    zones = centroids | mask_of(network, {node for zone in ends for node in members[zone]})
    is_assumed = bool(members)
    if members and _are_between_nodes(listed, members, report):
        report.notes.append("the trips are taken to be between nodes, so zone_id does not place them")
        members, is_assumed = {}, report.dialect not in PLAIN_NAMES
    elif members:
        network = with_zones(network, members, report)
    elif report.dialect in GMNS_NAMES and listed.ends != "node":
        if listed.ends == "zone":
            _check_nodes_can_be_zones(network, nodes, listed, options)
        report.notes.append("no node has a zone_id, so each zone is taken to be the node of its number")
    if not is_assumed:
        declared = report.declared_zones
        zones = mask_of(network, range(1, declared + 1) if declared else listed.zones)
    network = with_blocked_zones(network, zones, centroids, is_assumed, options, report)
    if not is_assumed and not centroids.any() and report.declared_zones is None:
        note_open_zones(network, mask_of(network, with_trips), options, report)
    return network, members


def _unplaced(listed: TripList, unknown: np.ndarray, node_of: np.ndarray, members: Members, nodes: Nodes | None) -> str:
    labels, trips = list(listed.zones), np.asarray(listed.trips)
    starts, ends = np.asarray(listed.origins)[unknown], np.asarray(listed.destinations)[unknown]
    lost = [zone for zone in np.union1d(starts, ends) if node_of[zone] < 0]
    line = listed.lines[lost[0]]
    place = listed.source + (f", {listed.unit} {line}" if line else "")
    cause = "an unknown node; check that the files match"
    if members and nodes:
        if absent := [labels[zone] for zone in lost if labels[zone] not in members]:
            cause = f"a zone that has no node ({first_few(absent)}); give a node that zone_id in {nodes.source}"
        else:
            cause = f"a zone that no link open to cars reaches ({first_few([labels[zone] for zone in lost])}); add one"
    pairs = ", ".join(f"{labels[start]} to {labels[end]}" for start, end in zip(starts[:5], ends[:5], strict=True))
    total = trips[unknown].sum()
    return f"{place}: {total:g} trips in {len(starts)} OD pairs start or end at {cause}. The first are {pairs}."


def _demand(network: Network, listed: TripList, members: Members, nodes: Nodes | None) -> Demand:
    labels = network.zone_ids if members and network.zone_ids else network.node_ids
    position = {label: index for index, label in enumerate(labels)}
    if listed.by_position and 0 not in position:
        raise InputError(f"{listed.source}: its zones count from 0, but the network has no zone 0; {LABEL_THE_MATRIX}")
    node_of = np.array([position.get(label, -1) for label in listed.zones], dtype=np.int64)
    starts, ends = np.asarray(listed.origins), np.asarray(listed.destinations)
    origin, destination = node_of[starts], node_of[ends]
    if (unknown := (starts != ends) & ((origin < 0) | (destination < 0))).any():
        raise InputError(_unplaced(listed, unknown, node_of, members, nodes))
    # Trips within a zone are ignored, so their zone needs no node.
    slope = np.asarray(listed.slopes) if listed.slopes else None
    return Demand(origin.clip(0), destination.clip(0), np.asarray(listed.trips), slope)


def _of_classes(
    network: Network, classes: tuple[DriverClass, ...], lists: list[TripList], demands: list[Demand], report: ReadReport
) -> Demand:
    """Each is tidied alone, since an OD pair that several classes use is no repeat."""
    tidy_demands = []
    for each, listed, demand in zip(classes, lists, demands, strict=True):
        try:
            tidy, notes = tidied(demand, network)
        except InputError as error:
            raise InputError(f"{listed.source}: class {each.name}: {error}") from None
        tidy_demands.append(tidy)
        report.notes += [f"class {each.name}: {note}" for note in notes]
    return added_up(tidy_demands, len(network.node_ids))


def _routed(network: Network, demand: Demand, report: ReadReport) -> Demand:
    """A copy that can be edited. Trips with no route are refused, unless the reading is a check."""
    routed = has_route(network, demand)
    if not routed.all():
        complaint = without_route(network, demand, np.flatnonzero(~routed))
        opened = replace(network, passable=np.ones(len(network.node_ids), dtype=bool))
        if freed := np.count_nonzero(has_route(opened, demand) & ~routed):
            complaint += f" Routes may not pass through zones; with --zones pass, {freed} of these pairs have one."
        is_any_left = routed.any() if demand.class_shares is None else demand.class_shares[routed].any(axis=0).all()
        if not (report.allows_stranded and is_any_left):
            raise InputError(complaint)
        report.stranded = complaint
    return some_pairs(demand, routed)


def build_instance(
    name: str,
    network: Network,
    nodes: Nodes | None,
    lists: list[TripList],
    classes: tuple[DriverClass, ...],
    report: ReadReport,
) -> Instance:
    """`lists` has one list of trips or, if the classes have no shares, one for each."""
    options, listed = report.options, TripList.sum(lists)
    _check_periods(listed, report)
    network, members = _place_zones(network, nodes, listed, options, report)
    demands = [_demand(network, each, members, nodes) for each in lists]
    has_own_trips = bool(classes) and classes[0].share is None
    demand = _of_classes(network, classes, lists, demands, report) if has_own_trips else demands[0]
    check_polynomial(network, float(demand.trips.sum()), report)
    report.doubts = network_doubts(network, report)
    try:
        tidy, tidying = tidied(demand, network)
        notes = tuple(dict.fromkeys((*report.notes, *tidying, *report.column_notes(), *report.doubts)))
        if not report.allows_stranded:
            with suppress(InputError):  # the usual case searches for routes only once
                editable = some_pairs(tidy, np.ones(len(tidy.trips), dtype=bool))
                return Instance(name, network, editable, notes, classes=classes)
        return Instance(name, network, _routed(network, tidy, report), notes, classes=classes)
    except InputError as error:
        raise InputError(f"{listed.source}: {error}") from None
