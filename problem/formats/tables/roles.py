"""Gives a table's columns their roles: first as the user says, then by known headings, then by tested guesses."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...errors import InputError, unknown
from ...options import Options
from ..text import simplified
from .columns import LINK_COLUMNS, NODE_COLUMNS, TRIP_COLUMNS
from .guesses import LINK_GUESSES, NODE_GUESSES, TRIP_GUESSES, Guess, guess
from .headings import Columns, Grid, heading
from .opening import Place, open_table
from .table import Table


class Kind(NamedTuple):
    """A kind of table whose columns the user can name. No role is in two kinds."""

    name: str
    columns: Columns
    guesses: tuple[Guess, ...]


LINKS = Kind("links", LINK_COLUMNS, LINK_GUESSES)
NODES = Kind("node", NODE_COLUMNS, NODE_GUESSES)
TRIPS = Kind("trips", TRIP_COLUMNS, TRIP_GUESSES)
# Where kinds share a role's name, the later has it.
_KIND_OF = {role: kind for kind in (NODES, LINKS, TRIPS) for role in kind.columns}
_USUAL_ROLES = (
    *("from", "to", "capacity", "free_flow_time", "b", "power", "length", "free_speed", "lanes", "toll", "link_id"),
    *("direction", "allowed_uses", "origin", "destination", "trips", "node_id", "zone_id", "is_centroid", "x", "y"),
)


def _role_named(name: str) -> str:
    """A role goes by its own name, or by any heading that is known to mean it."""
    wanted = simplified(name)
    by_name = [role for role in _KIND_OF if simplified(role) == wanted]
    by_heading = [role for kind in (LINKS, NODES, TRIPS) for role, known in kind.columns.items() if wanted in known]
    if not by_name + by_heading:
        raise InputError(f"{unknown('role', name, _USUAL_ROLES)} The role comes first, as in capacity=CAP_AM.")
    return (by_name + by_heading)[0]


def checked_columns(columns: Any) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        raise InputError(f"'columns' must map roles to headings, as {{'capacity': 'CAP_AM'}} does, not {columns!r}")
    checked: dict[str, str] = {}
    for name, text in columns.items():
        if not isinstance(name, str) or not isinstance(text, str) or not text.strip():
            raise InputError(f"the heading of {name!r} must be text that is not empty, not {text!r}")
        role = _role_named(name)
        if checked.setdefault(role, text.strip()) != text.strip():
            raise InputError(f"{checked[role]!r} and {text!r} are both given as '{role}'; keep one")
    return dict(sorted(checked.items()))


def said_of(kind: Kind, options: Options) -> dict[str, str]:
    return {role: text for role, text in (options.columns or {}).items() if _KIND_OF[role] is kind}


def places_named(header: list[str], text: str) -> list[int]:
    """Case, punctuation and brackets count only where they tell headings apart."""
    for form in (str.strip, simplified, heading):
        wanted = simplified(text) if form is heading else form(text)
        if found := [at for at, name in enumerate(header) if wanted and form(name) == wanted]:
            return found
    return []


def with_headings(columns: Columns, headings: Iterable[str]) -> Columns:
    """For finding a header, which the user's headings show as well as known ones do."""
    return {**columns, **{f"said {text}": {heading(text)} - {""} for text in headings}}


def is_ignored(name: str, options: Options) -> bool:
    """For a setting or a tag."""
    return simplified(name) in map(simplified, options.ignore or ())


def hide_ignored(table: Table, options: Options) -> None:
    for name in options.ignore or ():
        table.hide(name, places_named(table.header, name))


def with_roles(grid: Grid, kind: Kind, options: Options, *, tested: bool = True) -> Table:
    """Without `tested`, guesses go by headings alone, which is enough to tell what a file holds."""
    table = Table(grid, kind.columns, takes_roles=True)
    for role, text in said_of(kind, options).items():
        if found := places_named(grid.header, text):
            table.assign(role, found)
            table.said.add(role)
    hide_ignored(table, options)
    guess(table, kind.guesses, tested=tested and any(any(cells) for _, cells in grid.rows()))
    return table


def open_as(place: Place, kind: Kind, options: Options) -> Table:
    columns = with_headings(kind.columns, said_of(kind, options).values())
    return with_roles(open_table(place, columns, kind.name).grid, kind, options)


def require_said(table: Table, kind: Kind, options: Options) -> None:
    for role, text in said_of(kind, options).items():
        if role not in table.said:
            raise InputError(f"{table.source}: {text!r} is given as '{role}', but it is not among {table.listing}")
