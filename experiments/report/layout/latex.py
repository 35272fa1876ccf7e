"""Writes a table as LaTeX, with every name kept as text. A wide table is split, and a long one cut into pages."""

import math
import textwrap
import unicodedata
from dataclasses import replace

from .table import Cell, Table, one_line

# Lengths are in points. Those of the page are of the class `article` with two columns, which journals' pages exceed.
COLUMN_POINTS, PAGE_POINTS = 229, 469
CHARACTER_POINTS = 4.2  # on average, in a table's font
LEAST_SCALE = 0.88  # type of 8 points is then 7: rather than go smaller, a table is split
PADDING_POINTS = 4  # on each side of a column
LEAST_PARAGRAPH_POINTS = 120
LINES_PER_PAGE = 46  # of rows: the caption and the headings need the rest
WRAPPED_WIDTH = 45  # characters: a longer cell makes its column a paragraph
HEADING_WIDTH = 9  # characters: a longer heading is stacked, so that it does not widen its column
_LATEX = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': "''",
    "–": "--",
    "→": r"$\to$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
}
_PDFLATEX_LETTERS = set("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ")


def latex_text(text: str) -> str:
    def letter(mark: str) -> str:
        if mark in _LATEX or mark.isascii() or mark in _PDFLATEX_LETTERS:
            return _LATEX.get(mark, mark)
        return unicodedata.normalize("NFD", mark).encode("ascii", "ignore").decode() or f"(U+{ord(mark):04X})"

    return "".join(map(letter, one_line(text)))


def _heading_lines(heading: str) -> list[str]:
    return textwrap.wrap(heading, HEADING_WIDTH, break_long_words=False, break_on_hyphens=False)


def _latex_heading(heading: str, is_text: bool) -> str:
    lines = _heading_lines(heading)
    if len(lines) < 2:
        return latex_text(heading)
    stack = r" \\ ".join(map(latex_text, lines))
    return f"\\begin{{tabular}}[b]{{@{{}}{'l' if is_text else 'r'}@{{}}}}{stack}\\end{{tabular}}"


def _latex_cell(cell: Cell) -> str:
    text = latex_text(cell.text)
    return (f"\\textbf{{{text}}}" if cell.bold else text) + (r"\rlap{$^*$}" if cell.proved else "")


def _characters(table: Table, at: int) -> int:
    return max(map(len, [*_heading_lines(table.header[at]), *(row[at].text for row in table.rows)]))


def _is_paragraph(table: Table, at: int) -> bool:
    return table.is_text[at] and _characters(table, at) > WRAPPED_WIDTH


def _least_widths(table: Table) -> list[float]:
    """By column, with its padding."""
    widths = [
        LEAST_PARAGRAPH_POINTS if _is_paragraph(table, at) else CHARACTER_POINTS * _characters(table, at)
        for at in range(len(table.header))
    ]
    return [width + 2 * PADDING_POINTS for width in widths]


def _paragraph_points(table: Table) -> int:
    """Paragraphs share what the other columns leave of the page."""
    count = sum(_is_paragraph(table, at) for at in range(len(table.header)))
    spare = max(PAGE_POINTS - sum(_least_widths(table)), 0)
    return int(LEAST_PARAGRAPH_POINTS + spare / count) if count else 0


def _parts(table: Table) -> list[Table]:
    planned = [
        table.with_columns([at for at, heading in enumerate(table.header) if heading in headings])
        for headings in table.latex_parts
    ]
    room = PAGE_POINTS / LEAST_SCALE
    first, *further = (part for whole in planned or [table] for part in whole.parts_within(room, _least_widths(whole)))
    caption = "Further columns of the table before, for the same rows."
    return [first, *(replace(part, name=f"{table.name}-{at}", caption=caption) for at, part in enumerate(further, 2))]


def _pages(table: Table) -> list[list[str]]:
    """About equally long, so that the last is not a stub."""
    line_characters = max(_paragraph_points(table) / CHARACTER_POINTS, WRAPPED_WIDTH / 2)
    paragraphs = [at for at in range(len(table.header)) if _is_paragraph(table, at)]
    heights = [1 + max((len(row[at].text) // line_characters for at in paragraphs), default=0) for row in table.rows]
    most_lines = math.ceil(sum(heights) / max(math.ceil(sum(heights) / LINES_PER_PAGE), 1))
    pages: list[list[str]] = [[]]
    lines = 0.0
    for row, height in zip(table.rows, heights, strict=True):
        if pages[-1] and (lines >= most_lines or lines + height > LINES_PER_PAGE):
            pages.append([])
            lines = 0
        pages[-1].append(" & ".join(map(_latex_cell, row)) + r" \\")
        lines += height
    return pages


def _column_type(table: Table, at: int) -> str:
    if _is_paragraph(table, at):
        return f"p{{{_paragraph_points(table)}pt}}"
    return "l" if table.is_text[at] else "r"


def _latex_floats(table: Table) -> str:
    """A table that is still wider than the line is shrunk to it."""
    columns = "".join(_column_type(table, at) for at in range(len(table.header)))
    fits_a_column = sum(_least_widths(table)) <= COLUMN_POINTS and not _paragraph_points(table)
    kind, pages = "table" if fits_a_column else "table*", _pages(table)
    floats = []
    for number, page in enumerate(pages):
        caption = f"{table.title}, continued." if number else f"{table.title}. {table.caption}"
        floats += [
            f"\\begin{{{kind}}}[tp]",
            f"\\centering\\footnotesize\\setlength{{\\tabcolsep}}{{{PADDING_POINTS}pt}}",
            f"\\caption{{{latex_text(caption)}}}" + ("" if number else f"\\label{{tab:ktoll-{table.name}}}"),
            r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"\\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            " & ".join(map(_latex_heading, table.header, table.is_text)) + r" \\",
            r"\midrule",
            *page,
            r"\bottomrule",
            r"\end{tabular}}",
            f"\\end{{{kind}}}",
            *([r"\clearpage"] if len(pages) > 1 else []),
        ]
    return "\n".join(floats) + "\n"


def as_latex(table: Table) -> str:
    """Floats that need booktabs and graphicx."""
    return "".join(map(_latex_floats, _parts(table)))
