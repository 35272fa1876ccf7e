"""The whole report in LaTeX, as a paper of two columns would set it."""

from .answer import is_answer, opening
from .comparison import Comparison
from .figures.drawing import Picture
from .layout.latex import latex_text
from .layout.table import Table
from .setting import definitions, facts

PREAMBLE = "\\documentclass[twocolumn]{article}\n\\usepackage{booktabs,graphicx}\n"


def _paragraph(subject: str, text: str) -> str:
    return f"\\noindent\\textbf{{{latex_text(subject)}}} {latex_text(text)}\\par\\smallskip"


def _section(title: str, entries: dict[str, str]) -> list[str]:
    return [f"\\section*{{{title}}}", *(_paragraph(f"{name}:", text) for name, text in entries.items())]


def _figure(picture: Picture) -> list[str]:
    return [
        r"\begin{figure}[tp]",
        f"\\includegraphics[width=\\linewidth,height=0.8\\textheight,keepaspectratio]{{figures/{picture.name}.pdf}}",
        f"\\caption{{{latex_text(picture.caption)}}}",
        r"\end{figure}",
    ]


def as_article(comparison: Comparison, tables: list[Table], pictures: list[Picture]) -> str:
    def inputs(answers: bool) -> list[str]:
        return [f"\\input{{tables/{table.name}}}" for table in tables if is_answer(table) == answers]

    lines = [
        PREAMBLE,
        r"\begin{document}",
        r"\section*{ktoll report}",
        r"{\raggedright",
        *(_paragraph(*line) for line in opening(comparison)),
        "}",
        *inputs(answers=True),
        r"\clearpage{\raggedright",
        *_section("Setting", facts(comparison)),
        *_section("Definitions", definitions(comparison)),
        "}",
        *inputs(answers=False),
        r"\clearpage",
        *(line for picture in pictures for line in _figure(picture)),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"
