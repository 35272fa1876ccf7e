"""`ktoll check`: what was understood of an instance's files, and what is doubtful."""

from argparse import Namespace

import numpy as np

from ....problem import Instance
from ....problem.catalog.names import read_instance, with_elasticity
from ....problem.formats.read_report import Options, ReadReport
from ...running.outcome import Json
from ..instance_io import LABEL_WIDTH
from ..plausibility import implausibilities
from ..terminal import Reply

ZONE_RULE_TEXTS = {
    "block": "routes may not pass through zones",
    "pass": "routes may pass through zones",
    "mixed": "routes may pass through some zones, and not through others",
}


def _zone_rule(instance: Instance) -> str:
    network, demand = instance.network, instance.demand
    passable = network.passable[np.union1d(demand.origin, demand.destination)]
    return "pass" if passable.all() else "mixed" if passable.any() else "block"


def _demand_kind(instance: Instance) -> str:
    if instance.elasticity:
        return f"elastic, with elasticity {instance.elasticity:g} at the untolled equilibrium"
    if (slope := instance.demand.slope) is None:
        return "fixed"
    return f"elastic in {np.count_nonzero(slope)} OD pairs, whose trips are counted as their max_trips"


def _fields(instance: Instance, report: ReadReport) -> Json:
    network, demand = instance.network, instance.demand
    with_trips = len(np.union1d(demand.origin, demand.destination))
    return {
        "instance": instance.name,
        "format": report.dialect,
        "files": report.files,
        "columns": report.columns,
        "links": network.link_count,
        "nodes": len(network.node_ids),
        "zones": len(set(network.zone_ids or ()) - {None}) or max(report.declared_zones or 0, with_trips),
        "od_pairs": len(demand.trips),
        "trips": float(demand.trips.sum()),
        "demand": _demand_kind(instance),
        "units": report.units,
        "zone_rule": _zone_rule(instance),
        "notes": list(instance.notes),
        "warnings": implausibilities(instance, report),
    }


def _lines(fields: Json) -> list[str]:
    labelled = [("instance", fields["instance"]), ("format", fields["format"])]
    for role, source in fields["files"].items():
        labelled.append((f"{role} file", source))
        if columns := fields["columns"].get(role):
            labelled.append(("  columns", ", ".join(columns)))
    labelled += [
        (key.replace("od_", "OD "), f"{fields[key]:.10g}") for key in ("links", "nodes", "zones", "od_pairs", "trips")
    ]
    labelled.append(("demand", fields["demand"]))
    labelled.append(("units", ", ".join(f"{kind}: {unit or 'not stated'}" for kind, unit in fields["units"].items())))
    labelled.append(("zone rule", ZONE_RULE_TEXTS[fields["zone_rule"]]))
    lines = [f"{label:<{LABEL_WIDTH - 1}} {value}" for label, value in labelled]
    return lines + [f"note: {note}" for note in fields["notes"]] + [f"WARNING: {text}" for text in fields["warnings"]]


def check_command(options: Namespace) -> Reply:
    report = ReadReport(allows_stranded=True)
    reading = Options(**{name: getattr(options, name) for name in Options._fields})
    instance = read_instance(options.instance, options.trips, options.nodes, None, reading, report)
    fields = _fields(with_elasticity(instance, options.elasticity).scaled(options.demand_scale), report)
    return Reply(fields, ["\n".join(_lines(fields))])
