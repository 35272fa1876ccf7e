"""Who gains and who pays: each class's cost before and after a scheme."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from ....assignment import Score
from ....problem.classes import ClassFigures
from ...running.outcome import Scheme
from ...running.store import Store
from ..captions import CLASS_COSTS, definition_note, sentences
from ..class_cells import percent_cell
from ..comparison import Comparison
from ..revenue_cells import revenue_text
from .drawing import Picture, file_name, finish, literal, new_axes
from .sampling import sampled_cases

ROW_INCHES, FRAME_INCHES = 0.27, 1.45  # the second is for the title, the axis and the legend
FEWEST_ROWS = 4  # that a figure has room for
LONGEST_NAME, NAME_END = 18, 5  # characters: a longer one would squeeze the plot
LABEL_FONT_SIZE = 7
TITLE_CHARACTERS = 36  # of a line: Matplotlib's own wrapping breaks no long name
LEAST_SPAN = 0.01  # of the costs, so that rounding does not pass for a change
# The shapes tell them apart in grey too.
ENDS = ((-1, "<", "#0072B2", "after: gains"), (1, ">", "#D55E00", "after: loses"), (0, "|", "black", "after: same"))


def classes_height(classes: Sequence[ClassFigures]) -> float:
    """Inches."""
    return FRAME_INCHES + ROW_INCHES * max(len(classes), FEWEST_ROWS)


def _short(name: str) -> str:
    """Both ends stay, since names often differ only in a last number."""
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - NAME_END - 1]}…{name[-NAME_END:]}"


def _label(figures: ClassFigures) -> str:
    terms = f"VOT {figures.value_of_time:.4g}, pays {figures.pays:.4g}" if figures.pays else "exempt"
    return f"{literal(_short(figures.name))}\n{terms}"


def _percent_label(figures: ClassFigures) -> str:
    percent = percent_cell(figures)
    return "" if percent.is_remark else f"{percent.text.replace('-', '−')}%"


def _sign(figures: ClassFigures) -> float:
    """As the printed change has it."""
    percent = percent_cell(figures)
    return float(np.sign(figures.cost_after if percent.is_remark else float(percent.text)))


def draw_classes(axes: Axes, scheme: Score | Scheme, name: str, notes: Sequence[str]) -> None:
    """The notes are those on the scheme."""
    classes, rows = scheme.classes, np.arange(len(scheme.classes))
    before, after = np.array([(each.cost_before, each.cost_after) for each in classes]).T
    axes.plot(before, rows, "ko", markerfacecolor="white", markeredgewidth=0.8, zorder=3, label="before")
    signs = np.array([_sign(each) for each in classes])
    for sign, marker, colour, label in ENDS:
        if (shown := signs == sign).any():
            axes.hlines(rows[shown], before[shown], after[shown], color=colour)
            axes.plot(after[shown], rows[shown], marker, color=colour, markersize=5, zorder=4, label=label)
    least, most = min(before.min(), after.min()), max(before.max(), after.max())
    margin = 0.08 * max(most - least, LEAST_SPAN * most) or 1.0
    axes.set(xlim=(least - margin, most + margin), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("Mean cost of a trip, in time")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_yticks(rows, list(map(_label, classes)), linespacing=1.0)
    axes.tick_params(axis="y", length=0, labelsize=LABEL_FONT_SIZE)
    axes.grid(axis="y", color="0.9", linewidth=0.5)
    axes.set_axisbelow(True)
    right = axes.secondary_yaxis("right")
    right.set_yticks(rows, list(map(_percent_label, classes)))
    right.tick_params(length=0, labelsize=LABEL_FONT_SIZE)
    unbroken = name.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    parts = (unbroken, f"Revenue {revenue_text(scheme.revenue, notes)}; tolls are money")
    axes.set_title("\n".join(literal(line) for part in parts for line in textwrap.wrap(part, TITLE_CHARACTERS)))


def class_figures(comparison: Comparison, store: Store) -> Iterator[Picture]:
    with_classes = [case for case in comparison.cases if case.runs[0].driver_classes]
    for case in sampled_cases(replace(comparison, cases=with_classes)):
        assert case.best_run is not None
        scheme = case.best_run.scored
        axes = new_axes(classes_height(scheme.classes))
        draw_classes(axes, scheme, f"{case.name}, k = {case.k}", case.best_run.notes)
        caption = sentences(
            f"Who gains and who pays under the best scheme of these runs on {case.name} at k = {case.k}.",
            "Each arrow runs from a class's cost before to its cost after, and the change is on the right.",
            "VOT is its value of time.",
            CLASS_COSTS,
            definition_note([case]),
        )
        yield finish(axes, f"classes-{file_name(case.name)}-k{case.k}", caption)
