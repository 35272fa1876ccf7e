"""Reads the TNTP formats."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from ..checking.limits import MAX_LINKS
from ..checking.values import amount
from ..errors import Faults, InputError
from ..network import Network
from ..options import Options
from .builder import LinkValues, NetworkBuilder, check_link_count
from .read_report import ReadReport
from .tables.columns import LINK_COLUMNS, NODE_COLUMNS, TIME
from .tables.headings import HEADER_SEARCH_LINES, Grid, Rows, heading, locate
from .tables.roles import hide_ignored, is_ignored
from .tables.table import Table
from .tables.units import LENGTH_UNITS, METRES, TIME_UNITS, unit_in_heading
from .text import parse_label, parse_number, read_lines, simplified
from .trips import TripList, check_zone_count

STANDARD_COLUMNS = ["from", "to", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "type"]
NEEDED_COLUMNS = 7
NODE_HEADER = ["node", "x", "y"]
COLUMNS = {
    **{key: LINK_COLUMNS[key] for key in ("from", "to", "free_flow_time", "b", "power", "toll")},
    "capacity": {*LINK_COLUMNS["capacity"], "totalcapacity"},
    "length": {*LINK_COLUMNS["length"], *LINK_COLUMNS["length_with_unit"]},
}
LEAST_HEADINGS = 4  # known ones, in a line that is a header and not a remark
WIDTH_SAMPLE = 1000  # rows, whose commonest width is the file's
TOTAL_TOLERANCE = 1e-3  # entries may be rounded after the total was taken
_TAG = re.compile(r"<([^>]*)>(.*)")
_HEADING = re.compile(
    r"(?:(?:init|term|tail|head|from|to)[ _]node|free[ _]flow[ _]time|speed[ _]limit|link[ _]type|total capacity"
    r"|(?:ff|critical) speed|[^\s,;|~(\[]+)(?: *[(\[][^)\]]*[)\]])?",
    re.IGNORECASE,
)
# A tag, the start of an origin's trips, or numbers between spaces that end in a semicolon.
_SIGN = re.compile(
    r"\s*(<(number of|first thru|end of|total od)[^>]*>.*"
    r"|origin\s*\d+\b[^,]*"
    r"|[0-9][0-9.e+-]*(\s+[0-9.e+-]+){2,}\s*;)\s*",
    re.IGNORECASE,
)
_IDLE = re.compile(
    r"(ff|critical)?speed(limit)?|(link)?type|column(8|9|10)"
    r"|numberof\w+|firstthrunode|(distance|toll)factor|endofmetadata|originalheader|location|name"
)
_ORIGIN = re.compile(r"origin\s*(\S*)", re.IGNORECASE)
_ENTRY = re.compile(r"([^\s:;]+)\s*:\s*([^\s:;]+)")


def _early_lines(path: Path) -> list[str]:
    """The first lines that are not blank or remarks, of which a TNTP file may have pages."""
    return list(islice((line for line in read_lines(path) if line.strip()[:1] not in "~#"), HEADER_SEARCH_LINES))


def is_tntp(path: Path) -> bool:
    return any(_SIGN.fullmatch(line) for line in _early_lines(path)) or (is_bare(path) and _has_remarks(path))


def _has_remarks(path: Path) -> bool:
    return any(line.lstrip().startswith("~") for line in islice(read_lines(path), HEADER_SEARCH_LINES))


def is_bare(path: Path) -> bool:
    """Whether only spaces and tabs part its values, as in a TNTP file that has lost its tags."""
    lines = _early_lines(path)
    has_numbers = any(line.lstrip()[:1].isdigit() for line in lines)
    return has_numbers and not any(re.search("[,;|]", line.rstrip("; \t\n")) for line in lines)


def _headings(line: str) -> list[str]:
    """Commas or tabs part the headings if they part all that is needed. Otherwise known phrases are kept whole."""
    for mark in (r",(?![^(]*\))", r"\t"):
        names = [name for part in re.split(mark, line) if (name := part.strip("~#; \t"))]
        if set(STANDARD_COLUMNS[:NEEDED_COLUMNS]) <= set(locate(names, COLUMNS)):
            return names
    return _HEADING.findall(line.lstrip("#"))


class TntpFile:
    """A file's tags and column headings, which stand above its first line of data."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tags: dict[str, tuple[int, str]] = {}
        self.headings: list[str] = []
        self.first_line = ""
        self._start = 0
        for number, raw in enumerate(read_lines(path), start=1):
            line = raw.strip()
            if tag := _TAG.match(line):
                self.tags[simplified(tag[1])] = number, tag[2].partition("~")[0].strip()
            elif "capacity" in line.lower() and len(locate(names := _headings(line), COLUMNS)) >= LEAST_HEADINGS:
                self.headings = names
            elif line.strip("; \t") and line[0] not in "~#":
                self.first_line = line
                break
            self._start = number

    def body(self) -> Iterator[tuple[int, str]]:
        for number, raw in islice(enumerate(read_lines(self.path), start=1), self._start, None):
            line = raw.partition("~")[0].strip("; \t\n")
            if line and line[0] != "#":
                yield number, line

    def number(self, tag: str) -> float | None:
        line, text = self.tags.get(simplified(tag), (0, ""))
        try:
            return parse_number(text) if text else None
        except ValueError:
            raise InputError(f"{self.path}, line {line}: <{tag}> must be a number, not {text[:40]!r}") from None

    @property
    def kind(self) -> str | None:
        """What the file holds, if its start shows that."""
        words = self.first_line.lower().split()
        if words and words[0].startswith("origin"):
            return "trips"
        if "volume" in words or "flow" in words:
            return "flow"
        if words and words[0].startswith("node"):
            return "node"
        return "network" if self.headings or "numberoflinks" in self.tags else None

    def expect(self, kind: str) -> None:
        if not self.first_line:
            raise InputError(f"{self.path}: there is no data, where a {kind} file was expected")
        if self.kind not in (kind, None):
            raise InputError(f"{self.path}: this looks like a {self.kind} file, where a {kind} file was expected")


