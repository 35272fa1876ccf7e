"""Performance profiles: how often each method is within a factor of the fastest."""

from collections.abc import Iterator
from statistics import median

import numpy as np
from matplotlib.axes import Axes

from ....problem.support.arrays import Floats
from ...attempts.traces import TARGETS
from ...running.store import Store
from ..captions import cases_note, left_out_note, repeats_note, sentences
from ..comparison import CaseResults, Comparison, by_objective, by_optimum, case_weights
from ..layout.cells import target_text
from ..measures import SHORTEST_TIME, performance_ratios
from .drawing import MARGIN, PLAIN, Picture, finish, line_style, new_panels
from .labels import legend_label

ROOM_ON_THE_RIGHT = 2  # a factor on the largest ratio, so that the last step shows


def _time_ratios(cases: list[CaseResults], methods: list[str], target: float) -> dict[str, Floats]:
    def median_seconds(case: CaseResults, method: str) -> float:
        return median(case.seconds_to_target(run, target) for run in case.by_method[method])

    times = {method: [median_seconds(case, method) for case in cases] for method in methods}
    return performance_ratios(times)


def draw_profiles(panels: dict[float, Axes], cases: list[CaseResults], methods: list[str]) -> None:
    """The panels are by target. Every method has runs on every case."""
    weight_of = case_weights(cases)
    weights = np.array([float(weight_of[case]) for case in cases])
    count = len(by_optimum(cases))
    profiles = {target: _time_ratios(cases, methods, target) for target in panels}
    all_ratios = np.concatenate([row for ratios in profiles.values() for row in ratios.values()])
    widest = ROOM_ON_THE_RIGHT * all_ratios[np.isfinite(all_ratios)].max(initial=1.0)
    for target, axes in panels.items():
        for index, (method, row) in enumerate(profiles[target].items()):
            steps = np.unique([1.0, *row[np.isfinite(row)], widest])
            shares = [weights[row <= step].sum() / count for step in steps]
            label = legend_label(method, [run for case in cases for run in case.by_method[method]])
            axes.plot(steps, shares, drawstyle="steps-post", markevery=[0, -1], label=label, **line_style(index))
        axes.set_title(f"Time to within {target_text(target)} of the best known")
        axes.set(ylabel=f"Share of {count} case{'s' if count > 1 else ''}", ylim=(-MARGIN, 1 + MARGIN))
    bottom = list(panels.values())[-1]
    bottom.set_xscale("log", base=2)
    bottom.xaxis.set_major_formatter(PLAIN)
    bottom.set_xlabel("Within this factor of the fastest method")


def profile_chart(comparison: Comparison) -> Picture | None:
    """A panel for each target, since on a large network few runs meet the tightest."""
    methods = comparison.methods
    cases = comparison.shared
    if not cases or len(methods) < 2:
        return None
    panels = new_panels(len(TARGETS), height=5.2)
    draw_profiles(dict(zip(TARGETS, panels, strict=True)), cases, methods)
    caption = sentences(
        "Performance profiles of the median time to come within each target of the best known toll gap.",
        f"Times below {SHORTEST_TIME} s count as equal, and a run with no scheme never arrives.",
        repeats_note(cases, "The profiles count"),
        cases_note(cases),
        left_out_note(comparison),
    )
    return finish(panels[-1], "profile", caption)


def profile_figures(comparison: Comparison, store: Store) -> Iterator[Picture]:
    for part, name_suffix, title_suffix in by_objective(comparison):
        if picture := profile_chart(part):
            caption = picture.caption.replace(" toll gap.", f" toll gap{title_suffix}.", 1)
            yield picture._replace(name=picture.name + name_suffix, caption=caption)
