"""Reads lists of tolls, of candidate links and of sites."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..by_link import toll_vector
from ..checking.values import as_path, is_pandas
from ..classes import DriverClass
from ..errors import InputError, first_few
from ..instance import Instance
from ..network import Network, NodeId, frozen_network, links_with_id
from ..scope import Site, SiteName
from ..support.arrays import Floats
from .classes.tolls import ONE_TOLL, class_column_notes, other_classes
from .reading import File
from .tables.columns import FROM, TO
from .tables.headings import Columns, Grid, bracketed, locate
from .tables.opening import has_parts, open_table
from .tables.table import Row, Table
from .tables.units import refuse_percent
from .tables.unread import refuse_lookalikes
from .text import CURRENCY_SIGN, parse_json, parse_label, read_lines, read_text
from .writing import spreadsheet_text

LINK_COLUMNS: Columns = {"link": ("link", "linknumber"), "link_id": ("linkid",), "from": FROM, "to": TO}
COLUMNS: Columns = {**LINK_COLUMNS, "toll": ("toll", "tolls")}
SITE_COLUMNS: Columns = {
    **LINK_COLUMNS,
    "site": ("site", "sites", "sitename"),
    "weight": ("weight", "weights"),
    "max_toll": ("maxtoll", "maxtolls", "maximumtoll"),
}
# Other headings that may be meant for these optional columns, whose defaults would then pose another problem.
_LOOKALIKES = {
    "site": re.compile("site|cordon|gantry|group"),
    "weight": re.compile("weight|factor|multiplier"),
    "max_toll": re.compile("^max|^cap$|tollcap|tollmax|^limit$"),
}
SAME_TSTT = 1e-6  # a share: well above the evaluator's error
# Units that matching a heading would lose: a currency sign, and the s of toll_s, which reads as "tolls".
_UNIT_WITHOUT_BRACKETS = re.compile(rf"{CURRENCY_SIGN.pattern}|%|[\W_]s$", re.IGNORECASE)
# Minutes are the unit of GMNS and of most TNTP files, and such headings have always been read.
_OWN_UNIT = re.compile(r"(time( units?)?|min(ute)?s?)?", re.IGNORECASE)


def _json_table(path: Path) -> Table:
    document = parse_json(read_text(path), path, finite=False)  # each toll is checked in its row
    entries = document.get("tolls") if isinstance(document, dict) else document
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{path}: expected the JSON that `ktoll solve --json` prints, with a list under 'tolls'")
    header = [key for key in COLUMNS if not entries or key in entries[0]]
    others = dict.fromkeys(key for entry in entries for key in entry)
    header += [key for key in others if not locate([key], COLUMNS)]
    rows = [(number, [str(entry.get(key, "")) for key in header]) for number, entry in enumerate(entries, start=1)]
    return Table(Grid(str(path), header, lambda: rows, unit="toll"), COLUMNS)


def _open(path: Path, columns: Columns = COLUMNS, name: str = "tolls") -> Table:
    if has_parts(path):
        return open_table(path, columns, name)
    first = next((line.strip() for line in read_lines(path) if line.strip()), "")
    if first.startswith(("{", "[")):
        if columns is not COLUMNS:
            raise InputError(f"{path}: the {name} must be a table, such as a CSV file, and not JSON")
        return _json_table(path)
    if isinstance(parse_label(first), int):  # a bare list of link numbers needs no header
        return Table(
            Grid(str(path), ["link"], lambda: enumerate(([line] for line in read_lines(path)), start=1)), columns
        )
    return open_table(path, columns, name)


def _with_id(network: Network, text: str) -> list[int]:
    """A spreadsheet may have made 7 into 7.0, and ktoll's own CSV puts an apostrophe before some text."""
    for spelling in (text, text.removeprefix("'"), str(parse_label(text))):
        with suppress(InputError):
            return links_with_id(network, spelling)
    return links_with_id(network, text)


def _name(network: Network, index: int) -> str:
    return "-".join(map(str, network.ends(index)))


def _nodes_by_spelling(network: Network) -> dict[NodeId, NodeId]:
    """Each node by its label, and by what that becomes in ktoll's own CSV, which may add an apostrophe."""
    written = {parse_label(str(spreadsheet_text(node))): node for node in network.node_ids}
    return written | {node: node for node in network.node_ids}


