"""Rebuilds every table, figure and page of a comparison from its stored runs."""

import json
from contextlib import suppress
from os import PathLike
from pathlib import Path

from ...problem.checking.values import as_path
from ...problem.formats.text import parse_json
from ...problem.formats.writing import write_atomically
from ..running.store import Store
from .article import as_article
from .comparison import Comparison, warn_of_alarms
from .figures import all_pictures
from .layout.latex import as_latex
from .layout.markup import as_csv, as_markdown
from .layout.table import Table
from .page import as_document, as_page
from .runs_csv import runs_csv
from .tables import all_tables


def _replace_files(folder: Path, files: dict[str, str | bytes]) -> None:
    """Remove what an earlier report wrote and this one does not, and nothing else."""
    index, earlier = folder / ".report-files.json", []
    with suppress(OSError, ValueError, TypeError):
        earlier = list(parse_json(index.read_bytes(), index))
    for name, content in files.items():
        write_atomically(folder / name, content)
    for path in (*folder.glob("tables/*"), *folder.glob("figures/*")):
        if (name := path.relative_to(folder).as_posix()) in earlier and name not in files:
            path.unlink(missing_ok=True)
    write_atomically(index, json.dumps(list(files)))


def build_report(store: Store, against: str | None = None) -> tuple[Comparison, list[Table]]:
    comparison = Comparison.of(store.contents(), against)
    tables = all_tables(comparison)
    pictures = all_pictures(comparison, store)
    files: dict[str, str | bytes] = {"runs.csv": runs_csv(comparison)}
    for table in tables:
        for suffix, write in (("md", as_markdown), ("tex", as_latex), ("csv", as_csv)):
            files[f"tables/{table.name}.{suffix}"] = write(table)
    for picture in pictures:
        files |= {f"figures/{picture.name}.pdf": picture.pdf, f"figures/{picture.name}.png": picture.png}
    files["report.tex"] = as_article(comparison, tables, pictures)
    files |= {"report.md": as_document(comparison, tables), "report.html": as_page(comparison, tables, pictures)}
    _replace_files(store.folder, files)
    return comparison, tables


def write_report(folder: str | PathLike[str], *, against: str | None = None) -> Path:
    """Write `runs.csv`, the tables, the figures and the page into a folder of stored runs. Returns the page's path.

    The paired tests set each method against the one labelled `against`, by default the first.
    """
    comparison, _ = build_report(Store(as_path("the folder", folder)), against)
    warn_of_alarms(comparison)
    return Path(folder, "report.html")
