"""`ktoll check`: what was understood of an instance's files, and what is doubtful."""

from argparse import Namespace

import numpy as np

from ....problem import Instance
from ....problem.catalog.names import described_instance
from ....problem.classes import class_trips, value_of_time_text
from ....problem.formats.read_report import ReadReport
from ....problem.instance import frozen
from ....problem.options import KINDS, Options
from ...plausibility import overloads
from ...running.outcome import Json
from ..describing import description_to_write, write_description
from ..instance_io import LABEL_WIDTH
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


def _class_text(name: str, value_of_time: float, pays: float, trips: float) -> str:
    return f"{name}: value of time {value_of_time_text(value_of_time, '.10g')}, pays {pays:.10g}, {trips:.10g} trips"


def _classes(instance: Instance) -> list[Json]:
    if not instance.classes:
        return []
    trips = class_trips(instance.classes, frozen(instance).demand).tolist()
    return [
        {"name": each.name, "value_of_time": each.value_of_time, "pays": each.pays, "trips": own}
        for each, own in zip(instance.classes, trips, strict=True)
    ]


def _fields(instance: Instance, report: ReadReport) -> Json:
    network, demand = instance.network, instance.demand
    with_trips = len(np.union1d(demand.origin, demand.destination))
    stranded = [f"{report.stranded} Every other command refuses this instance."] if report.stranded else []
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
        "classes": _classes(instance),
        "units": report.units,
        "zone_rule": _zone_rule(instance),
        "notes": [note for note in instance.notes if note not in report.doubts],
        "warnings": [*stranded, *report.doubts, *overloads(instance)],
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
    labelled += [("class", _class_text(**each)) for each in fields["classes"]]
    labelled.append(("units", ", ".join(f"{kind}: {unit or 'not stated'}" for kind, unit in fields["units"].items())))
    labelled.append(("zone rule", ZONE_RULE_TEXTS[fields["zone_rule"]]))
    lines = [f"{label:<{LABEL_WIDTH - 1}} {value}" for label, value in labelled]
    return lines + [f"note: {note}" for note in fields["notes"]] + [f"WARNING: {text}" for text in fields["warnings"]]


def check_command(options: Namespace) -> Reply:
    path = description_to_write(options.instance, options.demand_scale) if options.write else None
    report = ReadReport(allows_stranded=True)
    given = Options(**{name: getattr(options, name) for name in KINDS})
    instance = described_instance(options.instance, None, given, report)
    fields = _fields(instance.scaled(options.demand_scale), report)
    lines = _lines(fields)
    if path:
        write_description(path, options.instance, instance, report)
        fields["written"] = str(path)
        lines.append(f"wrote {path}")
    return Reply(fields, ["\n".join(lines)])