def _links_of(row: Row, table: Table, network: Network, nodes: Mapping[NodeId, NodeId]) -> list[int]:
    """The array positions that the row names. Its number, its link_id and its ends must all agree."""
    ends = None
    if table.has("from", "to"):
        tail, head = row.label("from"), row.label("to")
        ends = nodes.get(tail, tail), nodes.get(head, head)
    link_id = row.optional("link_id")
    if network.link_ids is None and (ends or table.has("link")):
        link_id = ""  # another tool's, which this network never had
    if table.has("link"):
        if not isinstance(number := row.label("link"), int):
            raise InputError(f"'link' must be a link's number, not {number!r}; for the file's own ids, head it link_id")
        found, named = [network.index_of(number)], f"link {number}"
        if link_id and found[0] not in _with_id(network, link_id):
            raise InputError(f"{named} does not have link_id {link_id}; is the file for another network?")
    elif link_id or ends is None:
        found, named = _with_id(network, link_id), f"link_id {link_id}"
    else:
        return [network.index_of(ends)]
    agreeing = [index for index in found if ends is None or ends == network.ends(index)]
    if ends and not agreeing:
        actual = _name(network, found[0])
        raise InputError(f"{named} is {actual}, not {ends[0]}-{ends[1]}; is the file for another network?")
    return agreeing


def _rows(table: Table, network: Network) -> Iterator[tuple[list[int], Row]]:
    network = frozen_network(network)
    if not (table.has("from", "to") or table.has("link_id")):
        table.require("link", remedy="add it, or link_id, or from and to")
    nodes = _nodes_by_spelling(network)
    for row in table:
        try:
            found = _links_of(row, table, network, nodes)
        except InputError as error:
            row.fault(str(error))
        else:
            yield found, row


def _check_no_unit(table: Table, column: str, in_money: bool) -> None:
    """A Network does not know the unit of its times, so no other unit can be turned into it."""
    for at in (table.positions[column], *table.twins.get(column, ())):
        text = table.header[at]
        if in_money and (bracketed(text) or _UNIT_WITHOUT_BRACKETS.search(text)):
            raise InputError(
                f"{table.source}: the heading {text!r} has a unit, and with classes tolls are always in the money of "
                f"the values of time; give them in that, and head them '{column}'"
            )
        if not _OWN_UNIT.fullmatch(bracketed(text)) or _UNIT_WITHOUT_BRACKETS.search(text):
            raise InputError(
                f"{table.source}: the heading {text!r} has a unit, and tolls are always in the unit of the network's "
                "times (minutes in GMNS); give them in that unit, dividing money by a value of time, "
                f"and head them '{column}'. With --classes they are money, under the same heading"
            )


def _tolls_and_notes(path: File, network: Network, classes: Sequence[DriverClass]) -> tuple[Floats, list[str]]:
    table = _open(as_path("the file", path))
    table.require("toll")
    _check_no_unit(table, "toll", in_money=bool(classes))
    notes = class_column_notes(table, classes)
    tolls: dict[int, float] = {}
    for found, row in _rows(table, network):
        link = found[0] + 1
        if len(found) > 1:
            names = first_few([_name(network, index) for index in found])
            row.fault(f"link_id {row.text('link_id')} is ambiguous: it names {names}; add the columns from and to")
        elif link in tolls:
            row.fault("a link is tolled twice; keep one row" + (f": {ONE_TOLL}" if notes else ""), str(link))
        tolls[link] = row.number("toll")
    return toll_vector(network, tolls), notes if tolls else [f"{table.source} lists no links, so it tolls none"]


def _result_in(path: File) -> dict[str, Any] | None:
    """The JSON of `ktoll solve`, if the file is that and has tolls."""
    try:
        document = parse_json(read_text(Path(path)), Path(path), finite=False)
    except InputError:  # it is a table
        return None
    is_result = isinstance(document, dict) and isinstance(document.get("tstt_ue"), int | float)
    return document if is_result and document.get("tolls") else None


def _found_for(path: File, result: Mapping[str, Any]) -> str:
    return f"the tolls in {Path(path).name} were found for {result.get('problem', 'another instance')}"


def tolls_and_notes(path: File, instance: Instance) -> tuple[Floats, list[str]]:
    """They are money where the instance has classes."""
    tolls, notes = _tolls_and_notes(path, instance.network, instance.classes)
    if (result := _result_in(path)) and (difference := other_classes(result, instance)):
        notes.append(f"{_found_for(path, result)}, {difference}")
    return tolls, notes


