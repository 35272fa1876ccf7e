"""How commands talk: a result on standard output, as text or as JSON, and all else on standard error."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from typing import Any, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ...problem import InputError
from ..report.layout.table import PROVED_MARK, Cell, Table, one_line

NO_BREAK_SPACE = "\u00a0"
WIDEST_COLUMN = 80  # characters: longer text is folded
COLUMN_SPACE = 2
CONSOLE_WIDTH = 1000  # so that no number is squeezed to fit the window


class Reply(NamedTuple):
    fields: dict[str, Any]
    blocks: Sequence[str | Table]
    exit_status: int = 0
    write_failure: str = ""  # an output that could not be written, which is told after the result


def listing(title: str, header: list[str], rows: Sequence[Sequence[object]], text: Sequence[str]) -> Table:
    return Table.of("", title, "", header, [[Cell(str(value)) for value in row] for row in rows], text)


def _unstripped_space() -> str:
    """A console that is not UTF-8 may lack it."""
    return NO_BREAK_SPACE.encode(sys.stdout.encoding or "utf-8", "ignore").decode(sys.stdout.encoding or "utf-8")


def _text(cell: Cell, column_has_marks: bool) -> Text:
    """A space stands in for a missing mark, so that the digits stay aligned."""
    padding = _unstripped_space() if column_has_marks else ""
    mark = PROVED_MARK if cell.proved else padding
    return Text(one_line(cell.text) + mark, "bold" if cell.bold else "")


def _stacked(heading: str) -> str:
    """Two lines keep a column nearly as narrow as its numbers."""
    return one_line(heading).replace(" ", "\n", 1)


def column_widths(table: Table) -> list[int]:
    """In characters, with the space that follows each column."""
    columns = zip(table.header, *([cell.text for cell in row] for row in table.rows), strict=True)
    return [max(map(len, [*_stacked(heading).split("\n"), *texts])) + COLUMN_SPACE for heading, *texts in columns]


def _drawn(table: Table) -> RichTable:
    drawn = RichTable(
        title=Text(table.title, "bold") if table.title else None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        collapse_padding=True,
    )
    for heading, is_text in zip(table.header, table.is_text, strict=True):
        words = _stacked(heading)
        drawn.add_column(Text(words), justify="left" if is_text else "right", max_width=WIDEST_COLUMN, overflow="fold")
    has_marks = [any(row[at].proved for row in table.rows) for at in range(len(table.header))]
    for row in table.rows:
        drawn.add_row(*map(_text, row, has_marks))
    return drawn


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_blocks(blocks: Sequence[str | Table]) -> None:
    console = Console(width=CONSOLE_WIDTH)
    for block in blocks:
        if isinstance(block, str):
            print(block)
        elif block.rows:
            console.print()
            console.print(_drawn(block))


def run_command(command: Callable[[Namespace], Reply], options: Namespace) -> int:
    with redirect_stdout(sys.stderr):  # a user's method or a solver may print
        reply = command(options)
    if options.json:
        print(json.dumps({key: _finite(value) for key, value in reply.fields.items()}, indent=2))
    else:
        _print_blocks(reply.blocks)
    if reply.write_failure:
        sys.stdout.flush()
        raise InputError(reply.write_failure)
    return reply.exit_status
