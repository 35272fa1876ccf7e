"""What `compare` and `report` print: the answer, and whatever would make it mislead."""

import textwrap
from dataclasses import replace
from pathlib import Path

from ...problem.support.showing import counted
from ..report.answer import is_answer, opening
from ..report.captions import origin_note
from ..report.comparison import Comparison
from ..report.layout.table import Table, one_line
from ..report.setting import run_count
from .terminal import COLUMN_SPACE, column_widths

WIDTH = 100  # characters
MOST_TABLE_LINES = 60  # a longer table is better read on the page
MOST_PRINTED_FLAGS = 5


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        one_line(text), WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _table_blocks(table: Table) -> list[str | Table]:
    parts = table.parts_within(WIDTH + COLUMN_SPACE, column_widths(table))
    if len(parts) * len(table.rows) > MOST_TABLE_LINES:
        return [f"The table of each case's gaps and seconds is too long to print. It is in tables/{table.name}.md."]
    return [*(replace(part, title="") for part in parts), _wrapped(table.legend)]


def _flag_rows(tables: list[Table]) -> list[dict[str, str]]:
    """Alarms are left out, since they open the report."""
    flags = [table for table in tables if table.name.startswith("flags")]
    rows = [dict(zip(table.header, [cell.text for cell in row], strict=True)) for table in flags for row in table.rows]
    return [row for row in rows if row["Kind"] != "ALARM"]


def report_blocks(comparison: Comparison, tables: list[Table], page: Path) -> list[str | Table]:
    blocks: list[str | Table] = [
        _wrapped(" ".join(line).strip(), "  " if line.subject else "") for line in opening(comparison)
    ]
    for table in filter(is_answer, tables):
        blocks += _table_blocks(table)
    flags = _flag_rows(tables)
    troubles = [row for row in flags if row["Kind"] != "note"][:MOST_PRINTED_FLAGS]
    for row in troubles:
        blocks.append(
            _wrapped(f"{row['Kind']}: {row['Method']} on {row['Instance']} at k = {row['k']}: {row['Detail']}", "  ")
        )
    unprinted = f", {counted(len(flags) - len(troubles), 'note')}" if len(flags) > len(troubles) else ""
    blocks.append(_wrapped(f"{run_count(comparison)}{unprinted}. {origin_note(comparison.contents.runs)}"))
    blocks.append(f"Limits, tables and figures: {page}")
    return blocks
