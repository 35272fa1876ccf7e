"""Writes a table as CSV, Markdown or HTML, with every name kept as text."""

import html
import re
from collections.abc import Iterable, Sequence

from ....problem.formats.writing import csv_line
from .table import PROVED_MARK, Cell, Table, one_line


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    return "".join(map(csv_line, rows))


def _csv_value(cell: Cell) -> str | float:
    if cell.is_remark:
        return ""
    return cell.text if cell.value is None else cell.value


def as_csv(table: Table) -> str:
    table = table.in_full or table
    rows = [[_csv_value(cell) for cell in row] for row in table.rows]
    return csv_text([table.header, *rows])


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_|<>&\[\]$~])", r"\\\1", one_line(text))


def as_markdown(table: Table) -> str:
    def cell(each: Cell) -> str:
        text = markdown_text(each.text)
        return (f"**{text}**" if each.bold else text) + (f"\\{PROVED_MARK}" if each.proved else "")

    rule = [":--" if text else "--:" for text in table.is_text]
    rows = [list(map(markdown_text, table.header)), rule, *([cell(each) for each in row] for row in table.rows)]
    return f"{markdown_text(table.caption)}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def as_html(table: Table) -> str:
    def row(tag: str, cells: Iterable[Cell]) -> str:
        parts = []
        for each, is_text in zip(cells, table.is_text, strict=True):
            text = f"<b>{html.escape(each.text)}</b>" if each.bold else html.escape(each.text)
            mark = f'<span class="mark">{PROVED_MARK}</span>' if each.proved else ""
            parts.append(f"<{tag}{' class=text' if is_text else ''}>{text}{mark}</{tag}>")
        return f"<tr>{''.join(parts)}</tr>"

    body = "\n".join(row("td", cells) for cells in table.rows)
    markup = f"<table><thead>{row('th', map(Cell, table.header))}</thead><tbody>\n{body}</tbody></table>"
    return f'<p>{html.escape(table.caption)}</p><div class="sheet">{markup}</div>'
