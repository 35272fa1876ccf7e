"""The whole report as one self-contained HTML page, and as Markdown."""

import base64
from html import escape

from .answer import Line, is_answer, opening
from .comparison import Comparison
from .figures.drawing import Picture
from .layout.markup import as_html, as_markdown, markdown_text
from .layout.table import Table
from .setting import definitions, facts

STYLESHEET = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 76rem; margin: 2rem auto; padding: 0 1rem;
  color: #1b1b1b; background: white }
h2 { margin: 2.2rem 0 .2rem } p { max-width: 52rem; margin: .3rem 0 .7rem }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .15rem 1.2rem; margin: .4rem 0 }
dt { font-weight: 600 } dd { margin: 0; overflow-wrap: anywhere }
@media (max-width: 40rem) { dl { display: block } dd { margin-bottom: .5rem } }
nav a { margin-right: 1rem; white-space: nowrap } .sheet { overflow: auto; max-height: 46rem }
table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums; border-bottom: 1.5px solid }
th, td { padding: .15rem .65rem; text-align: right; vertical-align: top; white-space: nowrap }
th { position: sticky; top: 0; z-index: 1; background: white; box-shadow: inset 0 1.5px, inset 0 -1px;
  white-space: normal }
.text { text-align: left } .text:last-child { white-space: normal; min-width: 18rem }
.mark { display: inline-block; width: 0 }
tbody tr:nth-child(even) { background: #f4f5f6 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(21rem, 100%), 1fr)); gap: 1.5rem }
figure { margin: 0 } img { width: 100% } figcaption { font-size: 13px; color: #444 }
"""


def as_page(comparison: Comparison, tables: list[Table], pictures: list[Picture]) -> str:
    def terms(entries: dict[str, str]) -> str:
        return (
            "<dl>"
            + "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in entries.items())
            + "</dl>"
        )

    figures = "".join(
        f'<figure><img alt="{escape(picture.caption)}" '
        f'src="data:image/png;base64,{base64.b64encode(picture.png).decode()}">'
        f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
        for picture in pictures
    )
    sections = [(table.name, table.title, as_html(table)) for table in tables if is_answer(table)]
    sections.append(("setting", "Setting", terms(facts(comparison))))
    sections.append(("definitions", "Definitions", terms(definitions(comparison))))
    sections += [(table.name, table.title, as_html(table)) for table in tables if not is_answer(table)]
    sections += [("figures", "Figures", f'<div class="figures">{figures}</div>')] if pictures else []
    links = " ".join(f'<a href="#{name}">{escape(title)}</a>' for name, title, _ in sections)
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>ktoll report</title><style>{STYLESHEET}</style></head>",
            f"<body><h1>ktoll report</h1><nav>{links}</nav>",
            *(f"<p><b>{escape(line.subject)}</b> {escape(line.rest)}</p>" for line in opening(comparison)),
            *(f'<h2 id="{name}">{escape(title)}</h2>{body}' for name, title, body in sections),
            "</body></html>\n",
        ]
    )


def as_document(comparison: Comparison, tables: list[Table]) -> str:
    def terms(entries: dict[str, str]) -> str:
        return "".join(f"- **{markdown_text(name)}:** {markdown_text(text)}\n" for name, text in entries.items())

    def section(table: Table) -> str:
        return f"## {table.title}\n\n{as_markdown(table)}"

    def paragraph(line: Line) -> str:
        subject = f"**{markdown_text(line.subject)}** " if line.subject else ""
        return f"{subject}{markdown_text(line.rest)}\n"

    return "\n".join(
        [
            "# ktoll report\n",
            *map(paragraph, opening(comparison)),
            *(section(table) for table in tables if is_answer(table)),
            f"## Setting\n\n{terms(facts(comparison))}",
            f"## Definitions\n\n{terms(definitions(comparison))}",
            *(section(table) for table in tables if not is_answer(table)),
        ]
    )
