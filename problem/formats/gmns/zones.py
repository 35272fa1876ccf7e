"""Decides which nodes each zone's trips use, and which nodes routes may not pass through."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...network import Network, NodeId
from ...options import Options
from ...support.arrays import Mask
from ..read_report import ReadReport
from .dialects import SIDED_NAMES
from .nodes import Nodes

NO_ZONE = (0, -1)  # as DTALite and grid2demand write it


def zone_members(nodes: Nodes, with_trips: Collection[NodeId], report: ReadReport) -> dict[NodeId, list[NodeId]]:
    """Each zone's centroids or, if it has none, all its nodes. It is empty if no node has a zone."""
    members: dict[NodeId, list[NodeId]] = {}
    for node, zone in nodes.zone_of.items():
        if zone is not None:
            members.setdefault(zone, []).append(node)
    members = {zone: [node for node in inside if node in nodes.centroids] or inside for zone, inside in members.items()}
    is_zero_a_zone = 0 in with_trips and len(members.get(0, ())) == 1
    if is_zero_a_zone:
        report.notes.append("zone 0 usually means no zone, but here it has one node and trips, so it is a zone")
    return {zone: inside for zone, inside in members.items() if zone not in NO_ZONE or (zone == 0 and is_zero_a_zone)}


def with_zones(network: Network, members: dict[NodeId, list[NodeId]], report: ReadReport) -> Network:
    zone_of = {node: zone for zone, inside in members.items() for node in inside}
    network = replace(network, zone_ids=tuple(zone_of.get(node) for node in network.node_ids))
    if shared := sum(len(inside) > 1 for inside in members.values()):
        report.notes.append(f"{shared} zones have several nodes, and their trips may start and end at any of them")
    return network


def mask_of(network: Network, labels: Collection[NodeId]) -> Mask:
    return np.array([node in labels for node in network.node_ids])


def could_be_passed(network: Network, nodes: Mask) -> bool:
    """Whether links both enter and leave any of these nodes."""
    return bool(np.intersect1d(network.tail[nodes[network.tail]], network.head).size)


def _crossings(network: Network, nodes: Mask) -> int:
    """How many of these nodes lie on a way between two others."""
    pairs = np.unique(np.sort(np.column_stack([network.tail, network.head]), axis=1), axis=0)
    neighbours = np.bincount(pairs.ravel(), minlength=len(nodes))
    entered_and_left = np.intersect1d(network.tail, network.head)
    return int(np.count_nonzero((nodes & (neighbours > 1))[entered_and_left]))


def note_open_zones(network: Network, zones: Mask, options: Options, report: ReadReport) -> None:
    """Where only some nodes have trips they may be centroids, which nothing in a table says."""
    is_unsaid = options.zones is None and options.first_thru_node is None and network.passable.all()
    has_third_zone = zones.sum() > 2  # no route passes through its own ends
    if is_unsaid and has_third_zone and not zones.all() and (count := _crossings(network, zones)):
        report.notes.append(
            f"only {zones.sum()} of {len(zones)} nodes have trips, and routes may pass through {count} of them; "
            "give --zones block if they are centroids, or --zones pass if not"
        )


def with_blocked_zones(
    network: Network, zones: Mask, centroids: Mask, assume: bool, options: Options, report: ReadReport
) -> Network:
    """`assume` says that a node table names these zones, so that a rule is needed where it marks no centroid."""
    # AequilibraE leaves the rule to each run, and marks every node where every node has trips.
    if options.zones is None and report.dialect in SIDED_NAMES and centroids.all():
        report.notes.append("every node is a centroid, so routes may pass through them; see --zones")
        return network
    if options.zones == "pass":
        return replace(network, passable=np.ones(len(zones), dtype=bool))
    unmarked = zones & ~centroids
    blocked = centroids | (zones if options.zones == "block" else False)
    if assume and options.zones is None and options.first_thru_node is None and unmarked.any():
        if (zones | centroids).all():
            report.notes.append(
                "every node is in a zone, so routes may pass through zones that no node_type marks; see --zones"
            )
        else:
            blocked = centroids | zones
            report.notes.append(
                f"routes may not pass through the {unmarked.sum()} nodes that have a zone_id, since other nodes "
                "have none; --zones pass allows it"
            )
    return replace(network, passable=network.passable & ~blocked)
