"""What the commands on one instance share: reading it as the options say, and replying."""

from argparse import Namespace
from collections.abc import Mapping, Sequence

from ...problem import (
    InputError,
    Instance,
    TollProblem,
    load_instance,
    write_links,
)
from ...problem.catalog.candidates import named_candidates
from ...problem.classes import ClassFigures
from ...problem.errors import first_few
from ...problem.formats.output.links import check_link_file
from ...problem.formats.toll_files import sites_and_notes
from ...problem.formats.writing import check_writable
from ...problem.instance import with_notes
from ...problem.options import KINDS
from ...problem.scope import PLAIN, SiteRules
from ...problem.support.arrays import Floats
from ...problem.support.showing import toll_text
from ..naming import instance_name, money_words
from ..plausibility import overloads
from ..report.class_cells import class_listing
from ..report.layout.table import Table
from ..running.outcome import Json, Scheme
from .terminal import Reply, listing

LABELS = {"tstt": "TSTT", "tstt_ue": "TSTT at UE", "tstt_so": "TSTT at SO", "beckmann": "Beckmann"}
LABELS |= {"welfare_ue": "welfare at UE", "welfare_so": "welfare at SO"}
LABEL_WIDTH = 18  # characters: the longest label, and a space
JSON_ONLY = ("problem", "toll_digits", "late", "traceback", "forgone", "forgone_ue", "forgone_so", "social_cost_bound")
FORMS = dict.fromkeys(("toll_gap", "toll_gap_bound", "optimality_gap", "gap_to_best_known", "best_known"), ".6f")
FORMS |= {"relative_gap": ".1e", "seconds": ".3f"}
MONEY_KEYS = ("revenue", "max_toll", "toll_unit")  # with classes


def instance_from_options(options: Namespace) -> Instance:
    instance = load_instance(options.instance, **{key: getattr(options, key) for key in KINDS})
    return instance.scaled(options.demand_scale)


def load_from_options(options: Namespace, writes_links: bool = True) -> Instance:
    """For a command whose `--out` is a file, which is checked first."""
    if options.out:
        check_writable(options.out)
    instance = instance_from_options(options)
    if options.out and writes_links:
        check_link_file(options.out, instance.network)
    return instance


def problem_from_options(options: Namespace, instance: Instance) -> TollProblem:
    """Its instance also has any note on the file of candidates or of sites."""
    candidates, notes = named_candidates(options.candidates, instance) if options.candidates else (None, [])
    sites, site_notes = None, list[str]()
    if options.sites is not None:
        sites, site_notes = sites_and_notes(options.sites, instance.network, in_money=bool(instance.classes))
    rules = {"sites": sites, "two_way": bool(options.two_way), "levels": options.levels}
    return TollProblem(with_notes(instance, notes + site_notes), options.k, options.max_toll, candidates, **rules)


def refuse_site_rules(options: Namespace, cause: str) -> None:
    given = [f"--{key.replace('_', '-')}" for key in SiteRules._fields if getattr(options, key) is not None]
    if given:
        raise InputError(f"{' and '.join(given)} cannot be used here: {cause}")


def optional_problem(options: Namespace, instance: Instance) -> TollProblem | None:
    """For a command that also works without --k."""
    if options.k is not None:
        return problem_from_options(options, instance)
    if options.max_toll is not None or options.candidates:
        raise InputError("--max-toll and --candidates are rules of a problem, so they need --k")
    refuse_site_rules(options, "the rules of a problem need --k")
    return None


def _text(key: str, value: object) -> str:
    return format(value, FORMS.get(key, ".10g")) if isinstance(value, float) else str(value)


def _lines(fields: Json, units: Mapping[str, str]) -> list[str]:
    """A line for each single value."""
    return [
        f"{LABELS.get(key, key.replace('_', ' ')):<{LABEL_WIDTH}}{_text(key, value)}{units.get(key, '')}"
        for key, value in fields.items()
        if value not in (None, "") and not isinstance(value, list | tuple) and key not in JSON_ONLY
    ]


def _toll_listing(scheme: Scheme) -> Table:
    tolls, digits = scheme.tolls, scheme.toll_digits
    has_ids = any(toll.link_id is not None for toll in tolls)
    header = ["link", "from", "to", "toll" + money_words(scheme.classes)] + ["link_id"] * has_ids
    rows = [
        [toll.link, toll.tail, toll.head, toll_text(toll.level, digits), toll.link_id][: len(header)] for toll in tolls
    ]
    return listing("", header, rows, ())


def _site_listing(scheme: Scheme, rules: SiteRules) -> Table:
    sites = dict(rules.sites or ())
    rows = [[name, toll_text(level, scheme.toll_digits), first_few(sites[name].links)] for name, level in scheme.sites]
    return listing("", ["site", "level" + money_words(scheme.classes), "links"], rows, ["site", "links"])


def instance_reply(
    options: Namespace,
    instance: Instance,
    fields: Json,
    flows: Floats | None,
    tolls: Floats | None,
    *,
    notes: Sequence[str] = (),
    scheme: Scheme | None = None,
    rules: SiteRules = PLAIN,
    false_claims: Sequence[str] = (),
    traceback: str = "",
    failed: bool = False,
    money_keys: Sequence[str] = (),
) -> Reply:
    """Write the links if `--out` asks for them. The result is replied even if that fails.

    `money_keys` are this command's own fields that classes make money.
    """
    write_failure = ""
    if options.out and flows is not None:
        try:
            write_links(options.out, instance.network, flows, tolls)
        except (OSError, InputError) as error:
            write_failure = f"cannot write {options.out}: {error}"
    notes = [*instance.notes, *overloads(instance, flows), *notes]
    fields = {"instance": instance.name, "problem": instance_name(instance)} | fields | {"notes": notes}
    lines = [f"ALARM: {alarm}" for alarm in fields.get("alarms", ())]
    units = dict.fromkeys((*MONEY_KEYS, *money_keys), money_words(instance.classes))
    lines += _lines(fields | {"instance": fields["problem"]}, units)
    lines += [f"FALSE CLAIM: {claim}" for claim in false_claims]
    lines += [f"note: {note}" for note in notes]
    lines += traceback.splitlines()
    blocks: list[str | Table] = ["\n".join(lines)]
    if scheme and rules.sites is not None:
        blocks.append(_site_listing(scheme, rules))
    if scheme:
        blocks.append(_toll_listing(scheme))
    blocks.append(class_listing([ClassFigures(**each) for each in fields.get("classes", ())]))
    return Reply(fields, blocks, int(failed), write_failure)