def origin_notes(path: File, untolled: Callable[[], float | None]) -> list[str]:
    """The JSON of `ktoll solve` shows by its untolled TSTT whether it was found for the instance in hand.

    `untolled` is called only for such a file, since it may take an equilibrium. It gives None if that falls short.
    """
    if (result := _result_in(path)) is None or (tstt := untolled()) is None:
        return []
    if math.isclose(stated := result["tstt_ue"], tstt, rel_tol=SAME_TSTT):
        return []
    return [f"{_found_for(path, result)}, whose TSTT at UE is {stated:.10g}; here it is {tstt:.10g}"]


def candidates_and_notes(path: File, network: Network) -> tuple[list[int], list[str]]:
    table = _open(as_path("the file", path))
    links = sorted({index + 1 for found, _ in _rows(table, network) for index in found})
    return links, [] if links else [f"{table.source} lists no links, so it lets none be tolled"]


def _unread_notes(table: Table) -> list[str]:
    """It refuses a column that looks like one that the table lacks."""
    read = {at for key in table.read & set(table.positions) for at in (table.positions[key], *table.twins.get(key, ()))}
    first = int(table.grid.index_counts_rows)
    unread = [text for at, text in enumerate(table.header) if at >= first and at not in read]
    refuse_lookalikes(table, unread, SITE_COLUMNS, _LOOKALIKES)
    return [f"{table.source}: these columns are not used: {first_few(list(map(repr, unread)))}"] if unread else []


class _SiteRows:
    """Gathers the rows of a table of sites, and notes each that contradicts an earlier one."""

    def __init__(self) -> None:
        self._weights: dict[SiteName, dict[int, float]] = {}  # by site, then by link number
        self._caps: dict[SiteName, float] = {}
        self._site_by_link: dict[int, SiteName] = {}
        self._spellings: dict[str, SiteName] = {}

    def add(self, row: Row, name: SiteName, link: int) -> None:
        bare_name = "".join(str(name).casefold().split()).rstrip(".,;:")
        if (spelling := self._spellings.setdefault(bare_name, name)) != name:
            row.fault(
                f"the sites {spelling!r} and {name!r} differ only in case, spaces or final punctuation; "
                "spell them alike, or rename one"
            )
        if link in self._site_by_link:
            row.fault(f"link {link} is already in site {self._site_by_link[link]}; a link can have only one level")
        self._site_by_link.setdefault(link, name)
        if (weight := row.number("weight", 1.0, signed=True)) <= 0:
            row.fault("'weight' must be above 0", row.text("weight"))
        self._weights.setdefault(name, {})[link] = weight
        if row.optional("max_toll") and (cap := row.number("max_toll")) != self._caps.setdefault(name, cap):
            row.fault(f"site {name} already has max_toll {self._caps[name]:.12g}; give it one", row.text("max_toll"))

    def sites(self) -> dict[SiteName, Site]:
        return {
            name: Site(tuple(weights), tuple(weights.values()), self._caps.get(name))
            for name, weights in self._weights.items()
        }


def sites_and_notes(source: Any, network: Network, in_money: bool = False) -> tuple[dict[SiteName, Site], list[str]]:
    """From a path or a DataFrame. With no `site` column each link is one, named by its number."""
    if is_pandas(source, "DataFrame"):
        table = open_table(source, SITE_COLUMNS, "sites")
    else:
        table = _open(as_path("sites, if not a mapping or a DataFrame,", source), SITE_COLUMNS, "sites")
    if table.has("max_toll"):
        _check_no_unit(table, "max_toll", in_money)
    if table.has("weight"):
        refuse_percent(table.source, table.heading_of("weight"))
    gathered = _SiteRows()
    for found, row in _rows(table, network):
        for index in found:
            if (name := row.label("site") if table.has("site") else index + 1) != "":  # an empty one is a fault already
                gathered.add(row, name, index + 1)
    sites = gathered.sites()
    return sites, _unread_notes(table) if sites else [f"{table.source} lists no links, so it lets none be tolled"]


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)


def read_tolls(path: File, network: Network) -> Floats:
    """One toll for each link, from a table (`link`, `link_id` or `from,to`, and `toll`) or the JSON of `solve`."""
    tolls, notes = _tolls_and_notes(path, network, ())
    _warn(notes)
    return tolls


def read_candidates(path: File, network: Network) -> list[int]:
    """Link numbers, from a bare list of them, a table or a file of tolls. A two-way link_id gives both directions."""
    links, notes = candidates_and_notes(path, network)
    _warn(notes)
    return links


def read_sites(source: Any, network: Network, in_money: bool) -> dict[SiteName, Site]:
    sites, notes = sites_and_notes(source, network, in_money)
    _warn(notes)
    return sites
