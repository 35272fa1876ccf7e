"""Link times that a table gives in another form than BPR: read where they equal it, and otherwise refused by name."""

import re

from ....errors import InputError
from ...tables.columns import CAPACITIES, COEFFICIENTS, TIMES
from ...tables.headings import heading
from ...tables.table import Row, Table
from ...tables.unread import unread_places
from ...text import simplified

_BPR = re.compile(r"(standard|classic|us)?bpr(function|curve|vdf)?|bureauofpublicroads")
_OTHERS = re.compile(r"conic|spiess|ak[cç]elik|inrets|bpr2|qvdf")
_ONLY_BPR = "ktoll has only the BPR function, so fit b and power to it"


def check_named_function(table: Table) -> None:
    """A column that names each link's function. Codes say nothing, so a column of them stays unread."""
    if not table.has("function"):
        return
    values = table.values(table.positions["function"])
    names = sorted(value for value in values if re.search("[a-zA-Z]", value))
    if others := [name for name in names if not _BPR.fullmatch(simplified(name))]:
        raise InputError(
            f"{table.source}: {table.heading_of('function')!r} names the link-time function {others[0][:60]!r}; "
            f"{_ONLY_BPR}. If that is BPR, give --ignore {table.heading_of('function')}"
        )
    if len(names) == len(values):
        table.read.add("function")


def check_unread_functions(table: Table, has_own_delay: bool) -> None:
    """Another function may be named under any heading. Its constants matter only where BPR's are missing."""
    for at in unread_places(table):
        text = table.header[at]
        names = [value for value in sorted(table.samples[at]) if _OTHERS.match(simplified(value))]
        if names or (_OTHERS.search(heading(text)) and not has_own_delay):
            raise InputError(
                f"{table.source}: {text!r} is about the link-time function {(names or [text])[0][:60]!r}; {_ONLY_BPR}"
            )


def is_polynomial(table: Table) -> bool:
    """Whether the times are a0 + a1 × flow + a2 × flow² and so on."""
    if not table.has("a0") or not table.has_any(*COEFFICIENTS[1:]) or table.has_any(*TIMES):
        return False
    if capacities := [table.heading_of(column) for column in CAPACITIES if table.has(column)]:
        raise InputError(
            f"{table.source}: the polynomial may be of flow, or of flow over {capacities[0]!r}; for the first, give "
            f"--ignore {capacities[0]}, and for the second, give free_flow_time, b and power in its place"
        )
    return True


def polynomial_text(table: Table) -> str:
    """In the table's own headings."""
    terms = [
        table.heading_of(column) + {0: "", 1: " * flow"}.get(power, f" * flow^{power}")
        for power, column in enumerate(COEFFICIENTS)
        if table.has(column)
    ]
    return " + ".join(terms)


def polynomial_as_bpr(row: Row) -> tuple[float, float, float]:
    """The free-flow time, b and power, for a capacity of 1."""
    constant = row.number("a0")
    terms = {
        power: factor
        for power, column in enumerate(COEFFICIENTS)
        if power and row.optional(column) and (factor := row.number(column, signed=True))
    }
    if not terms:
        return constant, 0.0, 1.0
    power, factor = terms.popitem()
    if terms or factor < 0:
        row.fault(f"the time is a polynomial with several powers of flow, or one that falls; {_ONLY_BPR}")
    elif constant == 0:
        row.fault("the time is a polynomial with no constant, which BPR needs; give a tiny one, such as 1e-8")
    else:
        return constant, factor / constant, float(power)
    return 1.0, 0.0, 1.0