def _cells(line: str) -> list[str]:
    """Commas part the values only if they part all of them, so a decimal comma is never taken for one."""
    if "," not in line:
        return line.split()
    parts = [part.strip() for part in line.rstrip(", \t").split(",")]
    return parts if len(parts) >= NEEDED_COLUMNS and all(len(part.split()) < 2 for part in parts) else line.split()


def _link_header(file: TntpFile) -> list[str]:
    """Standard positions hold unless the headings name every needed column; a toll column must be called so."""
    widths = Counter(len(_cells(line)) for _, line in islice(file.body(), WIDTH_SAMPLE))
    width = max(widths.most_common(1)[0][0], NEEDED_COLUMNS)
    if not file.headings:
        return (STANDARD_COLUMNS + [""] * width)[:width]
    named = locate(file.headings, COLUMNS)
    is_standard = all(positions == [STANDARD_COLUMNS.index(key)] for key, positions in named.items())
    # A heading of two words, read as two headings, would move every later column along.
    needed = sorted(at for key in STANDARD_COLUMNS[:NEEDED_COLUMNS] for at in named.get(key, ()))
    may_be_shifted = len(file.headings) > width and needed != list(range(len(needed)))
    if set(STANDARD_COLUMNS[:NEEDED_COLUMNS]) - {"length"} <= set(named) and (is_standard or not may_be_shifted):
        # Words beyond the standard columns and the rows' own width are a remark, not headings.
        headings = file.headings[: max(width, len(STANDARD_COLUMNS))]
        return headings + [""] * (width - len(headings))
    if not is_standard:
        raise InputError(
            f"{file.path}: the headings {', '.join(file.headings)} are neither in the standard order nor all known; "
            f"name them {', '.join(STANDARD_COLUMNS)}"
        )
    return [name if at < NEEDED_COLUMNS or name in named else "" for at, name in enumerate(STANDARD_COLUMNS)][:width]


def _link_table(file: TntpFile) -> Table:
    header = _link_header(file)

    def rows() -> Rows:
        for number, line in file.body():
            cells = _cells(line)
            # Runs of tabs may only align columns, but in a short row they are empty cells.
            if len(cells) < max(len(header), len(STANDARD_COLUMNS)) and re.search(r"\t *\t", line):
                by_tab = line.split("\t")
                if len(cells) < len(header) or not file.headings and len(by_tab) <= len(STANDARD_COLUMNS):
                    table.faults.add(number, "an empty cell between tabs would shift the columns; fill it in")
                    continue
            yield number, cells

    table = Table(Grid(str(file.path), header, rows), COLUMNS)
    return table


def _with_tags(file: TntpFile, options: Options) -> Options:
    """The tags apply where the user gives no option."""
    tagged: dict[str, Any] = {}
    for name in ("distance_factor", "toll_factor", "first_thru_node"):
        if (value := file.number(name.upper().replace("_", " "))) is not None and getattr(options, name) is None:
            tagged[name] = amount(f"{file.path}: {name}", value)
    return replace(options, **tagged)


def _read_links(table: Table, options: Options, report: ReadReport) -> Network:
    table.require("from", "to", "capacity", "free_flow_time", "b", "power")
    if options.distance_factor:
        table.require("length")
    if options.reads_toll_column:
        table.require("toll")
    builder = NetworkBuilder(table.source)
    for row in table:
        tail, head = row.label("from"), row.label("to")
        if not (isinstance(tail, int) and isinstance(head, int)):
            row.fault("node numbers must be whole numbers", f"{tail} {head}")
        values = LinkValues(
            capacity=row.number("capacity"),
            length=row.number("length", 0.0),
            free_flow_time=row.number("free_flow_time"),
            b=row.number("b"),
            power=row.number("power"),
            toll=row.number("toll") if options.reads_toll_column else 0.0,
        )
        builder.add(row, tail, head, values)
    return builder.build(options, report)


