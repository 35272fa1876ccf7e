"""What all figures share: one column's width, and lines that differ in greyscale."""

import io
import math
import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from PIL import Image

from ....problem.support.arrays import Floats
from ....problem.support.digests import digest
from ..layout.table import one_line

COLUMN_INCHES, CHART_INCHES = 3.4, 2.8  # a width and a height
MARGIN = 0.05  # of the values shown, so that no marker is clipped
PLAIN = FuncFormatter(lambda value, _: f"{value:g}")
PNG_DPI, PNG_COLOURS = 250, 64  # sharp on a screen, and small enough to embed in the page
LONGEST_FILE_STEM, NAME_DIGEST_DIGITS = 50, 6  # well inside what any file system allows
LEGEND_CHARACTERS = 65  # across one column's width, at the legend's font size
LEGEND_KEY_CHARACTERS = 8  # the room that an entry's line and spacing take
MOST_LEGEND_COLUMNS = 3
LEGEND_ROW_INCHES = 0.15
PLANNED_LEGEND_ROWS = 2  # a figure's height allows for these, and grows for more
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2, 2)), (0, (7, 2)), (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^vDPX*<"


class Picture(NamedTuple):
    name: str
    caption: str
    pdf: bytes
    png: bytes


def literal(text: str) -> str:
    """Matplotlib reads text between dollars as mathematics, and hides a legend entry that starts with `_`."""
    return re.sub("^_", " _", one_line(text).replace("$", r"\$"))


def file_name(text: str) -> str:
    """A name that cannot steer a path, and that no other text shares."""
    plain = re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:LONGEST_FILE_STEM]
    return plain if plain == text else f"{plain}-{digest(text)[:NAME_DIGEST_DIGITS]}"


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markerfacecolor": "none",
    }


def joined_where_consecutive(places: Sequence[float], values: Sequence[float]) -> tuple[Floats, Floats]:
    """Puts NaN between whole numbers that are not neighbours, so that no line crosses one that was not measured."""
    breaks = np.flatnonzero(np.diff(places) > 1) + 1
    return np.insert(np.array(places, float), breaks, np.nan), np.insert(np.array(values, float), breaks, np.nan)


def new_axes(height: float = CHART_INCHES) -> Axes:
    return Figure(figsize=(COLUMN_INCHES, height), layout="constrained").subplots()


def new_panels(count: int, height: float) -> list[Axes]:
    """One above the other, with the same scales."""
    figure = Figure(figsize=(COLUMN_INCHES, height), layout="constrained")
    return list(figure.subplots(count, sharex=True, sharey=True, squeeze=False)[:, 0])


def figure_of(axes: Axes) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def _legend_columns(labels: list[str]) -> int:
    lengths = [len(label) + LEGEND_KEY_CHARACTERS for label in labels]
    for count in range(min(MOST_LEGEND_COLUMNS, len(labels)), 1, -1):
        if sum(column.max() for column in np.array_split(lengths, count)) <= LEGEND_CHARACTERS:
            return count
    return 1


def add_legend_below(axes: Axes) -> None:
    """In as many columns as fit. A figure gets one at most."""
    figure = figure_of(axes)
    handles, labels = axes.get_legend_handles_labels()
    if not labels or figure.legends:
        return
    columns = _legend_columns(labels)
    rows = math.ceil(len(labels) / columns)
    figure.set_figheight(figure.get_figheight() + LEGEND_ROW_INCHES * max(rows - PLANNED_LEGEND_ROWS, 0))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.0, handlelength=2.6)


def finish(axes: Axes, name: str, caption: str) -> Picture:
    figure = figure_of(axes)
    add_legend_below(axes)
    pdf, full_colour, png = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(full_colour, format="png", dpi=PNG_DPI, pil_kwargs={"compress_level": 0})
        figure.set_layout_engine("none")  # laid out once is enough
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    few_colours = Image.open(full_colour).convert("RGB").quantize(PNG_COLOURS, Image.Quantize.MAXCOVERAGE)
    few_colours.save(png, "png", dpi=(PNG_DPI, PNG_DPI))
    return Picture(name, caption, pdf.getvalue(), png.getvalue())
