"""The optimality gap against the size of the network, where a construction gives the optimum."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ....problem.contract.budget import DEFAULT_TOLERANCE
from ...running.store import Store
from ..captions import cases_note, sentences
from ..comparison import CaseResults, Comparison, median_toll_gap
from .drawing import PLAIN, Picture, finish, line_style, new_axes
from .labels import legend_label

HIGHEST_GAP = 1.5  # a little above the gap of tolling nothing


def _family(case: CaseResults) -> str:
    """Towns or planted: the two differ in much besides size."""
    return case.runs[0].recipe.source.replace("_", "-").partition("-")[0].lower()


def draw_against_size(axes: Axes, cases: list[CaseResults], methods: list[str]) -> None:
    """Without lines, since no size in between was measured."""
    for index, method in enumerate(methods):
        own = [case for case in cases if method in case.by_method]
        medians = {case: median_toll_gap(case.by_method[method]) for case in own}
        gaps = {case: median - case.best_known for case, median in medians.items() if median is not None}
        if own:
            label = legend_label(method, [run for case in own for run in case.by_method[method]])
            links = [case.runs[0].size.links for case in gaps]
            (line,) = axes.plot(links, list(gaps.values()), label=label, **line_style(index))
            line.set_linestyle("none")
    axes.set_xscale("log")
    axes.set_xticks(sorted({float(f"{case.runs[0].size.links:.2g}") for case in cases}))
    axes.set_yscale("symlog", linthresh=DEFAULT_TOLERANCE, linscale=0.5)
    axes.xaxis.set_major_formatter(PLAIN)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PLAIN)
    axes.set(xlabel="Links", ylabel="Optimality gap", ylim=(-DEFAULT_TOLERANCE / 2, HIGHEST_GAP))


def figures_against_size(comparison: Comparison, store: Store) -> Iterator[Picture]:
    constructed = [case for case in comparison.cases if case.runs[0].construction and case.proved]
    for family in dict.fromkeys(map(_family, constructed)):
        cases = [case for case in constructed if _family(case) == family]
        if len({case.runs[0].size.links for case in cases}) > 1:
            axes = new_axes()
            draw_against_size(axes, cases, comparison.methods)
            axes.set_title(f"Known optima: {family}")
            caption = sentences(
                "Each method's toll gap less the known optimum, against the network's size: medians over seeds.",
                "The scale is logarithmic above 0.0001. Time limits may differ by case.",
                cases_note(cases),
            )
            yield finish(axes, f"size-{family}", caption)