def _account_for_units(table: Table, network: Network, options: Options, report: ReadReport) -> None:
    """Times stay in the file's own unit, as in every published result. The units serve only to judge speeds."""
    time = unit_in_heading(table.heading_of("free_flow_time"), TIME, TIME_UNITS)
    length = unit_in_heading(table.heading_of("length"), ("length",), LENGTH_UNITS) if table.has("length") else ""
    length_unit = options.length_unit or LENGTH_UNITS.get(simplified(length))
    report.units |= {"length": length_unit, "time": TIME_UNITS.get(simplified(time))}
    if length_unit:
        report.set_speeds(network.length * METRES[length_unit], network.free_flow_time)
    if options.length_unit or options.speed_unit:
        report.notes.append("the file gives free-flow times, so the units of length and speed change no time")


def _unread(file: TntpFile, headings: list[str], options: Options) -> list[str]:
    """The columns and tags that are left, without the standard ones that no time depends on."""
    tags = [f"<{tag}>" for tag in file.tags if not is_ignored(tag, options)]
    return [name for name in (*headings, *tags) if not _IDLE.fullmatch(heading(name))]


def read_network(path: Path, options: Options, report: ReadReport) -> Network:
    file = TntpFile(path)
    file.expect("network")
    declared, zones = file.number("NUMBER OF LINKS"), file.number("NUMBER OF ZONES") or 0
    check_zone_count(str(path), zones)
    check_link_count(str(path), (declared or 0) > MAX_LINKS or any(islice(file.body(), MAX_LINKS, None)))
    table = _link_table(file)
    hide_ignored(table, options)
    network = _read_links(table, _with_tags(file, options), report)
    report.dialect, report.declared_zones = "TNTP", int(zones)
    report.used("network", table)
    report.unread[table.source] = _unread(file, report.unread[table.source], options)
    _account_for_units(table, network, options, report)
    if declared is not None and network.link_count != declared:
        raise InputError(
            f"{path}: <NUMBER OF LINKS> is {declared:.0f}, but the file has {network.link_count}; "
            "get the whole file again if it was cut off, or correct the header"
        )
    return network


def _check_total(file: TntpFile, trips: TripList) -> None:
    declared = file.number("TOTAL OD FLOW")
    if not declared:
        return
    # Allow for a header rounded at its last digit, and for entries rounded after the total was taken.
    last_digit = 10.0 ** int(Decimal(file.tags["totalodflow"][1]).as_tuple().exponent)
    total = sum(trips.trips)
    if total < declared - max(last_digit / 2, TOTAL_TOLERANCE * declared):
        raise InputError(
            f"{file.path}: <TOTAL OD FLOW> is {declared:.10g}, but the trips add up to {total:.10g}; "
            "get the whole file again if it was cut off, or correct the header"
        )


def read_trips(path: Path) -> TripList:
    file = TntpFile(path)
    file.expect("trips")
    check_zone_count(str(path), file.number("NUMBER OF ZONES") or 0)
    trips, faults = TripList(str(path)), Faults(str(path))
    zone_of_text: dict[str, int] = {}

    def zone(text: str, line: int) -> int:
        if text not in zone_of_text:
            if not isinstance(label := parse_label(text), int):
                faults.add(line, "zone numbers must be whole numbers", text)
            zone_of_text[text] = trips.zone(label, line)
        return zone_of_text[text]

    origin = None
    for number, line in file.body():
        if start := _ORIGIN.match(line):
            origin = zone(start[1].rstrip(":;"), number)
            line = line[start.end() :]
        if origin is None or _ENTRY.sub("", line).strip("; \t"):
            faults.add(number, "expected 'Origin N', then entries like '2 : 100.0;'", line)
            continue
        for destination, text in _ENTRY.findall(line):
            try:
                value = parse_number(text)
            except ValueError:
                value = -1.0
            if value < 0:
                faults.add(number, "trips must be a finite number, at least 0, with a decimal point", text)
            trips.add(origin, zone(destination, number), value)
    faults.raise_if_any()
    _check_total(file, trips)
    return trips


def has_node_layout(path: Path, as_table: Table) -> bool:
    """Whether the file is node, x and y between spaces, however unevenly, under no header or that one."""
    order = sorted(as_table.positions, key=as_table.positions.__getitem__)
    width = sum(1 for name in as_table.header if name.strip(";"))
    is_usual = not order or (order in (["node"], NODE_HEADER) and width == len(NODE_HEADER))
    return is_usual and (is_bare(path) or is_tntp(path))


def node_table(path: Path) -> Table:
    file = TntpFile(path)

    def rows() -> Rows:
        return ((number, line.split()[:3]) for number, line in file.body() if not line.lstrip('"')[:1].isalpha())

    return Table(Grid(str(path), NODE_HEADER, rows), NODE_COLUMNS)
